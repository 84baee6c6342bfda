"""A lognormal distribution with the first two moments of the average."""

import math

import numpy as np

from asianlat._analytics.moments import black
from asianlat._core.cumulants import matched_variance
from asianlat._methods._formulas import apply_formula, sampled
from asianlat._methods._sums import refuse_either_form, refuse_negative_past
from asianlat._resolving.sums import CorrelatedSum
from asianlat._utils.types import Floats
from asianlat.features import CORRELATED, EUROPEAN_FORMS, are_correlated
from asianlat.problem import Problem
from asianlat.spec import Estimate, MethodSpec, NoSettings, hookimpl


def solve(problem: Problem, settings: NoSettings) -> Estimate:
    if are_correlated(problem.features):
        return Estimate(problem.discount * _of_terms(problem.terms))

    def moments(counts: Floats | None) -> tuple[float]:
        means, variances, *_ = sampled(problem, counts)
        return (matched_variance(means, variances),)

    (variance,), _ = apply_formula(problem, moments)
    means, _, strike, sign = sampled(problem)
    return Estimate(problem.discount * black(means.sum(), strike, variance, "call" if sign > 0 else "put"))


def _of_terms(terms: CorrelatedSum) -> float:
    mean = float(terms.means.sum())
    shares = terms.means / (mean or 1.0)
    return black(mean, terms.strike, math.log1p(shares @ np.expm1(terms.covariance) @ shares), terms.kind)


def refuses(problem: Problem) -> str | None:
    if not are_correlated(problem.features):
        return refuse_negative_past(problem)
    if (reason := refuse_either_form(problem)) or problem.terms.means.min() >= 0:
        return reason
    return "a sum with a negative term, such as a spread, is nothing like a lognormal price"


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="turnbull-wakeman",
            summary="An approximation: the lognormal distribution with the average's first two moments.",
            solve=solve,
            supports=EUROPEAN_FORMS | CORRELATED,
            refuses=refuses,
            reference="Turnbull and Wakeman (1991); Levy (1992)",
            accuracy=0.03,
        )
    ]
