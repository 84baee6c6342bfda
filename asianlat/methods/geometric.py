"""The closed form for a European geometric average, which is lognormal."""

import math

from asianlat.contracts import AsianOption
from asianlat.moments import black, geometric_law
from asianlat.problem import EUROPEAN_FORMS, Feature, Problem
from asianlat.shortcuts import ROUNDING
from asianlat.spec import Estimate, MethodSpec, NoSettings, hookimpl


def solve(problem: Problem, settings: NoSettings) -> Estimate:
    option, law = problem.option, geometric_law(problem)
    mean = math.exp(problem.fixed) * law.mean
    if isinstance(option, AsianOption):
        forward, strike, variance = mean, option.strike, law.variance
    else:  # an option to exchange one lognormal price for another: Margrabe (1978)
        forward, strike = problem.market.forward(option.maturity), option.multiplier * mean
        variance = law.spread_variance
    value = black(forward, strike, variance, option.kind)
    # The mean comes from its logarithm, whose rounding grows with its size.
    rounding = ROUNDING * (mean * (abs(math.log(problem.market.spot)) + law.variance) + forward + strike)
    return Estimate(problem.discount * value, problem.discount * rounding)


def refuses(problem: Problem) -> str | None:
    return None if problem.option.average == "geometric" else "it is only for average='geometric'"


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="geometric",
            summary="The closed form for a geometric average.",
            solve=solve,
            supports=EUROPEAN_FORMS | Feature.GEOMETRIC,
            refuses=refuses,
            priority=90,
            reference="Kemna and Vorst (1990)",
        )
    ]
