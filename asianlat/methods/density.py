"""The density lattice, for every European arithmetic option."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asianlat._core.density import time_value
from asianlat._types import Floats
from asianlat.extrapolation import richardson, richardson_weights
from asianlat.methods._sums import as_sum, refuse_negative_past, trapezoid
from asianlat.problem import EUROPEAN_FORMS, Pieces, Problem
from asianlat.shortcuts import ROUNDING
from asianlat.spec import Estimate, MethodSpec, hookimpl

REFINEMENTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
WINDOW = 6  # of the finest grids to extrapolate over; coarser ones would only add their irregularity
MAX_INTERVALS = 300_000
NOISE_SHARE = 1 / 50  # of the tolerance for each grid, since extrapolation magnifies their errors


@dataclass(frozen=True)
class Settings:
    tol: float


def solve(problem: Problem, settings: Settings) -> Estimate:
    tol = settings.tol / (problem.discount * problem._delay)
    if problem._pieces is None:
        value, error, states = _discrete(problem, problem.weights * problem.forwards, problem.variances, tol)
    else:
        value, error, states = _continuous(problem, problem._pieces, tol)
    return Estimate(problem.discount * value, problem.discount * error, states=states)


def _discrete(problem: Problem, means: Floats, variances: Floats, tol: float) -> tuple[float, float, int]:
    means, variances, strike, sign = as_sum(problem, means, variances)
    value, error, states = time_value(means, variances, strike, tol)
    mean = float(np.add.reduce(means))
    intrinsic = max(sign * (mean - strike), 0.0)
    rounding = ROUNDING * (mean + abs(problem.fixed) + intrinsic)
    return value + intrinsic, error + rounding, states


def _continuous(problem: Problem, pieces: Pieces, tol: float) -> tuple[float, float, int]:
    """The limit of ever finer trapezoid rules, whose error has only even powers of the interval."""
    sizes: list[int] = []
    values: list[float] = []
    noises: list[float] = []
    limits: list[float] = []
    states = 0
    for size, counts in _grids(pieces):
        value, noise, count = _discrete(problem, *trapezoid(pieces, counts), NOISE_SHARE * tol)
        sizes, values, noises = (
            [*sizes, size][-WINDOW:],
            [*values, value][-WINDOW:],
            [*noises, noise][-WINDOW:],
        )
        limits.append(richardson(sizes, values, order=2))
        states += count
        if len(limits) < 3:
            continue
        noise = sum(abs(w) * e for w, e in zip(richardson_weights(sizes, order=2), noises, strict=True))
        # The last change can vanish by chance, so the one before it is not forgotten at once.
        change = max(abs(limits[-1] - limits[-2]), abs(limits[-2] - limits[-3]) / 30)
        if change + noise <= tol or change <= noise:
            break
    return limits[-1], change + noise, states


def _grids(pieces: Pieces) -> Iterator[tuple[int, Floats]]:
    """The intervals in each piece, at each refinement. The coarsest resolves the variance and the drift."""
    shocks = np.diff(pieces.variances)
    shares = np.maximum(pieces.weights / pieces.weights.sum(), shocks / max(shocks.sum(), 1e-300))
    base = np.ceil(np.maximum(3.999 * shares, np.maximum(shocks, np.abs(pieces.growths))))
    for index, size in enumerate(REFINEMENTS):
        if index < 3 or size * base.sum() <= MAX_INTERVALS:
            yield size, size * base


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="density",
            summary="Carries the density of the average, without interpolation. The default.",
            solve=solve,
            supports=EUROPEAN_FORMS,
            settings=Settings,
            refuses=refuse_negative_past,
            priority=100,
            reference="after Carverhill and Clewlow (1990)",
            complexity=1.5,
        )
    ]
