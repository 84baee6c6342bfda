"""Where in (spot, average) an option should be exercised, from the quadrature's grids."""

import math

import numpy as np

from asianlat._methods._regions import likely_range, longest_run
from asianlat._methods.early_exercise._grids import Grids, Resolution
from asianlat._methods.early_exercise._timeline import Timeline
from asianlat._utils.types import Floats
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
    low, high = likely_range(problem, problem.market.variance(problem.option.maturity))
    averages = np.linspace(low, high, AVERAGES)
    # A boundary that leaves the range of the averages is followed for as far again.
    logs = np.linspace(1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low, SPOTS)
    edges = _edges(timeline, 2, logs, averages)
    if timeline.counts.any():
        # Exercise only at the steps moves the edges in proportion to the first step's standard deviation.
        coarse = _edges(timeline, 1, logs, averages)
        both = np.isfinite(edges) & np.isfinite(coarse)
        edges[both] += edges[both] - coarse[both]
        edges[:, edges[0] > edges[1]] = np.nan
    arrays = np.exp([averages, *edges])
    arrays.flags.writeable = False
    return ExerciseBoundary(now, *arrays)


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
    return np.array([longest_run(logs, column) for column in gaps[1:-1]]).T
