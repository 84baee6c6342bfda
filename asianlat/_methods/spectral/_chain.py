"""A European option on fixings, as an option with a fixed strike on a chain of returns."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asianlat._core.survey import links
from asianlat._core.trapezoid import fixings
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.problem import Problem


class Chain(NamedTuple):
    """Y = R₁(a₁ + R₂(a₂ + …))/Σa, or R₁^(a₁ + a₂ + …)·R₂^(a₂ + …)·… for a geometric average.

    Each R is the return over an interval, divided by its mean. For an average strike the share is the
    numeraire: the intervals run backwards from maturity, and each R is the inverse of a return.
    """

    # The arrays run from the innermost return out.
    durations: Floats  # positive
    exposures: Floats  # the sum of the a that each return moves
    weights: Floats  # the share of each bracket that its own a has. The first is −1.
    geometric: bool
    backwards: bool
    horizon: float  # the time from today to the end of the latest interval
    idle: float  # and to the start of the earliest
    effective: float  # a return over this time has about the variance of Y

    def of_price(self, powers: np.ndarray) -> np.ndarray:
        """The powers of the price's own return whose means are those of R at these powers."""
        return 1 - powers if self.backwards else powers


class Payoff(NamedTuple):
    """max(sign·(scale·Y − strike), 0)."""

    chain: Chain
    scale: float
    strike: float
    sign: float


def payoff_of(problem: Problem, clock: Callable[[Floats], Floats], counts: Floats | None) -> Payoff:
    """A continuous average is cut into `counts` intervals a piece. `clock` turns times into the model's own."""
    option, pieces = problem.option, problem.pieces
    geometric, backwards = option.average == "geometric", not isinstance(option, AsianOption)
    if pieces is None:
        shares, times = problem.weights if geometric else problem.weights * problem.forwards, problem.times
    else:
        assert counts is not None
        totals, growths = (
            (pieces.weights, 0 * pieces.growths) if geometric else (pieces.means, pieces.growths)
        )
        shares, times = fixings(totals, growths, pieces.times, counts)
    scale, sign = 1.0, 1.0 if option.kind == "call" else -1.0
    if geometric:
        logs = problem.weights @ np.log(problem.forwards) if pieces is None else pieces.log_means.sum()
        scale = math.exp(problem.fixed + logs)
    if isinstance(option, AsianOption):
        strike, times = option.strike - (0.0 if geometric else problem.fixed), clock(times)
    else:  # the past is a fixing today
        strike, scale, sign = problem.market.forward(option.maturity), option.multiplier * scale, -sign
        shares = np.append(shares[::-1], problem.past_weight if geometric else problem.fixed)
        times = clock(np.concatenate([[0.0], times, [option.maturity]]))
        times = times[-1] - times[-2::-1]
    durations, exposures, weights, at_once, total, last, effective = links(times, shares)
    if geometric:
        effective *= total * total
    else:
        strike, scale = strike - scale * at_once, scale * total
    horizon = float(times[-1]) if backwards else last
    chain = Chain(durations, exposures, weights, geometric, backwards, horizon, horizon - last, effective)
    return Payoff(chain, scale, strike, sign)
