"""Exact expectations of a problem's average, and Black's formula."""

import math
from typing import NamedTuple

import numpy as np

from asianlat.problem import Problem


def black(forward: float, strike: float, variance: float, kind: str) -> float:
    """The expected payoff of an option on a lognormal price with this mean and log variance."""
    sign = 1.0 if kind == "call" else -1.0
    if variance <= 0 or strike <= 0 or forward <= 0:
        return max(sign * (forward - strike), 0.0)
    deviation = math.sqrt(variance)
    d = (math.log(forward) - math.log(strike)) / deviation + deviation / 2
    scale = -sign * math.sqrt(0.5)
    return max(sign * (forward * math.erfc(scale * d) - strike * math.erfc(scale * (d - deviation))) / 2, 0.0)


def open_mean(problem: Problem) -> float:
    """What the fixings to come are expected to add to an arithmetic average."""
    if problem._pieces is not None:
        return float(problem._pieces.means.sum())
    return float(problem.weights.dot(problem.forwards))


class Lognormal(NamedTuple):
    """The law of a geometric average G."""

    mean: float
    variance: float  # of log G
    spread_variance: float  # of log(G/S), with S the price at maturity


def geometric_law(problem: Problem) -> Lognormal:
    """The law of exp(Σ wᵢ log Sᵢ) over the fixings to come, with their weights as they are."""
    pieces = problem._pieces
    if pieces is None:
        weights, variances = problem.weights, problem.variances
        log_mean = weights @ (np.log(problem.forwards) - variances / 2)
        shocks = np.diff(variances, prepend=0.0)
        exposures, slopes = np.cumsum(weights[::-1])[::-1], np.zeros(len(weights))
    else:
        weights, variances = pieces.weights, pieces.variances
        log_mean = weights @ (
            np.log(pieces.forwards) + pieces.growths / 2 - (variances[1:] + variances[:-1]) / 4
        )
        # A shock moves all of the average still to come, which falls linearly across each piece.
        shocks, slopes = np.diff(variances, prepend=0.0), np.append(0.0, weights)
        exposures = np.cumsum(slopes[::-1])[::-1] - slopes / 2
    within = shocks @ slopes**2 / 12
    variance = float(shocks @ exposures**2 + within)
    afterwards = problem.market.variance(max(problem.option.maturity, 0.0)) - shocks.sum()
    spread = float(shocks @ (1 - exposures) ** 2 + within + max(afterwards, 0.0))
    return Lognormal(math.exp(log_mean + variance / 2), variance, spread)


def expected_average(problem: Problem) -> tuple[float, float]:
    """The expected average in two parts: one that is certain, and one that is positive but not yet known."""
    if problem.option.average == "geometric":
        return 0.0, math.exp(problem.fixed) * geometric_law(problem).mean
    return problem.fixed, open_mean(problem)
