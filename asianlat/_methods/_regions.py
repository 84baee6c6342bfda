"""What the methods that give an exercise boundary share."""

import math

import numpy as np

from asianlat._analytics.exercise import average_so_far
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.problem import Problem


def likely_range(problem: Problem, variance: float) -> tuple[float, float]:
    """Of the log of the average, with the strike in it unless that is far away."""
    option, market = problem.option, problem.market
    width = min(max(2 * math.sqrt(variance), 0.05), 2.0)
    centre = math.log(market.spot)
    others = [average_so_far(problem), *([option.strike] if isinstance(option, AsianOption) else [])]
    marks = np.clip([centre, *(math.log(mark) for mark in others if mark > 0)], centre - 2, centre + 2)
    return float(marks.min()) - width, float(marks.max()) + width


def longest_run(points: Floats, values: Floats) -> tuple[float, float]:
    """The roots at the ends of the longest run of positive values; infinite where it has no end."""
    starts, stops = np.flatnonzero(np.diff(values > 0, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts):
        return math.nan, math.nan
    longest = (stops - starts).argmax()
    below, above = [starts[longest] - 1, starts[longest]], [stops[longest], stops[longest] - 1]
    return (
        float(np.interp(0.0, values[below], points[below])) if below[0] >= 0 else -math.inf,
        float(np.interp(0.0, values[above], points[above])) if above[0] < len(values) else math.inf,
    )
