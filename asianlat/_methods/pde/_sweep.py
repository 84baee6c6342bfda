"""One pass of `pde`, from maturity back to today. Values are in money of the maturity date."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asianlat._analytics.exercise import payoff
from asianlat._analytics.local_vol import LocalVol
from asianlat._core.pde import Surface
from asianlat._methods.pde import _barrier
from asianlat._methods.pde import _mesh as mesh
from asianlat._methods.pde._axes import Axes
from asianlat._methods.pde._rights import Rights
from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.problem import Problem

GAMMA = 1 - math.sqrt(0.5)  # of TR-BDF2
BATCH = 64  # steps whose coefficients are found at once


class Step(NamedTuple):
    """The arguments of `Surface.diffuse`, and 0 at the nodes beyond a wall."""

    length: float
    rates: Floats | None = None
    alive: Floats | None = None


class Sweep:
    """A problem on a grid with about `count` nodes on each axis, or `columns` averages."""

    def __init__(
        self, problem: Problem, line: mesh.TimeGrid, axes: Axes, count: int, columns: int | None = None
    ) -> None:
        self._problem, self._line, self._axis, self._count = problem, line, axes.prices, count
        self.prices, self.averages = (
            np.exp(axes.prices.logs(count)),
            np.exp(axes.averages.logs(columns or count)),
        )
        # Exercise is at low prices, and the solver wants those last.
        if problem.barrier is None and payoff(problem).per_sum > 0:
            self.prices = self.prices[::-1].copy()
        self._origin = int(np.flatnonzero(self.prices == 1)[0])
        passes = 2 if problem.barrier is not None and problem.barrier.knocks_in else 1
        self.states = passes * (len(line.times) - 1) * len(self.prices) * len(self.averages)

    def today(self, local: LocalVol | None, extra: float = 0.0) -> Floats:
        """The value, S·∂V/∂S and S²·∂²V/∂S², with the past and the local volatility held still."""
        barrier, rights = self._problem.barrier, Rights(self._problem, self._line, extra)
        found = self._at_spot(local, rights, barred=barrier is not None)
        if barrier is not None and barrier.knocks_in:
            found = self._at_spot(local, rights, barred=False) - found
        return self._problem.discount * found

    def roll_back(self, local: LocalVol | None, rights: Rights, stop: int, barred: bool = False) -> Surface:
        """The values of waiting, right after the level `stop`. An American's are at least its payoff."""
        line, problem = self._line, self._problem
        surface = Surface(self.prices, self.averages)
        shares = (line.means / np.maximum(np.cumsum(line.means), math.ulp(0.0))).tolist()
        ratios, damped = line.ratios.tolist(), line.dated.copy()
        # Crank–Nicolson would not damp a kink that starts at a date, nor the ripples that it leaves in gamma.
        if problem.barrier is not None:
            damped[:] = True
        elif local is not None:
            damped[stop + 1 : stop + 2] = True
        masks = self._masks(local) if barred and not mesh.is_walled(problem) else {}
        steps = self._steps(local, stop, barred and mesh.is_walled(problem))
        for level, (length, rates, alive) in zip(range(len(shares) - 1, stop, -1), steps, strict=True):
            if shares[level] > 0:
                surface.observe(shares[level], ratios[level])
            if level in rights.levels:
                for plane in rights.at(level):
                    surface.exercise(plane)
            if (mask := masks.get(level, alive)) is not None:
                surface.scale(mask)
            floor = rights.since(level - 1) if rights.is_american else None
            if damped[level]:
                surface.diffuse((1 - 2 * GAMMA) * length, GAMMA * length, None, rates)
                surface.diffuse(0.0, GAMMA * length, floor, rates)
            else:
                surface.diffuse(length / 2, length / 2, floor, rates)
        return surface

    def _at_spot(self, local: LocalVol | None, rights: Rights, barred: bool) -> Floats:
        surface = self.roll_back(local, rights, 0, barred)
        surface.observe(1.0, 1.0)  # the average starts at today's price
        offsets, values, origin = self.prices - 1, surface.values[:, 0], self._origin
        near = slice(origin - 1, origin + 2)
        offsets, values, value = offsets[near], values[near], values[origin]
        if barred and mesh.is_walled(self._problem):
            barrier = self._problem.barrier
            assert barrier is not None
            wall = barrier.level / self._line.unit_middles[0]
            alive = ~barrier.touches(self.prices * self._line.unit_middles[0])
            offsets = np.append(self.prices[alive], wall) - 1
            nearest = np.abs(offsets).argsort()[:5]
            offsets, values = offsets[nearest], np.append(surface.values[alive, 0], 0.0)[nearest]
        size = np.abs(offsets).max()
        terms = np.linalg.solve(np.vander(offsets / size, increasing=True), values - value)
        return np.array([value, terms[1] / size, 2 * terms[2] / size**2])

    def _steps(self, local: LocalVol | None, stop: int, walled: bool) -> Iterator[Step]:
        """From the last to the one that starts at `stop`."""
        line, prices, barrier = self._line, self.prices, self._problem.barrier
        if local is None and not mesh.is_walled(self._problem):
            yield from map(Step, np.diff(line.variances)[stop:][::-1].tolist())
            return
        gaps, inner = np.abs(np.diff(prices)), prices[1:-1]
        drifts = -np.diff(np.log(line.ratios))
        for end in range(len(drifts), stop, -BATCH):
            steps = np.arange(end - 1, max(end - BATCH, stop) - 1, -1)
            below, above, alive = gaps[:-1], gaps[1:], None
            if walled and barrier is not None:
                walls = barrier.level / line.unit_middles[steps]
                below, above, alive = _barrier.gaps_to_wall(prices, walls, barrier.is_up)
            spread = self._variances(local, steps, inner) * (inner * inner / (below + above))
            rates = np.zeros((len(steps), 2, len(prices)))
            rates[:, 0, 1:-1], rates[:, 1, 1:-1] = spread / below, spread / above
            if drifts.any():
                # Weights that are equal and opposite keep the scheme stable however low the volatility is.
                flow = drifts[steps, None] * inner / (below + above)
                rates[:, 0, 1:-1] -= flow
                rates[:, 1, 1:-1] += flow
                # The ends do not drift. A negative weight on them would send ripples inwards.
                rates[:, 0, 1], rates[:, 1, -2] = rates[:, 0, 1].clip(0), rates[:, 1, -2].clip(0)
            if alive is not None:
                rates *= alive[:, None]
            for index in range(len(steps)):
                yield Step(1.0, rates[index], None if alive is None else alive[index])

    def _variances(self, local: LocalVol | None, steps: np.ndarray, prices: Floats) -> Floats:
        """Of the log price over each of these steps, at each of these prices on the grid."""
        line = self._line
        if local is None:
            variances: Floats = (line.variances[steps + 1] - line.variances[steps])[:, None]
            return variances
        starts, ends = line.times[steps], line.times[steps + 1]
        squares = local.squares((starts + ends) / 2, np.outer(line.unit_middles[steps], prices))
        squares *= (ends - starts)[:, None]
        return squares

    def _masks(self, local: LocalVol | None) -> dict[int, Floats]:
        """By level, for a barrier that is watched at the fixings."""
        line, barrier = self._line, self._problem.barrier
        assert barrier is not None
        assert Feature.CONTINUOUS not in self._problem.features
        levels = np.unique(line.times.searchsorted(self._problem.times))
        logs, nodes = np.log(barrier.level / line.forwards[levels]), np.log(self.prices)
        cells = self._axis.places(logs, self._count)[:, None] - (np.arange(len(nodes)) - self._origin)
        # The outermost cells are wider than their places say.
        cells[logs >= nodes[-1]], cells[logs <= nodes[0]] = np.inf, -np.inf
        times = line.times[levels]
        if local is None:
            moves = np.diff(line.variances[levels], prepend=0.0)
        else:
            gaps = np.diff(times, prepend=0.0)
            moves = gaps * local.squares(times - gaps / 2, np.full((len(times), 1), barrier.level))[:, 0]
        widths = np.diff(nodes)[nodes[1:-1].searchsorted(logs)]
        resolved = np.minimum(4 * moves / widths**2, 1.0)[:, None]
        return dict(
            zip(levels.tolist(), _barrier.masks(cells if barrier.is_up else -cells, resolved), strict=True)
        )
