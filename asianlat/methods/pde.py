"""Forsyth, Vetzal and Zvan's PDE in the price and the average.

Both axes are divided by their expected values at the time, which removes the drift. Values are in money of
the maturity date.
"""

import math
from dataclasses import dataclass

import numpy as np

from asianlat import _checks as check
from asianlat._core.pde import Surface
from asianlat._types import Floats
from asianlat.exercise import Payoff, past_weight, payoff, value_now
from asianlat.methods import _mesh as mesh
from asianlat.problem import EUROPEAN_FORMS, Feature, Problem
from asianlat.shortcuts import within_bounds
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

COARSEST = 25  # steps: an eighth of the default, which is the least that its error estimate tries
MANY_FIXINGS = 64  # more even fixings than this force more steps, but need no finer grid
LEAST_DEVIATION = 1e-11  # of the grid, whose nodes must differ by more than rounding
MAX_VARIANCE = 50.0
GAMMA = 1 - math.sqrt(0.5)  # of TR-BDF2


@dataclass(frozen=True)
class Settings:
    steps: int = 200
    grid: int | None = None

    def __post_init__(self) -> None:
        if self.grid is not None:
            check.integer("grid", self.grid, least=mesh.FEWEST_NODES)


def solve(problem: Problem, settings: Settings) -> Estimate:
    line = mesh.timeline(problem, settings.steps, COARSEST)
    rights = Rights(problem, line)
    prices, averages = _axes(problem, line, _nodes(problem, settings))
    if payoff(problem).per_sum > 0:  # exercise is at low prices, and the solver wants those last
        prices = prices[::-1].copy()
    surface = Surface(prices, averages)
    shocks, totals = np.diff(line.variances), np.cumsum(line.means)
    ends_run = np.isin(line.times, line.dates)
    for level in range(len(shocks), 0, -1):
        if line.means[level] > 0:
            surface.observe(line.means[level] / totals[level])
        for plane in rights.at(level):
            surface.exercise(plane)
        shock, floor = shocks[level - 1], rights.since(level - 1)
        if ends_run[level]:  # Crank–Nicolson would not damp a kink that starts here
            surface.diffuse((1 - 2 * GAMMA) * shock, GAMMA * shock, None)
            surface.diffuse(0.0, GAMMA * shock, floor)
        else:
            surface.diffuse(shock / 2, shock / 2, floor)
    surface.observe(1.0)  # the average starts at today's price
    value = problem.discount * surface.values[prices == 1, 0].item()
    value = within_bounds(problem, max(value, value_now(problem)))
    return Estimate(value, states=len(shocks) * len(averages) ** 2)


class Rights:
    """What exercise pays on a timeline, as planes over the grid: (per average, per price, cash)."""

    def __init__(self, problem: Problem, line: mesh.Timeline) -> None:
        option = problem.option
        self._problem, self._line = problem, line
        self._totals = np.cumsum(line.means)
        self._weights = past_weight(problem) + line.weights
        self._forwards = problem.market.forward(line.times)
        self._growths = problem.market.discount(line.times) / problem.discount
        started = (line.times >= option.exercise_start - check.TIME_SLACK) & (option.exercise != "european")
        self._at_fixing = started & np.isin(line.times, problem.times)
        self._any_time = started & (option.exercise == "american")

    def at(self, level: int) -> list[Payoff]:
        """The payoffs right after and right before a level's fixing, by the average before it."""
        before, planes = self._totals[level - 1], []
        if level == len(self._totals) - 1 or (self._at_fixing[level] and self._weights[level] > 0):
            planes.append(self._plane(level, self._weights[level], before, self._line.means[level]))
        if self._at_fixing[level] and self._any_time[level - 1] and self._weights[level - 1] > 0:
            planes.append(self._plane(level, self._weights[level - 1], before, 0.0))
        return planes

    def since(self, level: int) -> Payoff | None:
        """The payoff at a level, if exercise is allowed all through the step that follows."""
        advance, weight = self._line.advances[level], self._weights[level]
        if not self._any_time[level] or weight == advance == 0:
            return None
        if weight == 0:  # a continuous average starts, at the price
            return self._plane(level, 1.0, 0.0, self._forwards[level])
        return self._plane(level, weight, self._totals[level], -advance)

    def _plane(self, level: int, weight: float, of_average: float, of_price: float) -> Payoff:
        """The payoff where the fixings from today sum to so much of the grid's average and of its price."""
        per_sum, per_price, cash = payoff(self._problem, weight)
        growth = self._growths[level]
        per_price = per_sum * of_price + per_price * self._forwards[level]
        return Payoff(growth * per_sum * of_average, growth * per_price, growth * cash)


def _axes(problem: Problem, line: mesh.Timeline, count: int) -> tuple[Floats, Floats]:
    """The prices, dense around today's, which is 1; and the averages, dense where the payoff has its kink."""
    scale = deviation = max(math.sqrt(line.variances[-1]), LEAST_DEVIATION)
    high = mesh.log_range(deviation**2)
    low, centre = -min(high, mesh.FAR), 0.0
    if Feature.AVERAGE_STRIKE not in problem.features and (mean := line.means.sum()) > 0:
        holdings = np.cumsum(line.means[::-1])[-2::-1] / mean
        scale = max(math.sqrt(np.diff(line.variances) @ holdings**2), LEAST_DEVIATION)
        per_sum, _, cash = payoff(problem)
        if Feature.EUROPEAN in problem.features:  # early exercise has its own kinks, which start from 1
            centre = min(max(math.log(-cash / per_sum) - math.log(mean), 0.8 * low), 0.8 * high)
    prices, averages = (
        np.exp(middle + mesh.stretched(low - middle, high - middle, scale / (2 + scale), count))
        for middle in (0.0, centre)
    )
    return prices, averages


def _nodes(problem: Problem, settings: Settings) -> int:
    following = settings.steps * MANY_FIXINGS // max(mesh.stride(problem), MANY_FIXINGS)
    return settings.grid or max(following, mesh.FEWEST_NODES)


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
            converges=lambda problem, settings: settings.grid is None,
            cost=cost,
        )
    ]
