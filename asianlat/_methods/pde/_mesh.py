"""What the finite-difference methods share: steps that land on every date of a contract, and a grid."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asianlat._analytics.exercise import last_price_time
from asianlat._analytics.local_vol import LocalVol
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
    variances: Floats  # 0 under a local volatility
    forwards: Floats
    openings: Floats  # the forward right after, which differs where a future expires
    means: Floats  # what each level is expected to add to the average
    advances: Floats  # the part of that which belongs to the step after it
    weights: Floats  # the share of the average that is fixed from today to then
    units: Floats  # the price at 1 on the grid: the forward, but without its drift if there is a wall
    ratios: Floats  # of those to the forwards
    unit_middles: Floats  # the same in the middle of each step, so there is one fewer


def local_vol(problem: Problem) -> LocalVol | None:
    return LocalVol(problem.market) if Feature.LOCAL_VOL in problem.features else None


def is_walled(problem: Problem) -> bool:
    """Whether a barrier is watched all the time. The grid then does not drift, so the barrier stays put."""
    return problem.barrier is not None and problem.option.fixings is None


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
    times, shares = dates_and_shares(problem, local_vol(problem))
    unit = problem.stride * math.ceil(coarsest / problem.stride)
    coarse = np.ceil(shares * unit * (1 - 1e-9))  # rounding must not add a step
    return times, np.ceil(coarse * float(steps) / unit)


def dates_and_shares(problem: Problem, local: LocalVol | None, *others: float) -> tuple[Floats, Floats]:
    """The dates that steps must land on, and the share of the steps that each gap between them needs."""
    option, market, end = problem.option, problem.market, last_price_time(problem)
    dates = [0.0, option.maturity, *problem.times]
    if problem.pieces is not None:
        dates += [*problem.pieces.times]
    marks = [np.array(others)]
    if option.exercise == "american":
        marks.append(market.knots(max(option.exercise_start, 0.0), option.maturity))
    if local is not None or is_walled(problem):
        marks.append(market.knots(0.0, end))
    if local is not None:
        marks.append(local.jumps[(local.jumps > TIME_SLACK) & (local.jumps < end - TIME_SLACK)])
    if len(knots := np.concatenate(marks)):
        # A knot that only rounding parts from a fixing would open a moment for exercise before the fixing.
        apart = np.equal(*problem.times.searchsorted([knots - TIME_SLACK, knots + TIME_SLACK]))
        dates += [*knots[apart]]
    times = np.unique(dates)
    moving = np.minimum(times, end)
    shocks = np.diff(market.variance(moving) if local is None else moving)
    shares = np.maximum(np.diff(times) / option.maturity, shocks / max(shocks.sum(), 1e-300))
    return times, np.maximum(shares, _continuous_shares(problem, times))


def time_grid(problem: Problem, steps: int, coarsest: int) -> TimeGrid:
    return levels(problem, *runs(problem, steps, coarsest))


def levels(problem: Problem, dates: Floats, counts: Floats) -> TimeGrid:
    """With so many steps between each date and the next."""
    market, times = problem.market, _divide(problem, dates, counts)
    if Feature.LOCAL_VOL in problem.features:
        variances = np.zeros(len(times))
    else:
        variances = np.maximum.accumulate(market.variance(times))
    priced = np.minimum(times, last_price_time(problem))  # an option may outlive a strip of futures
    forwards, middles = market.forward(priced), market.forward((priced[:-1] + priced[1:]) / 2)
    ratios = forwards[1:] / middles
    openings = middles / ratios
    if (
        problem.pieces is not None
        and (spread := problem.open_weight * _continuous_shares(problem, times)).any()
    ):
        halves = Pieces(times, variances, spread, openings, 2 * np.log(ratios)).means / 2
        advances = np.append(halves, 0.0)
        means, weights = advances + np.append(0.0, halves), np.append(0.0, spread)
    else:
        weights = np.bincount(times.searchsorted(problem.times), problem.weights, len(times)).astype(float)
        if problem.pieces is not None:  # a window of no length
            weights[-1] = problem.open_weight
        means, advances = weights * forwards, np.zeros(len(times))
    openings = np.append(openings, forwards[-1])
    units = forwards
    if is_walled(problem) and market.futures is None:
        units, middles = np.full(len(times), market.spot), np.full(len(middles), market.spot)
    dated = np.zeros(len(times), bool)
    dated[times.searchsorted(dates, side="right") - 1] = True
    return TimeGrid(
        times,
        dated,
        variances,
        forwards,
        openings,
        means,
        advances,
        np.cumsum(weights),
        units,
        units / forwards,
        middles,
    )


def _divide(problem: Problem, dates: Floats, counts: Floats) -> Floats:
    """The times of all levels. Steps are equal between dates, except under a continuous American average.

    While that is young it moves fast, and so does the decision to exercise: steps are equal in its `clock`.
    """
    run = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    along = (np.arange(len(run)) - (np.cumsum(counts) - counts)[run]) / counts[run]
    if Feature.CONTINUOUS | Feature.AMERICAN in problem.features:
        roots = clock(problem, dates)
        ratios = np.divide(roots[:-1], roots[1:], out=np.ones(len(counts)), where=roots[1:] > 0)[run]
        reached = ratios + (1 - ratios) * along
        if Feature.LOCAL_VOL in problem.features:
            along *= (reached**2 + reached * ratios + ratios**2) / (1 + ratios + ratios**2)
        else:
            along *= (reached + ratios) / (1 + ratios)
    return np.append(dates[run] + along * np.diff(dates)[run], dates[-1])


def clock(problem: Problem, times: Floats) -> Floats:
    """A root of a continuous average's age. Where a volatility may be very high, it takes the cube root."""
    ages = np.maximum(times - problem.option.averaging_start, 0.0)
    roots: Floats = np.cbrt(ages) if Feature.LOCAL_VOL in problem.features else np.sqrt(ages)
    return roots


def _continuous_shares(problem: Problem, times: Floats) -> Floats:
    """The share of what remains of a continuous average that lies between each time and the next."""
    start = problem.option.maturity if problem.pieces is None else problem.pieces.times[0]
    lengths = np.diff(np.maximum(times, start))
    shares: Floats = lengths / max(lengths.sum(), 1e-300)
    return shares


def refuse_variance(problem: Problem, most: float, variance: float | None = None) -> str | None:
    """The reason to give where prices spread too widely for a grid, which then misjudges its own error."""
    if variance is None:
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
