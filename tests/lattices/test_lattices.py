"""The lattices' own laws, whatever is priced on them."""

import math

import numpy as np
import pytest

import asianlat as al
from asianlat._plugins.discovery import installed

OPTION, MARKET = al.AsianOption(110, 2.0), al.Market(100, 0.07, 0.3, dividend=0.02)
TREES = ["crr", "crr-drift", "jarrow-rudd", "trigeorgis", "mot", "trinomial"]
LOG_MEAN, LOG_VARIANCE = math.log(100) + (0.05 - 0.045) * 2, 0.18


def final_law(name, steps):
    """The prices at maturity, and their probabilities."""
    lattice, masses = installed().lattices[name].build(al.Problem(OPTION, MARKET), steps), np.ones(1)
    for step in range(steps):
        targets, probabilities = lattice.transitions(step)
        masses = np.bincount(targets.ravel(), (masses[:, None] * probabilities).ravel())
    return lattice.prices(steps), masses


def misses(name, steps):
    prices, masses = final_law(name, steps)
    log_mean = masses @ np.log(prices)
    return {
        "forward": masses @ prices / MARKET.forward(2.0) - 1,
        "mean": log_mean - LOG_MEAN,
        "variance": masses @ (np.log(prices) - log_mean) ** 2 - LOG_VARIANCE,
    }


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("crr", {"forward"}),
        ("mot", {"forward"}),
        ("crr-drift", {"mean"}),
        ("jarrow-rudd", {"mean", "variance"}),
        ("trigeorgis", {"mean", "variance"}),
        ("trinomial", {"mean", "variance"}),
        ("willow", {"mean", "variance"}),
    ],
)
def test_each_lattice_matches_the_moments_that_define_it(name, exact):
    assert {moment for moment, miss in misses(name, 7).items() if abs(miss) < 1e-12} == exact


@pytest.mark.parametrize("name", TREES)
def test_the_other_moments_converge_at_first_order_or_faster(name):
    coarse, fine = misses(name, 20), misses(name, 80)
    for moment in coarse:
        assert abs(fine[moment]) < abs(coarse[moment]) / 3.9 + 1e-12


def test_mot_has_the_strike_in_the_middle():
    assert final_law("mot", 10)[0][5] == pytest.approx(110, rel=1e-13)


@pytest.mark.parametrize(
    ("name", "market", "cause"),
    [
        ("crr-drift", al.Market(100, 0.3, 0.05), "valid probabilities"),
        ("jarrow-rudd", al.Market(100, 0.05, 3.0), "far from the forward"),
        ("trigeorgis", al.Market(100, 0.05, 2.0), "far from the forward"),
    ],
)
def test_too_few_steps_are_refused_with_the_number_that_would_do(name, market, cause):
    build, problem = installed().lattices[name].build, al.Problem(OPTION, market)
    with pytest.raises(al.InputError, match=cause) as refusal:
        build(problem, 2)
    enough = int(str(refusal.value).rpartition("steps=")[2].split()[0])
    assert len(build(problem, enough).prices(enough)) == enough + 1
    with pytest.raises(al.InputError, match=cause):
        build(problem, enough - 1)
