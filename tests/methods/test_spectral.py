"""`levy` and `heston`: against references, QuantLib, the lognormal limit and themselves."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from cases import MARKET, random_european
from random_models import FAMILIES, random_case
from scipy.integrate import solve_ivp

import asianlat as al

MONTHLY = al.AsianOption(100, 1, fixings=12)
MERTON = al.Merton(0.12, 0.4, -0.12, 0.18)
HESTON = al.Heston(0.04, 2, 0.04, 0.3, -0.6)
MODELS = [
    MERTON,
    al.Kou(0.15, 3, 0.2, 25, 10),
    al.NIG(15, -5, 0.5),
    al.VarianceGamma(0.18, 0.13, -0.3),
    al.CGMY(0.02, 5, 15, 1.2),
    HESTON,
    al.Bates(0.04, 1, 0.09, 0.9, -0.7, 0.4, -0.12, 0.18),
]
TODAY = ql.Date(1, 1, 2025)


def name_of(model):
    return type(model).__name__


def reference():
    """A case named for a paper has its printed value. The others are from a separate NumPy program."""
    for file in ("jumps", "heston"):
        for index, entry in enumerate(
            json.loads((Path(__file__).parents[1] / f"data/{file}.json").read_text())
        ):
            option, market = entry["option"], entry["market"]
            market["vol"] = getattr(al, market["vol"].pop("model"))(**market["vol"])
            yield pytest.param(
                (al.AsianOption if "strike" in option else al.AverageStrikeOption)(**option),
                (al.Market if "spot" in market else al.Market.from_forwards)(**market),
                entry["value"],
                entry["good_to"],
                id=f"{file}-{index}",
            )


@pytest.mark.parametrize(("option", "market", "value", "good_to"), list(reference()))
def test_reference_values(option, market, value, good_to):
    assert al.price(option, market).value == pytest.approx(value, abs=1e-6 * market.spot + good_to)
    if good_to < 1e-7 * market.spot and (isinstance(market.vol, al.LevyModel) or option.fixings == 12):
        tol = 1e-8 * market.spot
        assert al.price(option, market, tol=tol).value == pytest.approx(value, abs=tol + good_to)


@pytest.mark.filterwarnings("ignore::asianlat.ConvergenceWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_error_covers_the_distance_to_a_finer_run(family, monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "2e8")
    for seed in range(8):
        option, market = random_case(family, seed, most=30)
        found, finer = (al.price(option, market, tol=share * market.spot) for share in (1e-5, 1e-7))
        assert abs(found.value - finer.value) <= found.error, seed


@pytest.mark.parametrize(
    "model",
    [
        al.Merton(0.3, 0, -0.1, 0.2),
        al.Merton(0.3, 5, 0, 0),
        al.Kou(0.3, 0, 0.5, 10, 10),
        al.VarianceGamma(0.3, 0, 0.1),
        *(al.VarianceGamma(0.3, nu, 0) for nu in (1e-9, 1e-14)),
        *(al.Heston(0.09, 1.5, 0.09, xi, -0.7) for xi in (1e-9, 1e-12, 1e-200, 0)),
        al.Heston(0.09, 0, 0.5, 0, 0.3),
        al.Bates(0.09, 1.5, 0.09, 0, -0.7, 0, -0.1, 0.2),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "option", [MONTHLY, al.AverageStrikeOption(2, fixings=5), al.AsianOption(95, 1, average="geometric")]
)
def test_the_lognormal_limit(option, model):
    found = al.price(option, al.Market(100, 0.05, model), tol=1e-7)
    assert found.value == pytest.approx(al.price(option, MARKET).value, abs=2e-7)


def test_the_price_is_smooth_in_xi_on_the_way_to_0():
    lognormal = al.price(MONTHLY, MARKET, tol=1e-11).value
    markets = {xi: al.Market(100, 0.05, al.Heston(0.09, 1.5, 0.09, xi, -0.7)) for xi in (1e-3, 1e-4, 1e-5)}
    slopes = [(al.price(MONTHLY, market, tol=1e-9).value - lognormal) / xi for xi, market in markets.items()]
    assert slopes == pytest.approx([slopes[0]] * 3, abs=5e-3)


@pytest.mark.parametrize("seed", range(20))
def test_levy_is_density_on_a_lognormal_price(seed):
    option, market = random_european(np.random.default_rng([13, seed]), most=40, vols=(0.05, 1.0))
    if al.Problem(option, market).fixed >= 0:
        found, true = al.price(option, market, "levy", tol=1e-7 * market.spot), al.price(option, market)
        assert abs(found.value - true.value) <= found.error + true.error


def quantlib_curves():
    ql.Settings.instance().evaluationDate = TODAY
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, ql.Actual365Fixed())) for r in (0.05, 0.02)
    )
    return rate, dividend, ql.QuoteHandle(ql.SimpleQuote(100))


def quantlib_engine(model):
    rate, dividend, spot = quantlib_curves()
    numbers = dataclasses.astuple(model)
    if isinstance(model, al.VarianceGamma):
        return ql.VarianceGammaEngine(ql.VarianceGammaProcess(spot, dividend, rate, *numbers))
    if isinstance(model, al.Heston):
        return ql.AnalyticHestonEngine(
            ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *numbers)), 1e-12, 10**5
        )
    if isinstance(model, al.Merton):  # Bates's model with a variance that stays still
        numbers = (model.vol**2, 1, model.vol**2, 1e-4, 0, *numbers[1:])
    return ql.BatesEngine(ql.BatesModel(ql.BatesProcess(rate, dividend, spot, *numbers)), 1e-12, 10**5)


@pytest.mark.parametrize(
    "model", [MERTON, MODELS[3], HESTON, al.Heston(0.02, 0.5, 0.06, 1.5, -0.9), MODELS[6]]
)
@pytest.mark.parametrize(("strike", "days"), [(80, 365), (104, 91), (130, 1825)])
def test_one_fixing_is_quantlibs_vanilla(model, strike, days):
    theirs = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + days)
    )
    theirs.setPricingEngine(quantlib_engine(model))
    ours = al.price(
        al.AsianOption(strike, days / 365, fixings=1), al.Market(100, 0.05, model, 0.02), tol=1e-7
    )
    # QuantLib integrates variance gamma to 1e-5.
    assert ours.value == pytest.approx(
        theirs.NPV(), abs=3e-5 if isinstance(model, al.VarianceGamma) else 1e-6
    )


@pytest.mark.parametrize("days", [None, [73, 146, 219, 292, 365]])
@pytest.mark.parametrize("strike", [90, 110])
def test_the_geometric_heston_prices_of_kim_and_wee_2014_in_quantlib(strike, days):
    process = ql.HestonProcess(*quantlib_curves(), *dataclasses.astuple(HESTON))
    terms = ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + 365)
    if days is None:
        theirs = ql.ContinuousAveragingAsianOption(ql.Average.Geometric, *terms)
        theirs.setPricingEngine(ql.AnalyticContinuousGeometricAveragePriceAsianHestonEngine(process))
    else:
        theirs = ql.DiscreteAveragingAsianOption(
            ql.Average.Geometric, 1, 0, [TODAY + d for d in days], *terms
        )
        theirs.setPricingEngine(ql.AnalyticDiscreteGeometricAveragePriceAsianHestonEngine(process))
    option = al.AsianOption(strike, 1, fixings=days and len(days), average="geometric")
    assert al.price(option, al.Market(100, 0.05, HESTON, 0.02)).value == pytest.approx(theirs.NPV(), abs=1e-4)


@pytest.mark.parametrize("model", [al.Heston(0.04, 0.3, 0.1, 2, 0.95), al.Heston(0.2, 8, 0.02, 1, -1)])
def test_hestons_logarithm_keeps_to_its_branch(model):
    """Against Riccati's equations, over ten years."""
    powers = 0.5 + 1j * np.array([0.1, 1, 5, 30])
    pull, source = model.kappa - model.rho * model.xi * powers, powers * (powers - 1) / 2

    def slopes(_, state):
        own = state[:4]
        return np.append(source - pull * own + model.xi**2 * own**2 / 2, model.kappa * model.theta * own)

    end = solve_ivp(slopes, (0, 10), np.zeros(8, complex), rtol=1e-10, atol=1e-12).y[:, -1]
    assert model._log_moment(powers, 10.0) == pytest.approx(end[4:] + model.v0 * end[:4], rel=1e-7)


@pytest.mark.parametrize(
    "option", [al.AsianOption(106, 0.1, fixings=12), al.AverageStrikeOption(0.1, fixings=12)]
)
def test_a_later_return_may_rise_further_than_any_from_today(option):
    """With rho near −1 the price has a ceiling. After a fall the variance is high, and lifts that."""
    market = al.Market(100, 0.01, al.Heston(0.14, 0.65, 0.01, 0.8, -0.99))
    found, simulated = (
        al.price(option, market, tol=1e-3),
        al.price(option, market, "monte-carlo", paths=2**15),
    )
    assert abs(found.value - simulated.value) <= found.error + 1.5 * simulated.error < 0.02


@pytest.mark.parametrize("model", MODELS, ids=name_of)
def test_greeks_are_the_differences_of_fine_prices(model):
    option = al.AsianOption(102, 0.5, fixings=[-0.1, 0.2, 0.35, 0.5], past_fixings=[97])
    market = al.Market(100, 0.05, model, 0.01)
    found = al.greeks(option, market)

    def value(**changes):
        return al.price(option, dataclasses.replace(market, **changes), tol=1e-9).value

    down, up = value(spot=99.95), value(spot=100.05)
    assert found.delta == pytest.approx((up - down) / 0.1, abs=2e-5)
    assert found.gamma == pytest.approx((up + down - 2 * value()) / 0.05**2, rel=1e-3)
    assert found.rho == pytest.approx((value(rate=0.0501) - value(rate=0.0499)) / 2e-4, rel=1e-4)
    assert list(found.by_parameter) == [field.name for field in dataclasses.fields(model)]
    for name, slope in found.by_parameter.items():
        h = 1e-3 * abs(getattr(model, name))
        low, high = (
            value(vol=dataclasses.replace(model, **{name: getattr(model, name) + by})) for by in (-h, h)
        )
        assert slope == pytest.approx((high - low) / (2 * h), rel=1e-3, abs=1e-5), name
    by_vol = 2 * math.sqrt(model.v0) * found.by_parameter["v0"] if hasattr(model, "v0") else None
    assert found.vega == found.by_parameter.get("vol", by_vol)


def test_greeks_without_jumps_are_lognormal_and_feel_the_first_jump():
    found, true = (
        al.greeks(MONTHLY, al.Market(100, 0.05, al.Merton(0.3, 0, -0.2, 0.1))),
        al.greeks(MONTHLY, MARKET),
    )
    for name in ("delta", "gamma", "vega", "theta", "rho", "dividend_rho"):
        assert getattr(found, name) == pytest.approx(getattr(true, name), rel=1e-4), name
    rare = al.price(MONTHLY, al.Market(100, 0.05, al.Merton(0.3, 1e-3, -0.2, 0.1)), tol=1e-9).value
    assert found.by_parameter["intensity"] == pytest.approx((rare - true.value) / 1e-3, rel=2e-3)


@pytest.mark.parametrize("model", [MERTON, HESTON], ids=name_of)
@pytest.mark.parametrize("fixings", [6, None])
def test_a_ladder_of_strikes_and_spots(model, fixings):
    strikes, spots = [0, 60, 100, 140, 900], [80, 110]
    option, market = al.AsianOption(100, 1, fixings=fixings), al.Market(100, 0.05, model)
    found = al.price_grid(option, market, strike=strikes, spot=np.array(spots)[:, None])
    for (row, column), value in np.ndenumerate(found):
        one = al.price(
            dataclasses.replace(option, strike=strikes[column]), al.Market(spots[row], 0.05, model)
        )
        assert value == pytest.approx(one.value, abs=1e-6 * spots[row])


@pytest.mark.parametrize("model", [MERTON, HESTON], ids=name_of)
def test_implied_vol_and_the_studies(model):
    market = al.Market(100, 0.05, model)
    result = al.price(MONTHLY, market)
    vol = al.implied_vol(MONTHLY, market, result)
    assert al.price(MONTHLY, al.Market(100, 0.05, vol)).value == pytest.approx(result.value, abs=1e-6)
    assert [row.method for row in al.compare(MONTHLY, market)] == [result.method, "monte-carlo"]
    values = [row.value for row in al.convergence(MONTHLY, market, result.method)]
    assert abs(values[-1] - result.value) <= result.error < abs(values[0] - result.value)


@pytest.mark.parametrize("model", [MERTON, HESTON], ids=name_of)
def test_the_states_grow_in_proportion_to_the_fixings(model):
    market, sizes = al.Market(100, 0.05, model), (32, 64, 128, 256)
    states = [al.price(al.AsianOption(100, 1, fixings=n), market).states for n in sizes]
    assert 0.95 < np.polyfit(np.log(sizes), np.log(states), 1)[0] < 1.4


@pytest.mark.parametrize("model", [MERTON, HESTON], ids=name_of)
def test_early_exercise_is_refused(model):
    with pytest.raises(al.UnsupportedError, match=f"American exercise under the model {name_of(model)}"):
        al.price(al.AsianOption(100, 1, exercise="american"), al.Market(100, 0.05, model))


@pytest.mark.parametrize(
    ("kind", "numbers", "condition"),
    [
        (al.Merton, (0.2, -1, 0, 0.1), "intensity=-1 must not be negative"),
        (al.Merton, (0.2, 1, -12, 0.1), "10% as 0.1"),
        (al.Kou, (0.2, 1, 0.5, 1, 5), "no finite forward: it needs up_rate > 1"),
        (al.Kou, (0.2, 1, 1.5, 9, 5), "from 0 to 1"),
        (al.NIG, (2, -3, 1), r"alpha > \|beta\|"),
        (al.NIG, (2, 1.5, 1), r"alpha > \|beta \+ 1\|"),
        (al.VarianceGamma, (1, 2, 0.1), "< 1"),
        (al.CGMY, (1, 5, 0.9, 0.5), "m > 1"),
        (al.CGMY, (1, 5, 5, 2), "below 2"),
        (al.Heston, (0.04, 1, 0.04, 0.3, -1.2), "from -1 to 1"),
        (al.Heston, (math.nan, 1, 0.04, 0.3, 0), "v0=nan"),
        (al.Bates, (0.04, 1, 0.04, 0.3, 0, 1, 0, -0.1), "jump_vol=-0.1"),
    ],
)
def test_a_parameter_out_of_range_states_the_condition(kind, numbers, condition):
    with pytest.raises(al.InputError, match=condition):
        kind(*numbers)


@dataclasses.dataclass(frozen=True)
class Faulty(al.LevyModel):
    function: object
    moments: object = (0, 1)

    def exponent(self, u):
        return self.function(u)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Faulty(lambda u: -0.02 * u * u, (0, 0.5)), "high ≥ 1"),
        (Faulty(lambda u: -0.02 * u * u, 3), "two powers"),
        (Faulty(lambda u: 0.02 * u * u), "no distribution"),
        (Faulty(lambda u: 1 - 0.02 * u * u), r"exponent\(0\) must be 0"),
        (Faulty(lambda u: -0.02 * u * u + u), "no finite forward"),
        (Faulty(lambda u: 0.0), "one value for each"),
        (Faulty(lambda u: np.where(abs(u.real) > 3, np.nan, -0.02 * u * u)), "not finite at u="),
    ],
)
def test_a_strangers_faulty_exponent_is_named(model, words):
    with pytest.raises(al.InputError, match=words):
        al.price(MONTHLY, al.Market(100, 0.05, model))


def test_a_strangers_model_needs_no_moments():
    found = al.price(MONTHLY, al.Market(100, 0.05, Faulty(MERTON.exponent)))
    assert found.value == pytest.approx(al.price(MONTHLY, al.Market(100, 0.05, MERTON)).value, abs=1e-4)


def test_work_beyond_the_limits_is_refused_or_reported(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e6")
    market = al.Market(100, 0.05, MERTON)
    with pytest.raises(al.ResourceError, match="ASIANLAT_MAX_STATES"):
        al.price(al.AsianOption(100, 1, fixings=50_000), market)
    with pytest.warns(al.ConvergenceWarning):
        assert not al.price(al.AsianOption(100, 1, fixings=3000), market).converged
