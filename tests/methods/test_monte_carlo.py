"""Simulation: honest intervals, repeatable values, and smoothness under bumps."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from cases import MARKET, random_european

import asianlat as al
from asianlat._core.bridge import Bridge

MONTHLY = al.AsianOption(100, 1, fixings=12)
samplers = pytest.mark.parametrize("sampler", ["sobol", "random"])


def simulate(option=MONTHLY, market=MARKET, **settings):
    return al.price(option, market, "monte-carlo", **settings)


@pytest.mark.parametrize("count", [1, 2, 7, 64])
def test_the_bridge_has_the_covariance_of_brownian_motion(count):
    variances = np.sort(np.random.default_rng(count).random(count).round(1))  # with repeats
    walks = Bridge(variances).walks(np.eye(count))
    np.testing.assert_allclose(walks.T @ walks, np.minimum.outer(variances, variances), atol=1e-15)


@samplers
def test_the_interval_covers_about_95_percent_of_the_time(sampler):
    option = al.AsianOption(100, 1, fixings=4)
    true = al.price(option, MARKET).value
    results = [simulate(option, paths=1024, seed=seed, sampler=sampler) for seed in range(200)]
    assert 0.9 <= np.mean([abs(result.value - true) <= result.error for result in results]) <= 0.99


@samplers
def test_the_error_is_honest_on_every_form(sampler):
    rng = np.random.default_rng(4)
    misses = []
    for seed in range(60):
        option, market = random_european(rng, most=60)
        true, result = (
            al.price(option, market),
            simulate(option, market, paths=1024, seed=seed, sampler=sampler),
        )
        misses.append(abs(result.value - true.value) / (result.error + true.error))
    assert np.mean(np.array(misses) <= 1) >= 0.88
    assert max(misses) < 2


@pytest.mark.parametrize(
    ("strike", "kind", "vol", "years"), [(250, "call", 0.3, 1), (45, "put", 0.3, 1), (100, "call", 2.5, 10)]
)
def test_far_from_the_money_and_at_high_volatility(strike, kind, vol, years):
    option, market = al.AsianOption(strike, years, kind, fixings=12), al.Market(100, 0.05, vol)
    true, result = al.price(option, market, tol=1e-11), simulate(option, market)
    assert abs(result.value - true.value) < 2 * result.error < 0.01 * true.value


@pytest.mark.parametrize("option", [al.AsianOption(100, 1), al.AverageStrikeOption(1, averaging_start=0.5)])
def test_a_continuous_average_has_no_bias(option):
    result = simulate(option, paths=32768)
    assert abs(result.value - al.price(option, MARKET).value) < 2 * result.error < 1e-4


def test_sobol_beats_random():
    assert simulate().error < simulate(sampler="random").error / 2


@samplers
def test_the_seed_decides_the_value(sampler):
    first, again, other = (simulate(paths=1000, seed=seed, sampler=sampler) for seed in (7, 7, 8))
    assert first == again
    assert first.value != other.value


@samplers
def test_tol_adds_paths_and_the_settings_repeat_it(sampler):
    rough = simulate(paths=512, sampler=sampler)
    result = simulate(paths=512, sampler=sampler, tol=rough.error / 5)
    assert result.converged
    assert result.error <= rough.error / 5
    assert result.states > rough.states
    assert al.price(MONTHLY, MARKET, result.method, **result.settings) == result


def test_a_limit_stops_the_refinement(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e7")
    with pytest.warns(al.ConvergenceWarning):
        result = simulate(paths=512, tol=1e-9)
    assert not result.converged
    assert 512 * 12 < result.states <= 1e7


@pytest.mark.parametrize("option", [MONTHLY, al.AsianOption(100, 1), al.AverageStrikeOption(1, fixings=5)])
@pytest.mark.parametrize(("name", "bump"), [("spot", 1e-2), ("vol", 1e-3), ("rate", 1e-3)])
def test_small_bumps_give_the_first_two_derivatives(option, name, bump):
    markets = [dataclasses.replace(MARKET, **{name: getattr(MARKET, name) + k * bump}) for k in (-1, 0, 1)]
    ours = [simulate(option, market, paths=512, sampler="random").value for market in markets]
    true = [al.price(option, market, tol=1e-11).value for market in markets]
    for order in (1, 2):
        assert np.diff(ours, order) == pytest.approx(np.diff(true, order), rel=0.05, abs=1e-11)


def test_more_fixings_than_sobol_has_dimensions():
    option = al.AsianOption(100, 1, fixings=22_000)
    result = simulate(option, paths=512)
    assert abs(result.value - al.price(option, MARKET, tol=1e-6).value) < 2 * result.error < 2e-3


def test_memory_does_not_grow_with_the_paths():
    simulate(paths=1)  # imports
    tracemalloc.start()
    try:
        simulate(paths=2**19)
        assert tracemalloc.get_traced_memory()[1] < 2**19 * 12 * 8 / 10
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("settings", [{"paths": 0}, {"seed": -1}, {"sampler": "halton"}])
def test_bad_settings_are_named(settings):
    with pytest.raises(al.InputError, match=next(iter(settings))):
        simulate(**settings)


def test_too_many_paths_are_refused():
    with pytest.raises(al.ResourceError, match=r"paths=\d+ fits"):
        simulate(paths=10**30)


def test_the_error_covers_a_continuous_put_that_needs_a_collapse():
    option, market = al.AsianOption(3.3, 9, "put"), al.Market(200, 0.03, 1.2)
    result = al.price(option, market, "monte-carlo")
    assert abs(result.value - al.price(option, market, tol=1e-9).value) <= result.error
