"""Forsyth, Vetzal and Zvan's PDE in the price and the average.

Both axes are divided by their expected values at the time, which removes the drift. Values are in money of
the maturity date.
"""

import math
from dataclasses import dataclass

import numpy as np

from asianlat._analytics.exercise import Payoff, payoff
from asianlat._analytics.shortcuts import within_bounds
from asianlat._core.pde import Surface
from asianlat._methods.pde import _mesh as mesh
from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Floats
from asianlat.features import EUROPEAN_FORMS, Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

COARSEST = 25  # steps: an eighth of the default, which is the least that its error estimate tries
MANY_FIXINGS = 64  # beyond which the grid no longer grows with their number
LEAST_DEVIATION = 1e-11  # of the grid, whose nodes must differ by more than rounding
MAX_VARIANCE = 50.0
YOUNG = 0.1  # of a step: the age up to which a continuous average counts as starting
GAMMA = 1 - math.sqrt(0.5)  # of TR-BDF2


@dataclass(frozen=True)
class Settings(mesh.Settings):
    steps: int = 200


def solve(problem: Problem, settings: Settings) -> Estimate:
    line = mesh.time_grid(problem, settings.steps, COARSEST)
    rights = Rights(problem, line)
    prices, averages = _axes(problem, line, _nodes(problem, settings))
    if payoff(problem).per_sum > 0:  # exercise is at low prices, and the solver wants those last
        prices = prices[::-1].copy()
    surface = Surface(prices, averages)
    shocks, totals = np.diff(line.variances), np.cumsum(line.means)
    for level in range(len(shocks), 0, -1):
        if line.means[level] > 0:
            surface.observe(line.means[level] / totals[level])
        for plane in rights.at(level):
            surface.exercise(plane)
        shock, floor = shocks[level - 1], rights.since(level - 1)
        if line.dated[level]:  # Crank–Nicolson would not damp a kink that starts here
            surface.diffuse((1 - 2 * GAMMA) * shock, GAMMA * shock, None)
            surface.diffuse(0.0, GAMMA * shock, floor)
        else:
            surface.diffuse(shock / 2, shock / 2, floor)
    surface.observe(1.0)  # the average starts at today's price
    value = problem.discount * surface.values[prices == 1, 0].item()
    return Estimate(within_bounds(problem, value), states=len(shocks) * len(averages) ** 2)


class Rights:
    """What exercise pays on a timeline, as planes over the grid: (per average, per price, cash)."""

    def __init__(self, problem: Problem, line: mesh.TimeGrid) -> None:
        option = problem.option
        self._problem, self._line = problem, line
        self._totals = np.cumsum(line.means)
        self._weights = problem.past_weight + line.weights
        self._growths = problem.market.discount(line.times) / problem.discount
        averaged = self._weights > 0
        started = (line.times >= option.exercise_start - TIME_SLACK) & (option.exercise != "european")
        fixing = np.isin(line.times, problem.times)
        expiry = ~np.isclose(line.openings, line.forwards, rtol=1e-9, atol=0)
        self._any_time = started & (option.exercise == "american")
        self._after = averaged & ((started & fixing) | (self._any_time & expiry))
        self._after[-1] = True
        self._before = fixing & np.roll(self._any_time & averaged, 1)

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
        return Payoff(per_sum * of_average, per_sum * of_price + per_price * forward, cash)


def _axes(problem: Problem, line: mesh.TimeGrid, count: int) -> tuple[Floats, Floats]:
    """The prices, dense around today's, which is 1; and the averages, dense where the payoff has its kink."""
    scale = deviation = max(math.sqrt(line.variances[-1]), LEAST_DEVIATION)
    high = mesh.log_range(deviation**2)
    low, centre = -min(high, mesh.FAR), 0.0
    if Feature.AVERAGE_STRIKE not in problem.features and (mean := line.means.sum()) > 0:
        holdings = np.cumsum(line.means[::-1])[-2::-1] / mean
        scale = max(math.sqrt(np.diff(line.variances) @ holdings**2), LEAST_DEVIATION)
        if Feature.EUROPEAN in problem.features:  # early exercise has its own kinks, which start from 1
            per_sum, _, cash = payoff(problem)
            kink = math.log(-cash / per_sum) - math.log(mean)
            centre = min(max(kink, 0.8 * low), 0.8 * high)  # leave room for nodes on both sides
    prices, averages = (
        np.exp(middle + mesh.stretched(low - middle, high - middle, scale / (2 + scale), count))
        for middle in (0.0, centre)
    )
    return prices, averages


def _nodes(problem: Problem, settings: Settings) -> int:
    return settings.grid or mesh.following(problem, settings.steps, MANY_FIXINGS)


def cost(problem: Problem, settings: Settings) -> Cost:
    steps, nodes = float(mesh.runs(problem, settings.steps, COARSEST)[1].sum()), _nodes(problem, settings)
    return Cost(steps * nodes**2, memory=192 * steps + 8 * nodes**2)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="pde",
            summary="Crank–Nicolson in the price and the average, with quadratic interpolation.",
            solve=solve,
            supports=EUROPEAN_FORMS | Feature.BERMUDAN | Feature.AMERICAN | Feature.EXERCISE_START,
            settings=Settings,
            refuses=lambda problem: mesh.refuse_variance(problem, MAX_VARIANCE),
            reference="Forsyth, Vetzal and Zvan (1998)",
            complexity=3,
            order=2,
            extrapolate=True,
            converges=mesh.converges,
            cost=cost,
        )
    ]
