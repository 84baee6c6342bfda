"""Lu, Xu and Qian's method with their complexity-reduction techniques: section 3.2."""

import math
from dataclasses import dataclass

import numpy as np

from asianlat._core.allocation import lagrange_shares
from asianlat._lattices._willow_steps import Sampling
from asianlat._lattices.willow import FEWEST_NODES, NODES, willow_lattice
from asianlat._methods._sums import refuse_negative_past
from asianlat._methods.trees._allocations import FEWEST_STATES, even_allocation, even_cost
from asianlat._methods.trees._easy_price import fixed_strike_levels
from asianlat._methods.trees._induction import EASY_PRICE, Level, easy_cap, induct
from asianlat._utils import checks as check
from asianlat._utils.types import Floats
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

STATES_PER_ROOT_STEP = 4.5  # the paper's tables have 90 at 400 steps


@dataclass(frozen=True)
class Settings:
    steps: int = 200
    nodes: int = NODES
    sampling: Sampling = "xu"
    states_per_node: int | None = None

    def __post_init__(self) -> None:
        check.integer("nodes", self.nodes, least=FEWEST_NODES)
        if self.states_per_node is not None:
            check.integer("states_per_node", self.states_per_node, least=FEWEST_STATES - 1)


def _per_node(settings: Settings) -> int:
    return settings.states_per_node or math.ceil(STATES_PER_ROOT_STEP * math.sqrt(settings.steps))


def _shares(level: Level, points: int) -> Floats:
    """Eq. 3.10, which weighs a node by the sum of the transition probabilities into it."""
    inflow = np.bincount(level.targets.ravel(), level.probabilities.ravel(), len(level.prices))
    return lagrange_shares(inflow.astype(float, copy=False), level.step + 1, points)


def solve(problem: Problem, settings: Settings) -> Estimate:
    levels = fixed_strike_levels(problem, willow_lattice(settings.nodes, settings.sampling), settings.steps)
    cap = easy_cap(levels.problem)
    allocation = even_allocation(levels, _per_node(settings), "cubic", cap, _shares, tight=True)
    return induct(levels, allocation, "cubic", cap)


def cost(problem: Problem, settings: Settings) -> Cost:
    return even_cost(willow_lattice(settings.nodes, settings.sampling), settings.steps, _per_node(settings))


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="willow-crt",
            summary="The willow tree, with Lagrange allocation, cubic interpolation and the easy price.",
            solve=solve,
            supports=EASY_PRICE,
            settings=Settings,
            refuses=refuse_negative_past,
            reference="Lu, Xu and Qian",
            lattice="willow",
            complexity=1.5,
            order=1,
            extrapolate=True,
            converges=lambda problem, settings: False,  # with the nodes fixed, a bias remains
            cost=cost,
        )
    ]
