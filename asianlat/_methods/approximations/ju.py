"""Ju's correction to the two-moment lognormal distribution, from a Taylor expansion in the volatility."""

import math

from asianlat._analytics.moments import black
from asianlat._analytics.shortcuts import has_closed_form, within_bounds
from asianlat._core.cumulants import ju_coefficients, matched_variance
from asianlat._methods._formulas import apply_formula, sampled
from asianlat._methods._sums import refuse_negative_past
from asianlat._utils.types import Floats
from asianlat.features import EUROPEAN_FORMS
from asianlat.problem import Problem
from asianlat.spec import Estimate, MethodSpec, NoSettings, hookimpl

NEGLIGIBLE = 1e-30  # a variance whose correction is far below rounding
MAX_SPREAD = 3.2  # of variance across the fixings; past it, errors of a tenth of the average appear


def solve(problem: Problem, settings: NoSettings) -> Estimate:
    def moments(counts: Floats | None) -> tuple[float, ...]:
        means, variances, *_ = sampled(problem, counts)
        return matched_variance(means, variances), *ju_coefficients(means, variances)

    variance, z1, z2, z3 = apply_formula(problem, moments)[0].tolist()
    means, _, strike, sign = sampled(problem)
    mean = float(means.sum())
    value = black(mean, strike, variance, "call" if sign > 0 else "put")
    if variance > NEGLIGIBLE:
        # The density of the matched distribution at the log strike, and its first two derivatives.
        slope = (math.log(mean) - math.log(strike)) / variance - 0.5
        density = math.exp(-slope * slope * variance / 2) / math.sqrt(2 * math.pi * variance)
        value += strike * density * (z1 + z2 * slope + z3 * (slope * slope - 1 / variance))
    # The corrected density can be negative far in a tail.
    return Estimate(within_bounds(problem, problem.discount * value))


def refuses(problem: Problem) -> str | None:
    if has_closed_form(problem):
        return None
    means, variances, *_ = sampled(problem)
    counted = variances[means > 0]
    spread = counted[-1] - counted[0] if len(counted) else 0.0
    if spread <= MAX_SPREAD:
        return refuse_negative_past(problem)
    return (
        f"its expansion holds while vol²·t grows by at most {MAX_SPREAD:g} across the average, "
        f"and here it grows by {spread:.3g}"
    )


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="ju",
            summary="An approximation: the two-moment lognormal, corrected to sixth order in the volatility.",
            solve=solve,
            supports=EUROPEAN_FORMS,
            refuses=refuses,
            reference="Ju (2002)",
        )
    ]
