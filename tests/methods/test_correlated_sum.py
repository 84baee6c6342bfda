"""Calls on sums of correlated lognormals, against values that share nothing with the kernel."""

import math
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, special

import asianlat as al
from asianlat._methods.european import _correlated_sum
from asianlat._methods.european._correlated_sum import MAX_TERMS, call, derivatives


def black(forward, strike, variance):
    if strike <= 0:
        return forward - strike
    deviation = math.sqrt(variance)
    d = math.log(forward / strike) / deviation + deviation / 2
    return forward * special.ndtr(d) - strike * special.ndtr(d - deviation)


def month():
    """An average over two futures."""
    times, second = np.linspace(0.1, 0.18, 21), np.arange(21) >= 12
    vols = np.where(second, 0.45, 0.5)
    correlation = np.where(second[:, None] == second, 1, 0.98)
    return (
        np.where(second, 69.5, 70) / 21,
        correlation * np.outer(vols, vols) * np.minimum.outer(times, times),
        70,
    )


def spread():
    means, covariance, _ = month()
    return np.concatenate([1.05 * means, -means]), np.kron([[0.81, 0.81], [0.81, 1]], covariance), 4


def volatile():
    """Too rough for the sparse grid."""
    times = np.arange(1, 5) / 2
    return np.repeat([10, 8, -12], 4), np.kron(0.7 * np.eye(3) + 0.1, np.minimum.outer(times, times)), 20


def random_basket(seed):
    rng = np.random.default_rng(seed)
    count, maturity = rng.integers(1, 6), np.exp(rng.uniform(math.log(1 / 52), math.log(3)))
    drivers = rng.normal(size=(count, rng.integers(1, count + 2))) + rng.uniform(0, 2)
    drivers /= np.linalg.norm(drivers, axis=1, keepdims=True)
    means, loadings, times = [], [], []
    for driver in drivers * rng.uniform(0.05, 1.5, (count, 1)):
        for _ in range(rng.choice([1, 1, 2])):
            fixings = int(np.exp(rng.uniform(0, 3)))
            means += [rng.choice([-1, 1, 1]) * rng.uniform(20, 100) / fixings] * fixings
            loadings += [driver] * fixings
            times += list(np.linspace(1, rng.uniform(0.05, 0.9), fixings) * maturity * rng.uniform(0.5, 1))
    means, loadings = np.array(means), np.array(loadings)
    covariance = loadings @ loadings.T * np.minimum.outer(times, times)
    return means, covariance, means.sum() + rng.uniform(-2, 2) * math.sqrt(means @ covariance @ means)


@pytest.mark.parametrize("variance", [1e-8, 0.09, 4, 100])
@pytest.mark.parametrize("strike", [-10, 0, 60, 100, 250])
def test_one_term_is_black(variance, strike):
    result = call(np.array([100.0]), np.array([[variance]]), strike, 1e-9)
    assert abs(result.value - black(100, strike, variance)) <= result.error <= 1e-9


@pytest.mark.parametrize("correlation", [-1, -0.9, 0, 0.9, 0.999, 1])
@pytest.mark.parametrize("vols", [(0.2, 0.1), (0.3, 0.31), (1.5, 0.8), (0.4, 0)])
def test_margrabe_1978(vols, correlation):
    covariance = np.outer(vols, vols) * [[1, correlation], [correlation, 1]]
    result = call(np.array([100.0, -96.0]), covariance, 0, 1e-8)
    expected = black(100, 96, covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1])
    assert abs(result.value - expected) <= result.error <= 1e-8


@pytest.mark.parametrize(("strike", "published"), [(50, 54.3101761), (100, 28.0073695)])
def test_choi_2018_table_6(strike, published):
    result = call(np.full(4, 25.0), 0.4**2 * 5 * (0.5 + 0.5 * np.eye(4)), strike, 1e-8)
    assert result.value == pytest.approx(published, abs=1e-7)


@pytest.mark.parametrize(
    ("fixings", "vol", "strike", "tol"),
    [
        (12, 0.3, 100, 1e-7),
        (12, 1.0, 140, 1e-4),
        (52, 0.2, 85, 1e-5),
        (260, 0.3, 105, 1e-4),
        (1000, 0.2, 100, 1e-4),
    ],
)
def test_one_brownian_motion_agrees_with_density(fixings, vol, strike, tol):
    times = np.arange(1, fixings + 1) / fixings
    means = 100 * np.exp(0.05 * times) / fixings
    result = call(means, vol**2 * np.minimum.outer(times, times), strike, tol)
    expected = al.price(
        al.AsianOption(strike, 1, fixings=fixings), al.Market(100, 0.05, vol), "density", tol=1e-9
    )
    assert abs(result.value - expected.value * math.exp(0.05)) <= result.error <= tol


@pytest.mark.parametrize(
    ("means", "vols", "correlation", "strike"),
    [
        ((100, -96), (0.2, 0.1), 0.5, 4),
        ((70, -74), (0.3, 0.6), 0.95, -3),
        ((50, 50), (0.8, 0.8), -0.9, 100),
        ((100, -100), (0.5, 0.5), 0.99, 1),
        ((50, 50), (1.2, 0.4), 0, 300),
    ],
)
def test_two_terms_agree_with_quadrature(means, vols, correlation, strike):
    def given_second(z):
        first = means[0] * math.exp(correlation * vols[0] * (z - correlation * vols[0] / 2))
        second = means[1] * math.exp(vols[1] * (z - vols[1] / 2))
        return black(first, strike - second, vols[0] ** 2 * (1 - correlation**2)) * math.exp(-z * z / 2)

    expected = integrate.quad(given_second, -10, 10, epsabs=1e-10, epsrel=0, points=range(-5, 6), limit=500)[
        0
    ]
    covariance = np.outer(vols, vols) * [[1, correlation], [correlation, 1]]
    result = call(np.array(means, dtype=float), covariance, strike, 1e-5)
    assert abs(result.value - expected / math.sqrt(2 * math.pi)) <= result.error <= 1e-5


@pytest.mark.parametrize(
    ("means", "loadings", "strike"),
    [
        ((50, 50), (0.5, -0.5), 95),
        ((50, 50), (0.5, -0.5), 88.3),  # two roots, closer than the nodes at which they are sought
        ((100, -100), (0.2, 0.6), 10),
        ((30, -100, 100), (1.5, 1.0, 0.5), 29),
        ((1, -1, 1), (5, 2, -4), 0.5),  # more than one cluster of loadings
    ],
)
def test_every_root_of_one_factor_counts(means, loadings, strike):
    z = np.linspace(-14, 14, 400_001)
    excess = np.exp(-((z[:, None] - loadings) ** 2) / 2) @ means - strike * np.exp(-z * z / 2)
    expected = np.maximum(excess, 0).sum() * (z[1] - z[0]) / math.sqrt(2 * math.pi)
    result = call(np.array(means, dtype=float), np.outer(loadings, loadings), strike, 1e-8)
    assert result.value == pytest.approx(expected, abs=2e-8)


def test_a_sum_whose_linear_part_cancels():
    """e^X + e^Y − 2e^((X + Y)/2), where X and Y are independent."""
    covariance = np.array([[0.1, 0, 0.05], [0, 0.1, 0.05], [0.05, 0.05, 0.05]])
    half_gaps = np.linspace(-2.5, 2.5, 2001)
    forwards = 100 * (np.cosh(half_gaps) * math.exp(-0.025) - 1)
    calls = [black(forward, 0.5, 0.05) if forward > 0 else 0 for forward in forwards]
    weights = np.exp(-(half_gaps**2) / 0.1)
    result = call(np.array([50.0, 50, -100]), covariance, 0.5, 1e-6)
    assert abs(result.value - calls @ weights / weights.sum()) <= result.error <= 1e-6


@pytest.mark.parametrize(
    ("means", "variance", "strike", "expected"),
    [((0, 0), 1, 0, 0), ((0, 0), 1, -1, 1), ((1, 2), 0, 1, 2), ((5, -5), 1, -1, 1), ((-1, -2), 1, 0, 0)],
)
def test_a_certain_payoff(means, variance, strike, expected):
    result = derivatives(np.array(means, dtype=float), np.full((2, 2), float(variance)), strike, 1e-9)
    assert result.call.value == pytest.approx(expected, abs=1e-12)
    assert result.by_strike == pytest.approx(-(expected > 0), abs=1e-12)
    assert not result.curvature.any()


def test_repeated_terms_and_terms_without_variance_change_nothing():
    means, covariance, strike = spread()
    padded = np.pad(np.kron(np.ones((2, 2)), covariance), (0, 1))
    result = call(np.concatenate([2 * means, -means, [7]]), padded, strike + 7, 1e-5)
    assert result.value == pytest.approx(call(means, covariance, strike, 1e-5).value, abs=1e-5)


def test_put_call_parity():
    means, covariance, strike = spread()
    difference = call(means, covariance, strike, 1e-5).value - call(-means, covariance, -strike, 1e-5).value
    assert difference == pytest.approx(means.sum() - strike, abs=1e-5)


@pytest.mark.parametrize("problem", [month, spread])
def test_derivatives_agree_with_differences(problem):
    means, covariance, strike = problem()
    means[3] = 0  # a term that is absent has a delta too
    result = derivatives(means, covariance, strike, 7e-5)
    assert result.call == call(means, covariance, strike, 7e-5)

    def difference(by_mean=0, by_covariance=0, by_strike=0):
        values = [
            call(means + h * by_mean, covariance + h * by_covariance, strike + h * by_strike, 1e-6).value
            for h in (0.01, -0.01)
        ]
        return (values[0] - values[1]) / 0.02

    assert result.by_strike == pytest.approx(difference(by_strike=1), abs=1e-5)
    for i in (0, 3, len(means) - 1):
        assert result.by_mean[i] == pytest.approx(difference(by_mean=np.eye(len(means))[i]), abs=1e-5)
    # An independent source of variance in some terms, with room to take it away again
    change = np.outer(*[np.arange(len(means)) < 12] * 2) * 0.002
    covariance += change
    vega = np.sum(derivatives(means, covariance, strike, 7e-5).curvature * change) / 2
    assert vega == pytest.approx(difference(by_covariance=change), rel=1e-4)


def test_derivatives_on_sobol_points(monkeypatch):
    monkeypatch.setattr(_correlated_sum, "WORK", 1e9)
    means, covariance, strike = volatile()
    result = derivatives(means, covariance, strike, 1e-6)
    assert result.call == call(means, covariance, strike, 1e-6)
    assert result.by_mean @ means + result.by_strike * strike == pytest.approx(result.call.value, rel=1e-4)
    up, down = (call(means, covariance * scale, strike, 1e-6).value for scale in (1.05, 0.95))
    assert np.sum(result.curvature * covariance) / 2 == pytest.approx((up - down) / 0.1, rel=5e-3)


def test_the_error_covers_the_distance_to_a_finer_run(monkeypatch):
    covered = converged = 0
    for seed in range(60):
        with monkeypatch.context() as patch:
            patch.setattr(_correlated_sum, "WORK", 1e8)
            result = call(*random_basket(seed), 1e-4)
            patch.setattr(_correlated_sum, "WORK", 6e8)
            patch.setattr(_correlated_sum, "SEED", 1)
            finer = call(*random_basket(seed), result.error / 10)
        covered += abs(result.value - finer.value) <= result.error
        converged += result.error <= 1e-4
    assert covered >= 59
    assert converged >= 25  # with a seventieth of the usual work


@pytest.mark.parametrize("variance", [16, 100, 2500])
def test_the_error_admits_tails_that_no_point_reaches(monkeypatch, variance):
    monkeypatch.setattr(_correlated_sum, "WORK", 1e8)
    result = call(np.array([100.0, -95.0]), variance * np.array([[1, 0.3], [0.3, 1]]), 0, 1e-4)
    assert abs(result.value - black(100, 95, 1.4 * variance)) <= result.error


def test_the_error_admits_factors_that_are_left_out(monkeypatch):
    expected = call(*spread(), 1e-6).value
    monkeypatch.setattr(_correlated_sum, "MAX_FACTORS", 4)
    result = call(*spread(), 1e-6)
    assert abs(result.value - expected) <= result.error


def test_bad_problems_are_refused():
    with pytest.raises(al.ResourceError, match=f"limit is {MAX_TERMS}"):
        call(np.ones(MAX_TERMS + 1), np.eye(1), 1, 1e-6)
    with pytest.raises(al.InputError, match="shape"):
        call(np.ones(2), np.eye(3), 1, 1e-6)
    with pytest.raises(al.InputError, match="finite"):
        call(np.ones(2), np.full((2, 2), np.nan), 1, 1e-6)
    with pytest.raises(al.InputError, match="variance of 10000"):
        call(np.ones(2), 1e4 * np.eye(2), 1, 1e-6)


@pytest.mark.parametrize("path", ["plain", "avx2"])
def test_each_instruction_set_agrees_and_needs_no_scipy(path):
    code = "import sys, numpy as np; from asianlat._methods.european._correlated_sum import call"
    code += "; print(call(np.full(4, 25.0), 0.1 + 0.1 * np.eye(4), 100, 1e-6).value, 'scipy' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], env={**os.environ, "ASIANLAT_SIMD": path})
    value, loaded = printed.split()
    expected = call(np.full(4, 25.0), 0.1 + 0.1 * np.eye(4), 100, 1e-6).value
    assert float(value) == pytest.approx(expected, abs=1e-6)
    assert loaded == b"False"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_signals_are_handled_during_long_work():
    seen = []

    def handler(*_):
        seen.append(True)
        if len(seen) == 8:
            raise TimeoutError

    previous = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    try:
        with pytest.raises(TimeoutError):
            call(*volatile(), 1e-12)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
