"""The default European price: reference values, its error estimate, and awkward schedules."""

import math
import warnings

import numpy as np
import pytest
from cases import MARKET, random_european, reference
from scipy import integrate, stats

import asianlat as al


@pytest.mark.parametrize("case", reference("continuous") + reference("contracts"), ids=lambda case: case.name)
def test_reference_values(case):
    result = al.price(case.option, case.market)
    assert abs(result.value - case.value) <= 1e-9 * case.market.spot
    assert result.converged
    assert result.error <= 1e-9 * case.market.spot


@pytest.mark.parametrize(
    ("rate", "vol", "maturity", "spot", "published"),
    [
        (0.02, 0.10, 1, 2.0, 0.0559860415),
        (0.18, 0.30, 1, 2.0, 0.2183875466),
        (0.0125, 0.25, 2, 2.0, 0.1722687410),
        (0.05, 0.50, 1, 1.9, 0.1931737903),
        (0.05, 0.50, 1, 2.0, 0.2464156905),
        (0.05, 0.50, 1, 2.1, 0.3062203648),
        (0.05, 0.50, 2, 2.0, 0.3500952190),
    ],
)
def test_linetsky_2004(rate, vol, maturity, spot, published):
    value = al.price(al.AsianOption(2, maturity), al.Market(spot, rate, vol), tol=1e-11).value
    assert value == pytest.approx(published, abs=6e-11)  # published to ten decimals


def finest(option, market):
    with warnings.catch_warnings(action="ignore", category=al.ConvergenceWarning):
        return al.price(option, market, tol=1e-14 * market.spot).value


def test_the_error_estimate_is_honest():
    rng = np.random.default_rng(2)
    ratios = {None: [], 1e-6: [], 1e-4: [], 1e-2: []}
    for _ in range(1500):
        option, market = random_european(rng)
        true = finest(option, market)
        for share, found in ratios.items():
            result = al.price(option, market, tol=share and share * market.spot)
            assert result.error <= (share or 1e-9) * market.spot
            found.append(abs(result.value - true) / max(result.error, 1e-300))
    for found in ratios.values():
        assert np.mean(np.array(found) <= 1) >= 0.99
        assert max(found) < 10


@pytest.mark.parametrize("tol", [None, 1e-4])
def test_a_continuous_put_that_needs_a_collapse(tol):
    """Its price is from fixings at the midpoints, which miss nothing at these sizes."""
    market, midpoints = al.Market(200, 0.03, 1.2), lambda n: 9 * (np.arange(n) + 0.5) / n
    coarse, fine = (
        al.price(al.AsianOption(3.3, 9, "put", fixings=midpoints(n)), market, tol=1e-11) for n in (1500, 3000)
    )
    result = al.price(al.AsianOption(3.3, 9, "put"), market, tol=tol)
    assert abs(result.value - (4 * fine.value - coarse.value) / 3) <= result.error + 1e-11


def test_a_looser_tolerance_does_less_work():
    option = al.AsianOption(100, 1, fixings=252)
    assert al.price(option, MARKET, tol=1e-3).states < 0.7 * al.price(option, MARKET).states


def test_a_tolerance_far_above_the_price_still_gives_a_fair_one():
    option, market = al.AsianOption(100, 0.025, fixings=468), al.Market(100, 0.01, 0.016, 0.1)
    assert al.price(option, market, tol=1).value == pytest.approx(al.price(option, market).value, rel=0.2)


def test_a_tolerance_out_of_reach_warns():
    with pytest.warns(al.ConvergenceWarning, match="'density' did not reach"):
        result = al.price(al.AsianOption(100, 1, fixings=12), MARKET, tol=1e-20)
    assert not result.converged
    assert result.value == pytest.approx(8.474289537, abs=1e-9)


def black_call(forward, strike, deviation):
    if strike <= 0:
        return forward - strike
    d = math.log(forward / strike) / deviation + deviation / 2
    return forward * stats.norm.cdf(d) - strike * stats.norm.cdf(d - deviation)


@pytest.mark.parametrize("vol", [0.01, 0.3, 1.5])
@pytest.mark.parametrize("strike", [50, 50.001, 100])
@pytest.mark.parametrize("first", [1e-15, 1e-11, 1e-8, 1e-4, 0.5])
def test_two_fixings_equal_one_integral(first, strike, vol):
    def given_first(z):
        price = 100 * math.exp(vol * math.sqrt(first) * z - vol**2 * first / 2)
        return stats.norm.pdf(z) * black_call(price / 2, strike - price / 2, vol * math.sqrt(2 - first))

    expected = integrate.quad(given_first, -10, 12, epsabs=1e-11, epsrel=1e-13, limit=200)[0]
    result = al.price(al.AsianOption(strike, 2, fixings=[first, 2]), al.Market(100, 0, vol))
    assert abs(result.value - expected) <= result.error + 1e-10


@pytest.mark.parametrize("gap", [1e-16, 1e-13, 1e-10])
def test_fixings_a_moment_apart_are_nearly_one(gap):
    times = np.arange(1, 13) / 12.5
    together = al.price(al.AsianOption(100, 1, fixings=np.repeat(times, 3)), MARKET).value
    apart = (times[:, None] + gap * np.array([0, 1, 30])).ravel()
    assert al.price(al.AsianOption(100, 1, fixings=apart), MARKET).value == pytest.approx(together, abs=1e-7)


@pytest.mark.parametrize("direction", [1, -1])
def test_gaps_on_every_scale(direction):
    halving = 0.5 ** np.arange(1, 55)
    times = np.sort(halving if direction == 1 else 1 - halving)
    option = al.AsianOption(100, 1, fixings=times)
    result = al.price(option, MARKET)
    assert abs(result.value - al.price(option, MARKET, tol=1e-4).value) < 1e-4


def test_many_fixings_approach_the_continuous_average():
    values = [al.price(al.AsianOption(100, 1, fixings=n), MARKET).value for n in (1250, 2500, 5000)]
    limit = (values[0] - 6 * values[1] + 8 * values[2]) / 3
    assert limit == pytest.approx(al.price(al.AsianOption(100, 1), MARKET).value, abs=1e-7)


def test_a_continuous_average_under_curves_is_the_limit_of_midpoints():
    vol, rate = al.Curve([0.25, 0.5, 1], [0.4, 0.3, 0.35]), al.Curve([0.5, 1], [0.02, 0.05])
    for market in (
        al.Market(100, rate, vol, 0.01),
        al.Market.from_forwards([0.25, 1], [100, 110], rate, vol),
    ):
        coarse, fine = (
            al.price(al.AsianOption(103, 1, fixings=(np.arange(n) + 0.5) / n), market).value
            for n in (200, 400)
        )
        assert (4 * fine - coarse) / 3 == pytest.approx(
            al.price(al.AsianOption(103, 1), market).value, abs=2e-7
        )


@pytest.mark.parametrize("vol", [1e-300, 1e-15, 1e-8, 1e-4])
def test_small_volatility_gives_the_normal_limit(vol):
    value = al.price(al.AsianOption(100, 1), al.Market(100, 0.03, vol, 0.03)).value
    assert value == pytest.approx(100 * math.exp(-0.03) * vol / math.sqrt(6 * math.pi), abs=1e-7)


def test_large_variance_gives_the_law_of_dufresne_1990():
    """Over a long time the integral of a price without drift is 2S/σ² over a standard exponential."""
    strike, scale = 0.2, 2 * 100 / (5**2 * 50)
    expected = integrate.quad(lambda k: math.exp(-scale / k), 0, strike, epsabs=1e-13)[0]
    value = al.price(al.AsianOption(strike, 50, "put"), al.Market(100, 0, 5)).value
    assert value == pytest.approx(expected, abs=1e-7)


def test_the_error_allows_for_rounding_at_a_huge_strike():
    option = al.AsianOption(1e15, 50, fixings=(5e-8, 50), weights=(1, 1e-6))
    result = al.price(option, al.Market(1e9, 0, al.Curve((25, 50), (2, 2**0.5))), tol=1e6)
    assert abs(result.value - black_call(1e9 / (1e6 + 1), 1e15 - 1e9, 10)) <= result.error


@pytest.mark.parametrize("multiplier", [2, 5])
def test_an_average_strike_whose_last_fixings_have_no_variance(multiplier):
    """Rounding leaves specks of variance between them, which must not count as tiny gaps."""
    market = al.Market(100, 0, al.Curve([1, 2], [1, 0.5**0.5]))
    option = al.AverageStrikeOption(2, fixings=20, multiplier=multiplier)
    result = al.price(option, market)
    assert result.converged
    assert result.value == pytest.approx(al.price(option, market, "vecer").value, abs=1e-4)


def test_negative_past_prices():
    option = al.AsianOption(20, 1, fixings=[-1, 1], past_fixings=[-37.63])
    expected = black_call(50, 20 + 37.63 / 2, 0.3)
    assert al.price(option, al.Market(100, 0, 0.3)).value == pytest.approx(expected, abs=1e-9)
    floating = al.AverageStrikeOption(1, fixings=[-1, 0.5], past_fixings=[-5])
    with pytest.raises(al.UnsupportedError, match="sum to less than zero"):
        al.price(floating, MARKET, "density")
    assert al.price(floating, MARKET).value == pytest.approx(
        al.price(floating, MARKET, "pde").value, abs=1e-3
    )
    settled = al.AverageStrikeOption(1, fixings=[-1], past_fixings=[-5])
    assert al.price(settled, MARKET).value == pytest.approx(100 + 5 * math.exp(-0.05))
