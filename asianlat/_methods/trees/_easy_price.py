"""Lays a European option on a lattice in the form that the easy-price formula needs: with a fixed strike."""

from asianlat._methods.trees._induction import Levels
from asianlat._methods.trees._steps import step_weights
from asianlat.contracts import AsianOption
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.spec import LatticeSpec


def fixed_strike_levels(problem: Problem, lattice: LatticeSpec, steps: int) -> Levels:
    """The problem's own levels, or for an average strike those of a fixed strike with the same value.

    With the share as numeraire, S₀·S(T − t)/S(T) moves like a price with the rate and the dividend swapped.
    So an average-strike call is a put on its average, struck at the spot, and the fixings come in reverse.
    """
    option, market = problem.option, problem.market
    if isinstance(option, AsianOption):
        return Levels(problem, lattice.build(problem, steps), steps)
    weights = step_weights(problem, steps)
    weights[0] += problem.fixed / market.spot  # the past is as well known as today's price
    mirror = Problem(
        AsianOption(market.spot, option.maturity, "put" if option.kind == "call" else "call"),
        Market(market.spot, rate=market.dividend, vol=market.vol, dividend=market.rate),
    )
    return Levels(mirror, lattice.build(mirror, steps), steps, option.multiplier * weights[::-1])
