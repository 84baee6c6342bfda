"""Hull and White's method, with the spacing of Forsyth, Vetzal and Zvan."""

import math
from dataclasses import dataclass

from asianlat._analytics.local_vol import typical_variance
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees._allocations import geometric_allocation, geometric_cost
from asianlat._methods.trees._induction import ANY_EXERCISE, Interpolation, Levels, induct, is_regular
from asianlat._methods.trees._smiles import with_local_vol
from asianlat._utils import checks as check
from asianlat.contracts import AsianOption
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, LatticeSpec, MethodSpec, hookimpl


@dataclass(frozen=True)
class Settings:
    steps: int = 100
    alpha: float = 5.0
    lattice: LatticeSpec = CRR
    interpolation: Interpolation = "linear"

    def __post_init__(self) -> None:
        check.positive("alpha", self.alpha)


def _spacing(problem: Problem, settings: Settings) -> float:
    """Forsyth, Vetzal and Zvan (1998), eq. 49."""
    maturity = problem.option.maturity
    return settings.alpha * 0.5 / math.sqrt(maturity) * typical_variance(problem, maturity / settings.steps)


def _anchor(problem: Problem) -> float | None:
    """An average to keep on the grid: the one at the payoff's kink, where the paper keeps the spot.

    Between two knots the kink adds an error that depends on its place, which misleads extrapolation.
    """
    option = problem.option
    if isinstance(option, AsianOption) and option.strike > problem.fixed and problem.open_weight > 0:
        return (option.strike - problem.fixed) / problem.open_weight
    return None


def solve(problem: Problem, settings: Settings) -> Estimate:
    levels = Levels(problem, settings.lattice.build(problem, settings.steps), settings.steps)
    allocation = geometric_allocation(levels, _spacing(problem, settings), _anchor(problem))
    return induct(levels, allocation, settings.interpolation)


def converges(problem: Problem, settings: Settings) -> bool:
    """The nearest point leaves an error that more steps do not reduce: eq. 38.

    Each of m fixings moves the log of the average by about σ√T/m. Until the spacing is below half of that,
    which takes α·σ·m steps, the error of interpolation changes its order as the steps grow.
    """
    vol = math.sqrt(typical_variance(problem, 1.0))
    resolved = settings.alpha * vol * len(problem.times) <= settings.steps
    return settings.interpolation != "nearest" and resolved and is_regular(problem, settings.lattice)


def cost(problem: Problem, settings: Settings) -> Cost:
    return geometric_cost(problem, settings.lattice, settings.steps, _spacing(problem, settings))


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    spec = MethodSpec(
        name="hull-white",
        summary="A lattice with one grid of averages for each step. Its spacing shrinks with the time step.",
        solve=solve,
        supports=ANY_EXERCISE,
        settings=Settings,
        reference="Hull and White (1993); Forsyth, Vetzal and Zvan (1998)",
        lattice=CRR.name,
        complexity=3.5,
        order=1,
        extrapolate=True,
        converges=converges,
        cost=cost,
    )
    return [with_local_vol(spec)]
