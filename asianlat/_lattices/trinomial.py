"""A trinomial tree."""

import math

from asianlat._lattices._tree import Moves, TimeStep, tree
from asianlat.problem import Problem
from asianlat.spec import LatticeSpec, hookimpl


def _moves(problem: Problem, steps: int) -> Moves:
    period = TimeStep.of(problem, steps)
    move = math.sqrt(3) * period.deviation
    return Moves(period.drift + move, period.drift - move, (1 / 6, 2 / 3, 1 / 6))


@hookimpl
def asianlat_lattices() -> list[LatticeSpec]:
    return [
        LatticeSpec(
            name="trinomial",
            summary="Moves of 0 and ±σ√(3Δt) around the mean of the log price, which match five moments.",
            build=tree(_moves),
            nodes=lambda step: 2 * step + 1,
        )
    ]
