"""Dai and Lyuu's trinomial lattice, on which every price after today's is a whole number of ticks."""

import math

import numpy as np

from asianlat._lattices._tree import MAX_LOG_PRICE, TimeStep
from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError
from asianlat.problem import Problem
from asianlat.spec import LatticeSpec, hookimpl


def log_ticks(period: TimeStep, steps: int) -> tuple[float, float]:
    """The logs of the spot and of the highest price, in ticks. The first is K·S₀ of eq. 4.11.

    The lowest price gets 4/(σ√Δt) ticks, so that rounding moves no log price by a quarter of σ√Δt. The paper
    takes it to lie at maturity, but under a strong drift it is at the first step.
    """
    down, up = period.drift - 2 * period.deviation, period.drift + 2 * period.deviation
    spot = max(math.log(4 / period.deviation), 0.0) - min(down, steps * down)
    return spot, spot + max(steps * up, 0.0)


class IntegerLattice:
    """From node j, the branches lead to nodes j, j + 1 and j + 2. Node 0 has the highest price.

    Attributes:
        tick: The price of one tick, which is the paper's 1/K.
    """

    def __init__(self, problem: Problem, steps: int) -> None:
        self._spot, self._period = problem.market.spot, TimeStep.of(problem, steps)
        if self._period.deviation == 0:
            raise InputError("vol=0 gives a lattice no moves. Use method='auto'.")
        self._log_spot, log_highest = log_ticks(self._period, steps)
        if log_highest + abs(math.log(self._spot)) > MAX_LOG_PRICE:
            raise InputError(
                f"steps={steps} takes this lattice's prices beyond the range of a float. "
                "Use fewer steps, or method='auto'."
            )
        self.tick = self._spot / math.exp(self._log_spot)
        self._targets = np.arange(2 * steps + 1)[:, None] + np.arange(3)

    def ticks(self, step: int) -> Floats:
        """The price at each node in ticks: the whole number nearest its centre, except at the root."""
        return np.rint(self._centres(step)) if step else self._centres(0)

    def prices(self, step: int) -> Floats:
        return self.tick * self.ticks(step) if step else np.array([self._spot])

    def transitions(self, step: int) -> tuple[Ints, Floats]:
        """The probabilities that match the mean and the variance of the log return: eqs. 4.15 to 4.17."""
        now, later = self._roundings(step), self._roundings(step + 1)
        # α, β and γ in units of σ√Δt. Logs of the prices' ratios would lose them at a tiny volatility.
        alpha, beta, gamma = later[:-2] - now + 2, later[1:-1] - now, later[2:] - now - 2
        up = (1 + beta * gamma) / ((alpha - beta) * (alpha - gamma))
        down = (1 + alpha * beta) / ((alpha - gamma) * (beta - gamma))
        return self._targets[: len(now)], np.column_stack([up, 1 - up - down, down])

    def _centres(self, step: int) -> Floats:
        moves = step * self._period.drift + 2 * self._period.deviation * np.arange(step, -step - 1, -1)
        centres: Floats = math.exp(self._log_spot) * np.exp(moves)
        return centres

    def _roundings(self, step: int) -> Floats:
        """How far each log price lies from its centre, in units of σ√Δt."""
        if step == 0:
            return np.zeros(1)
        centres = self._centres(step)
        roundings: Floats = np.log1p((np.rint(centres) - centres) / centres) / self._period.deviation
        return roundings


INTEGER = LatticeSpec(
    name="integer",
    summary="A trinomial lattice whose prices are whole multiples of one tick.",
    build=IntegerLattice,
    nodes=lambda step: 2 * step + 1,
    reference="Dai and Lyuu (2004)",
)


@hookimpl
def asianlat_lattices() -> list[LatticeSpec]:
    return [INTEGER]
