"""Forsyth, Vetzal and Zvan's PDE in the price and the average.

Both axes are divided by their expected values at the time, which removes the drift.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from asianlat._analytics.exercise import last_price_time
from asianlat._analytics.shortcuts import within_bounds
from asianlat._methods.pde import _mesh as mesh
from asianlat._methods.pde import _refinement
from asianlat._methods.pde._axes import axes
from asianlat._methods.pde._boundary import boundary
from asianlat._methods.pde._refinement import Refinement
from asianlat._methods.pde._sweep import Sweep
from asianlat.errors import InputError
from asianlat.features import EUROPEAN_FORMS, Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

COARSEST = 25  # steps: an eighth of the default, which is the least that its error estimate tries
MANY_FIXINGS = 64  # beyond which the grid no longer grows with their number
MAX_VARIANCE = 50.0
ONLY_HERE = Feature.LOCAL_VOL | Feature.BARRIER  # no other grid prices these


@dataclass(frozen=True)
class Settings(mesh.Settings):
    steps: int = 200


@dataclass(frozen=True)
class Tolerance:
    tol: float


def solve(problem: Problem, settings: Settings) -> Estimate:
    line, local = mesh.time_grid(problem, settings.steps, COARSEST), mesh.local_vol(problem)
    sweep = Sweep(problem, line, axes(problem, line, local), _nodes(problem, settings))
    return Estimate(within_bounds(problem, float(sweep.today(local)[0])), states=sweep.states)


def _nodes(problem: Problem, settings: Settings) -> int:
    return settings.grid or mesh.following(problem, settings.steps, MANY_FIXINGS)


def cost(problem: Problem, settings: Settings) -> Cost:
    steps, nodes = float(mesh.runs(problem, settings.steps, COARSEST)[1].sum()), _nodes(problem, settings)
    cells = nodes**2 * (1 if problem.barrier is None else 4 if problem.barrier.knocks_in else 2)
    return Cost(steps * cells, memory=192 * steps + 8 * cells)


def refuses(problem: Problem) -> str | None:
    if (local := mesh.local_vol(problem)) is None:
        return mesh.refuse_variance(problem, MAX_VARIANCE)
    try:
        variance = float(local.rough_variances(last_price_time(problem), np.ones(1)).sum())
    except InputError:
        return None  # no other method would do better, and `solve` raises it again
    return mesh.refuse_variance(problem, MAX_VARIANCE, variance)


def variant(features: Feature) -> MethodSpec | None:
    return REFINING if features & ONLY_HERE else None


ON_ONE_GRID = MethodSpec(
    name="pde",
    summary="Crank–Nicolson in the price and the average. The default for local volatility and barriers.",
    solve=solve,
    supports=EUROPEAN_FORMS | Feature.BERMUDAN | Feature.AMERICAN | Feature.EXERCISE_START | ONLY_HERE,
    settings=Settings,
    refuses=refuses,
    reference="Forsyth, Vetzal and Zvan (1998)",
    complexity=3,
    order=2,
    extrapolate=True,
    converges=mesh.converges,
    cost=cost,
    variant=variant,
)
REFINING: MethodSpec = dataclasses.replace(
    ON_ONE_GRID,
    solve=lambda problem, settings: Refinement(problem, settings.tol).estimate(),
    settings=Tolerance,
    priority=40,
    extrapolate=False,
    cost=lambda problem, settings: _refinement.cost(problem),
    sensitivities=lambda problem, settings: Refinement(problem, settings.tol).sensitivities(),
    boundary=boundary,
    variant=None,
)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [ON_ONE_GRID]
