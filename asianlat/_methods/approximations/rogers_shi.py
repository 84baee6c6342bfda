"""Bounds on the price, by conditioning on the geometric average."""

import math
from functools import cache, partial

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.moments import open_mean
from asianlat._core.conditioning import conditional_moments, conditional_option
from asianlat._methods._formulas import TINY, apply_formula, factor, log_means, sampled
from asianlat._methods._sums import LognormalSum, as_sum, refuse_negative_past, trapezoid
from asianlat._utils.types import Floats
from asianlat.features import EUROPEAN_FORMS
from asianlat.problem import Pieces, Problem
from asianlat.spec import Estimate, MethodSpec, NoSettings, hookimpl

REACH = 9.0  # of the factor, in standard deviations; the gap beyond it is below rounding
NODES = 48  # of the quadrature, on each side of the strike
MAX_VARIANCE = 100.0  # beyond it, a bound from second moments is of no use
MAX_LOG_MONEYNESS = 100.0  # beyond it, the widest bounds agree to rounding


def solve(problem: Problem, settings: NoSettings) -> Estimate:
    means, _, strike, sign = sampled(problem)
    mean = float(means.sum())
    intrinsic, most = max(sign * (mean - strike), 0.0), min(mean, strike)
    (low, gap), (low_error, gap_error) = apply_formula(problem, partial(_bounds, problem))
    slack = low_error + ROUNDING * math.sqrt(len(means)) * (mean + strike + abs(problem.fixed))
    lower = problem.discount * (intrinsic + max(low - slack, 0.0))
    upper = problem.discount * (intrinsic + min(max(low, 0.0) + max(gap, 0.0) + gap_error, most) + slack)
    return Estimate(lower, upper - lower, lower, upper, bounds_on="contract")


def _bounds(problem: Problem, counts: Floats | None) -> tuple[float, float]:
    """The lower bound on the time value, and the most that it can lack."""
    terms, weights = sampled(problem, counts), _geometric_weights(problem, counts)
    logs, loadings = log_means(terms), factor(weights, terms.variances).loadings
    mean, strike = float(terms.means.sum()), terms.strike
    # Calls and puts have one time value. The one out of the money has it without cancellation.
    root, low = conditional_option(logs, loadings, 1.0 if mean < strike else -1.0)
    if terms.variances[-1] > MAX_VARIANCE or abs(logs.max()) > MAX_LOG_MONEYNESS:
        return strike * low, min(mean, strike)
    return strike * low, strike * _gap(terms, weights, loadings, root)


def _geometric_weights(problem: Problem, counts: Floats | None) -> Floats:
    """The weight of each term in the geometric average. An average strike's past counts by its value."""
    pieces, weights = problem.pieces, problem.weights
    if pieces is not None and counts is not None:
        level = Pieces(
            pieces.times, pieces.variances, pieces.weights, np.ones(len(counts)), np.zeros(len(counts))
        )
        weights, _ = trapezoid(level, counts)
    scaled = weights / problem.open_weight * open_mean(problem)
    weights = np.maximum(as_sum(problem, scaled, np.zeros(len(weights))).means, TINY)
    shares: Floats = weights / weights.sum()
    return shares


def _gap(terms: LognormalSum, weights: Floats, loadings: Floats, root: float) -> float:
    """Bounds the mean over z of E[(A − 1)⁺ | z] − (E[A | z] − 1)⁺, for the sum A in units of the strike.

    With the conditional mean 1 + m and variance s², it is at most (√(s² + m²) − |m|)/2, where Rogers and Shi
    take s/2. It is 0 where the geometric average, which z fixes, is above the strike.
    """
    logs, variances = log_means(terms), terms.variances
    rounding = ROUNDING * (math.sqrt(len(logs)) + abs(logs.max()) + variances[-1])
    slope = max(float(weights @ loadings), 1e-150)
    log_geometric = float(weights @ (logs - np.log(np.maximum(weights, TINY)) - variances / 2))
    end = min(-log_geometric / slope, REACH)
    if end <= -REACH:
        return 0.0

    def spread(nodes: Floats) -> tuple[Floats, Floats]:
        mean, square = conditional_moments(logs, loadings, variances, nodes)
        return mean, np.maximum(square - mean * mean, 0.0) + rounding * square

    # The integrand has a peak at the root, about s/slope wide, and falls away as 1/|m|.
    centre = min(max(root, -REACH), end)
    width = min(math.sqrt(spread(np.array([centre]))[1][0]) / slope + 1e-12, 1.0)
    spans = np.arcsinh(np.array([[-REACH - centre], [end - centre]]) / width)
    points, shares = _gauss_legendre()
    nodes = centre + width * np.sinh(spans * points).ravel()
    lengths = width * (np.abs(spans) * shares * np.cosh(spans * points)).ravel()
    mean, variance = spread(nodes)
    distance = np.abs(mean - 1)
    gaps = variance / (2 * (np.sqrt(variance + distance**2) + distance))
    gaps = np.minimum(gaps, np.minimum(mean, 1.0))  # as the sum is never negative
    return float(lengths * np.exp(-(nodes**2) / 2) @ gaps) / math.sqrt(2 * math.pi)


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    """Points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(NODES)
    return (points + 1) / 2, weights / 2


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="rogers-shi",
            summary="Bounds by conditioning on the geometric average. The value is the lower one.",
            solve=solve,
            supports=EUROPEAN_FORMS,
            refuses=refuse_negative_past,
            bounds=True,
            reference="Rogers and Shi (1995)",
        )
    ]
