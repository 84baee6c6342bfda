"""When an option may be exercised, and what it then pays. Every method follows these rules."""

from typing import NamedTuple

from asianlat.contracts import AsianOption
from asianlat.problem import Problem


class Payoff(NamedTuple):
    """Exercise pays per_sum·P + per_price·S + cash, if that is positive.

    S is the price then, and P the weighted sum of the fixings from today to then.
    """

    per_sum: float
    per_price: float
    cash: float


def past_weight(problem: Problem) -> float:
    """The share of the average that is fixed: exactly 0 where none is."""
    option = problem.option
    if option.fixings is None or problem.open_weight == 0:
        return 1 - problem.open_weight
    known = _fixing_count(problem) - len(problem.times)
    if option.weights is None:
        return known / _fixing_count(problem)
    return sum(option.weights[:known]) / sum(option.weights)


def _fixing_count(problem: Problem) -> int:
    fixings = problem.option.fixings
    assert fixings is not None
    return fixings if isinstance(fixings, int) else len(fixings)


def payoff(problem: Problem, weight: float = 1.0) -> Payoff:
    """The payoff on an arithmetic average of which this share, the past included, has been fixed."""
    option = problem.option
    sign = 1.0 if option.kind == "call" else -1.0
    if isinstance(option, AsianOption):
        return Payoff(sign / weight, 0.0, sign * (problem.fixed / weight - option.strike))
    per_sum = -sign * option.multiplier / weight
    return Payoff(per_sum, sign, per_sum * problem.fixed)


def exercisable_today(problem: Problem) -> bool:
    """Whether the holder may exercise now, before maturity.

    A Bermudan may be exercised only if a fixing today is still to come, which is when its price is not given.
    """
    option = problem.option
    if option.exercise == "european" or option.exercise_start > 0:
        return False
    if option.fixings is None:
        return option.averaging_start <= 0
    to_come = _fixing_count(problem) - len(problem.times) > len(option.past_fixings)
    return past_weight(problem) > 0 and (to_come or option.exercise == "american")
