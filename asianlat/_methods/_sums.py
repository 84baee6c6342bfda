"""Any European arithmetic option, as an option with a fixed strike on a sum of lognormal prices."""

from typing import NamedTuple

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.shortcuts import has_closed_form
from asianlat._core.trapezoid import fixings
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.features import CORRELATED, EUROPEAN_FORMS, Feature, are_correlated
from asianlat.problem import Pieces, Problem

CORRELATED_FORMS = (EUROPEAN_FORMS | CORRELATED) & ~(Feature.CONTINUOUS | Feature.FORWARD_START)


class LognormalSum(NamedTuple):
    """An option on Σ meansᵢ·M(variancesᵢ), where M is one driftless lognormal process that starts at 1."""

    means: Floats
    variances: Floats  # ascending
    strike: float
    sign: float  # 1 for a call on the sum, −1 for a put


def as_sum(problem: Problem, means: Floats, variances: Floats) -> LognormalSum:
    """The problem with these fixings to come, given their weighted forwards and total variances.

    With the share as numeraire, an average-strike call is a put on the fixings seen backwards from maturity
    (Henderson and Wojakowski, 2002). The past then has the most variance of all.
    """
    option = problem.option
    sign = 1.0 if option.kind == "call" else -1.0
    if isinstance(option, AsianOption):
        return LognormalSum(means, variances, option.strike - problem.fixed, sign)
    final = max(problem.market.variance(option.maturity), variances[-1])
    backwards = np.append(final - variances[::-1], final)
    backwards[backwards < ROUNDING * final] = 0.0  # what is left where a curve has no forward variance
    means = option.multiplier * np.append(means[::-1], problem.fixed)
    return LognormalSum(means, backwards, problem.market.forward(option.maturity), -sign)


def refuse_negative_past(problem: Problem) -> str | None:
    """The reason to give where an average strike, seen as a fixed strike, would have a negative price."""
    if problem.fixed >= 0 or isinstance(problem.option, AsianOption) or has_closed_form(problem):
        return None
    return "the past fixings of an average-strike option sum to less than zero"


def refuse_either_form(problem: Problem) -> str | None:
    """For a method that takes one lognormal price as a `LognormalSum`, and correlated ones by their terms."""
    if not are_correlated(problem.features):
        return refuse_negative_past(problem)
    return (
        "a continuous average needs futures that move as one"
        if Feature.CONTINUOUS in problem.features
        else None
    )


def trapezoid(pieces: Pieces, counts: Floats) -> tuple[Floats, Floats]:
    """Means and variances of fixings that stand for a continuous average, with so many intervals a piece."""
    return fixings(pieces.means, pieces.growths, pieces.variances, counts)
