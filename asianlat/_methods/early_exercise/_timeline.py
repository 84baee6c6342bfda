"""A contract with early exercise as a list of events, each a fixing, a chance to exercise, or both."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asianlat._analytics.exercise import exercisable_today, first_exercise
from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Floats, Ints
from asianlat.contracts import AsianOption
from asianlat.features import Feature
from asianlat.problem import Problem

# Exercise at steps alone loses, to first order, what the payoff decays by in a quarter of a step. So each
# step pays what exercise would have paid that much earlier, which leaves no error of first order.
LEAD = 0.25
FEWEST_STEPS = 4  # over the life of an American option


class Events(NamedTuple):
    """In order of time. An event first adds its weight of the price to the average."""

    forwards: Floats
    variances: Floats  # since the first event
    discounts: Floats  # to today
    weights: Floats
    allowed: NDArray[np.bool_]  # whether exercise may follow


class Timeline:
    """What is left of a contract today, or just after any fixing at the time `later`.

    Attributes:
        fixed: What the past adds to the average. A fixing today at the spot is left out: it is the first
            event, so that it moves with the spot. With `later` it is 0: the caller supplies the past.
        past: The weight of the past.
        variance: Of the log price, for as long as it matters.
        opens: When exercise is first allowed, at the earliest.
        knots: The times from now to maturity at which anything changes.
        counts: The fewest steps between each knot and the next; 0 where one step is exact. They may be
            given, and are then kept if there is one for each pair of knots.
    """

    def __init__(self, problem: Problem, later: float | None = None, counts: Ints | None = None) -> None:
        option, market, now = problem.option, problem.market, later or 0.0
        self.problem, self._american = problem, option.exercise == "american"
        self._times, self._weights = problem.times, problem.weights
        self._start, self._density = math.inf, 0.0  # of a continuous average
        if option.fixings is None and option.averaging_start < option.maturity:
            self._start = max(option.averaging_start, 0.0)
            self._density = problem.open_weight / (option.maturity - self._start)
        elif option.fixings is None:
            self._times, self._weights = np.array([option.maturity]), np.ones(1)
        self._split_off_past(later)

        weighted = self._times[self._weights > 0]
        first_value = now if self.past + self._today > 0 else min([self._start, *weighted[:1]])
        self.opens = max(first_exercise(problem), first_value, now)
        # Once the average is complete, a fixed strike's payoff no longer depends on the price.
        settles = isinstance(option, AsianOption) and not self._density
        self._last_price = max([now, *weighted[-1:]]) if settles else option.maturity
        self.variance: float = market.variance(self._last_price) - market.variance(now)
        knots: list[ArrayLike] = [[now, option.maturity], self._times]
        if self._american:
            knots += [market.knots(now, option.maturity), [self.opens, min(self._start, self.opens)]]
        self.knots: Floats = np.unique(np.clip(np.concatenate(knots), now, option.maturity))
        # A seasoned option may start close to the boundary of exercise, which only short steps resolve.
        self._grading = 3 if later is None and self._open_now and self.past > 0 else 2
        fitting = counts is not None and len(counts) == len(self.knots) - 1
        self.counts: Ints = counts if counts is not None and fitting else self.share_out(FEWEST_STEPS)

    def _split_off_past(self, later: float | None) -> None:
        problem, option = self.problem, self.problem.option
        self.fixed, self.past, self._today = problem.fixed, problem.past_weight, 0.0
        self._open_now = exercisable_today(problem)
        if later is not None:
            done = self._times <= later + TIME_SLACK
            self.past += self._weights[done].sum() + self._density * max(later - self._start, 0.0)
            self.fixed, self._times, self._weights = 0.0, self._times[~done], self._weights[~done]
            self._open_now = True
        elif option.fixings is not None:
            weights, given = np.array(problem.known_weights), len(option.past_fixings)
            prices = np.log(option.past_fixings) if option.average == "geometric" else option.past_fixings
            self.fixed, self.past = float(weights[:given] @ prices), float(weights[:given].sum())
            self._today = float(weights[given:].sum())

    def _clock(self, times: Floats) -> Floats:
        """Runs from 0 to 1 while exercise is allowed. Steps are even in it, so they start short."""
        life = max(self.problem.option.maturity - self.opens, TIME_SLACK)
        return (np.maximum(times - self.opens, 0.0) / life) ** (1 / self._grading)

    def share_out(self, steps: int) -> Ints:
        """How many of about so many steps fall between each knot and the next."""
        if not self._american:
            return np.zeros(len(self.knots) - 1, dtype=np.intp)
        starts = self.knots[:-1]
        shares = np.diff(self._clock(self.knots))
        variances = np.diff(self.problem.market.variance(self.knots))
        averaging = starts >= self._start
        shares = np.maximum(shares, (starts < self.opens) * np.diff(self.knots) * self._density)
        needed = (averaging | (starts >= self.opens)) & (starts < self._last_price)
        if Feature.CURVES in self.problem.features:
            shares = np.maximum(shares, variances / max(variances[needed].sum(), 1e-300) / 2)
        return np.where(needed, np.maximum(np.ceil(steps * shares - 1e-3), 1), 0).astype(np.intp)

    def spread(self) -> float:
        """The standard deviation of log(price/average), for the last price that matters."""
        events = self.events(1)
        return math.sqrt(np.diff(events.variances) @ (self.past + np.cumsum(events.weights[:-1])) ** 2)

    def _grid(self, multiple: int) -> tuple[Floats, Ints]:
        """The times of the steps, and where the knots are among them."""
        places = np.append(0, np.cumsum(np.maximum(self.counts * multiple, 1)))
        steps = np.arange(places[-1] + 1)
        times = np.interp(steps, places, self.knots)
        clock = np.interp(steps, places, self._clock(self.knots))
        times = np.where(clock > 0, self.opens + (self.knots[-1] - self.opens) * clock**self._grading, times)
        times[places] = self.knots
        return times, places

    def events(self, multiple: int) -> Events:
        """The events, with so many times the fewest steps. A continuous average is a trapezoid rule."""
        market = self.problem.market
        times, places = self._grid(multiple)
        count = len(times)
        forwards = market.forward(np.minimum(times, self._last_price))
        variances = np.maximum.accumulate(market.variance(np.minimum(times, self._last_price)))
        # Each time has four events: the end of the step before, the fixing, a roll from one future to the
        # next, and the start of the step after.
        weights, allowed = np.zeros((count, 4)), np.zeros((count, 4), dtype=bool)
        weights[1:, 0] = weights[:-1, 3] = (times[:-1] >= self._start) * np.diff(times) * (self._density / 2)
        weights[:, 1] = np.bincount(places[self.knots.searchsorted(self._times)], self._weights, count)
        weights[0, 1] = self._today
        prices = np.repeat(forwards, 4).reshape(count, 4)
        leads = np.append(0.0, LEAD * np.diff(times))
        leads[places] = 0.0  # many paths are exercised at exactly a knot
        deferred = (times >= self._start) * leads * self._density
        weights[:, 0] -= deferred
        weights[:, 3] += deferred
        prices[:, 1] = market.forward(np.minimum(times - leads, self._last_price))
        allowed[:, 1] = times >= self.opens - TIME_SLACK
        if self._american:
            allowed[:, 0] = (weights[:, 1] > 0) & (times > self.opens + TIME_SLACK)
        if self._american and market.futures is not None:
            prices[:-1, 2:] = forwards[1:, None]
            allowed[:, 2] = allowed[:, 1] & (prices[:, 2] != forwards)
        allowed[0, 1] = self._open_now
        allowed[-1, 1] = True
        kept = (weights > 0) | allowed
        kept[0, 1] = True
        at = np.nonzero(kept)[0]
        return Events(
            prices[kept],
            variances[at] - variances[0],
            market.discount(times - leads)[at],
            weights[kept],
            allowed[kept],
        )
