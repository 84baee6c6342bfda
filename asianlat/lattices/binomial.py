"""Binomial trees."""

import math

from asianlat.lattices._tree import Moves, Period, tree
from asianlat.problem import Problem
from asianlat.spec import LatticeSpec, hookimpl


def _risk_neutral(up: float, down: float, period: Period) -> Moves:
    """The probabilities under which the price grows exactly as its forward does."""
    p = math.expm1(period.growth - down) / math.expm1(up - down)
    return Moves(up, down, (p, 1 - p))


def _crr(problem: Problem, steps: int) -> Moves:
    period = Period.of(problem, steps)
    return _risk_neutral(period.deviation, -period.deviation, period)


CRR = LatticeSpec(
    name="crr",
    summary="Moves of ±σ√Δt, with the probability that matches the forward.",
    build=tree(_crr),
    reference="Cox, Ross and Rubinstein (1979)",
)


@hookimpl
def asianlat_lattices() -> list[LatticeSpec]:
    return [CRR]
