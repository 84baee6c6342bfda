"""A continuous average as the limit of trapezoid rules, whose error has only even powers of the interval."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from asianlat._analytics.extrapolation import richardson_weights
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.problem import Problem

REFINEMENTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
WINDOW = 6  # of the finest grids to extrapolate over; coarser ones would only add their irregularity
MAX_INTERVALS = 300_000
NOISE_SHARE = 1 / 50  # of the tolerance for each grid, since extrapolation magnifies their errors

_weights = functools.cache(functools.partial(richardson_weights, order=2))


class Approximation(NamedTuple):
    value: Any  # a float or an array, as given
    error: Any


def extrapolate_grids(
    problem: Problem,
    on_grid: Callable[[Floats, float], Approximation],
    tol: float,
    *,
    strike: float | None = None,
    judged: Any = ...,
    variances: Floats | None = None,
) -> Approximation:
    """Extrapolates `on_grid(intervals in each piece, its tolerance)` until the error is within `tol`.

    Where the values are arrays, `judged` indexes those that must meet it. `strike` replaces the
    option's own. `variances` stand for those of the pieces, under a model that has none.
    """
    sizes: list[int] = []
    found: list[Approximation] = []
    limits: list[Any] = []
    for size, counts in _grids(coarsest(problem, strike, variances)):
        sizes, found = [*sizes, size][-WINDOW:], [*found, on_grid(counts, NOISE_SHARE * tol)][-WINDOW:]
        weights = _weights(tuple(sizes))
        limits.append(sum(weight * each.value for weight, each in zip(weights, found, strict=True)))
        if len(limits) < 3:
            continue
        noise = sum(abs(weight) * each.error for weight, each in zip(weights, found, strict=True))
        # The last change can vanish by chance, so the one before it is not forgotten at once.
        change = np.maximum(abs(limits[-1] - limits[-2]), abs(limits[-2] - limits[-3]) / 30)
        if np.asarray((change + noise <= tol) | (change <= noise))[judged].all():
            break
    return Approximation(limits[-1], change + noise)


def coarsest(problem: Problem, strike: float | None = None, variances: Floats | None = None) -> Floats:
    """The fewest intervals in each piece that resolve the variance, the drift and the strike."""
    option, pieces = problem.option, problem.pieces
    assert pieces is not None
    if option.average == "geometric":
        room = np.inf
    elif isinstance(option, AsianOption):
        room = (option.strike if strike is None else strike) - problem.fixed
    else:
        room = problem.market.forward(option.maturity) / option.multiplier
    variances = pieces.variances if variances is None else variances
    shocks = variances[1:] - variances[:-1]
    shares = np.maximum(pieces.weights / pieces.weights.sum(), shocks / max(shocks.sum(), 1e-300))
    # A put far out of the money pays only if the price collapses at once. Grids on which one interval adds
    # more than the strike all miss that, and agree. Its chance is about exp(−2·mean/(strike·variance)).
    collapse = np.minimum(pieces.means / max(room, 1e-100), 15 * shocks)
    counts: Floats = np.ceil(
        np.maximum(np.maximum(3.999 * shares, shocks), np.maximum(abs(pieces.growths), collapse))
    )
    return counts


def _grids(base: Floats) -> Iterator[tuple[int, Floats]]:
    """The intervals in each piece, at each refinement."""
    intervals = base.sum()
    for index, size in enumerate(REFINEMENTS):
        if index < 3 or size * intervals <= MAX_INTERVALS:
            yield size, size * base
