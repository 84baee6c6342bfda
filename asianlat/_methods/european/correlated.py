"""Sums of correlated lognormal prices: futures with their own volatilities, spreads and baskets."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from asianlat._methods._sums import CORRELATED_FORMS
from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.problem import Problem
from asianlat.spec import Estimate, MethodSpec, Sensitivities, hookimpl

if TYPE_CHECKING:
    from asianlat._methods.european._correlated_sum import Call

TOL = 1e-6  # times the size of the prices, for a caller that gives none


@dataclass(frozen=True)
class Settings:
    tol: float | None = None


def _arguments(problem: Problem, settings: Settings) -> tuple[Floats, Floats, float, float]:
    means, covariance, strike, _ = problem.terms
    return means, covariance, strike, (settings.tol or TOL * problem.size) / problem.discount


def _estimate(problem: Problem, call: "Call") -> Estimate:
    means, _, strike, kind = problem.terms
    value = call.value if kind == "call" else max(call.value - (float(means.sum()) - strike), 0.0)
    return Estimate(problem.discount * value, problem.discount * call.error, states=call.points * len(means))


def solve(problem: Problem, settings: Settings) -> Estimate:
    # Not at the top, or every first price would load its kernels.
    from asianlat._methods.european._correlated_sum import call

    return _estimate(problem, call(*_arguments(problem, settings)))


def sensitivities(problem: Problem, settings: Settings) -> Sensitivities:
    from asianlat._methods.european._correlated_sum import derivatives

    found = derivatives(*_arguments(problem, settings))
    by_mean = found.by_mean - (problem.terms.kind == "put")
    by_terms = problem.discount * by_mean, problem.discount * found.curvature
    return Sensitivities(_estimate(problem, found.call), by_terms=by_terms)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="correlated",
            summary="Integrates one factor exactly and the rest on a sparse grid. The default for baskets.",
            solve=solve,
            supports=CORRELATED_FORMS | Feature.GEOMETRIC,
            settings=Settings,
            priority=70,
            reference="after Choi (2018)",
            sensitivities=sensitivities,
        )
    ]
