"""Contracts that need no method, and the bounds that no price may leave."""

from asianlat import lognormal
from asianlat.contracts import AsianOption
from asianlat.deterministic import best_value
from asianlat.exercise import value_now
from asianlat.lognormal import ROUNDING
from asianlat.moments import expected_average
from asianlat.problem import Problem
from asianlat.spec import Estimate


def has_closed_form(problem: Problem) -> bool:
    """Whether the average is already known, or exercise is certain, or there is no volatility."""
    option = problem.option
    if option.exercise != "european" and option.maturity > 0:
        return problem.market.variance(option.maturity) == 0
    least = problem.fixed if option.average == "arithmetic" else 0.0
    return (isinstance(option, AsianOption) and option.strike <= least) or _is_known(problem)


def closed_form(problem: Problem, with_bounds: bool = False) -> Estimate | None:
    """The exact value, if it has a closed form."""
    if not has_closed_form(problem):
        return None
    if problem.option.exercise == "european" or problem.option.maturity <= 0:
        estimate = lognormal.estimate(problem)
        value, error = estimate.value, estimate.error or 0.0
    else:
        value = best_value(problem)
        error = 1000 * ROUNDING * (value + problem.market.spot)  # a search finds the time
    if with_bounds:
        return Estimate(value, error, max(value - error, 0.0), value + error, "contract")
    return Estimate(value, error)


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
        return max(value, value_now(problem))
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
