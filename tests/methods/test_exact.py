"""Dai and Lyuu's integer lattice, and their algorithm against every path of it."""

import math
import re
import tracemalloc

import numpy as np
import pytest
from cases import MARKET
from paths import path_price, random_contract

import asianlat as al
from asianlat._analytics.shortcuts import has_closed_form
from asianlat._lattices.integer import INTEGER
from asianlat._methods.trees import exact

EXERCISES = ["european", "bermudan", "american"]
OPTION = al.AsianOption(100, 1.0)


def states(steps, market):
    return exact.cost(al.Problem(OPTION, market), exact.Settings(steps)).states


def test_lattice_is_that_of_dai_and_lyuu_section_4():
    steps, vol, drift = 10, 0.3, 0.05 - 0.3**2 / 2
    lattice = INTEGER.build(al.Problem(OPTION, MARKET), steps)
    scale = math.sqrt(steps) / (0.25 * 100 * vol) * math.exp(-drift + 2 * vol * math.sqrt(steps))
    assert lattice.prices(0).tolist() == [100]
    for i in range(1, steps + 1):
        centres = drift * i / steps + 2 * (i - np.arange(2 * i + 1)) * vol / math.sqrt(steps)
        assert scale * lattice.prices(i) == pytest.approx(np.rint(scale * 100 * np.exp(centres)), rel=1e-13)


@pytest.mark.parametrize(
    ("rate", "vol", "maturity"), [(0.05, 0.3, 1.0), (0.5, 0.01, 10.0), (-0.2, 0.02, 5.0), (0.0, 5.0, 10.0)]
)
def test_every_node_matches_the_moments_of_the_log_return(rate, vol, maturity):
    steps = 8
    lattice = INTEGER.build(al.Problem(al.AsianOption(100, maturity), al.Market(100, rate, vol)), steps)
    for step in range(steps):
        targets, probabilities = lattice.transitions(step)
        returns = np.log(lattice.prices(step + 1)[targets] / lattice.prices(step)[:, None])
        shocks = (returns - (rate - vol**2 / 2) * maturity / steps) / (vol * math.sqrt(maturity / steps))
        assert probabilities.min() > 0
        for power, moment in enumerate([1, 0, 1]):
            assert (probabilities * shocks**power).sum(axis=1) == pytest.approx(moment, abs=1e-11)


def test_lattice_serves_an_interpolating_method():
    on_paths = al.price(OPTION, MARKET, "exact", steps=30).value
    interpolated = al.price(OPTION, MARKET, "hsu-lyuu", steps=30, lattice="integer", states_per_node=400)
    assert interpolated.value == pytest.approx(on_paths, abs=1e-3)


@pytest.mark.parametrize("exercise", EXERCISES)
def test_equals_the_price_of_all_paths(exercise):
    rng = np.random.default_rng(2)
    for _ in range(120):
        option, market, steps = random_contract(rng, exercise, 9, most_deviation=0.7)
        if not has_closed_form(al.Problem(option, market)):  # else no lattice is used
            value = al.price(option, market, "exact", steps=steps).value
            assert value == pytest.approx(path_price(option, market, INTEGER, steps), abs=1e-10), option


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize(
    ("strike", "maturity", "vol"), [(100, 1e-7, 1e-8), (102, 1, 1e-8), (1e-6, 1, 0.3), (1e4, 1, 0.3)]
)
def test_equals_the_price_of_all_paths_at_extremes(strike, maturity, vol, exercise, kind):
    option, market = al.AsianOption(strike, maturity, kind, exercise=exercise), al.Market(100, 0.05, vol)
    value = al.price(option, market, "exact", steps=7).value
    assert value == pytest.approx(path_price(option, market, INTEGER, 7), abs=1e-10)


def test_american_with_every_fixing_past():
    option = al.AverageStrikeOption(
        1.0, "put", fixings=[-1, -0.5], past_fixings=[99, 105], exercise="american"
    )
    value = al.price(option, MARKET, "exact", steps=8).value
    assert value == pytest.approx(path_price(option, MARKET, INTEGER, 8), abs=1e-10)


def test_converges_to_the_true_price_at_first_order():
    market = al.Market(100, 0.05, 0.2)
    true = al.price(OPTION, market).value
    errors = [al.price(OPTION, market, "exact", steps=steps).value - true for steps in (20, 40, (20, 40))]
    assert errors[0] / errors[1] == pytest.approx(2, abs=0.1)
    assert abs(errors[2]) < abs(errors[1]) / 10


def test_claims_no_error():
    assert al.price(OPTION, MARKET, "exact", steps=(10, 20)).error is None
    with pytest.raises(al.InputError, match="cannot estimate its error"):
        al.price(OPTION, MARKET, "exact", tol=1e-2)


@pytest.mark.parametrize("vol", [0.2, 0.5])
def test_states_grow_as_an_exponential_of_the_root_of_the_steps(vol):
    """K grows as exp(2σ√n), and only a power of n multiplies it."""
    market = al.Market(100, 0.05, vol)
    for steps in (25, 100):
        growth = states(4 * steps, market) / states(steps, market) / math.exp(2 * vol * math.sqrt(steps))
        assert 4**3 < growth < 4**5


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_cost_foretells_states_and_memory(exercise):
    option = al.AsianOption(100, 1.0, exercise=exercise)
    cost = exact.cost(al.Problem(option, MARKET), exact.Settings(30))
    al.price(option, MARKET, "exact", steps=2)  # loads the plugins
    tracemalloc.start()
    result = al.price(option, MARKET, "exact", steps=30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.states == cost.states
    assert peak == pytest.approx(cost.memory, rel=0.02)


@pytest.mark.parametrize("steps", [160, 10**6, 10**30])
def test_too_much_work_is_refused_with_the_most_steps_that_fit(steps, monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_MEMORY", "1e7")
    with pytest.raises(al.ResourceError) as refusal:
        al.price(OPTION, MARKET, "exact", steps=steps)
    most = int(re.search(r"steps=(\d+) fits", str(refusal.value))[1])
    assert al.price(OPTION, MARKET, "exact", steps=most).states > 0
    with pytest.raises(al.ResourceError):
        al.price(OPTION, MARKET, "exact", steps=most + 1)


def test_prices_beyond_a_float_are_refused():
    option, market = al.AsianOption(100, 50.0), al.Market(100, 0.05, 5.0)
    with pytest.raises(al.ResourceError):
        al.price(option, market, "exact")
    with pytest.raises(al.InputError, match="range of a float"):
        al.price(option, market, "hsu-lyuu", lattice="integer", steps=20)
