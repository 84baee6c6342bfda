"""The PDE in the price and the average, and the settings that it shares with Večeř's."""

import dataclasses
import math

import numpy as np
import pytest
from cases import MARKET, random_european, reference

import asianlat as al

OPTION = al.AsianOption(100, 1.0)
EARLY = reference("early_exercise")
both_methods = pytest.mark.parametrize("method", ["pde", "vecer"])


@pytest.mark.parametrize(
    ("vol", "maturity", "printed"),
    [(0.4, 0.25, [5.1478, 5.1559, 5.1610, 5.1636]), (0.5, 5, [28.3573, 28.3842, 28.3952, 28.4003])],
)
def test_beats_forsyth_vetzal_and_zvan_table_4_at_cubic_cost(vol, maturity, printed):
    option, market = al.AsianOption(100, maturity), al.Market(100, 0.1, vol)
    true = al.price(option, market).value
    for size, theirs in zip([50, 100, 200, 400], printed, strict=True):
        result = al.price(option, market, "pde", steps=size, grid=size)
        assert abs(result.value - true) < abs(theirs - true)
        assert result.states == size**3


@pytest.mark.parametrize("seed", range(40))
def test_error_is_honest_on_every_european_form(seed):
    option, market = random_european(np.random.default_rng(seed), most=60)
    result, true = al.price(option, market, "pde"), al.price(option, market)
    assert abs(result.value - true.value) <= min(result.error + true.error, 3e-5 * market.spot)


@pytest.mark.parametrize("case", EARLY, ids=lambda case: case.name)
def test_reference_values_of_early_exercise(case):
    result = al.price(case.option, case.market, "pde")
    assert abs(result.value - case.value) < min(result.error, 1e-3)


@pytest.mark.parametrize("seed", range(14))
def test_error_is_honest_with_early_exercise(seed):
    rng = np.random.default_rng(seed)
    option, market = random_european(rng, most=20, vols=(0.05, 0.6), years=(0.1, 3))
    exercise = "american" if option.fixings is None or seed % 2 else "bermudan"
    start = rng.choice([0.0, rng.random() * option.maturity])
    option = dataclasses.replace(option, payment=None, exercise=exercise, exercise_start=start)
    result, true = al.price(option, market, "pde"), al.price(option, market, "quadrature")
    assert abs(result.value - true.value) <= min(result.error, 1e-4 * market.spot) + true.error


def test_continuous_american_error_is_of_second_order_deep_in_the_money():
    option = al.AsianOption(70, 1, exercise="american")
    coarse, middle, fine = (al.price(option, MARKET, "pde", steps=steps).value for steps in (50, 100, 200))
    assert (coarse - middle) / (middle - fine) == pytest.approx(4, rel=0.2)


def test_an_american_struck_at_a_known_average_is_a_plain_american():
    option = al.AverageStrikeOption(1, "put", fixings=[-1], past_fixings=[40], exercise="american")
    result = al.price(option, al.Market(36, 0.06, 0.2), "pde")
    assert result.value == pytest.approx(4.48667, abs=2e-4)  # Longstaff and Schwartz's first put, converged


def test_exercise_that_starts_at_a_fixing_starts_after_it_in_spite_of_rounding():
    values = [
        al.price(al.AsianOption(70, 1, fixings=10, exercise="american", exercise_start=start), MARKET, "pde")
        for start in (0.3, 3 * 0.1, 0.2999)
    ]
    assert values[0].value == pytest.approx(values[1].value, abs=1e-4)
    assert values[2].value > values[0].value + 0.1


@pytest.mark.parametrize("forwards", [(100, 80), (80, 100)])
def test_exercise_on_either_side_of_the_expiry_of_a_future(forwards):
    option = al.AverageStrikeOption(1, fixings=[-1], past_fixings=[50], exercise="american")
    result = al.price(option, al.Market.from_forwards([0.5, 1], forwards, 0.1, 0.01), "pde", steps=50)
    assert result.value == pytest.approx(50 if forwards[0] == 100 else 50 * math.exp(-0.05), abs=1e-6)


def test_past_fixings_may_sum_below_zero_in_an_average_strike():
    option = al.AverageStrikeOption(1, "put", fixings=[-1, 1], past_fixings=[-20], multiplier=3)
    plain = al.AsianOption(60, 1, fixings=1)  # the payoff is (S − 60)/2
    assert al.price(option, MARKET, "pde").value == pytest.approx(al.price(plain, MARKET).value / 2, abs=1e-4)


def test_many_even_fixings_do_not_force_a_finer_grid():
    option = al.AsianOption(100, 1, fixings=500)
    assert al.price(option, MARKET, "pde", steps=100).states == 500 * 64**2


def test_refuses_a_variance_that_its_grid_cannot_span():
    with pytest.raises(al.UnsupportedError, match="vol²·t is 100"):
        al.price(al.AsianOption(100, 4), al.Market(100, 0.05, 5.0), "pde")


@both_methods
@pytest.mark.parametrize(("vol", "maturity"), [(1e-8, 1e-7), (1e-8, 50), (0.3, 1e-7), (1.0, 50)])
@pytest.mark.parametrize(("spot", "strike"), [(1e-6, 1e-6), (1e9, 1.0), (1.0, 1e9)])
def test_extreme_input(method, vol, maturity, spot, strike):
    option, market = al.AsianOption(strike, maturity, fixings=4), al.Market(spot, 0.02, vol, 0.02)
    result, true = al.price(option, market, method, steps=(48, 96)), al.price(option, market, tol=1e-5 * spot)
    assert abs(result.value - true.value) <= result.error + true.error + 1e-10 * spot


@both_methods
def test_the_smallest_settings_give_a_rough_price(method):
    assert al.price(OPTION, MARKET, method, steps=1, grid=8).value == pytest.approx(7.95, rel=0.25)
    with pytest.raises(al.InputError, match="grid=7 must be at least 8"):
        al.price(OPTION, MARKET, method, grid=7)


@both_methods
def test_tol_refines_the_steps_and_the_grid(method):
    result = al.price(OPTION, MARKET, method, steps=32, tol=1e-3)
    assert abs(result.value - al.price(OPTION, MARKET).value) <= result.error <= 1e-3
    assert al.price(OPTION, MARKET, method, **result.settings).value == result.value


@both_methods
@pytest.mark.parametrize("settings", [{"grid": 30}, {"steps": (4, 8)}])
def test_a_grid_that_is_fixed_or_very_coarse_has_no_error_estimate(method, settings):
    assert al.price(OPTION, MARKET, method, **settings).error is None
    with pytest.raises(al.InputError, match="cannot be met"):
        al.price(OPTION, MARKET, method, tol=1e-3, **settings)


@both_methods
@pytest.mark.parametrize("settings", [{"steps": 10**6}, {"steps": 10**30}, {"grid": 10**30}])
def test_absurd_sizes_are_refused(method, settings):
    with pytest.raises(al.ResourceError, match="fits"):
        al.price(OPTION, MARKET, method, **settings)
