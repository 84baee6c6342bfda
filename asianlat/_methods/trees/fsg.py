"""Barraquand and Pudet's forward shooting grid."""

import math
from dataclasses import dataclass
from typing import Literal

from asianlat._analytics.local_vol import typical_variance
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees._allocations import geometric_allocation, geometric_cost
from asianlat._methods.trees._induction import ANY_EXERCISE, Levels, induct
from asianlat._methods.trees._smiles import with_local_vol
from asianlat._utils import checks as check
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, LatticeSpec, MethodSpec, hookimpl


@dataclass(frozen=True)
class Settings:
    steps: int = 100
    rho: float = 0.1
    lattice: LatticeSpec = CRR
    interpolation: Literal["linear", "nearest"] = "linear"

    def __post_init__(self) -> None:
        check.positive("rho", self.rho)


def _spacing(problem: Problem, settings: Settings) -> float:
    """Forsyth, Vetzal and Zvan (1998), eq. 1."""
    return settings.rho * math.sqrt(typical_variance(problem, problem.option.maturity / settings.steps))


def solve(problem: Problem, settings: Settings) -> Estimate:
    levels = Levels(problem, settings.lattice.build(problem, settings.steps), settings.steps)
    return induct(levels, geometric_allocation(levels, _spacing(problem, settings)), settings.interpolation)


def converges(problem: Problem, settings: Settings) -> bool:
    """At a fixed rho, linear interpolation keeps a constant error and the nearest point diverges: eq. 27."""
    return False


def cost(problem: Problem, settings: Settings) -> Cost:
    return geometric_cost(problem, settings.lattice, settings.steps, _spacing(problem, settings))


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    spec = MethodSpec(
        name="fsg",
        summary="The forward shooting grid, whose averages are a fixed share of a price move apart.",
        solve=solve,
        supports=ANY_EXERCISE,
        settings=Settings,
        reference="Barraquand and Pudet (1996); Forsyth, Vetzal and Zvan (1998)",
        lattice=CRR.name,
        complexity=3,
        order=1,
        converges=converges,
        cost=cost,
        accuracy=0.02,
    )
    return [with_local_vol(spec)]
