"""The density lattice, for every European arithmetic option."""

from dataclasses import dataclass

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._core import adjoint
from asianlat._core.block import Block
from asianlat._core.density import solve_block, time_value, time_values
from asianlat._methods._sums import as_sum, refuse_negative_past, trapezoid
from asianlat._methods._trapezoid import Approximation, extrapolate_grids
from asianlat._methods.european._density_greeks import density_sensitivities
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.features import EUROPEAN_FORMS
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, Sensitivities, hookimpl


@dataclass(frozen=True)
class Settings:
    tol: float


def solve(problem: Problem, settings: Settings) -> Estimate:
    tol, pieces = settings.tol / problem.discount, problem.pieces
    if pieces is None:
        value, error, states = _discrete(problem, problem.weights * problem.forwards, problem.variances, tol)
    else:
        states = 0

        def on_grid(counts: Floats, tol: float) -> Approximation:
            nonlocal states
            value, error, more = _discrete(problem, *trapezoid(pieces, counts), tol)
            states += more
            return Approximation(value, error)

        value, error = extrapolate_grids(problem, on_grid, tol)
    return Estimate(problem.discount * value, problem.discount * error, states=states)


def _discrete(problem: Problem, means: Floats, variances: Floats, tol: float) -> tuple[float, float, int]:
    means, variances, strike, sign = as_sum(problem, means, variances)
    value, error, states, mean = time_value(means, variances, strike, tol)
    intrinsic = max(sign * (mean - strike), 0.0)
    rounding = ROUNDING * (mean + abs(problem.fixed) + intrinsic)
    return value + intrinsic, error + rounding, states


def solve_strikes(problem: Problem, settings: Settings, strikes: Floats) -> tuple[Floats, Floats]:
    assert isinstance(problem.option, AsianOption)
    tol, pieces = settings.tol / problem.discount, problem.pieces
    sign, gaps = 1.0 if problem.option.kind == "call" else -1.0, strikes - problem.fixed

    def on_fixings(means: Floats, variances: Floats, tol: float) -> Approximation:
        values, errors = time_values(means, variances, gaps, tol)
        intrinsic = np.maximum(sign * (means.sum() - gaps), 0.0)
        return Approximation(
            values + intrinsic, errors + ROUNDING * (means.sum() + abs(problem.fixed) + intrinsic)
        )

    if pieces is None:
        values, errors = on_fixings(problem.weights * problem.forwards, problem.variances, tol)
    else:
        lowest = strikes.min(where=gaps > 0, initial=np.inf)
        values, errors = extrapolate_grids(
            problem, lambda counts, tol: on_fixings(*trapezoid(pieces, counts), tol), tol, strike=lowest
        )
    return problem.discount * values, problem.discount * errors


def sensitivities(problem: Problem, settings: Settings) -> Sensitivities:
    return density_sensitivities(problem, solve(problem, settings), settings.tol / problem.discount)


def differentiate_block(block: Block, settings: Settings) -> None:
    adjoint.differentiate_block(block, Cost.allowed().memory)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="density",
            summary="Carries the density of the average, without interpolation. The default.",
            solve=solve,
            supports=EUROPEAN_FORMS,
            settings=Settings,
            refuses=refuse_negative_past,
            priority=100,
            reference="after Carverhill and Clewlow (1990)",
            complexity=1.5,
            sensitivities=sensitivities,
            solve_strikes=solve_strikes,
            solve_block=solve_block,
            differentiate_block=differentiate_block,
        )
    ]
