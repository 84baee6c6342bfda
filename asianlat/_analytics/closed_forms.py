"""European options that Black's formula prices exactly, and their Greeks.

These are the geometric averages, and the arithmetic ones that are already known or sure to be exercised.
"""

import math
import sys
from functools import partial
from typing import Any, NamedTuple

from asianlat._analytics import exposure
from asianlat._analytics.moments import black, expected_average, geometric_moments
from asianlat.contracts import AsianOption
from asianlat.problem import Problem
from asianlat.spec import Estimate, Sensitivities

ROUNDING = 8 * sys.float_info.epsilon


class Terms(NamedTuple):
    """The arguments of Black's formula. For an average strike it is that of Margrabe (1978)."""

    forward: float
    strike: float
    variance: float
    average: float  # expected


def _terms(problem: Problem) -> Terms:
    option, market = problem.option, problem.market
    average, variance = sum(expected_average(problem)), max(_variance(problem, by_vol=False), 0.0)
    if isinstance(option, AsianOption):
        return Terms(average, option.strike, variance, average)
    return Terms(market.forward(option.maturity), option.multiplier * average, variance, average)


def _variance(problem: Problem, by_vol: bool) -> float:
    """The variance in Black's formula, or its derivative with respect to the volatility."""
    option = problem.option
    total: Any = partial(exposure.variance_by_vol, problem.market) if by_vol else problem.market.variance
    if option.average == "geometric":
        moments = geometric_moments(problem, total)
        return moments.variance if isinstance(option, AsianOption) else moments.spread_variance
    return 0.0 if isinstance(option, AsianOption) else float(total(option.maturity))


def estimate(problem: Problem) -> Estimate:
    forward, strike, variance, average = _terms(problem)
    size = abs(forward) + abs(strike) + abs(problem.fixed)
    if problem.option.average == "geometric":  # the mean comes from its log, whose rounding grows with it
        size += average * abs(math.log(average or 1.0))
    value = black(forward, strike, variance, problem.option.kind)
    return Estimate(problem.discount * value, problem.discount * ROUNDING * size)


def sensitivities(problem: Problem) -> Sensitivities:
    option, pieces = problem.option, problem.pieces
    forward, strike, variance, average = _terms(problem)
    by_forward, by_strike, bend = _partials(forward, strike, variance, option.kind)
    fixed_strike, geometric = isinstance(option, AsianOption), option.average == "geometric"
    by_average = by_forward if isinstance(option, AsianOption) else by_strike * option.multiplier

    # How the expected average moves with the log of each forward
    if geometric:
        parts = average * (problem.weights if pieces is None else pieces.weights)
        times = problem.times if pieces is None else (pieces.times[1:] + pieces.times[:-1]) / 2
    else:
        parts = problem.weights * problem.forwards if pieces is None else pieces.means
        times = problem.times if pieces is None else pieces.centres
    future = float(parts.sum())
    today = problem.spot_weight * (average if geometric else problem.market.spot)

    def curvature(moving: float) -> float:
        share = moving / average if average else 0.0
        own = by_average * moving * (share - 1) if geometric else 0.0  # it goes as a power of the factor
        return own + bend * (share if fixed_strike else 1 - share) ** 2

    vega = bend / 2 * _variance(problem, by_vol=True)
    if geometric:
        vega += (
            by_average
            * average
            * geometric_moments(problem, partial(exposure.variance_by_vol, problem.market)).convexity
        )
    totals = exposure.Exposure(
        future=by_average * future,
        final=0.0 if fixed_strike else by_forward * forward,
        today=by_average * today,
        curvature=curvature(future + today),
        future_curvature=curvature(future),
        timed=by_average * float(parts @ times),
        vega=vega,
    )
    return exposure.sensitivities(problem, estimate(problem), totals, by_average * parts)


def _partials(forward: float, strike: float, variance: float, kind: str) -> tuple[float, float, float]:
    """Black's formula by the forward and by the strike, and forward² times its second derivative."""
    sign = 1.0 if kind == "call" else -1.0
    if variance <= 0 or strike <= 0 or forward <= 0:
        exercised = 0.5 if forward == strike else float(sign * (forward - strike) > 0)
        return sign * exercised, -sign * exercised, 0.0
    deviation = math.sqrt(variance)
    d = (math.log(forward) - math.log(strike)) / deviation + deviation / 2
    scale = -sign * math.sqrt(0.5)
    bend = forward * math.exp(-d * d / 2) / (deviation * math.sqrt(2 * math.pi))
    return sign * math.erfc(scale * d) / 2, -sign * math.erfc(scale * (d - deviation)) / 2, bend
