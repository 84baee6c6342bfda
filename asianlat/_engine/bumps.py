"""Derivatives from finite differences, for what a method does not find itself."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from asianlat._analytics import exposure
from asianlat._analytics.exercise import average_so_far, gain, last_price_time, value_now
from asianlat._engine.passing_time import first_event, later
from asianlat.contracts import Option
from asianlat.curve import Curve, shifted
from asianlat.errors import InputError, UnsupportedError
from asianlat.market import Market
from asianlat.models.lognormal import vol_of
from asianlat.problem import Problem
from asianlat.result import Result

# Bumps are shares of the standard deviation of the log of the average, which is taken to lie in this range.
LEAST_DEVIATION, MOST_DEVIATION = 1e-4, 0.4
LEAST_SHARE, MOST_SHARE = 0.02, 0.25
LEAST_PARAMETER = 0.01  # a smaller one is bumped as if it had this size


class Bumps:
    """Differences of a value whose grid or seed is held fixed. `value` leaves out a late payment."""

    def __init__(self, problem: Problem, result: Result, value: Callable[[Problem], float]) -> None:
        self._problem, self._result, self._value = problem, result, value

    @property
    def _deviation(self) -> float:
        market = self._problem.market
        variance = market._model._rough_variance(market, last_price_time(self._problem)) / 3
        return min(max(math.sqrt(variance), LEAST_DEVIATION), MOST_DEVIATION)

    @property
    def _share(self) -> float:
        """Balances the method's noise, which gamma magnifies by 1/h², against the stencil's error in h⁴.

        A first derivative from two points takes its square.
        """
        error = self._result.error
        if error is None:  # a lattice is noisy, and a formula smooth
            return MOST_SHARE if self._result.states else LEAST_SHARE
        share: float = (error / (self._deviation * self._problem.market.spot)) ** (1 / 6)
        return min(max(share, LEAST_SHARE), MOST_SHARE)

    @property
    def _room(self) -> float:
        """How far the spot may move before it touches a barrier that is watched today."""
        problem = self._problem
        watched = problem.option.fixings is None or len(problem.known_weights) > len(
            problem.option.past_fixings
        )
        return abs(problem.barrier.level - problem.market.spot) if problem.barrier and watched else math.inf

    def _at(self, option: Option, **changes: Any) -> float:
        return self._value(Problem(option, dataclasses.replace(self._problem.market, **changes)))

    def spot(self, problem: Problem) -> tuple[float, float]:
        """Delta and gamma, from five points."""
        market = problem.market
        h = min(self._share * self._deviation * market.spot, self._room / 2.5)
        far_down, down, centre, up, far_up = (
            self._at(problem.option, spot=market.spot + k * h) for k in range(-2, 3)
        )
        delta = (8 * (up - down) - (far_up - far_down)) / (12 * h)
        if market._model._rough_variance(market, problem.option.maturity) == 0:
            # Nothing smooths a kink, so gamma comes from the side that has none.
            return delta, min(far_down - 2 * down + centre, centre - 2 * up + far_up, key=abs) / h / h
        return delta, (16 * (up + down) - (far_up + far_down) - 30 * centre) / (12 * h) / h

    def future(self, place: int) -> float:
        """By the price of one future of a strip, with the others held. It allows for a late payment."""
        market = self._problem.market
        assert market.futures is not None
        times = market.futures.times
        prices, bump = market.forward(np.array(times)), np.arange(len(times)) == place
        h = min(self._share**2 * self._deviation * prices[place], self._room / 2 if place == 0 else math.inf)
        markets = (Market.from_forwards(times, prices + by * bump, market.rate, market.vol) for by in (-h, h))
        down, up = (self._value(Problem(self._problem.option, each)) for each in markets)
        return self._problem._delay * float((up - down) / (2 * h))

    def vega(self) -> float:
        """Of a lognormal market."""
        option, vol = self._problem.option, vol_of(self._problem.market)
        h = self._share**2 * self._deviation / math.sqrt(option.maturity)
        if isinstance(vol, Curve) or vol < 2 * h:
            # A shift down could make a volatility, or a forward variance, negative.
            return _one_sided(lambda by: self._at(option, vol=shifted(vol, by)), h)
        return (self._at(option, vol=vol + h) - self._at(option, vol=vol - h)) / (2 * h)

    def parameter(self, name: str) -> Any:
        """By one of the model's parameters: a number, or an array for a tuple."""
        model = self._problem.market._model
        given = np.array(model._parameters()[name])

        def by_entry(index: Any) -> float:
            def value(by: float) -> float:
                moved = given.copy()
                moved[index] += by
                plain = tuple(moved.tolist()) if moved.ndim else float(moved)
                return self._at(self._problem.option, vol=model._with(**{name: plain}))

            return _within_range(value, self._share**2 * max(abs(given[index]), LEAST_PARAMETER) / 2)

        return np.array([by_entry(index) for index in range(len(given))]) if given.ndim else by_entry(())

    def rho(self, name: str) -> float:
        option, market = self._problem.option, self._problem.market
        if name == "dividend" and market.futures is not None:
            return 0.0
        h = self._share**2 * self._deviation / option.maturity
        down, up = (self._at(option, **{name: shifted(getattr(market, name), by)}) for by in (-h, h))
        return (up - down) / (2 * h)

    def theta(self, delta: float, gamma: float) -> float | None:
        """From the pricing equation where there is one, as moving the dates makes even fixings uneven."""
        problem = self._problem
        option, market, spot = problem.option, problem.market, problem.market.spot
        now, value = value_now(problem), self._result.value / problem._delay
        if now > 0 and value <= now + (self._result.error or 0.0) + 1e-9 * spot:
            return _payoff_theta(problem)
        if (variance_rate := market._model._variance_rate(market)) is None:
            return self._theta_by_dates()
        if problem.spot_weight > 0:
            today = [spot] * (len(problem.known_weights) - len(option.past_fixings))
            fixed_today = dataclasses.replace(option, past_fixings=(*option.past_fixings, *today))
            delta, gamma = self.spot(Problem(fixed_today, market))
        return exposure.theta(market, value, spot * delta, variance_rate * (spot * spot * gamma))

    def _theta_by_dates(self) -> float | None:
        """None if the method cannot price the contract a moment later."""
        problem = self._problem
        h = min(self._share**2 * problem.option.maturity / 4, first_event(problem) / 8)
        try:
            # Today is left out, as a method may treat its even fixings in another way.
            one, two, three = (self._value(later(problem, k * h)) for k in (1, 2, 3))
        except UnsupportedError:
            return None
        return (8 * two - 5 * one - 3 * three) / (2 * h)


def _one_sided(value: Callable[[float], float], h: float) -> float:
    centre, near, far = (value(k * h) for k in range(3))
    return (4 * near - far - 3 * centre) / (2 * h)


def _within_range(value: Callable[[float], float], h: float) -> float:
    """A central difference, unless the model refuses one side."""
    for step in (-h, h):
        try:
            edge = value(step)
        except (ValueError, InputError):
            return _one_sided(value, -step)
        if step < 0:
            down = edge
    return (edge - down) / (2 * h)


def _payoff_theta(problem: Problem) -> float:
    """Where it is best to exercise now, only a running average changes the value."""
    option, spot, average = problem.option, problem.market.spot, average_so_far(problem)
    if option.fixings is not None or problem.past_weight == 0:
        return 0.0
    pull = average * math.log(spot / average) if option.average == "geometric" else spot - average
    return gain(option, spot, average + pull / -option.averaging_start) - gain(option, spot, average)
