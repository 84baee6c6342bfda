"""Where in (spot, average) an option should be exercised, from the quadrature's grids."""

import math

import numpy as np

from asianlat._analytics.exercise import average_so_far
from asianlat._methods.early_exercise._grids import Grids, Resolution
from asianlat._methods.early_exercise._timeline import Timeline
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.errors import InputError
from asianlat.problem import Problem
from asianlat.result import ExerciseBoundary

AVERAGES = 201
SPOTS = 1024
STEPS = 24  # to maturity, and then twice as many
FINENESS = 1.2


def boundary(problem: Problem, time: float) -> ExerciseBoundary:
    timeline = Timeline(problem, time)
    if timeline.past == 0:
        raise InputError(f"time={time} is too early: the average has not yet begun.")
    now = float(timeline.knots[0])
    low, high = _likely_range(problem)
    averages = np.linspace(low, high, AVERAGES)
    # A boundary that leaves the range of the averages is followed for as far again.
    logs = np.linspace(1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low, SPOTS)
    edges = _edges(timeline, 2, logs, averages)
    if timeline.counts.any():
        # Exercise only at the steps moves the edges in proportion to the first step's deviation.
        coarse = _edges(timeline, 1, logs, averages)
        both = np.isfinite(edges) & np.isfinite(coarse)
        edges[both] += edges[both] - coarse[both]
        edges[:, edges[0] > edges[1]] = np.nan
    arrays = np.exp([averages, *edges])
    arrays.flags.writeable = False
    return ExerciseBoundary(now, *arrays)


def _likely_range(problem: Problem) -> tuple[float, float]:
    """Of the log of the average, with the strike in it unless that is far away."""
    option, market = problem.option, problem.market
    width = min(max(2 * math.sqrt(market.variance(option.maturity)), 0.05), 2.0)
    centre = math.log(market.spot)
    others = [average_so_far(problem), *([option.strike] if isinstance(option, AsianOption) else [])]
    marks = np.clip([centre, *(math.log(mark) for mark in others if mark > 0)], centre - 2, centre + 2)
    return float(marks.min()) - width, float(marks.max()) + width


def _edges(timeline: Timeline, multiple: int, logs: Floats, averages: Floats) -> Floats:
    """The log spots at which the region starts and ends, for each log average."""
    problem = timeline.problem
    counts = timeline.share_out(STEPS * multiple)
    counts[:1] = np.where(counts[:1], np.maximum(counts[:1], 4 * multiple), 0)
    timeline = Timeline(problem, float(timeline.knots[0]), counts)
    averages = np.concatenate([logs[:1], averages, logs[-1:]])  # the grid is coarse towards its ends
    sums = timeline.past * (averages if problem.option.average == "geometric" else np.exp(averages))
    offsets = logs - math.log(problem.market.forward(timeline.knots[0]))
    resolution = Resolution(1, FINENESS, 2e-4 * (logs[-1] - logs[0]))
    now, waiting, _ = Grids(timeline, resolution, offsets, sums).roll_back()
    # Where it makes no difference, wait.
    gaps = now - np.maximum(waiting, 0.0) - 1e-12 * (np.abs(now) + problem.market.spot)
    return np.array([_longest_run(logs, column) for column in gaps[1:-1]]).T


def _longest_run(points: Floats, values: Floats) -> tuple[float, float]:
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
