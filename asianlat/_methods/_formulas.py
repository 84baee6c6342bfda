"""What the comparators share: a formula for fixings serves a continuous average too, as its limit."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from asianlat._analytics.extrapolation import richardson_weights
from asianlat._methods._sums import LognormalSum, as_sum, trapezoid
from asianlat._methods._trapezoid import coarsest
from asianlat._utils.types import Floats
from asianlat.problem import Problem

REFINEMENTS = (4, 6, 8, 12, 16)
_LIMIT = np.array(richardson_weights(REFINEMENTS, order=2))
_CHANGE = _LIMIT - [0.0, *richardson_weights(REFINEMENTS[1:], order=2)]
TINY = 1e-300  # stands for 0 under a logarithm


def sampled(problem: Problem, counts: Floats | None = None) -> LognormalSum:
    """The problem as a sum. A continuous average is cut into so many intervals a piece, by default one."""
    pieces = problem.pieces
    if pieces is None:
        return as_sum(problem, problem.weights * problem.forwards, problem.variances)
    return as_sum(problem, *trapezoid(pieces, np.ones(len(pieces.weights)) if counts is None else counts))


def apply_formula(
    problem: Problem, formula: Callable[[Floats | None], Sequence[float]]
) -> tuple[Floats, Floats]:
    """What a formula gives for the problem, and the errors of that. It takes the `counts` of `sampled`."""
    if problem.pieces is None:
        values = np.array(formula(None))
        return values, np.zeros(len(values))
    base = coarsest(problem)
    table = np.array([formula(size * base) for size in REFINEMENTS])
    return _LIMIT @ table, np.abs(_CHANGE @ table)


class Factor(NamedTuple):
    """A standard normal z: a weighted sum of the Brownian motion at the fixings, scaled."""

    direction: Floats  # its weights
    loadings: Floats  # its covariance with each log price, ascending


def factor(weights: Floats, variances: Floats) -> Factor:
    """The factor with weights in proportion to these."""
    shocks, exposures = np.diff(variances, prepend=0.0), np.cumsum(weights[::-1])[::-1]
    covariances = np.cumsum(shocks * exposures)
    variance = weights @ covariances
    scale = 1 / math.sqrt(variance) if variance > TINY else 0.0
    return Factor(scale * weights, scale * covariances)


def log_means(terms: LognormalSum) -> Floats:
    """The logarithms of the means, in units of the strike."""
    unit = max(terms.strike, TINY * terms.means.max())
    logs: Floats = np.log(np.maximum(terms.means / unit, TINY))
    return logs
