"""Paths of any Lévy model, from tables of the distribution of a step. Only its exponent is needed."""

import math
from typing import Any

import numpy as np

from asianlat._methods.european._paths.grid import Draw, Grid, Paths, Scheme, accumulated
from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError
from asianlat.models.base import LevyModel

NEGLIGIBLE = 23.0  # a table leaves out a probability of exp(−this)
DEEPEST = 30.0  # a larger fall of the log price in one step is taken to be this large
BLUR = 2.25  # a table's normal noise has a standard deviation of so many cells, which resolves even an atom
CELLS = 100  # in the standard deviation of a step, before any refinement
FEWEST_POINTS, MOST_POINTS = 2**11, 2**20  # in one table
MOST_IN_ALL = 2**24  # in the tables of all the lengths of step
FORCED, RAREST = 0.25, 1e-10  # this share of the paths has one step from a tail, down to this probability


def cumulant(model: LevyModel, powers: Any) -> Any:
    """log E[(price/forward)ᵖ] after one year."""
    exponents = np.asarray(model.exponent(-1j * np.append(powers, 1.0)))
    return exponents[:-1] - powers * exponents[-1].real


def variance_rate(model: LevyModel) -> float:
    """Roughly, of the log price. It is finite even where the true one is not."""
    return max(-2 * float(cumulant(model, np.array([1j]))[0].real), 0.0)


def _reach(model: LevyModel, duration: float) -> tuple[float, float, float]:
    """How far down and up a step goes, and a period over which its tilted tails do not wrap: by Chernoff."""
    low, high = model.moments
    ladder, nearly = 2 ** np.arange(-6, 24, 0.25), 1 - 0.5 ** np.arange(1, 9)
    powers = np.concatenate([-ladder, 1 + ladder, low * nearly, 1 + (high - 1) * nearly])
    powers = powers[(low < powers) & (powers < high) & (abs(powers - 0.5) > 0.5)]
    with np.errstate(all="ignore"):
        costs = duration * cumulant(model, powers).real
    sound = np.isfinite(costs) & (costs > -1e-6)
    powers, costs = np.append(powers[sound], [0, 1]), np.append(costs[sound], [0, 0]) + NEGLIGIBLE
    down = (costs[powers < 0] / -powers[powers < 0]).min(initial=DEEPEST)
    up = (costs[powers > 0] / powers[powers > 0]).min()
    periods = (costs + powers * np.where(powers > 0, down, -up)) / abs(powers - 0.5)
    return down, up, max(periods[powers > 0].min(), periods[powers <= 0].min(), down + up)


class Tables:
    """For each length of step, the distribution function of the log return with a little normal noise."""

    def __init__(self, model: LevyModel, durations: Floats, reach: tuple[float, ...], points: int) -> None:
        down, up, period = reach
        cell = period / points
        centres = cell * np.arange(min(math.ceil((down + up) / cell), points)) - down
        # Tilted by the root of the price, both tails fall exponentially under every model.
        frequencies = 2 * np.pi / period * np.arange(points // 2 + 1)
        powers = 0.5 - 1j * frequencies
        exponents = cumulant(model, powers)
        if not np.isfinite(exponents).all():
            where = -1j * powers[np.argmin(np.isfinite(exponents))]
            raise InputError(f"The exponent of {model!r} is not finite at u={where:.4g}.")
        noise = (BLUR * cell) ** 2 / 2 * powers * (powers - 1) - 1j * frequencies * down
        untilt, capped = np.exp(-centres / 2), np.minimum(np.expm1(centres), 1.0)
        self._edges = np.append(centres - cell / 2, centres[-1] + cell / 2)
        self._levels, self.mean_returns = [], np.empty(len(durations))
        for index, duration in enumerate(durations):
            masses = np.fft.irfft(np.exp(duration * exponents + noise), points)[: len(centres)] * untilt
            above = np.maximum.accumulate(np.cumsum(masses[::-1]).clip(0.0, 1.0))
            self._levels.append(levels := np.append(1 - above[::-1], 1.0))
            # The mean of the capped return, which is convex over each cell.
            within = np.diff(levels) @ (capped + cell**2 / 24 * (capped + 1) * (capped < 1))
            self.mean_returns[index] = within + levels[0] * capped[0]

    def steps(self, kinds: Ints, uniforms: Floats) -> Floats:
        """A row for each step, whose length is of the given kind."""
        rows = zip(kinds, uniforms, strict=True)
        return np.array([np.interp(row, self._levels[kind], self._edges) for kind, row in rows])


def _kinds(grid: Grid) -> tuple[Ints, Ints]:
    """The first step of each length, and the kind of each step. Rounding makes no new length."""
    shares = (np.diff(grid.times) / grid.times[-1]).round(11)
    _, firsts, kinds = np.unique(shares, return_index=True, return_inverse=True)
    return firsts, kinds


def _most_points(tables: int) -> float:
    return min(MOST_POINTS, max(MOST_IN_ALL / tables, FEWEST_POINTS))


def memory(grid: Grid) -> float:
    """At most, in bytes: the fine and coarse tables, and the work on one."""
    tables = len(_kinds(grid)[0])
    return (12 * tables + 120) * _most_points(tables)


class LevyScheme:
    """Inverts the tables. Those of the coarse scheme have twice the noise, and half the depth.

    `other_rate` is the variance a year that the price has besides, beside which the noise must be small.
    """

    def __init__(self, model: LevyModel, grid: Grid, refinement: int, other_rate: float = 0.0) -> None:
        from scipy.fft import next_fast_len

        durations = np.diff(grid.times)
        firsts, self._kinds = _kinds(grid)
        down, up, period = _reach(model, durations.max())
        deviation = math.sqrt((variance_rate(model) + other_rate) * durations.mean())
        wanted = max(CELLS * period / max(deviation, 1e-9), FEWEST_POINTS) * refinement
        half = next_fast_len(int(min(wanted, _most_points(len(firsts))) / 2), True)
        margin = 12 * BLUR * period / half  # for the noise
        reach = down + margin, up + margin, period + 2 * margin
        self._fine, self._coarse = (Tables(model, durations[firsts], reach, n) for n in (2 * half, half))
        self._grid, self.dimensions = grid, len(durations) + 1

    def draw(self, normals: Floats) -> Draw:
        from scipy.special import ndtr

        uniforms = ndtr(np.ascontiguousarray(normals.T))
        weights = _force_tails(uniforms[0], uniforms[1:])
        fine, coarse = (tables.steps(self._kinds, uniforms[1:]) for tables in (self._fine, self._coarse))
        returns = np.minimum(np.expm1(fine), 1.0) - self._fine.mean_returns[self._kinds, None]
        coarse = self._grid.merged(np.maximum(coarse, -DEEPEST / 2))
        one, two = (Paths(accumulated(steps), np.zeros((len(steps), 1))) for steps in (fine, coarse))
        return Draw(one, two, returns, weights)


def _force_tails(choices: Floats, uniforms: Floats) -> Floats:
    """On some paths, moves one step into a tail, evenly in the log of its probability. Gives the weights.

    Otherwise a sample could have no rare crash at all, and its interval would not know.
    """
    paths = np.flatnonzero(choices < FORCED)
    steps = np.minimum(choices[paths] / FORCED * len(uniforms), len(uniforms) - 1).astype(int)
    span, own = math.log(0.5 / RAREST), 2 * uniforms[steps, paths] - 1
    tails = 0.5 * np.exp(-span * abs(own))
    uniforms[steps, paths] = np.where(own < 0, tails, 1 - tails)
    tails = np.minimum(uniforms, 1 - uniforms)
    densities = (tails >= RAREST) / np.maximum(tails, RAREST)
    weights: Floats = 1 / (1 - FORCED + FORCED / (2 * span) * densities.mean(axis=0))
    return weights


class WithJumps:
    """A diffusion times an independent price that jumps."""

    def __init__(self, diffusion: Scheme, jumps: LevyScheme) -> None:
        self._diffusion, self._jumps = diffusion, jumps
        self.dimensions = diffusion.dimensions + jumps.dimensions

    def draw(self, normals: Floats) -> Draw:
        split = self._diffusion.dimensions
        one, two = self._diffusion.draw(normals[:, :split]), self._jumps.draw(normals[:, split:])
        fine, coarse = (
            Paths(own.logs + other.logs, own.variances) for own, other in zip(one[:2], two[:2], strict=True)
        )
        return Draw(fine, coarse, one.returns + two.returns, one.weights * two.weights)
