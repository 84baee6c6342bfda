"""The rules of early exercise that all methods share, and early exercise without volatility."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import MARKET, random_european

import asianlat as al

STEPS = {"pde": 40, "hull-white": 20, "fsg": 20, "willow": 20, "nodelet": 20, "exact": 10}


@pytest.mark.parametrize(
    ("method", "vol"), [("auto", 0), ("auto", 0.3), *((name, 0.3) for name in STEPS if name != "willow")]
)
def test_rounding_opens_no_moment_before_a_fixing(method, vol):
    market, settings = al.Market(100, 0.3, vol, 0.4), {"steps": STEPS[method]} if method in STEPS else {}
    exact = al.AsianOption(90, 1, fixings=10, exercise="american", exercise_start=0.3)
    expected = al.price(exact, market, method, **settings).value
    for changes in ({"fixings": 0.1 * np.arange(1, 11)}, {"exercise_start": 3 * 0.1}):
        assert al.price(replace(exact, **changes), market, method, **settings).value == pytest.approx(
            expected
        )


@pytest.mark.parametrize("method", ["auto", "pde"])
@pytest.mark.parametrize("moment", [1e-16, 1e-11, 1e-7])
def test_a_moment_of_averaging_changes_little(method, moment):
    fresh = al.AverageStrikeOption(0.6, exercise="american")
    settings = {"steps": 50} if method == "pde" else {}
    expected = al.price(fresh, MARKET, method, **settings).value
    for changes in ({"averaging_start": -moment, "past_average": 101}, {"exercise_start": moment}):
        found = al.price(replace(fresh, **changes), MARKET, method, **settings)
        assert found.value == pytest.approx(expected, abs=1e-3)


def test_a_start_that_is_today_but_for_rounding():
    option = al.AsianOption(95, 1, fixings=[0, 1], exercise="bermudan", exercise_start=3 * 0.1 - 0.3)
    assert al.price(option, al.Market(100, 0.05, 0.1, 0.4)).value == pytest.approx(5)


@pytest.mark.parametrize("method", STEPS)
def test_exercise_today_pays_on_the_average_so_far(method):
    option = al.AsianOption(100, 1, averaging_start=-0.3, past_average=130, exercise="american")
    found = al.greeks(option, MARKET, method, steps=STEPS[method])
    assert (found.value, found.delta, found.theta) == pytest.approx((30, 0, (100 - 130) / 0.3), abs=1e-9)


def test_without_volatility_a_bermudan_takes_its_best_date():
    strip = al.Market.from_forwards([1, 2, 3], [100, 120, 80], rate=0.05, vol=0)
    option = al.AsianOption(95, 3, fixings=3, exercise="bermudan")
    assert al.price(option, strip).value == pytest.approx(15 * math.exp(-0.1))
    assert al.price(replace(option, exercise_start=2.5), strip).value == pytest.approx(5 * math.exp(-0.15))


def test_without_volatility_an_american_takes_its_best_time():
    # The strike is known, and 90·e^(−rt) − 100·e^(−qt) is greatest where its derivative vanishes.
    rate, dividend = 0.1, 0.2
    option = al.AverageStrikeOption(20, "put", fixings=[-1], past_fixings=[90], exercise="american")
    time = math.log(100 * dividend / (90 * rate)) / (dividend - rate)
    paid, received = 100 * math.exp(-dividend * time), 90 * math.exp(-rate * time)
    found = al.greeks(option, al.Market(100, rate, 0, dividend))
    assert abs(found.value - (received - paid)) <= found.result.error
    expected = (-paid / 100, 2 * paid / 100**2, -time * received, time * paid)
    assert (found.delta, found.gamma, found.rho, found.dividend_rho) == pytest.approx(expected, rel=0.01)
    assert found.theta == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_no_volatility_is_the_limit_of_a_little(seed):
    rng = np.random.default_rng(seed)
    option, market = random_european(rng, rng.choice(["arithmetic", "geometric"]), most=12, years=(0.1, 3))
    exercise = "american" if option.fixings is None or seed % 2 else "bermudan"
    option = replace(option, payment=None, exercise=exercise, exercise_start=seed % 3 * option.maturity / 4)
    still, quiet = (al.price(option, replace(market, vol=vol)).value for vol in (0, 1e-6))
    assert still == pytest.approx(quiet, abs=2e-5 * market.spot)


def test_greeks_without_volatility():
    seasoned = al.AsianOption(89, 2, averaging_start=-0.72, past_average=92, exercise="american")
    assert al.greeks(seasoned, al.Market(100, 0.027, 0, 0.094)).vega == 0
    falling = al.Market(100, 0.0, 0, 0.05)
    assert al.greeks(al.AsianOption(95, 1, exercise="american"), falling).theta == 0  # exercised at once
    at_the_money = al.greeks(al.AsianOption(100, 1, fixings=4, exercise="bermudan"), al.Market(100, 0, 0))
    assert (at_the_money.delta, at_the_money.gamma) == pytest.approx((0.5, 0), abs=1e-5)
