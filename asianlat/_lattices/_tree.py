"""Recombining trees, whose moves and probabilities are the same at every node."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError
from asianlat.problem import Problem
from asianlat.spec import Lattice

MAX_LOG_PRICE = 660.0
WORST_FORWARD = 0.1  # how far, in logs, a lattice's mean price at maturity may be from the forward


class Tree:
    """From node j, branch b leads to node j + b of the next step. Node 0 has the highest price.

    Args:
        spot: The price at the root.
        steps: How many steps it has.
        up: The log of the highest branch's move.
        down: The log of the lowest branch's move. The others lie evenly between.
        probabilities: Of each branch, from the highest to the lowest.
    """

    def __init__(
        self, spot: float, steps: int, up: float, down: float, probabilities: Sequence[float]
    ) -> None:
        self._width = len(probabilities) - 1
        nodes = np.arange(steps * self._width + 1)
        self._spot, self._up = spot, up
        self._drops = nodes * ((down - up) / self._width)
        self._targets = nodes[:, None] + np.arange(self._width + 1)
        self._probabilities = np.tile(np.array(probabilities, dtype=float), (len(nodes), 1))

    def prices(self, step: int) -> Floats:
        moves = self._drops[: step * self._width + 1] + step * self._up
        prices: Floats = np.exp(moves, out=moves)
        prices *= self._spot
        return prices

    def transitions(self, step: int) -> tuple[Ints, Floats]:
        nodes = step * self._width + 1
        return self._targets[:nodes], self._probabilities[:nodes]


class TimeStep(NamedTuple):
    """One time step of a market without curves."""

    growth: float  # (r − q)Δt
    deviation: float  # σ√Δt

    @property
    def drift(self) -> float:
        """The mean of the log return."""
        return self.growth - self.deviation**2 / 2

    @classmethod
    def of(cls, problem: Problem, steps: int) -> "TimeStep":
        market, dt = problem.market, problem.option.maturity / steps
        assert isinstance(market.rate, float)
        assert isinstance(market.dividend, float)
        return cls((market.rate - market.dividend) * dt, math.sqrt(market.variance(dt)))


class Moves(NamedTuple):
    """The arguments of `Tree` that make one kind of tree."""

    up: float
    down: float
    probabilities: tuple[float, ...]


def tree(rule: Callable[[Problem, int], Moves]) -> Callable[[Problem, int], Lattice]:
    """A lattice's `build`, from the rule that gives its moves."""

    def valid(problem: Problem, steps: int) -> bool:
        return min(rule(problem, steps).probabilities) >= 0

    def near_forward(problem: Problem, steps: int) -> bool:
        up, down, probabilities = rule(problem, steps)
        mean = np.exp(np.linspace(0.0, down - up, len(probabilities))) @ probabilities  # of move / up move
        miss = up + math.log(max(float(mean), math.ulp(0.0))) - TimeStep.of(problem, steps).growth
        return steps * abs(miss) <= WORST_FORWARD

    def build(problem: Problem, steps: int) -> Lattice:
        if TimeStep.of(problem, steps).deviation == 0:
            raise InputError("vol=0 gives a lattice no moves. Use method='auto'.")
        if not valid(problem, steps):
            raise InputError(
                f"steps={steps} is too few for valid probabilities on this lattice: the drift of a step "
                f"outweighs its volatility. {_enough(lambda count: valid(problem, count), steps)}"
            )
        if not near_forward(problem, steps):
            raise InputError(
                f"steps={steps} is too few for this lattice at such a volatility or drift: its mean price is "
                f"far from the forward. {_enough(lambda count: near_forward(problem, count), steps)}"
            )
        moves = rule(problem, steps)
        if steps * moves.up + max(math.log(problem.market.spot), 0.0) > MAX_LOG_PRICE:
            raise InputError(
                f"steps={steps} takes this lattice's highest price beyond the range of a float. "
                "Use fewer steps, or method='auto'."
            )
        return Tree(problem.market.spot, steps, *moves)

    return build


def _enough(valid: Callable[[int], bool], too_few: int) -> str:
    most = 10**6
    if not valid(most):
        return "No practical number is enough; use another lattice or method."
    return f"It needs steps={bisect_left(range(most + 1), True, lo=too_few, key=valid)} or more."
