"""`pde` on ever finer grids, until the limit that they point to settles within a tolerance."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asianlat._analytics import exposure
from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.exercise import value_now
from asianlat._analytics.local_vol import LocalVol
from asianlat._analytics.shortcuts import closed_form, has_closed_form, within_bounds
from asianlat._methods.pde import _mesh as mesh
from asianlat._methods.pde._axes import axes
from asianlat._methods.pde._sweep import Sweep
from asianlat._utils.types import Floats
from asianlat.curve import first_level
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.models.lognormal import vol_of
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, Sensitivities

STEPS, NODES = 6, 12  # the first grid has twice as many, and the second three times
AMERICAN_STEPS = 4  # times as many, for a continuous average
DOUBLINGS = 8
FEWEST_GRIDS = 4  # and one more with early exercise, whose error is less regular
MEMORY = (3.0, 1.0, 0.2)  # the error, over the last change of the limit and those before it
REACH = 0.5  # of the grid's even part: the distance over which a change of slope or curvature counts
NEXT_TERM = 6.0  # over the nodes, is its share of the gap between the two grids
BUDGET = 0.4  # of the limit on states, for the finest grid: a few seconds
BUMP = 0.1  # of the grid's even part
NARROWEST = 1e-5  # that it may be, for differences between nodes to outweigh rounding


class Grid(NamedTuple):
    counts: Floats  # of the steps between dates
    nodes: int


class Refinement:
    """The limit comes from two grids, one twice as fine as the other in time and on both axes."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._tol, self._local = problem, tol, mesh.local_vol(problem)
        self._dates, self._shares = mesh.dates_and_shares(problem, self._local)
        self._grids: list[Grid] = []
        self._sweeps: list[Sweep] = []
        self._found: list[Floats] = []
        self._error, self._states = math.inf, 0
        allowed, fewest = Cost.allowed(), FEWEST_GRIDS + (problem.option.exercise != "european")
        for grid in _grids(problem, self._dates, self._shares):
            line = mesh.levels(problem, self._dates, grid.counts)
            if not self._grids:
                self._axes = axes(problem, line, self._local)
            sweep = Sweep(problem, line, self._axes, grid.nodes)
            memory = 8 * len(sweep.prices) * (len(sweep.averages) + 6 * len(problem.times))
            if len(self._grids) >= FEWEST_GRIDS and (
                sweep.states > BUDGET * allowed.states or memory > allowed.memory
            ):
                break
            self._grids.append(grid)
            self._sweeps.append(sweep)
            self._found.append(sweep.today(self._local))
            self._states += sweep.states
            if len(self._grids) >= FEWEST_GRIDS:
                self._error = self._estimate_error()
                if self._error <= tol and len(self._grids) >= fewest:
                    break

    def _estimate_error(self) -> float:
        """From the changes of the limit, and from the next term of the error, judged by the first.

        A change can vanish by chance. So those before it are not forgotten at once, and each includes that of
        the slope and the curvature. Those two need not settle, as at the edge of exercise, so they count for
        no more than the values themselves differ.
        """
        reach = REACH * self._axes.prices.width
        found = np.array(self._found) * [1, reach, reach**2]
        changes = np.abs(np.diff(_limit(found[:-2], found[2:]), axis=0))[::-1]
        unsettled = np.ptp(found[-4:, 0])
        sizes = np.hypot(changes[:, 0], np.minimum(np.hypot(changes[:, 1], changes[:, 2]), unsettled))
        next_term = NEXT_TERM / self._grids[-1].nodes * min(np.linalg.norm(found[-1] - found[-3]), unsettled)
        rounding = ROUNDING * self._grids[-1].counts.sum() * (self._problem.size + abs(found[-1, 0]))
        return float(max(next_term, *(a * b for a, b in zip(MEMORY, sizes, strict=False))) + rounding)

    def estimate(self) -> Estimate:
        value = float(_limit(self._found[-3], self._found[-1])[0])
        return Estimate(within_bounds(self._problem, value), self._error, states=self._states)

    def sensitivities(self) -> Sensitivities:
        problem, market, estimate = self._problem, self._problem.market, self.estimate()
        spot, here = market.spot, _limit(self._found[-3], self._found[-1])
        if (width := self._axes.prices.width) < NARROWEST:
            return Sensitivities(estimate, frozen=self.frozen)
        bump = BUMP * width
        markets = [dataclasses.replace(market, spot=spot * (1 + by)) for by in (-bump, bump)]
        if 0 < value_now(problem) >= estimate.value - self._error:
            down, up = (value_now(Problem(problem.option, each)) for each in markets)
            return Sensitivities(estimate, (up - down) / (2 * bump * spot), 0.0, frozen=self.frozen)
        _, slope, curvature = here
        if self._local is None:
            variance_rate = first_level(vol_of(market)) ** 2
        else:
            variance_rate = float(self._local.squares(np.zeros(1), np.full((1, 1), spot))[0, 0])
        theta = exposure.theta(market, estimate.value, slope, variance_rate * curvature)
        # The grid gives the derivatives with respect to the price that paths start from. A fixing today moves
        # with the spot too, and so does a local volatility that is fitted to the market.
        if problem.spot_weight > 0 or (self._local is not None and self._local.bound is not market.vol):
            lower, higher = (self._with_spot_of(each) for each in markets)
            slope += (higher[0] - lower[0]) / (2 * bump)
            curvature += (higher[1] - lower[1]) / bump + (higher[0] - 2 * here[0] + lower[0]) / bump**2
        return Sensitivities(estimate, slope / spot, curvature / spot / spot, theta=theta, frozen=self.frozen)

    def _with_spot_of(self, market: Market) -> Floats:
        """As `Sweep.today`, with today's fixing and the local volatility of this market."""
        extra = self._problem.spot_weight * (market.spot - self._problem.market.spot)
        local = None if self._local is None else LocalVol(market)
        return _limit(*(sweep.today(local, extra) for sweep in self._sweeps[-3::2]))

    def frozen(self, problem: Problem) -> float:
        """The value of a nearby problem on the same grids, unless a bump has decided its barrier."""
        if has_closed_form(problem) and not isinstance(problem.market.vol, Model):
            return closed_form(problem).value
        if problem.barrier != self._problem.barrier:
            return Refinement(problem, self._tol).estimate().value if problem.open_weight else 0.0
        local = mesh.local_vol(problem)
        dates, shares = mesh.dates_and_shares(problem, local)  # they move as time passes
        grids = self._grids
        if len(dates) != len(self._dates):
            grids = list(_grids(problem, dates, shares))[: len(grids)]
        coarse, fine = (
            Sweep(problem, mesh.levels(problem, dates, grid.counts), self._axes, grid.nodes).today(local)[0]
            for grid in grids[-3::2]
        )
        return max(float(_limit(coarse, fine)), value_now(problem))


def _grids(problem: Problem, dates: Floats, shares: Floats) -> Iterator[Grid]:
    """Two series in turn, in each of which a grid has every step and cell of the one before it halved."""
    if Feature.CONTINUOUS | Feature.AMERICAN in problem.features:  # here the steps make most of the error
        ticks = np.diff(mesh.clock(problem, dates))
        shares = np.maximum(shares, AMERICAN_STEPS * ticks / max(ticks.sum(), 1e-300))
    counts = np.ceil(shares * STEPS * (1 - 1e-9))
    for doubling in range(DOUBLINGS):
        for size in (2 << doubling, 3 << doubling):
            yield Grid(size * counts, size * NODES)


def _limit(coarse: Floats, fine: Floats) -> Floats:
    return fine + (fine - coarse) / 3


def cost(problem: Problem) -> Cost:
    """Of the finest of the grids that always run."""
    steps, nodes = 6 * (len(problem.times) + STEPS), 6 * NODES
    return Cost(
        steps * nodes**2, memory=192 * steps + (48 * nodes * len(problem.times) if problem.barrier else 0)
    )
