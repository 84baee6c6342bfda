"""The bounds of Chalasani, Jha and Varikooty, against their figures and against every path of the tree."""

import itertools
import tracemalloc

import numpy as np
import pytest
from cases import MARKET
from paths import path_price, random_contract

import asianlat as al
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees import nodelet

EXERCISES = ["european", "bermudan", "american"]


def bounds(option, market=MARKET, **settings):
    result = al.price(option, market, "nodelet", **settings)
    return result.lower, result.upper


@pytest.mark.parametrize(
    ("spot", "strike", "vol", "rate", "steps", "printed", "digit"),
    [
        (100, 100, 0.05, 0.05, 30, (2.708, 2.708), 1e-3),
        (100, 110, 0.1, 0.15, 30, (1.316, 1.317), 1e-3),
        (100, 90, 0.3, 0.05, 30, (13.929, 13.937), 1e-3),
        (100, 110, 0.3, 0.09, 30, (4.661, 4.669), 1e-3),
        (100, 100, 0.5, 0.09, 30, (12.99, 13.02), 1e-2),
        (50, 50, 0.3, 0.1, 40, (4.519, 4.524), 1e-3),
        (50, 60, 0.3, 0.1, 40, (1.173, 1.180), 1e-3),
    ],
)
def test_chalasani_jha_varikooty_figures_5_to_7(spot, strike, vol, rate, steps, printed, digit):
    ours = bounds(al.AsianOption(strike, 1.0), al.Market(spot, rate, vol), steps=steps)
    assert ours == pytest.approx(printed, abs=digit)


@pytest.mark.parametrize("fixings", [None, 6])
def test_european_bounds_are_those_of_the_grouped_paths(fixings):
    steps, option = 12, al.AsianOption(101, 1.0, fixings=fixings)
    problem = al.Problem(option, MARKET)
    up = CRR.build(problem, steps).transitions(0)[1][0, 0]
    ups = np.cumsum([(0, *moves) for moves in itertools.product([0, 1], repeat=steps)], axis=1)
    prices = 100 * np.exp(0.3 / np.sqrt(steps) * (2 * ups - np.arange(steps + 1)))
    fixed = slice(None) if fixings is None else slice(2, None, 2)
    gains, groups = prices[:, fixed].mean(axis=1) - 101, 1000 * ups[:, -1] + ups[:, fixed].sum(axis=1)
    lower = slack = 0.0
    for group in np.unique(groups):
        paid, height = gains[groups == group], group // 1000
        mass = problem.discount * len(paid) * up**height * (1 - up) ** (steps - height)
        lower += mass * max(paid.mean(), 0)
        slack += mass * paid.std() / 2 * (paid.min() < 0 < paid.max())
    assert slack > 1e-4
    assert bounds(option, steps=steps) == pytest.approx((lower, lower + slack), abs=1e-12)


@pytest.mark.parametrize("exercise", EXERCISES)
def test_bounds_enclose_the_price_of_all_paths(exercise):
    rng = np.random.default_rng(1)
    for _ in range(120):
        option, market, steps = random_contract(rng, exercise, 16, most_deviation=1.5, weighted=True)
        lower, upper = bounds(option, market, steps=steps)
        rounding = 1e-13 * market.spot
        assert lower - rounding <= path_price(option, market, CRR, steps) <= upper + rounding, option


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("exercise", EXERCISES)
@pytest.mark.parametrize("vol", [1e-8, 5.0])
def test_bounds_hold_at_extreme_volatility(vol, exercise, kind):
    option, market = al.AsianOption(100, 50.0, kind, fixings=12, exercise=exercise), al.Market(100, 0, vol)
    lower, upper = bounds(option, market, steps=12)
    assert lower - 1e-11 <= path_price(option, market, CRR, 12) <= upper + 1e-11


def test_american_bounds_are_close():
    lower, upper = bounds(al.AsianOption(100, 1.0, exercise="american"))
    assert bounds(al.AsianOption(100, 1.0))[1] < lower <= upper < lower + 5e-3


def test_two_fixings_leave_no_gap():
    lower, upper = bounds(al.AsianOption(100, 1.0, fixings=2))
    assert upper == pytest.approx(lower, abs=1e-12)


def test_american_with_every_fixing_past():
    option = al.AverageStrikeOption(
        1.0, "put", fixings=[-1, -0.5], past_fixings=[99, 105], exercise="american"
    )
    assert bounds(option, steps=10) == pytest.approx([path_price(option, MARKET, CRR, 10)] * 2, abs=1e-12)


def test_result_is_the_midpoint_and_claims_no_error():
    result = al.price(al.AsianOption(100, 1.0), MARKET, "nodelet")
    assert result.value == pytest.approx((result.lower + result.upper) / 2)
    assert (result.error, result.bounds_on, result.settings) == (None, "lattice", {"steps": 40})


def test_recomputing_the_means_changes_nothing(monkeypatch):
    option = al.AsianOption(100, 1.0, "put", exercise="american")
    kept_whole = bounds(option)
    monkeypatch.setattr(nodelet, "FEWEST_KEPT", 1)
    assert bounds(option) == pytest.approx(kept_whole, abs=1e-12)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("fixings", [None, 10])
def test_cost_foretells_states_and_memory(fixings, exercise):
    option = al.AsianOption(100, 1.0, fixings=fixings, exercise=exercise)
    cost = nodelet.cost(al.Problem(option, MARKET), nodelet.Settings(110))
    bounds(option, steps=10)  # loads the plugins
    tracemalloc.start()
    result = al.price(option, MARKET, "nodelet", steps=110)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.states == cost.states
    assert cost.memory / 2 < peak < cost.memory


@pytest.mark.parametrize("steps", [2000, 10**30])
def test_too_many_steps_are_refused(steps):
    with pytest.raises(al.ResourceError, match=r"steps=\d+ fits"):
        bounds(al.AsianOption(100, 1.0), steps=steps)


def test_prices_whose_squares_overflow_are_refused():
    with pytest.raises(al.InputError, match="steps=100 takes"):
        bounds(al.AsianOption(100, 50.0), al.Market(100, 0.0, 5.0), steps=100)
