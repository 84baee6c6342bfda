"""Early exercise without volatility: the price follows its forward, and the holder picks the best time."""

import numpy as np

from asianlat._analytics.exercise import first_exercise, gain, value_now
from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Floats
from asianlat.problem import Pieces, Problem

SAMPLES = 1025  # of the time to maturity, and again around the best of them
ZOOMS = 4


def best_value(problem: Problem) -> float:
    option = problem.option
    start = max(first_exercise(problem), option.averaging_start)
    dates = np.append(problem.times[problem.times >= start], option.maturity)
    best = max(value_now(problem), _values(problem, dates).max())
    if option.exercise == "bermudan":
        return float(best)
    # The value jumps at fixings and at the expiries of futures, so both sides of each are candidates.
    jumps = np.append(dates, problem.market.knots(start, option.maturity))
    times = np.concatenate([jumps - 4 * TIME_SLACK, jumps, jumps + 4 * TIME_SLACK])
    times = np.union1d(times.clip(start, option.maturity), np.linspace(start, option.maturity, SAMPLES))
    for _ in range(ZOOMS):
        values = _values(problem, times)
        top = int(values.argmax())
        best = max(best, values[top])
        times = np.linspace(times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)], SAMPLES)
    return float(best)


def _values(problem: Problem, times: Floats) -> Floats:
    """Today's value of exercising at each time; 0 before the average has a first value."""
    option, market = problem.option, problem.market
    geometric = option.average == "geometric"
    strip_end = np.inf if market.futures is None else market.futures.times[-1]
    prices = market.forward(np.minimum(times, strip_end))  # an average-price option may outlive the strip
    added, weights = _so_far(problem, times, geometric)
    weights += problem.past_weight
    started = weights > 0
    averages = (problem.fixed + added) / np.where(started, weights, 1.0)
    averages = np.where(started, np.exp(averages) if geometric else averages, prices)
    allowed = started | (option.fixings is None)
    values: Floats = np.where(allowed, np.maximum(gain(option, prices, averages), 0.0), 0.0)
    return values * market.discount(times)


def _so_far(problem: Problem, times: Floats, geometric: bool) -> tuple[Floats, Floats]:
    """What the average has gained since today at each time, and with what weight."""
    pieces = problem.pieces
    if pieces is None:
        index = problem.times.searchsorted(times, side="right")
        parts = problem.weights * (np.log(problem.forwards) if geometric else problem.forwards)
        return np.append(0.0, parts.cumsum())[index], np.append(0.0, problem.weights.cumsum())[index]
    index = (pieces.times.searchsorted(times, side="right") - 1).clip(0, len(pieces.weights) - 1)
    lengths = np.diff(pieces.times)[index]
    along = np.divide(times - pieces.times[index], lengths, out=np.ones(len(times)), where=lengths > 0)
    partial = Pieces(
        times, times, pieces.weights[index] * along, pieces.forwards[index], pieces.growths[index] * along
    )
    whole, rest = (p.log_means if geometric else p.means for p in (pieces, partial))
    return (whole.cumsum() - whole)[index] + rest, (pieces.weights.cumsum() - pieces.weights)[
        index
    ] + partial.weights
