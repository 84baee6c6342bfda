"""A lognormal law with the first two moments of the average."""

from asianlat._analytics.moments import black
from asianlat._core.cumulants import matched_variance
from asianlat._methods._formulas import apply_formula, sampled
from asianlat._methods._sums import refuse_negative_past
from asianlat._utils.types import Floats
from asianlat.features import EUROPEAN_FORMS
from asianlat.problem import Problem
from asianlat.spec import Estimate, MethodSpec, NoSettings, hookimpl


def solve(problem: Problem, settings: NoSettings) -> Estimate:
    def moments(counts: Floats | None) -> tuple[float]:
        means, variances, *_ = sampled(problem, counts)
        return (matched_variance(means, variances),)

    (variance,), _ = apply_formula(problem, moments)
    means, _, strike, sign = sampled(problem)
    return Estimate(problem.discount * black(means.sum(), strike, variance, "call" if sign > 0 else "put"))


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="turnbull-wakeman",
            summary="An approximation: the lognormal law with the average's first two moments.",
            solve=solve,
            supports=EUROPEAN_FORMS,
            refuses=refuse_negative_past,
            reference="Turnbull and Wakeman (1991); Levy (1992)",
            accuracy=0.03,
        )
    ]
