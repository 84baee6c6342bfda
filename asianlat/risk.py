"""Greeks: from the method where it has them, and otherwise by bumping, here alone."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from asianlat import exposure, lognormal
from asianlat.contracts import Option
from asianlat.errors import ConvergenceWarning
from asianlat.exercise import (
    average_so_far,
    gain,
    known_weights,
    last_price_time,
    past_weight,
    spot_weight,
    value_now,
)
from asianlat.market import Curve, Market
from asianlat.pricing import Task, shortfall
from asianlat.problem import Problem
from asianlat.result import Result
from asianlat.shortcuts import has_closed_form
from asianlat.spec import Sensitivities

# Bumps are shares of the average's standard deviation, which is taken to lie in this range.
LEAST_DEVIATION, MOST_DEVIATION = 1e-4, 0.4
LEAST_SHARE, MOST_SHARE = 0.02, 0.25


@dataclass(frozen=True)
class Greeks:
    """A value and its derivatives, each per unit: vega per 1.0 of volatility, theta per year.

    Attributes:
        delta: By the spot, with every forward in proportion, and a fixing today whose price is not given.
        gamma: The second derivative, likewise.
        vega: By a parallel shift of the volatility.
        theta: As time passes with the spot held. A fixing today is fixed at the spot, a running continuous
            average accrues it, and curves keep their forward rates and variances.
        rho: By a parallel shift of the rate. In a market from forwards, they stay still.
        dividend_rho: By a parallel shift of the dividend yield; 0 in a market from forwards.
        fixing_deltas: By each fixing's forward, in the order of `fixings`, and 0 where its price is given.
            For discrete European options from the default methods, and else None. An average-strike payoff
            also holds the price at maturity: that counts towards the last fixing if it is at maturity.
        result: The price itself, with its error, method and settings.
    """

    value: float
    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float
    dividend_rho: float
    fixing_deltas: tuple[float, ...] | None
    result: Result = dataclasses.field(repr=False)


def greeks(
    option: Option, market: Market, method: str = "auto", *, tol: float | None = None, **settings: Any
) -> Greeks:
    """The value of an option and its sensitivities. The arguments are those of `price`.

    >>> from asianlat import AsianOption
    >>> found = greeks(AsianOption(100, 1.0, fixings=12), Market(spot=100, rate=0.05, vol=0.3))
    >>> round(found.delta, 4), round(found.vega, 3), len(found.fixing_deltas)
    (0.5759, 23.263, 12)
    """
    found = evaluate_greeks(Problem(option, market), method, tol, settings)
    if not found.result.converged:
        warnings.warn(shortfall(found.result), ConvergenceWarning, stacklevel=2)
    return found


def evaluate_greeks(problem: Problem, method: str, tol: float | None, settings: Mapping[str, Any]) -> Greeks:
    """`greeks` for a resolved problem, without the warning."""
    task = Task(problem, method, tol, settings)
    if not has_closed_form(problem):
        own = task.sensitivities()
    elif problem.option.exercise == "european" or problem.option.maturity <= 0:
        own = dataclasses.replace(lognormal.sensitivities(problem), estimate=task.estimate())
    else:
        own = Sensitivities(task.estimate(), vega=0.0)  # without volatility, a little adds only its square
    result = task.result(own.estimate)
    bumps = _Bumps(problem, result, own.frozen or task.revalue)
    delta, gamma = bumps.spot(problem) if own.delta is None or own.gamma is None else (own.delta, own.gamma)
    vega = bumps.vega() if own.vega is None else own.vega
    theta = bumps.theta(delta, gamma) if own.theta is None else own.theta
    rho = bumps.rho("rate") if own.rho is None else own.rho
    dividend_rho = bumps.rho("dividend") if own.dividend_rho is None else own.dividend_rho
    delay = problem._delay
    values = [delay * float(greek) + 0.0 for greek in (delta, gamma, vega, theta, rho, dividend_rho)]
    task.require_finite(sum(values), "Greeks")
    delta, gamma, vega, theta, rho, dividend_rho = values
    by_fixing = None if own.fixing_deltas is None else tuple((delay * own.fixing_deltas + 0.0).tolist())
    rho -= problem._lag * result.value
    return Greeks(result.value, delta, gamma, vega, theta, rho, dividend_rho, by_fixing, result)


class _Bumps:
    """Central differences of a value whose grid or seed is held fixed."""

    def __init__(self, problem: Problem, result: Result, value: Callable[[Problem], float]) -> None:
        self._problem, self._result, self._value = problem, result, value

    @property
    def _deviation(self) -> float:
        variance = self._problem.market.variance(last_price_time(self._problem)) / 3
        return min(max(math.sqrt(variance), LEAST_DEVIATION), MOST_DEVIATION)

    @property
    def _share(self) -> float:
        """Balances the method's noise, which gamma magnifies by 1/h², against the stencil's error in h⁴."""
        error = self._result.error
        if error is None:  # a lattice is noisy, and a formula smooth
            return MOST_SHARE if self._result.states else LEAST_SHARE
        share: float = (error / (self._deviation * self._problem.market.spot)) ** (1 / 6)
        return min(max(share, LEAST_SHARE), MOST_SHARE)

    def _at(self, option: Option, **changes: Any) -> float:
        return self._value(Problem(option, dataclasses.replace(self._problem.market, **changes)))

    def spot(self, problem: Problem) -> tuple[float, float]:
        """Delta and gamma, from five points."""
        spot = problem.market.spot
        h = self._share * self._deviation * spot
        far_down, down, centre, up, far_up = (
            self._at(problem.option, spot=spot + k * h) for k in range(-2, 3)
        )
        delta = (8 * (up - down) - (far_up - far_down)) / (12 * h)
        if problem.market.variance(problem.option.maturity) == 0:
            # Nothing smooths a kink, so gamma comes from the side that has none.
            return delta, min(far_down - 2 * down + centre, centre - 2 * up + far_up, key=abs) / h / h
        return delta, (16 * (up + down) - (far_up + far_down) - 30 * centre) / (12 * h) / h

    def vega(self) -> float:
        option, vol = self._problem.option, self._problem.market.vol
        h = self._share**2 * self._deviation / math.sqrt(option.maturity)
        if isinstance(vol, Curve) or vol < 2 * h:
            # A shift down could make a volatility, or a forward variance, negative.
            centre, up, far_up = (self._at(option, vol=_shifted(vol, k * h)) for k in range(3))
            return (4 * up - far_up - 3 * centre) / (2 * h)
        return (self._at(option, vol=vol + h) - self._at(option, vol=vol - h)) / (2 * h)

    def rho(self, name: str) -> float:
        option, market = self._problem.option, self._problem.market
        if name == "dividend" and market._strip is not None:
            return 0.0
        h = self._share**2 * self._deviation / option.maturity
        down, up = (self._at(option, **{name: _shifted(getattr(market, name), by)}) for by in (-h, h))
        return (up - down) / (2 * h)

    def theta(self, delta: float, gamma: float) -> float:
        """From the pricing equation: moving the dates would make even fixings uneven."""
        problem = self._problem
        option, spot = problem.option, problem.market.spot
        now, value = value_now(problem), self._result.value / problem._delay
        if now > 0 and value <= now + (self._result.error or 0.0) + 1e-9 * spot:
            return _payoff_theta(problem)
        if spot_weight(problem) > 0:
            today = [spot] * (len(known_weights(problem)) - len(option.past_fixings))
            fixed_today = dataclasses.replace(option, past_fixings=(*option.past_fixings, *today))
            delta, gamma = self.spot(Problem(fixed_today, problem.market))
        return exposure.theta(problem, value, spot * delta, spot * spot * gamma)


def _payoff_theta(problem: Problem) -> float:
    """Where it is best to exercise now, only a running average changes the value."""
    option, spot, average = problem.option, problem.market.spot, average_so_far(problem)
    if option.fixings is not None or past_weight(problem) == 0:
        return 0.0
    pull = average * math.log(spot / average) if option.average == "geometric" else spot - average
    return gain(option, spot, average + pull / -option.averaging_start) - gain(option, spot, average)


def _shifted(source: float | Curve, by: float) -> float | Curve:
    return (
        Curve(source.times, [value + by for value in source.values])
        if isinstance(source, Curve)
        else source + by
    )
