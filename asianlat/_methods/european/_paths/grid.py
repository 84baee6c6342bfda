"""The times at which a path is drawn, and what a model gives at them."""

from typing import NamedTuple, Protocol

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Numbers
from asianlat.contracts import AsianOption
from asianlat.problem import Problem


class Paths(NamedTuple):
    """A column for each path."""

    logs: Floats  # (times, paths): of the price over its forward
    variances: Floats  # (steps, paths or 1): of the continuous part of the log price over each step


class Draw(NamedTuple):
    """The same random numbers under a scheme, and under one with half its resolution."""

    fine: Paths
    coarse: Paths
    returns: Floats  # (steps, paths): near the fine ones, with light tails, and a mean of exactly 0
    weights: Floats  # (paths,): they make up for drawing the tails too often


class Scheme(Protocol):
    """A model on a grid."""

    dimensions: int  # how many normal numbers a path takes. The first ones decide the most.

    def draw(self, normals: Floats) -> Draw:
        """A path for each row."""


class Grid(NamedTuple):
    times: Floats  # from 0
    stride: int  # the coarse scheme takes every time, or every second one

    @property
    def coarse(self) -> Floats:
        return self.times[:: self.stride]

    def merged(self, increments: Floats) -> Floats:
        """Over the coarse steps."""
        return increments if self.stride == 1 else increments[::2] + increments[1::2]


def make_grid(problem: Problem, breaks: Numbers, steps: float, refinement: int) -> Grid:
    """The dates that the payoff needs, with about `steps` × `refinement` coarse steps between them.

    With no `steps` it is those dates alone. No step spans one of the `breaks`, or a knot of the market.
    """
    option, pieces = problem.option, problem.pieces
    last = option.maturity if pieces is not None or not isinstance(option, AsianOption) else problem.times[-1]
    dates = np.unique([0.0, *(problem.times if pieces is None else pieces.times), last])
    if not steps:
        return Grid(dates, 1)
    others = np.union1d(problem.market.knots(0.0, last), breaks)
    others = others[(others > 0) & (others < last)]
    after = dates.searchsorted(others)
    apart = np.minimum(dates[after] - others, others - dates[after - 1]) > check.TIME_SLACK
    dates = np.union1d(dates, others[apart])
    shares = np.diff(dates) / last
    if pieces is not None and (window := last - pieces.times[0]) > 0:  # a short one needs its own steps
        shares = np.where(dates[:-1] >= pieces.times[0], np.diff(dates) / window, shares)
    counts = 2 * refinement * np.ceil(steps * shares)
    ends = np.append(0.0, np.cumsum(counts))
    return Grid(np.interp(np.arange(ends[-1] + 1), ends, dates), 2)


def accumulated(increments: Floats) -> Floats:
    """From a first row of zeros."""
    totals = np.zeros((len(increments) + 1, increments.shape[1]))
    for step, row in enumerate(increments):  # several times as fast as cumsum down the columns
        np.add(totals[step], row, out=totals[step + 1])
    return totals
