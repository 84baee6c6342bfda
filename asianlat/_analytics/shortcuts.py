"""Contracts that need no method, and the bounds that no price may leave."""

from asianlat._analytics import closed_forms
from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.deterministic import best_value
from asianlat._analytics.exercise import value_now
from asianlat._analytics.moments import expected_average
from asianlat.contracts import AsianOption
from asianlat.models.base import Model
from asianlat.problem import Problem
from asianlat.spec import Estimate


def has_closed_form(problem: Problem) -> bool:
    """Whether the payoff is already known, or exercise is certain, or a lognormal price has no volatility."""
    option, lognormal = problem.option, not isinstance(problem.market.vol, Model)
    if option.exercise != "european" and option.maturity > 0:
        return lognormal and problem.market.variance(option.maturity) == 0
    fixed_strike = isinstance(option, AsianOption)
    if fixed_strike and problem.barrier is not None:
        return False
    if not lognormal and problem.open_weight == 0:
        return fixed_strike or option.maturity == 0
    if option.average == "geometric":  # its mean depends on the model
        return lognormal and ((isinstance(option, AsianOption) and option.strike == 0) or _is_known(problem))
    return (isinstance(option, AsianOption) and option.strike <= problem.fixed) or (
        lognormal and _is_known(problem)
    )


def closed_form(problem: Problem, with_bounds: bool = False) -> Estimate:
    """The exact value of a lognormal problem that has a closed form."""
    if problem.option.exercise == "european" or problem.option.maturity <= 0:
        estimate = closed_forms.estimate(problem)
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
    if problem.pieces is not None:
        return bool(problem.pieces.variances[-1] == 0)
    if problem.variances[0] > 0:
        return False
    return not problem.weights[problem.variances > 0].any()


def within_bounds(problem: Problem, value: float) -> float:
    """The nearest value that allows no arbitrage, if prices cannot be negative.

    >>> import asianlat as al
    >>> from asianlat.toolkit import within_bounds
    >>> problem = al.Problem(al.AsianOption(90, 1.0, fixings=12), al.Market(100, 0.0, 0.3))
    >>> round(within_bounds(problem, 7.5), 9)
    10.0
    """
    option = problem.option
    if option.exercise != "european":
        return max(value, value_now(problem))
    if option.average == "geometric" and isinstance(problem.market.vol, Model):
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
    least = 0.0 if problem.barrier else problem.discount * (received - paid)
    return min(max(value, least, 0.0), problem.discount * received)
