"""Where in (spot, average) an option should be exercised."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asianlat import _checks as check
from asianlat import _extras
from asianlat._types import Floats
from asianlat.contracts import AsianOption, Option
from asianlat.errors import InputError, UnsupportedError
from asianlat.exercise import average_so_far
from asianlat.market import Market
from asianlat.methods._levels import Levels, Resolution, refuse_extremes
from asianlat.methods._timeline import Timeline
from asianlat.problem import Problem

AVERAGES = 201
SPOTS = 1024
STEPS = 24  # to maturity, and then twice as many
FINENESS = 1.2


@dataclass(frozen=True, eq=False)
class ExerciseBoundary:
    """With the average so far at `averages[i]`, exercise if the spot is from `lower[i]` to `upper[i]`.

    Attributes:
        time: When this holds, just after any fixing then.
        averages: Ascending, over the range that the average is likely to take.
        lower: 0 where the region runs below every likely spot, and nan where it is best to wait at any.
        upper: inf where it runs above every likely spot, and nan likewise.
    """

    time: float
    averages: Floats = field(repr=False)
    lower: Floats = field(repr=False)
    upper: Floats = field(repr=False)

    def plot(self, ax: Any = None) -> Any:
        """Shades the region of exercise, on these Matplotlib axes or new ones, and returns the axes."""
        if ax is None:
            ax = _extras.require("matplotlib.pyplot", "plot", "Plotting").subplots()[1]
        ends = self.averages[[0, -1]]
        (edge,) = ax.plot(np.where(self.lower > 0, self.lower, np.nan), self.averages)
        ax.plot(self.upper, self.averages, color=edge.get_color())
        lower, upper = self.lower.clip(*ends), self.upper.clip(*ends)
        label = f"exercise at time {self.time:.4g}"
        ax.fill_betweenx(self.averages, lower, upper, color=edge.get_color(), alpha=0.2, lw=0, label=label)
        ax.set(xlim=ends, ylim=ends, xlabel="spot", ylabel="average so far")
        ax.legend()
        return ax


def exercise_boundary(option: Option, market: Market, time: float) -> ExerciseBoundary:
    """Where in (spot, average) it is best to exercise at this time, in years from today.

    Raises:
        InputError: The option cannot be exercised then, or its average has not yet begun.

    >>> option = AsianOption(100, 1.0, exercise="american")
    >>> found = exercise_boundary(option, Market(spot=100, rate=0.05, vol=0.3), time=0.5)
    >>> round(float(np.interp(120, found.averages, found.upper)))  # exercise if the spot is below this
    107
    """
    problem = Problem(option, market)
    timeline = _timeline_at(problem, check.non_negative("time", time))
    now = float(timeline.knots[0])
    if reason := refuse_extremes(problem):
        raise UnsupportedError(f"The exercise boundary cannot be found: {reason}.")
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


def _timeline_at(problem: Problem, time: float) -> Timeline:
    option = problem.option
    if option.exercise == "european":
        raise InputError("exercise='european' has no boundary. Use 'bermudan' or 'american'.")
    first, slack = max(option.exercise_start, 0.0), check.TIME_SLACK
    if not first - slack <= time <= option.maturity + slack:
        raise InputError(f"time={time} must be from {first:g} to maturity={option.maturity:g}.")
    if option.exercise == "bermudan":
        dates = np.array([*(option.fixings if isinstance(option.fixings, tuple) else problem.times)])
        dates = np.append(dates[dates >= first - slack], option.maturity)
        nearest = float(dates[np.abs(dates - time).argmin()])
        if abs(nearest - time) > slack:
            raise InputError(f"time={time} must be a fixing or maturity. The nearest is {nearest}.")
    timeline = Timeline(problem, min(time, option.maturity))
    if timeline.past == 0:
        raise InputError(f"time={time} is too early: the average has not yet begun.")
    return timeline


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
    timeline.counts = timeline.share_out(STEPS * multiple)
    timeline.counts[:1] = np.where(timeline.counts[:1], np.maximum(timeline.counts[:1], 4 * multiple), 0)
    averages = np.concatenate([logs[:1], averages, logs[-1:]])  # the grid is coarse towards its ends
    sums = timeline.past * (averages if problem.option.average == "geometric" else np.exp(averages))
    offsets = logs - math.log(problem.market.forward(timeline.knots[0]))
    resolution = Resolution(1, FINENESS, 2e-4 * (logs[-1] - logs[0]))
    now, waiting, _ = Levels(timeline, resolution, offsets, sums).roll_back()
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
