"""The density lattice in frequency, with a series in the variance, for Heston's and Bates's models."""

import math
from typing import Any

import numpy as np

from asianlat._core.chain import Chain
from asianlat._core.processes import LevyProcess, Process
from asianlat._core.spectrum import Grid, advance
from asianlat._methods.spectral import _pricing, _variance
from asianlat._utils.complex import log1p
from asianlat.features import Feature
from asianlat.models.heston import SquareRootModel, Transition
from asianlat.problem import Problem
from asianlat.spec import MethodSpec, hookimpl

STARTS = np.array(
    [0, 0.03, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95]
)  # of later returns, as shares of the horizon
BLOCK = 1 << 16  # complex numbers at a time
DISTANCES = 2.0 ** (np.arange(-160, 400) / 16)  # from [0, 1], of the powers that are tried for an explosion


class HestonProcess(Process):
    """A process whose other state is the variance."""

    terms: tuple[int, ...] = (6, 9, 13, 18, 25, 35, 48, 66, 90)

    def __init__(self, model: SquareRootModel) -> None:
        self._model = model
        self._jumps = None if model.jumps is None else LevyProcess(model.jumps)

    def moments(self, duration: float) -> tuple[float, float]:
        """From the time at which each explodes: Andersen and Piterbarg (2007)."""
        model, powers = self._model, np.array([-DISTANCES, 1 + DISTANCES])
        pull = model.kappa - model.rho * model.xi * powers
        square = pull**2 - model.xi**2 * powers * (powers - 1)
        root = np.sqrt(np.abs(square)) + 1e-300
        times = np.where(square < 0, np.arctan2(root, -pull), np.arctanh(root / -pull)) * 2 / root
        counts = np.logical_and.accumulate((times > duration) | ((square >= 0) & (pull >= 0)), axis=1).sum(1)
        left, right = np.append(0.0, DISTANCES)[counts].tolist()
        return -left, 1 + right

    def log_moments(self, powers: Any, durations: Any) -> Any:
        shift, slope = Transition.of(self._model, powers, durations).before(0.0)
        jumps = self._jumps.log_moments(powers, durations) if self._jumps else 0.0
        return shift - slope * self._model.v0 + jumps

    def largest_log_moments(self, powers: Any, horizon: float) -> Any:
        """A later return may start from a far higher variance, and so go further than any from today.

        The time before it is weighted by the price or not, as the lattice holds powers between those two.
        """
        model, starts = self._model, horizon * STARTS[:, None]
        shift, slope = Transition.of(model, powers, horizon - starts).before(0.0)
        earlier = Transition.of(model, np.array([0j, 1])[:, None, None], starts)
        more, slopes = earlier.before(slope)
        logs = (shift + more - slopes * model.v0).real
        logs[~((earlier.r * slope + earlier.s).real > -1)] = np.inf
        return logs.max(axis=(0, 1)) + (self._jumps.log_moments(powers, horizon) if self._jumps else 0j)

    def geometric(self, chain: Chain, powers: Any) -> Any:
        durations, exposures = chain.durations, chain.exposures  # the latest first
        if chain.backwards:
            durations, exposures = np.append(durations[::-1], chain.idle), np.append(exposures[::-1], 0.0)
        total = self._jumps.geometric(chain, powers) if self._jumps else 0.0
        slope, rows = np.zeros(len(powers)), max(BLOCK // len(powers), 1)
        for start in range(0, len(durations), rows):
            block = slice(start, start + rows)
            own = chain.of_price(np.outer(exposures[block], powers))
            move = Transition.of(self._model, own, durations[block, None])
            rises = np.empty_like(move.s)
            for k in range(len(rises)):
                rises[k] = move.r[k] * slope + move.s[k]
                slope = (move.p[k] * slope + move.q[k]) / (1 + rises[k])
            total += (move.shift - move.order * log1p(rises)).sum(axis=0)
        return total - slope * self._model.v0

    def arithmetic(self, chain: Chain, grid: Grid, terms: int) -> Any:
        """The brackets grow forwards in time for an average strike. Otherwise every map is transposed."""
        model, powers, forwards = self._model, chain.of_price(grid.powers()), chain.backwards
        jumps = self._jumps.on_grid(chain, grid) if self._jumps else np.zeros(len(powers), complex)
        # All of these run from the innermost return out.
        weights, durations = chain.weights, chain.durations
        spans, earliest = durations, powers
        if chain.idle > 0:  # only the variance moves before the first fixing
            weights, durations = np.append(-1.0, weights), np.append(0.0, durations)
            spans, earliest = np.append(chain.idle, spans), np.ones_like(powers)
        order = slice(None, None, 1 if forwards else -1)
        basis = _variance.Basis.at(model, spans[order].cumsum()[:-1], terms, by_share=forwards)
        first = Transition.of(model, earliest, spans[order][0])
        start = _variance.from_today(first, model.v0, basis.part(0), terms)
        end = _variance.to_end(Transition.of(model, powers, spans[order][-1]), basis.part(-1), terms)
        if not forwards:
            norms = _variance.norms(first.order, terms)
            start, end, basis = end * norms, start / norms, basis.part(order)
        rows = np.stack([start.real, start.imag], axis=1) * grid.filter
        advance(rows, weights[:1], durations[:1], jumps, grid)
        count, last = math.ceil(BLOCK / 4 / len(powers)), len(spans) - 1
        for begin in range(1, last, count):
            block = slice(begin, min(begin + count, last))
            inner, outer = basis.part(slice(begin - 1, block.stop - 1)), basis.part(block)
            lengths = spans[block, None]
            if np.ptp(lengths) < 1e-12 * lengths[0]:
                lengths = lengths[:1]
            earlier, later = (inner, outer)[order]
            maps = _variance.maps(Transition.of(model, powers, lengths), earlier, later, terms, not forwards)
            advance(rows, weights[block], durations[block], jumps, grid, maps, first.order)
        advance(rows, weights[last:], durations[last:], jumps, grid)
        return ((rows[:, 0] + 1j * rows[:, 1]) * end).sum(axis=0)


def refuses(problem: Problem) -> str | None:
    if Feature.STOCHASTIC_VOL not in problem.features:
        return "it is only for Heston and Bates"
    return _pricing.refuses(problem)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    pricer = _pricing.Pricer(HestonProcess)
    return [
        MethodSpec(
            name="heston",
            summary="Extends levy by a series in the variance. The default under Heston and Bates.",
            solve=pricer.solve,
            supports=_pricing.FORMS | Feature.STOCHASTIC_VOL,
            settings=_pricing.Settings,
            refuses=refuses,
            priority=40,
            complexity=1,
            sensitivities=pricer.sensitivities,
            solve_strikes=pricer.solve_strikes,
        )
    ]
