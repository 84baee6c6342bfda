"""A European option on fixings, as an option with a fixed strike on a chain of returns."""

import math
from typing import NamedTuple

import numpy as np

from asianlat._core.chain import Chain
from asianlat._core.trapezoid import fixings
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.models.base import Model
from asianlat.problem import Problem


class Payoff(NamedTuple):
    """max(sign·(scale·Y − strike), 0)."""

    chain: Chain
    scale: float
    strike: float
    sign: float


def clock(problem: Problem, times: Floats) -> Floats:
    """The times in the model's own unit, which for a lognormal price is its total variance."""
    market = problem.market
    return times if isinstance(market.vol, Model) else np.maximum.accumulate(market.variance(times))


def payoff_of(problem: Problem, counts: Floats | None) -> Payoff:
    """A continuous average is cut into `counts` intervals a piece."""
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
        strike, times = option.strike - (0.0 if geometric else problem.fixed), clock(problem, times)
    else:  # the past is a fixing today
        strike, scale, sign = problem.market.forward(option.maturity), option.multiplier * scale, -sign
        shares = np.append(shares[::-1], problem.past_weight if geometric else problem.fixed)
        times = clock(problem, np.concatenate([[0.0], times, [option.maturity]]))
        times = times[-1] - times[-2::-1]
    chain = Chain(np.ascontiguousarray(times), shares, geometric, backwards)
    if not geometric:
        strike, scale = strike - scale * chain.at_once, scale * chain.total
    return Payoff(chain, scale, strike, sign)
