"""When an option may be exercised, and what it then pays. Every method follows these rules."""

import math
from typing import NamedTuple

from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Times
from asianlat.contracts import AsianOption, Option
from asianlat.problem import Problem


class Payoff(NamedTuple):
    """Exercise pays per_sum·P + per_price·S + cash, if that is positive.

    S is the price then, and P the weighted sum of the fixings from today to then.
    """

    per_sum: float
    per_price: float
    cash: float


def last_price_time(problem: Problem) -> float:
    """When the payoff takes its last price: a fixed strike needs none after its last fixing."""
    option, times = problem.option, problem.times
    return float(times[-1]) if isinstance(option, AsianOption) and len(times) else option.maturity


def payoff(problem: Problem, weight: float = 1.0) -> Payoff:
    """The payoff on an arithmetic average of which this share, the past included, has been fixed."""
    option = problem.option
    sign = 1.0 if option.kind == "call" else -1.0
    if isinstance(option, AsianOption):
        return Payoff(sign / weight, 0.0, sign * (problem.fixed / weight - option.strike))
    per_sum = -sign * option.multiplier / weight
    return Payoff(per_sum, sign, per_sum * problem.fixed)


def first_exercise(problem: Problem) -> float:
    """`exercise_start`, or the fixing that only rounding parts from it: no moment opens before that one."""
    start = problem.option.exercise_start
    if start <= TIME_SLACK:
        return 0.0
    near = problem.times[abs(problem.times - start) <= TIME_SLACK]
    return float(near[-1]) if len(near) else start


def exercisable_today(problem: Problem) -> bool:
    """Whether the holder may exercise now, before maturity.

    A Bermudan may be exercised only if a fixing today is still to come, which is when its price is not given.
    """
    option = problem.option
    if option.exercise == "european" or option.exercise_start > TIME_SLACK:
        return False
    if option.fixings is None:
        return option.averaging_start <= 0
    to_come = len(problem.known_weights) > len(option.past_fixings)
    return problem.past_weight > 0 and (to_come or option.exercise == "american")


def average_so_far(problem: Problem) -> float:
    """The average today. A continuous one that starts now is the spot."""
    weight = problem.past_weight
    if weight == 0:
        return problem.market.spot
    return (
        math.exp(problem.fixed / weight) if problem.option.average == "geometric" else problem.fixed / weight
    )


def gain(option: Option, price: Times, average: Times) -> Times:
    """What exercise pays, if that is positive."""
    call = average - option.strike if isinstance(option, AsianOption) else price - option.multiplier * average
    return call if option.kind == "call" else -call


def value_now(problem: Problem) -> float:
    """What early exercise pays today; 0 where it is not allowed."""
    if not exercisable_today(problem):
        return 0.0
    return max(gain(problem.option, problem.market.spot, average_so_far(problem)), 0.0)
