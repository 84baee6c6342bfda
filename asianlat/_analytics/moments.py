"""Exact expectations of a problem's average, and Black's formula."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from asianlat.problem import Problem


def black(forward: float, strike: float, variance: float, kind: str) -> float:
    """The expected payoff of an option on a lognormal price with this mean and log variance.

    >>> from asianlat.toolkit import black
    >>> round(black(forward=100, strike=100, variance=0.3**2, kind="call"), 4)
    11.9235
    """
    sign = 1.0 if kind == "call" else -1.0
    if variance <= 0 or strike <= 0 or forward <= 0:
        return max(sign * (forward - strike), 0.0)
    deviation = math.sqrt(variance)
    d = (math.log(forward) - math.log(strike)) / deviation + deviation / 2
    scale = -sign * math.sqrt(0.5)
    return max(sign * (forward * math.erfc(scale * d) - strike * math.erfc(scale * (d - deviation))) / 2, 0.0)


def open_mean(problem: Problem) -> float:
    """What the fixings to come are expected to add to an arithmetic average."""
    if problem.pieces is not None:
        return float(problem.pieces.means.sum())
    return float(problem.weights.dot(problem.forwards))


class GeometricMoments(NamedTuple):
    """The distribution of G = exp(Σ wᵢ log Sᵢ) over the fixings to come. It is linear in the variances."""

    convexity: float  # log E[G] less Σ wᵢ log Fᵢ
    variance: float  # of log G
    spread_variance: float  # of log(G/S), with S the price at maturity


def geometric_moments(problem: Problem, variance: Callable[[Any], Any]) -> GeometricMoments:
    """The moments, given the total variance as a function of time. Its derivative gives theirs."""
    pieces = problem.pieces
    if pieces is None:
        shocks = np.diff(variance(problem.times), prepend=0.0)
        slopes = np.zeros(len(shocks))
        exposures = np.cumsum(problem.weights[::-1])[::-1]
    else:
        # A shock moves all of the average still to come, which falls linearly across each piece.
        shocks = np.diff(variance(pieces.times), prepend=0.0)
        slopes = np.append(0.0, pieces.weights)
        exposures = np.cumsum(slopes[::-1])[::-1] - slopes / 2
    within = shocks @ slopes**2 / 12
    own = float(shocks @ exposures**2 + within)
    afterwards = variance(max(problem.option.maturity, 0.0)) - shocks.sum()
    spread = float(shocks @ (1 - exposures) ** 2 + within + afterwards)
    return GeometricMoments((own - float(shocks @ exposures)) / 2, own, spread)


def geometric_mean(problem: Problem) -> float:
    """The expectation of a geometric average."""
    pieces = problem.pieces
    level = problem.weights @ np.log(problem.forwards) if pieces is None else pieces.log_means.sum()
    return math.exp(problem.fixed + level + geometric_moments(problem, problem.market.variance).convexity)


def expected_average(problem: Problem) -> tuple[float, float]:
    """The expected average in two parts: one that is certain, and one that is positive but not yet known."""
    if problem.option.average == "geometric":
        return 0.0, geometric_mean(problem)
    return problem.fixed, open_mean(problem)
