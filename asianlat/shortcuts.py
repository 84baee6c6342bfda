"""Contracts that need no method, and the bounds that no price may leave."""

import sys

from asianlat.contracts import AsianOption
from asianlat.moments import black, expected_average
from asianlat.problem import Problem
from asianlat.spec import Estimate

ROUNDING = 8 * sys.float_info.epsilon


def closed_form(problem: Problem) -> Estimate | None:
    """The exact value where the average is already known or exercise is certain, else None."""
    option = problem.option
    if option.exercise != "european" and option.maturity > 0:
        return None
    if isinstance(option, AsianOption):
        certain = option.strike <= (problem.fixed if option.average == "arithmetic" else 0.0)
        if not (certain or _is_known(problem)):
            return None
        forward, strike, variance = sum(expected_average(problem)), option.strike, 0.0
    elif _is_known(problem):  # a plain option, struck at the average
        forward, variance = problem.market.forward(option.maturity), problem.market.variance(option.maturity)
        strike = option.multiplier * sum(expected_average(problem))
    else:
        return None
    rounding = ROUNDING * (abs(forward) + abs(strike) + abs(problem.fixed))
    value = black(forward, strike, variance, option.kind)
    return Estimate(problem.discount * value, problem.discount * rounding, states=0)


def _is_known(problem: Problem) -> bool:
    """Whether no variance reaches any fixing that has weight."""
    if problem.open_weight == 0:
        return True
    if problem._pieces is not None:
        return bool(problem._pieces.variances[-1] == 0)
    if problem.variances[0] > 0:
        return False
    return not problem.weights[problem.variances > 0].any()


def within_bounds(problem: Problem, value: float) -> float:
    """The nearest value that allows no arbitrage."""
    option = problem.option
    if option.exercise != "european":
        return max(value, 0.0)
    # Write the payoff as max(received − paid, 0), where neither of the two can be negative.
    fixed, to_come = expected_average(problem)
    if isinstance(option, AsianOption):
        received, paid, cash = to_come, 0.0, fixed - option.strike
    else:
        received = problem.market.forward(option.maturity)
        paid, cash = option.multiplier * to_come, -option.multiplier * fixed
    received, paid = (received + cash, paid) if cash > 0 else (received, paid - cash)
    if option.kind == "put":
        received, paid = paid, received
    return min(max(value, problem.discount * (received - paid), 0.0), problem.discount * received)
