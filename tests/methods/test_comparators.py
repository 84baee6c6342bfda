"""The bounds of Rogers and Shi, the approximations of Turnbull and Wakeman and of Ju, and what all share."""

import itertools
import math

import numpy as np
import pytest
import QuantLib as ql
from cases import MARKET, random_european, reference

import asianlat as al
from asianlat._analytics.shortcuts import closed_form
from asianlat._core.conditioning import conditional_moments
from asianlat._core.cumulants import ju_coefficients
from asianlat._methods._formulas import factor

FORMULAS = ["rogers-shi", "turnbull-wakeman", "ju"]
COMPARATORS = {name: {} for name in FORMULAS} | {"monte-carlo": {"paths": 512, "sampler": "random"}}

# Hsu and Lyuu (2007), Table 6: T = 1
LOWER_BOUNDS = {
    0.05: {95: 8.8088, 100: 4.3082, 105: 0.9583},
    0.1: {95: 8.9118, 100: 4.9150, 105: 2.0699},
    0.3: {90: 14.9827, 100: 8.8275, 110: 4.6949},
    0.5: {90: 18.1829, 100: 13.0225, 110: 9.1179},
    0.6: {90: 19.9542, 100: 15.1186, 110: 11.3323},
    0.8: {90: 23.5980, 100: 19.2655, 110: 15.7164},
    1.0: {90: 27.2565, 100: 23.3220, 110: 20.0069},
}
# Hsu and Lyuu (2007), Table 4: T = 3, strikes 95, 100 and 105
TE6 = {
    0.05: [15.11626, 11.30360, 7.55335],
    0.1: [15.21396, 11.63798, 8.39140],
    0.2: [16.63942, 13.76770, 11.21879],
    0.3: [19.02652, 16.58509, 14.38751],
    0.4: [21.74461, 19.58355, 17.61269],
    0.5: [24.57740, 22.62276, 20.82213],
}


@pytest.mark.parametrize("vol", LOWER_BOUNDS)
def test_rogers_shi_meets_hsu_lyuu_table_6(vol):
    for strike, printed in LOWER_BOUNDS[vol].items():
        result = al.price(al.AsianOption(strike, 1), al.Market(100, 0.09, vol), "rogers-shi")
        assert result.lower == pytest.approx(printed, abs=1e-4)
        assert (result.value, result.bounds_on) == (result.lower, "contract")


def test_rogers_shi_encloses_the_reference_values():
    for case in reference("continuous") + reference("contracts"):
        if case.option.average == "arithmetic":
            result = al.price(case.option, case.market, "rogers-shi")
            assert result.value - 1e-8 <= case.value <= result.value + result.error + 1e-8, case.name


def test_rogers_shi_encloses_random_contracts():
    rng = np.random.default_rng(1)
    for _ in range(300):
        option, market = random_european(rng, most=60)
        true, result = al.price(option, market), al.price(option, market, "rogers-shi")
        if closed_form(al.Problem(option, market)) is None:
            assert result.lower - true.error <= true.value <= result.upper + true.error, (option, market)


def test_rogers_shi_improves_on_the_published_upper_bound():
    """Chalasani, Jha and Varikooty (1998), Figure 5, quote 8.827 and 9.039."""
    result = al.price(al.AsianOption(100, 1), al.Market(100, 0.09, 0.3), "rogers-shi")
    assert result.upper - result.lower < (9.039 - 8.827) / 10


@pytest.mark.parametrize("total", [1e-4, 1.0, 90.0])
def test_conditional_moments_equal_the_double_sum(total):
    rng = np.random.default_rng(2)
    means, variances, nodes = rng.random(30), total * np.sort(rng.random(30)), np.array([-9.0, 0.3, 9.0])
    loadings = factor(rng.random(30), variances).loadings
    terms = means * np.exp(np.outer(nodes, loadings) - loadings**2 / 2)
    pairs = np.exp(np.minimum.outer(variances, variances) - np.outer(loadings, loadings))
    expected = [terms.sum(axis=1), np.einsum("zi,ij,zj->z", terms, pairs, terms)]
    np.testing.assert_allclose(
        conditional_moments(np.log(means), loadings, variances, nodes), expected, 1e-12
    )


@pytest.fixture
def today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = date = ql.Date(2, 1, 2026)
        yield date


def quantlib_process(today, market):
    days = ql.Actual365Fixed()
    dividend, rate = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, value, days))
        for value in (market.dividend, market.rate)
    )
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), market.vol, days))
    return ql.BlackScholesMertonProcess(ql.makeQuoteHandle(market.spot), dividend, rate, vol)


@pytest.mark.parametrize("past", [[], [93.0, 108.0]])
@pytest.mark.parametrize(("kind", "strike"), [("call", 90), ("call", 115), ("put", 100)])
def test_turnbull_wakeman_equals_quantlib(today, kind, strike, past):
    days, market = [10, 45, 46, 200, 330, 365], al.Market(100, 0.05, 0.45, 0.02)
    theirs = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic,
        sum(past),
        len(past),
        [today + day for day in days],
        ql.PlainVanillaPayoff(getattr(ql.Option, kind.title()), strike),
        ql.EuropeanExercise(today + 365),
    )
    theirs.setPricingEngine(ql.TurnbullWakemanAsianEngine(quantlib_process(today, market)))
    times = np.array([*range(-len(past), 0), *days]) / 365
    result = al.price(
        al.AsianOption(strike, 1, kind, fixings=times, past_fixings=past), market, "turnbull-wakeman"
    )
    assert result.value == pytest.approx(theirs.NPV(), abs=1e-10)
    assert result.error is None


@pytest.mark.parametrize(("rate", "vol", "years"), [(0.09, 0.3, 1), (-0.02, 0.1, 0.25), (0.2, 2.0, 10)])
def test_turnbull_wakeman_is_levy_1992_when_continuous(rate, vol, years):
    def mean_exp(speed):
        return math.expm1(speed * years) / (speed * years)

    square = 2 * (mean_exp(2 * rate + vol**2) - mean_exp(rate)) / ((rate + vol**2) * years)
    deviation = math.sqrt(math.log(square / mean_exp(rate) ** 2))
    levy = ql.blackFormula(ql.Option.Put, 105, 100 * mean_exp(rate), deviation, math.exp(-rate * years))
    result = al.price(al.AsianOption(105, years, "put"), al.Market(100, rate, vol), "turnbull-wakeman")
    assert result.value == pytest.approx(levy, abs=1e-9)


@pytest.mark.parametrize("vol", TE6)
def test_ju_meets_hsu_lyuu_table_4(vol):
    """The column is rounded to 5e-6, and carries up to 1.2e-5 from a polynomial normal distribution."""
    results = [al.price(al.AsianOption(k, 3), al.Market(100, 0.09, vol), "ju") for k in (95, 100, 105)]
    assert [result.value for result in results] == pytest.approx(TE6[vol], abs=1.7e-5)
    assert results[0].error is None


def test_ju_coefficients_tend_to_his_closed_form_without_drift():
    times = (np.arange(20_000) + 0.5) / 20_000
    expected = [-1 / 45 - 1 / 11340, -1 / 90 + 31 / 22680, 2 / 2835]
    assert ju_coefficients(np.ones(len(times)), times) == pytest.approx(expected, rel=1e-6)


def test_the_approximations_are_close_on_every_form():
    rng = np.random.default_rng(3)
    errors = []
    for _ in range(200):
        option, market = random_european(rng, most=60, vols=(0.1, 0.3), years=(0.25, 1))
        true = al.price(option, market).value
        errors.append(
            [abs(al.price(option, market, name).value - true) / market.spot for name in FORMULAS[1:]]
        )
    lognormal, ju = np.mean(errors, axis=0)
    assert np.max(errors) < 3e-3
    assert ju < lognormal / 10


def test_ju_refuses_where_its_expansion_fails():
    wild = al.Market(100, 0.05, 2.0)
    with pytest.raises(al.UnsupportedError, match=r"grows by 40\. These can: density"):
        al.price(al.AsianOption(100, 10), wild, "ju")
    for option in (al.AsianOption(0, 10), al.AsianOption(100, 10, averaging_start=9.9)):
        assert al.price(option, wild, "ju").value == pytest.approx(al.price(option, wild).value, rel=1e-4)


@pytest.mark.parametrize("method", COMPARATORS)
class TestEveryComparator:
    @staticmethod
    def value(option, market, method):
        return al.price(option, market, method, **COMPARATORS[method]).value

    def test_one_fixing_is_black_scholes(self, method):
        option = al.AsianOption(100, 1, fixings=1)
        assert self.value(option, MARKET, method) == pytest.approx(14.231254786, abs=1e-9)

    @pytest.mark.parametrize("fixings", [None, 12])
    def test_is_continuous_where_the_rate_meets_the_dividend(self, method, fixings):
        option = al.AsianOption(100, 1, fixings=fixings)
        values = [
            self.value(option, al.Market(100, 0.05 + gap, 0.3, 0.05), method) for gap in (-1e-9, 0, 1e-9)
        ]
        assert values[0] < values[1] < values[2] < values[0] + 1e-7

    @pytest.mark.parametrize("vol", [1e-4, 1e-8, 1e-20, 1e-160])
    def test_tends_to_a_normal_average_as_volatility_vanishes(self, method, vol):
        value = self.value(al.AsianOption(100, 1), al.Market(100, 0.0, vol), method)
        assert value == pytest.approx(100 * vol / math.sqrt(6 * math.pi), rel=1e-5, abs=1e-11)

    def test_extreme_input_stays_within_the_bounds(self, method):
        schedules = [{"fixings": 3}, {"fixings": 3, "weights": [1, 1e-200, 0]}, {"averaging_start": 1e-7}]
        for spot, vol, years, ratio, terms in itertools.product(
            [1e-6, 1e9], [1e-8, 5], [1e-7, 50], [1e-9, 1, 1e9], schedules
        ):
            if method == "monte-carlo" and "fixings" not in terms and vol * years > 1:
                continue  # thousands of points a path
            market = al.Market(spot, 0.0, vol)
            call = al.AsianOption(ratio * spot, years, **terms)
            for option in (call, al.AverageStrikeOption(years, multiplier=ratio, **terms)):
                if method in [spec.name for spec in al.methods(option, market)]:
                    share = self.value(option, market, method) / spot
                    assert max(1 - ratio - 1e-12, 0) <= share <= 1 + 1e-12, (option, market)

    def test_refuses_a_negative_past_under_an_average_strike(self, method):
        option = al.AverageStrikeOption(1, fixings=[-0.1, 0.5, 1], past_fixings=[-37])
        with pytest.raises(al.UnsupportedError, match="less than zero"):
            al.price(option, MARKET, method)


@pytest.mark.parametrize("method", FORMULAS)
def test_the_most_fixings_are_near_the_continuous_limit(method):
    many, continuous = (al.price(al.AsianOption(100, 1, fixings=n), MARKET, method) for n in (100_000, None))
    assert many.value == pytest.approx(continuous.value, abs=1e-4)
    assert many.upper == pytest.approx(continuous.upper, abs=1e-4)
