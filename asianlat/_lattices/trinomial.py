"""A trinomial tree."""

import math

from asianlat._lattices._tree import Moves, TimeStep, tree
from asianlat.features import Feature
from asianlat.problem import Problem
from asianlat.spec import Lattice, LatticeSpec, hookimpl


def _moves(problem: Problem, steps: int) -> Moves:
    period = TimeStep.of(problem, steps)
    move = math.sqrt(3) * period.deviation
    return Moves(period.drift + move, period.drift - move, (1 / 6, 2 / 3, 1 / 6))


def _build(problem: Problem, steps: int) -> Lattice:
    if Feature.LOCAL_VOL not in problem.features:
        return tree(_moves)(problem, steps)
    from asianlat._lattices._local_tree import LocalTree  # a first lognormal price need not load it

    return LocalTree(problem, steps)


TRINOMIAL = LatticeSpec(
    name="trinomial",
    summary="Moves of 0 and ±σ√(3Δt) around the mean, which match five moments. It takes a local volatility.",
    build=_build,
    nodes=lambda step: 2 * step + 1,
    supports=Feature.LOCAL_VOL,
)


@hookimpl
def asianlat_lattices() -> list[LatticeSpec]:
    return [TRINOMIAL]
