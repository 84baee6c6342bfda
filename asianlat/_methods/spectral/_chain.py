"""A European option on fixings, as an option with a fixed strike on a chain of returns."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asianlat._core.trapezoid import fixings
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.problem import Problem


class Chain(NamedTuple):
    """Y = R₁(a₁ + R₂(a₂ + …)), or R₁^(a₁ + a₂ + …)·R₂^(a₂ + …)·… for a geometric average.

    Each R is the return over an interval, divided by its mean. For an average strike the share is the
    numeraire: the intervals run backwards from maturity, and each R is the inverse of a return.
    """

    durations: Floats  # positive
    shares: Floats  # the a, positive. In an arithmetic average they sum to 1.
    geometric: bool
    backwards: bool
    idle: float  # backwards, the time from today to the earliest fixing

    @property
    def exposures(self) -> Floats:
        """The sum of the shares that each return moves."""
        return self.shares[::-1].cumsum()[::-1]

    @property
    def weights(self) -> Floats:
        """From the innermost return out, the share of each bracket that its own fixing has. The first is −1."""
        weights = self.shares[::-1] / self.shares[::-1].cumsum()
        weights[0] = -1.0
        return weights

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
    durations, idle = times.copy(), 0.0
    durations[1:] -= times[:-1]
    if not (durations.min() > 0 and shares.min() > 0):
        end, at_once = times[-1], times <= 0
        strike -= 0.0 if geometric else scale * shares[at_once].sum()
        kept = (shares > 0) & ~at_once
        times, places = np.unique(times[kept], return_inverse=True)
        durations, shares = np.diff(times, prepend=0.0), np.bincount(places, shares[kept])
        idle = float(end - times[-1]) if backwards and len(times) else 0.0
    if not geometric:
        total = float(shares.sum())
        scale, shares = scale * total, shares / total if total else shares
    return Payoff(Chain(durations, shares, geometric, backwards, idle), scale, strike, sign)
