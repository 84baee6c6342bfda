"""Hsu and Lyuu's quadratic-time lattice."""

from dataclasses import dataclass
from typing import Literal

from asianlat._lattices.binomial import CRR
from asianlat._methods._sums import refuse_negative_past
from asianlat._methods.trees._allocations import (
    FEWEST_STATES,
    equal_shares,
    even_allocation,
    even_cost,
    shares_by_probability,
)
from asianlat._methods.trees._easy_price import fixed_strike_levels
from asianlat._methods.trees._induction import EASY_PRICE, Interpolation, easy_cap, induct, is_regular
from asianlat._methods.trees._smiles import with_local_vol
from asianlat._utils import checks as check
from asianlat.features import Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, LatticeSpec, MethodSpec, hookimpl


@dataclass(frozen=True)
class Settings:
    steps: int = 400
    states_per_node: int = 50
    lattice: LatticeSpec = CRR
    interpolation: Interpolation = "cubic"
    allocation: Literal["lagrange", "uniform"] = "lagrange"
    ranges: Literal["tight", "full"] = "tight"

    def __post_init__(self) -> None:
        check.integer("states_per_node", self.states_per_node, least=FEWEST_STATES - 1)


def solve(problem: Problem, settings: Settings) -> Estimate:
    levels = fixed_strike_levels(problem, settings.lattice, settings.steps)
    cap = easy_cap(levels.problem)
    allocation = even_allocation(
        levels,
        settings.states_per_node,
        settings.interpolation,
        cap,
        shares_by_probability if settings.allocation == "lagrange" else equal_shares,
        tight=settings.ranges == "tight",
    )
    return induct(levels, allocation, settings.interpolation, cap)


def converges(problem: Problem, settings: Settings) -> bool:
    """With a fixed number of states per node, only the paper's own choice has an error of O(1/n): eq. 29."""
    return (
        settings.interpolation == "cubic"
        and settings.allocation == "lagrange"
        and is_regular(problem, settings.lattice)
    )


def refuses(problem: Problem) -> str | None:
    if Feature.LOCAL_VOL | Feature.AVERAGE_STRIKE in problem.features:
        return "it turns an average strike into a fixed one, which holds only for a lognormal price"
    return refuse_negative_past(problem)


def cost(problem: Problem, settings: Settings) -> Cost:
    return even_cost(settings.lattice, settings.steps, settings.states_per_node)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    spec = MethodSpec(
        name="hsu-lyuu",
        summary="A lattice with states shared out by Lagrange multipliers, and cubic interpolation.",
        solve=solve,
        supports=EASY_PRICE,
        settings=Settings,
        refuses=refuses,
        reference="Hsu and Lyuu (2007)",
        lattice=CRR.name,
        complexity=2,
        order=1,
        extrapolate=True,
        converges=converges,
        cost=cost,
    )
    return [with_local_vol(spec)]
