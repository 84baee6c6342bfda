"""Lu, Xu and Qian's basic method on the willow tree: their Algorithm 3.1."""

from dataclasses import dataclass

from asianlat._lattices._willow_steps import Sampling
from asianlat._lattices.willow import FEWEST_NODES, NODES, willow_lattice
from asianlat._methods.trees._allocations import geometric_allocation, geometric_cost
from asianlat._methods.trees._induction import ANY_EXERCISE, Levels, induct
from asianlat._utils import checks as check
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl


@dataclass(frozen=True)
class Settings:
    steps: int = 200
    nodes: int = NODES
    spacing: float = 0.4
    sampling: Sampling = "xu"

    def __post_init__(self) -> None:
        check.integer("nodes", self.nodes, least=FEWEST_NODES)
        check.positive("spacing", self.spacing)


def _spacing(problem: Problem, settings: Settings) -> float:
    """h = CΔt, in section 3.1."""
    return settings.spacing * problem.option.maturity / settings.steps


def solve(problem: Problem, settings: Settings) -> Estimate:
    lattice = willow_lattice(settings.nodes, settings.sampling)
    levels = Levels(problem, lattice.build(problem, settings.steps), settings.steps)
    return induct(levels, geometric_allocation(levels, _spacing(problem, settings)), "linear")


def cost(problem: Problem, settings: Settings) -> Cost:
    lattice = willow_lattice(settings.nodes, settings.sampling)
    return geometric_cost(problem, lattice, settings.steps, _spacing(problem, settings))


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="willow",
            summary="The willow tree, with one grid of averages for each step and linear interpolation.",
            solve=solve,
            supports=ANY_EXERCISE,
            settings=Settings,
            reference="Lu, Xu and Qian",
            lattice="willow",
            complexity=2,
            order=1,
            extrapolate=True,
            converges=lambda problem, settings: False,  # with the nodes fixed, a bias remains
            cost=cost,
            accuracy=0.01,
        )
    ]
