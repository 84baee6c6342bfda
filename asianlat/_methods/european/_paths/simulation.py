"""Replicates of paths under any model, with the bias of the scheme measured on the same random numbers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._methods.european._paths import diffusions, jumps
from asianlat._methods.european._paths.grid import Grid, Scheme, make_grid
from asianlat._methods.european._paths.payoff import Payoff, ratios_of, spreads
from asianlat._methods.european._samplers import (
    REPLICATES,
    STUDENT,
    half_width,
    power_of_two,
    replicate_streams,
)
from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.models.base import LevyModel, LocalVolModel
from asianlat.models.heston import SquareRootModel
from asianlat.problem import Problem

BATCH = 2**19  # prices in memory at once
FEWEST_STEPS = 23.7  # coarse ones. It is not whole, so that no even schedule is where the count changes.
MOST_DOUBLINGS = 3  # of them for a wild model, before the bias is measured
UNSEEN = 2  # a sample may lack so many paths that would each pay a standard deviation of the average


class Plan(NamedTuple):
    """How a problem's model is simulated."""

    steps: float  # 0 where the scheme needs none between the fixings
    variance: Callable[[Floats], Floats]  # of the log price up to each time, roughly
    scheme: Callable[[Grid, int], Scheme]  # given the refinement
    order: int  # of its bias, as a rule
    breaks: tuple[float, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> "Plan":
        market, model, end = problem.market, problem.market.vol, problem.option.maturity
        continuous = Feature.CONTINUOUS in problem.features
        if isinstance(model, LevyModel):
            rate = jumps.variance_rate(model)
            return cls(
                continuous * _steps(20 * rate * end),
                lambda times: rate * times,
                lambda grid, refinement: jumps.LevyScheme(model, grid, refinement),
                order=2,
            )
        if isinstance(model, LocalVolModel):
            bound, middle = model.bind(market), np.array([market.forward(end / 2)])
            rate = min(float(diffusions.local_vols(bound, end / 2, middle)[0]), 1e3) ** 2
            return cls(
                _steps(100 * rate * end),
                lambda times: rate * times,
                lambda grid, _: diffusions.LocalVolScheme(market, bound, grid),
                order=1,
                breaks=tuple(getattr(bound, "times", ())),
            )
        if isinstance(model, SquareRootModel):
            return _heston_plan(model, end)
        return cls(
            continuous * _steps(20 * market.variance(end)),
            market.variance,
            lambda grid, _: diffusions.LognormalScheme(market, grid),
            order=2,
        )

    def grid(self, problem: Problem, refinement: int = 1) -> Grid:
        return make_grid(problem, self.breaks, self.steps, refinement)


def path_memory(problem: Problem, grid: Grid) -> float:
    """The bytes that a simulation needs: a batch of paths, and any tables."""
    model = problem.market.vol
    has_jumps = isinstance(model, LevyModel) or (isinstance(model, SquareRootModel) and model.jumps)
    return 200.0 * max(REPLICATES * len(grid.times), BATCH) + (jumps.memory(grid) if has_jumps else 0.0)


def _heston_plan(model: SquareRootModel, end: float) -> Plan:
    left = 1 / (1 + model.kappa * end / 2)
    own, extra = left * model.v0 + (1 - left) * model.theta, model.jumps
    rate = own + (jumps.variance_rate(extra) if extra else 0.0)

    def scheme(grid: Grid, refinement: int) -> Scheme:
        diffusion = diffusions.HestonScheme(model, grid)
        return (
            jumps.WithJumps(diffusion, jumps.LevyScheme(extra, grid, refinement, own)) if extra else diffusion
        )

    return Plan(
        _steps(end * max(20 * rate, 2 * model.kappa, 8 * model.xi)),
        lambda times: rate * times,
        scheme,
        order=1,
    )


def _steps(wanted: float) -> float:
    """In doublings, as a change in them draws new paths."""
    doublings = math.ceil(math.log2(max(wanted / FEWEST_STEPS, 1.0)))
    return float(FEWEST_STEPS * 2 ** min(doublings, MOST_DOUBLINGS))


class Found(NamedTuple):
    """Today's value, and the parts of its error."""

    value: float
    noise: float  # the 95% half-width
    bias: float  # the change from the coarse scheme to the fine one
    is_biased: bool  # whether that change is more than its own noise
    rest: float  # what neither more paths nor finer steps are likely to remove

    @property
    def error(self) -> float:
        return self.noise + self.bias + self.rest


class PathSimulation:
    """Independent replicates, to which paths can be added."""

    def __init__(self, problem: Problem, plan: Plan, refinement: int, sampler: str, seed: int) -> None:
        grid = plan.grid(problem, refinement)
        self._problem, self._scheme = problem, plan.scheme(grid, refinement)
        self._fine, self._coarse = Payoff(problem, grid.times), Payoff(problem, grid.coarse)
        self._variances = np.maximum(np.diff(plan.variance(grid.times)), 0.0)
        self._streams = replicate_streams(sampler, seed, self._scheme.dimensions)
        self._beyond = 1 / (2**plan.order - 1)
        self._totals: Floats | float = 0.0
        self.paths, self.points = 0, len(grid.times) - 1  # in each replicate, and on each path

    def extend(self, paths: int) -> None:
        """Adds so many paths to each replicate."""
        batch = power_of_two(-(-BATCH // (2 * REPLICATES * self.points)))
        for done in range(0, paths, batch):
            normals = np.vstack([stream(min(batch, paths - done)) for stream in self._streams])
            samples = self._samples(normals)
            self._totals = self._totals + samples.reshape(len(samples), REPLICATES, -1).sum(axis=2)
        self.paths += paths

    def _samples(self, normals: Floats) -> Floats:
        """A column for each path: its two payoffs, then a test of the tail and the controls, of mean 0."""
        draw, payoff = self._scheme.draw(normals), self._fine
        ratios = ratios_of(draw.fine)
        fine, untouched = payoff.values(draw.fine, ratios)
        coarse, _ = self._coarse.values(draw.coarse, others := ratios_of(draw.coarse))
        tail = self._limit(payoff.growing @ ratios, self._coarse.growing @ others) - payoff.growing.sum()
        gains = payoff.hedge(ratios, draw.returns, self._variances)
        rows = [fine, coarse, tail, gains.sum(axis=0)]
        if untouched is not None:
            rows.append((gains * untouched[:-1]).sum(axis=0))
        return np.vstack([draw.weights * np.array(rows), draw.weights - 1])

    def _limit(self, fine: Floats, coarse: Floats) -> Floats:
        """By Richardson's rule. The change covers what is left, unless the true order is well below 1."""
        limit: Floats = fine + self._beyond * (fine - coarse)
        return limit

    def estimate(self) -> Found:
        problem, payoff = self._problem, self._fine
        size = float(abs(payoff.exposures).sum())
        fine, coarse, tail, *controls = np.asarray(self._totals) / self.paths
        value, noise = _regressed(self._limit(fine, coarse), np.array(controls).T)
        change = abs(float((fine - coarse).mean()))
        spread = min(float(spreads(payoff.exposures, self._variances)[0]), size)
        unseen = UNSEEN * spread / (REPLICATES * self.paths)
        rounding = ROUNDING * math.sqrt(self.points) * (size + abs(value) + abs(payoff.parity))
        discount = problem.discount
        return Found(
            discount * (value + payoff.parity),
            discount * math.hypot(noise, unseen),
            discount * change,
            change > half_width(fine - coarse) + rounding,
            discount * (self._missing(tail) + rounding),
        )

    def _missing(self, tail: Floats) -> float:
        """What paths too rare to draw may add to a payoff that has no bound.

        The sample shows such a tail by falling short of the forward, or by outliers that make up for it.
        """
        gap, noise, growing = abs(float(tail.mean())), half_width(tail), self._fine.growing
        spread = min(spreads(growing, self._variances)[0], growing.sum())
        usual = STUDENT * spread / math.sqrt(REPLICATES * self.paths)
        return gap + noise if gap > 1.5 * noise or noise > 2 * usual else 0.0


def _regressed(values: Floats, controls: Floats) -> tuple[float, float]:
    """The value where each control is at its mean of 0, and its 95% half-width, by the jackknife.

    The regression is over replicates and not paths, as Sobol points leave a different part of the noise.
    """
    sizes = abs(controls).max(axis=0)
    design = np.column_stack([np.ones(len(values)), controls[:, sizes > 0] / sizes[sizes > 0]])
    others = np.array([np.delete(np.arange(REPLICATES), one) for one in range(REPLICATES)])
    estimates = np.einsum("ij,ij->i", np.linalg.pinv(design[others], 1e-9)[:, 0], values[others])
    value, noise = float(estimates.mean()), (REPLICATES - 1) * half_width(estimates)
    return (value, noise) if noise < half_width(values) else (float(values.mean()), half_width(values))
