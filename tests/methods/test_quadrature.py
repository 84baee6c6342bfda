"""Early exercise by quadrature."""

import math
import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from cases import MARKET, random_european, reference
from scipy.integrate import quad

import asianlat as al
from asianlat._analytics.exercise import value_now
from asianlat._analytics.moments import black
from asianlat._methods.early_exercise import _timeline
from asianlat._methods.early_exercise.quadrature import Refinement

AMERICAN = al.AsianOption(100, 1.0, exercise="american")
SEASONED_PUT = al.AsianOption(100, 0.5, "put", averaging_start=-0.5, past_average=92, exercise="american")


def random_contract(seed, most=24):
    """A European option of any form, its market, and the generator that made them."""
    rng = np.random.default_rng(seed)
    average = "geometric" if seed % 5 == 0 else "arithmetic"
    option, market = random_european(rng, average, most, vols=(0.05, 1.0), years=(0.1, 5))
    return replace(option, payment=None), market, rng


def early(option, rng, **changes):
    american = option.fixings is None or rng.random() < 0.5
    return replace(option, exercise="american" if american else "bermudan", **changes)


@pytest.mark.parametrize("case", reference("early_exercise"), ids=lambda case: case.name)
def test_reference_values(case):
    result = al.price(case.option, case.market)
    assert result.method == "quadrature"
    assert abs(result.value - case.value) <= min(result.error + 5e-5, 2e-3)
    if case.option.exercise == "bermudan":
        assert al.price(case.option, case.market, tol=1e-4).value == pytest.approx(case.value, abs=2e-4)


@pytest.mark.parametrize("seed", range(40))
def test_error_covers_the_distance_to_finer_settings(seed, monkeypatch):
    option, market, rng = random_contract(seed)
    option = early(option, rng, exercise_start=option.maturity * rng.choice([0, 0, rng.random()]))
    result = al.price(option, market)
    monkeypatch.setattr(_timeline, "FEWEST_STEPS", 7)  # so that no grid is shared
    finer = Refinement(al.Problem(option, market), 3e-6 * market.spot).estimate()
    assert abs(result.value - finer.value) <= result.error <= 2e-5 * market.spot


def test_exercise_that_pays_very_soon_is_resolved():
    option = al.AverageStrikeOption(0.25, multiplier=0.9, exercise="american", average="geometric")
    market = al.Market(100, -0.014, 0.05, 0.076)
    result = al.price(option, market)
    assert abs(result.value - al.price(option, market, tol=1e-4).value) <= result.error


@pytest.mark.parametrize("seed", range(100, 160))
def test_exercise_only_at_maturity_is_european(seed):
    option, market, rng = random_contract(seed)
    result = al.price(early(option, rng, exercise_start=option.maturity), market)
    assert abs(result.value - al.price(option, market).value) <= result.error + 1e-9 * market.spot


@pytest.mark.parametrize("seed", range(200, 225))
def test_more_rights_are_worth_more(seed):
    option, market, _ = random_contract(seed, most=12)
    styles = ["european", "american"] if option.fixings is None else ["european", "bermudan", "american"]
    results = [al.price(replace(option, exercise=style), market) for style in styles]
    for fewer, more in pairwise(results):
        assert fewer.value <= more.value + fewer.error + more.error
    assert results[-1].value >= value_now(al.Problem(replace(option, exercise="american"), market))


@pytest.mark.parametrize("exercise", ["bermudan", "american"])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_one_fixing_is_black_scholes(kind, exercise):
    result = al.price(al.AsianOption(105, 2.0, kind, fixings=1, exercise=exercise), MARKET, tol=1e-6)
    expected = MARKET.discount(2.0) * black(MARKET.forward(2.0), 105, MARKET.variance(2.0), kind)
    assert abs(result.value - expected) <= result.error <= 1e-6


def expectation(function, market, time):
    """Today's value of receiving a function of the price at a time."""
    deviation, forward = math.sqrt(market.variance(time)), market.forward(time)

    def integrand(z):
        return function(forward * math.exp(deviation * (z - deviation / 2))) * math.exp(-z * z / 2)

    total = quad(integrand, -9, 9, points=np.linspace(-4, 4, 33), epsabs=1e-9, epsrel=1e-10, limit=500)[0]
    return market.discount(time) * total / math.sqrt(2 * math.pi)


@pytest.mark.parametrize("past", [95.0, -37.0])
@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
@pytest.mark.parametrize("floating", [False, True])
def test_two_fixings_are_an_integral(floating, kind, sign, past):
    market = al.Market(100, rate=0.08, vol=0.4, dividend=0.03)
    terms = {"fixings": [-1, 0.4, 1], "weights": [0.1, 0.5, 0.4], "past_fixings": [past], "kind": kind}
    option = al.AverageStrikeOption(1, **terms) if floating else al.AsianOption(95, 1, **terms)

    def at_first_fixing(spot):
        fixed, forward = 0.1 * past + 0.5 * spot, spot * math.exp(0.05 * 0.6)
        now = spot - fixed / 0.6 if floating else fixed / 0.6 - 95
        share, strike = (0.6, fixed) if floating else (0.4, 95 - fixed)
        return max(sign * now, math.exp(-0.08 * 0.6) * black(share * forward, strike, 0.16 * 0.6, kind))

    result = al.price(replace(option, exercise="bermudan"), market, tol=1e-5)
    assert abs(result.value - expectation(at_first_fixing, market, 0.4)) <= result.error <= 1e-5


def test_american_exercise_just_before_a_fixing():
    """Without interest, the holder waits to see the last price, and leaves it out if that pays."""
    market = al.Market(100, rate=0.0, vol=0.3)
    option = al.AsianOption(100, 1.0, fixings=[-1, 1], past_fixings=[104], exercise="american")
    result = al.price(option, market, tol=1e-4)
    assert abs(result.value - (4 + black(100, 104, 0.09, "call") / 2)) <= result.error


@pytest.mark.parametrize(("kind", "spot"), [("put", 100), ("put", 75), ("call", 120)])
def test_average_strike_after_its_last_fixing_is_a_plain_american(kind, spot):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)) for rate in (0.06, 0.08)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.3, days)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, 100)
    plain = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    plain.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()))
    option = al.AverageStrikeOption(1.0, kind, fixings=[-1], past_fixings=[100], exercise="american")
    result = al.price(option, al.Market(spot, rate=0.08, vol=0.3, dividend=0.06), tol=1e-4)
    assert abs(result.value - plain.NPV()) <= result.error


def test_average_strike_is_exercised_after_a_roll_to_a_cheaper_future():
    market = al.Market.from_forwards([0.5, 1], [100, 50], rate=0.2, vol=1e-3)
    option = al.AverageStrikeOption(1, "put", fixings=[-1], past_fixings=[100], exercise="american")
    assert al.price(option, market).value == pytest.approx(50 * math.exp(-0.1), abs=1e-3)


@pytest.mark.parametrize("exercise", ["bermudan", "american"])
def test_equivalent_schedules(exercise):
    def value(fixings, weights, market=MARKET):
        option = al.AsianOption(100, 1, fixings=fixings, weights=weights, exercise=exercise)
        return al.price(option, market).value

    expected = value([0.25, 0.5, 1], [1, 2, 1])
    assert value([0.25, 0.5, 0.5, 1], None) == pytest.approx(expected, abs=1e-9)
    assert value([0.1, 0.25, 0.5, 1], [0, 1, 2, 1]) == pytest.approx(expected, abs=1e-3)
    assert value([1e-12, 0.5, 1], None) == pytest.approx(value([0, 0.5, 1], None), abs=1e-3)
    assert value([1e-7, 0.5, 1], None) == pytest.approx(value([0, 0.5, 1], None), abs=1e-3)


def test_a_spell_without_variance_is_the_limit_of_quiet_ones():
    def value(quiet):
        vols = np.sqrt(np.cumsum([0.09, quiet**2, 0.09]) / [1, 2, 3])
        market = al.Market(100, 0.05, al.Curve([1 / 3, 2 / 3, 1], vols))
        return al.price(al.AsianOption(100, 1, fixings=9, exercise="bermudan"), market).value

    assert value(0.0) == pytest.approx(value(2e-3), abs=1e-3)


@pytest.mark.parametrize("option", [AMERICAN, SEASONED_PUT, replace(AMERICAN, strike=90, fixings=4)])
def test_small_volatility_tends_to_none(option):
    values = [al.price(option, replace(MARKET, vol=vol)).value for vol in (0.0, 1e-8, 1e-5)]
    assert values[1:] == pytest.approx(values[:1] * 2, abs=2e-3)


@pytest.mark.parametrize(("rate", "paid_at"), [(0.05, 0.0), (-0.02, 2.0)])
def test_all_fixings_past(rate, paid_at):
    option = al.AsianOption(10, 2.0, "put", fixings=[-2, -1], past_fixings=[-37, 20], exercise="american")
    assert al.price(option, replace(MARKET, rate=rate)).value == pytest.approx(
        18.5 * math.exp(-rate * paid_at)
    )


def test_a_window_too_short_to_resolve_says_so(monkeypatch):
    """Over so short a window, an average-strike option scales with its deviation."""
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e8")
    market = al.Market(100, 0.0, 0.3)
    expected = al.price(al.AverageStrikeOption(1e-6, exercise="american"), market).value
    with pytest.warns(al.ConvergenceWarning):
        result = al.price(al.AverageStrikeOption(1, averaging_start=1 - 1e-6, exercise="american"), market)
    assert abs(result.value - expected) <= result.error


def test_a_tolerance_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "2e7")
    with pytest.warns(al.ConvergenceWarning):
        result = al.price(replace(AMERICAN, kind="put"), MARKET, tol=1e-9)
    assert not result.converged
    assert result.value == pytest.approx(6.5194, abs=5e-4 + result.error)


@pytest.mark.parametrize("path", ["plain", "avx2"])
def test_instruction_sets_agree(path):
    code = f"from asianlat import *; print(price({SEASONED_PUT!r}, {MARKET!r}).value)"
    printed = subprocess.check_output([sys.executable, "-c", code], env={**os.environ, "ASIANLAT_SIMD": path})
    assert float(printed) == pytest.approx(al.price(SEASONED_PUT, MARKET).value, abs=1e-10)


def test_refusals():
    with pytest.raises(al.UnsupportedError, match="total variance"):
        al.price(replace(AMERICAN, maturity=50), replace(MARKET, vol=5), "quadrature")
    with pytest.raises(al.ResourceError, match="states"):
        al.price(replace(AMERICAN, fixings=100_000), MARKET)


@pytest.mark.parametrize(
    "option",
    [
        AMERICAN,
        SEASONED_PUT,
        replace(AMERICAN, fixings=12, exercise="bermudan", average="geometric"),
        al.AverageStrikeOption(1, "put", fixings=[-1, 0, 0.5, 1], past_fixings=[100], exercise="american"),
    ],
)
def test_greeks_match_differences_of_prices(option):
    market = replace(MARKET, spot=95.0)

    def at(**changes):
        return al.price(option, replace(market, **changes), tol=5e-4).value

    found = al.greeks(option, market)
    far_down, down, centre, up, far_up = (at(spot=95.0 + 1.5 * k) for k in range(-2, 3))
    assert found.value == al.price(option, market).value
    assert found.delta == pytest.approx((8 * (up - down) - (far_up - far_down)) / 18, abs=2e-4)
    assert found.gamma == pytest.approx((16 * (up + down) - far_up - far_down - 30 * centre) / 27, abs=2e-4)
    assert found.vega == pytest.approx((at(vol=0.31) - at(vol=0.29)) / 0.02, abs=0.03)
    assert found.rho == pytest.approx((at(rate=0.06) - at(rate=0.04)) / 0.02, abs=0.03)


def test_greeks_are_smooth_up_to_the_boundary_and_those_of_the_payoff_beyond():
    def greeks(spot):
        return Refinement(al.Problem(SEASONED_PUT, replace(MARKET, spot=spot)), 2e-3).delta_and_gamma()

    deltas, gammas = np.array([greeks(spot) for spot in np.arange(96, 101.6, 0.25)]).T
    assert np.diff(deltas) / 0.25 == pytest.approx((gammas[1:] + gammas[:-1]) / 2, rel=0.03)
    assert np.abs(np.diff(gammas, 2)).max() < 0.05 * gammas.max()
    assert greeks(103.0) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize(
    ("method", "steps"), [("hull-white", (20, 40, 80)), ("pde", (25, 50, 100)), ("willow", (25, 50, 100))]
)
def test_other_methods_approach_it(method, steps):
    option = replace(AMERICAN, maturity=0.5)
    expected = al.price(option, MARKET).value
    misses = [abs(al.price(option, MARKET, method, steps=count).value - expected) for count in steps]
    assert misses[2] < 0.7 * misses[1] < 0.7**2 * misses[0]
    assert misses[2] < 0.02 * expected
