"""When an option on the grid of `pde` may be exercised, and for what."""

import numpy as np

from asianlat._analytics.exercise import Payoff, payoff
from asianlat._methods.pde import _mesh as mesh
from asianlat._utils.checks import TIME_SLACK
from asianlat.problem import Problem

YOUNG = 0.1  # of a step: the age up to which a continuous average counts as starting


class Rights:
    """What exercise pays on a timeline, as planes over the grid: (per average, per price, cash).

    `extra` is added to what the past has fixed.
    """

    def __init__(self, problem: Problem, line: mesh.TimeGrid, extra: float = 0.0) -> None:
        option = problem.option
        self._problem, self._line, self._extra = problem, line, extra
        self._totals = np.cumsum(line.means)
        self._weights = problem.past_weight + line.weights
        self._growths = problem.market.discount(line.times) / problem.discount
        self.is_american = option.exercise == "american"
        self.levels = {len(line.times) - 1}  # where `at` gives any payoff
        self._after = np.arange(len(line.times)) == len(line.times) - 1
        self._before = self._any_time = np.zeros(len(line.times), bool)
        if option.exercise != "european":
            self._allow_early_exercise()

    def _allow_early_exercise(self) -> None:
        problem, line, averaged = self._problem, self._line, self._weights > 0
        started = line.times >= problem.option.exercise_start - TIME_SLACK
        fixing = np.isin(line.times, problem.times)
        expiry = ~np.isclose(line.openings, line.forwards, rtol=1e-9, atol=0)
        self._any_time = started & self.is_american
        self._after = averaged & ((started & fixing) | (self._any_time & expiry))
        self._after[-1] = True
        self._before = fixing & np.roll(self._any_time & averaged, 1)
        self.levels = set(np.flatnonzero(self._after | self._before).tolist())

    def at(self, level: int) -> list[Payoff]:
        """The payoffs that are there only right after or right before a level, by the average before it."""
        line, planes = self._line, []
        total, forward = self._totals[level - 1], line.forwards[level]
        if self._after[level]:
            added = line.means[level] - line.advances[level]
            planes.append(self._plane(level, self._weights[level], total, added, forward))
        if self._before[level]:
            planes.append(self._plane(level, self._weights[level - 1], total, 0.0, forward))
        return planes

    def after(self, level: int) -> Payoff:
        """The payoff right after a level, by the average that the grid holds then."""
        line = self._line
        return self._plane(
            level, self._weights[level], self._totals[level], -line.advances[level], line.forwards[level]
        )

    def since(self, level: int) -> Payoff | None:
        """The payoff at a level, if exercise is allowed all through the step that follows."""
        advance, forward = self._line.advances[level], self._line.openings[level]
        weight = self._weights[level]
        if not self._any_time[level] or weight == advance == 0:
            return None
        # A continuous average starts at the price. While it is far younger than the step, taking the advance
        # back out of it would magnify the grid's error without limit.
        if advance > 0 and weight <= YOUNG * (self._weights[level + 1] - weight):
            return self._plane(level, 1.0, 0.0, forward, forward)
        return self._plane(level, weight, self._totals[level], -advance, forward)

    def _plane(self, level: int, weight: float, of_average: float, of_price: float, forward: float) -> Payoff:
        """The payoff where the fixings from today sum to so much of the grid's average and of its price."""
        per_sum, per_price, cash = (self._growths[level] * part for part in payoff(self._problem, weight))
        per_price = (per_sum * of_price + per_price * forward) * self._line.ratios[level]
        return Payoff(per_sum * of_average, per_price, cash + per_sum * self._extra)
