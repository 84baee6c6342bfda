"""From the derivatives of a European payoff, with respect to its forwards and variances, to the Greeks."""

from typing import NamedTuple

import numpy as np

from asianlat._utils.types import Floats, Times
from asianlat.contracts import AverageStrikeOption
from asianlat.curve import accrued, first_level
from asianlat.market import Market
from asianlat.models.lognormal import vol_of
from asianlat.problem import Problem
from asianlat.spec import Estimate, Sensitivities


class Exposure(NamedTuple):
    """Derivatives of the expected payoff. The first five are for scaling some of the prices by one factor."""

    future: float  # all the fixings after today
    final: float  # the price at maturity, in an average-strike payoff
    today: float  # the fixings that take the spot
    curvature: float  # second derivative, with all three scaled
    future_curvature: float  # with only the prices after today
    timed: float  # Σ tᵢ ∂/∂log Fᵢ over the fixings after today: a shift of the growth rate
    vega: float


def theta(market: Market, value: float, slope: float, diffusion: float) -> float:
    """From the pricing equation, given S·∂V/∂S and σ²S²·∂²V/∂S² with today's fixing held still."""
    rate = first_level(market.rate)
    growth = 0.0 if market.futures else rate - first_level(market.dividend)
    return rate * value - growth * slope - diffusion / 2


def variance_by_vol(market: Market, time: Times) -> Times:
    """The derivative of the total variance for a parallel shift of a lognormal volatility."""
    return 2 * accrued(vol_of(market), time)


def sensitivities(
    problem: Problem, estimate: Estimate, exposure: Exposure, by_fixing: Floats
) -> Sensitivities:
    """`by_fixing` is the derivative with respect to the log forward at each of the problem's `times`."""
    spot, discount, maturity = problem.market.spot, problem.discount, max(problem.option.maturity, 0.0)
    future, final, today, curvature, future_curvature, timed, vega = (discount * part for part in exposure)
    # A strip's forwards follow neither the rate nor a dividend.
    by_growth = timed + maturity * final if problem.market.futures is None else 0.0
    vol = first_level(vol_of(problem.market))
    moving = (future + final, vol * vol * future_curvature) if maturity > 0 else (0.0, 0.0)
    return Sensitivities(
        estimate,
        delta=(future + final + today) / spot,
        gamma=curvature / spot / spot,
        vega=vega,
        theta=theta(problem.market, estimate.value, *moving),
        rho=by_growth - maturity * estimate.value,
        dividend_rho=-by_growth,
        fixing_deltas=_fixing_deltas(problem, discount * by_fixing, today, final),
    )


def _fixing_deltas(problem: Problem, future: Floats, today: float, final: float) -> Floats | None:
    option = problem.option
    if option.fixings is None:
        return None
    if isinstance(option, AverageStrikeOption) and len(future) and problem.times[-1] == option.maturity:
        future[-1] += final  # the two are one forward
    known = np.array(problem.known_weights)
    known[: len(option.past_fixings)] = 0.0
    known *= today / problem.market.spot / problem.spot_weight if today else 0.0
    return np.concatenate([known, future / problem.forwards])
