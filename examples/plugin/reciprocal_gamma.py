"""Milevsky and Posner (1998): the reciprocal of the average is taken to have a gamma distribution."""

import numpy as np
from scipy.special import gammainc

import asianlat as al


def solve(problem: al.Problem, settings: object) -> al.Estimate:
    assert isinstance(problem.option, al.AsianOption)
    means = problem.weights * problem.forwards
    mean = means.sum()
    variance = means @ np.expm1(np.minimum.outer(problem.variances, problem.variances)) @ means
    strike = problem.option.strike - problem.fixed

    shape = 2 + mean**2 / variance
    x = mean * (shape - 1) / strike
    call = mean * gammainc(shape - 1, x) - strike * gammainc(shape, x)
    payoff = call if problem.option.kind == "call" else call - (mean - strike)
    return al.Estimate(problem.discount * payoff)


F = al.Feature
RECIPROCAL_GAMMA = al.MethodSpec(
    name="reciprocal-gamma",
    summary="An approximation: a reciprocal gamma distribution with the average's first two moments.",
    reference="Milevsky and Posner (1998)",
    solve=solve,
    supports=F.EUROPEAN | F.EVEN_FIXINGS | F.UNEVEN_FIXINGS | F.SEASONED | F.WEIGHTS | F.CURVES,
    accuracy=0.03,
)


@al.hookimpl
def asianlat_methods() -> list[al.MethodSpec]:
    return [RECIPROCAL_GAMMA]
