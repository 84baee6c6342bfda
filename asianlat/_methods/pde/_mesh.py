"""What the finite-difference methods share: steps that land on every date of a contract, and a grid."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asianlat._analytics.exercise import last_price_time
from asianlat._utils.checks import TIME_SLACK, integer
from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.problem import Pieces, Problem

FEWEST_NODES = 8
FEWEST_TRUSTED_STEPS = 32  # the grid of fewer is too coarse to judge its own error
DEVIATIONS = 6.5  # from the centre of a grid to its ends
FAR = 25.0  # whatever its variance, a martingale grows by exp(FAR) with probability exp(−FAR) at most


@dataclass(frozen=True)
class Settings:
    steps: int
    grid: int | None = None  # None follows the steps

    def __post_init__(self) -> None:
        if self.grid is not None:
            integer("grid", self.grid, least=FEWEST_NODES)


def converges(problem: Problem, settings: Settings) -> bool:
    return settings.grid is None and settings.steps >= FEWEST_TRUSTED_STEPS


class TimeGrid(NamedTuple):
    """The levels between time steps, from today to maturity. Every array has one entry a level.

    A continuous average follows the trapezoid rule: each step gives half of its mean to either end.
    """

    times: Floats
    dated: NDArray[np.bool_]  # whether the steps had to land there
    variances: Floats
    forwards: Floats
    openings: Floats  # the forward right after, which differs where a future expires
    means: Floats  # what each level is expected to add to the average
    advances: Floats  # the part of that which belongs to the step after it
    weights: Floats  # the share of the average that is fixed from today to then


def following(problem: Problem, steps: int, many: int) -> int:
    """A number of nodes in proportion to `steps`.

    More than `many` even fixings force more steps than were asked for, but need no finer grid.
    """
    return max(steps * many // max(problem.stride, many), FEWEST_NODES)


def runs(problem: Problem, steps: int, coarsest: int) -> tuple[Floats, Floats]:
    """The dates that steps must land on, and how many steps lie between each and the next.

    A mesh of about `coarsest` steps is laid first, and then all its steps are divided alike. Otherwise dates
    that are close together would keep one step as `steps` grows, and its error would go unseen.
    """
    option, market = problem.option, problem.market
    dates = [0.0, option.maturity, *problem.times]
    if problem.pieces is not None:
        dates += [*problem.pieces.times]
    if option.exercise == "american":
        knots = market.knots(max(option.exercise_start, 0.0), option.maturity)
        # A knot that only rounding parts from a fixing would open a moment for exercise before the fixing.
        apart = np.equal(*problem.times.searchsorted([knots - TIME_SLACK, knots + TIME_SLACK]))
        dates += [*knots[apart]]
    times = np.unique(dates)
    shocks = np.diff(market.variance(np.minimum(times, last_price_time(problem))))
    shares = np.maximum(np.diff(times) / option.maturity, shocks / max(shocks.sum(), 1e-300))
    shares = np.maximum(shares, _continuous_shares(problem, times))
    unit = problem.stride * math.ceil(coarsest / problem.stride)
    coarse = np.ceil(shares * unit * (1 - 1e-9))  # rounding must not add a step
    return times, np.ceil(coarse * float(steps) / unit)


def time_grid(problem: Problem, steps: int, coarsest: int) -> TimeGrid:
    market = problem.market
    dates, counts = runs(problem, steps, coarsest)
    times = _divide(problem, dates, counts)
    variances = np.maximum.accumulate(market.variance(times))
    forwards, middles = market.forward(times), market.forward((times[:-1] + times[1:]) / 2)
    ratios = forwards[1:] / middles
    openings = middles / ratios
    spread = problem.open_weight * _continuous_shares(problem, times)
    if spread.any():
        halves = Pieces(times, variances, spread, openings, 2 * np.log(ratios)).means / 2
        advances = np.append(halves, 0.0)
        means, weights = advances + np.append(0.0, halves), np.append(0.0, spread)
    else:
        weights = np.bincount(times.searchsorted(problem.times), problem.weights, len(times)).astype(float)
        if problem.pieces is not None:  # a window of no length
            weights[-1] = problem.open_weight
        means, advances = weights * forwards, np.zeros(len(times))
    openings = np.append(openings, forwards[-1])
    return TimeGrid(
        times, np.isin(times, dates), variances, forwards, openings, means, advances, np.cumsum(weights)
    )


def _divide(problem: Problem, dates: Floats, counts: Floats) -> Floats:
    """The times of all levels. Steps are equal between dates, except under a continuous American average.

    While that is young it moves fast, and so does the decision to exercise: steps are equal in √(its age).
    """
    run = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    along = (np.arange(len(run)) - (np.cumsum(counts) - counts)[run]) / counts[run]
    if Feature.CONTINUOUS | Feature.AMERICAN in problem.features:
        roots = np.sqrt(np.maximum(dates - problem.option.averaging_start, 0.0))
        ratios = np.divide(roots[:-1], roots[1:], out=np.ones(len(counts)), where=roots[1:] > 0)[run]
        along *= (2 * ratios + (1 - ratios) * along) / (1 + ratios)
    return np.append(dates[run] + along * np.diff(dates)[run], dates[-1])


def _continuous_shares(problem: Problem, times: Floats) -> Floats:
    """The share of what remains of a continuous average that lies between each time and the next."""
    start = problem.option.maturity if problem.pieces is None else problem.pieces.times[0]
    lengths = np.diff(np.maximum(times, start))
    shares: Floats = lengths / max(lengths.sum(), 1e-300)
    return shares


def refuse_variance(problem: Problem, most: float) -> str | None:
    """The reason to give where prices spread too widely for a grid, which then misjudges its own error."""
    variance = problem.market.variance(problem.option.maturity)
    return f"vol²·t is {variance:g}, and its grid can span {most:g} at most" if variance > most else None


def log_range(variance: float) -> float:
    """How far the log of a lognormal martingale may move, as seen in money or in shares."""
    return variance / 2 + DEVIATIONS * math.sqrt(variance)


def stretched(low: float, high: float, scale: float, count: int) -> Floats:
    """Nodes from `low` < 0 to `high` > 0: even within `scale` of the one at 0, then ever wider.

    The spacing is exactly in proportion to 1/count, as extrapolation assumes.
    """
    below, above = math.asinh(-low / scale), math.asinh(high / scale)
    spacing = (below + above) / count
    first = min(max(round(below / spacing), 1), count - 2)
    nodes: Floats = scale * np.sinh(spacing * np.arange(-first, count - first))
    nodes[0], nodes[-1] = low, high
    return nodes
