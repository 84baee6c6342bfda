"""Simulation. Of a sum of lognormal prices, the main factor of each path is integrated exactly.

Other models, barriers and geometric averages need whole paths, which `_paths` draws.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.extrapolation import richardson_weights
from asianlat._analytics.shortcuts import closed_form, has_closed_form, within_bounds
from asianlat._core.bridge import Bridge
from asianlat._core.conditioning import conditional_option, controlled_puts
from asianlat._methods._formulas import factor, log_means, sampled
from asianlat._methods._sums import LognormalSum, refuse_either_form
from asianlat._methods._trapezoid import coarsest
from asianlat._methods.european._paths.simulation import PathSimulation, Plan, path_memory
from asianlat._methods.european._samplers import (
    REPLICATES,
    Stream,
    half_width,
    power_of_two,
    replicate_streams,
    widen,
)
from asianlat._methods.european._simulated_sum import SimulatedSum
from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Ints
from asianlat.features import CORRELATED, EUROPEAN_FORMS, MODELS, Feature, are_correlated
from asianlat.problem import Pieces, Problem
from asianlat.spec import Cost, Estimate, MethodSpec, Sensitivities, hookimpl

FEWEST_PATHS = 16  # in a replicate; the means of fewer are too skewed for that interval
BATCH = 2**16  # normal numbers in memory at once
REFINEMENT_SHARE = 0.02  # of the limit on states: paths that nobody sized stop after seconds
STRIDES = (4, 2, 1)  # a continuous average is sampled at every fourth, second and single point of a path
TILTS = 2  # of the factor towards the likeliest path that ends at the strike
MOST_REFINEMENT = 32  # of the steps of whole paths
WHOLE_PATHS = Feature.LEVY | Feature.LOCAL_VOL | Feature.STOCHASTIC_VOL | Feature.BARRIER | Feature.GEOMETRIC


@dataclass(frozen=True)
class Settings:
    paths: int = 8192
    seed: int = 0
    sampler: Literal["sobol", "random"] = "sobol"
    tol: float | None = None

    def __post_init__(self) -> None:
        check.integer("paths", self.paths, least=1)
        check.integer("seed", self.seed, least=0)


class Put:
    """The put on a sum that takes these columns of each path. Unlike the call, it is bounded."""

    def __init__(self, terms: LognormalSum, columns: Ints | None = None) -> None:
        from scipy.special import ndtr

        logs, variances = log_means(terms), terms.variances
        tilted = logs
        for _ in range(TILTS + 1):
            direction, loadings = factor(np.exp(tilted - tilted.max()), variances)
            root, bound = conditional_option(logs, loadings, -1.0)
            tilted = logs + loadings * (8 * math.tanh(root / 8) - loadings / 2)
        residuals = np.maximum(variances - loadings**2, 0.0)
        # The control is the put exercised below a fixed root, whose mean is a bound of Rogers and Shi's kind.
        # A term with much residual variance is faded out of it: no sample would show its tail.
        controls = ndtr(root - loadings) * np.exp(-(residuals**4))
        self._bound, self._offset = terms.strike * bound, float(controls @ terms.means)
        self._arguments = logs - residuals / 2, loadings, direction, controls, root
        self._strike, self._columns = terms.strike, columns

    def total(self, walks: Floats, weights: Floats) -> float:
        """The sum of an unbiased estimate from each path: the bound, plus the weighted excess over it."""
        own = walks if self._columns is None else walks.take(self._columns, axis=1)
        excess = self._strike * controlled_puts(own, *self._arguments) - (self._offset + self._bound)
        return len(walks) * self._bound + float(weights @ excess)


class Simulation:
    """Independent replicates, to which paths can be added."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        pieces = problem.pieces
        if pieces is None:
            self._terms = sampled(problem)
            self._puts = [Put(self._terms)]
        else:
            counts = _intervals(problem, pieces)
            self._terms = sampled(problem, counts)
            last, columns = int(counts.sum()), np.arange(len(self._terms.means))
            self._puts = [  # an average strike has its past as one more column
                Put(sampled(problem, counts / stride), columns[(columns % stride == 0) | (columns > last)])
                for stride in STRIDES
            ]
        self._problem, self._bridge = problem, Bridge(self._terms.variances)
        self._streams = replicate_streams(settings.sampler, settings.seed, len(self._terms.means))
        self._totals = np.zeros((REPLICATES, len(self._puts)))
        self.paths = 0  # in each replicate

    def extend(self, paths: int) -> None:
        """Adds so many paths to each replicate."""
        self._totals += [self._run(stream, paths) for stream in self._streams]
        self.paths += paths

    def _run(self, stream: Stream, paths: int) -> Floats:
        batch = power_of_two(-(-BATCH // len(self._terms.means)))
        totals = np.zeros(len(self._puts))
        for done in range(0, paths, batch):
            normals = stream(min(batch, paths - done))
            weights = widen(normals)
            walks = self._bridge.walks(normals)
            totals += [put.total(walks, weights) for put in self._puts]
        return totals

    def estimate(self) -> tuple[float, float, float]:
        """Today's value, the 95% half-width of its noise, and the error that more paths would not remove."""
        problem, (means, _, strike, sign) = self._problem, self._terms
        table, mean = self._totals / self.paths, float(means.sum())
        puts = _extrapolated(table)
        bias = abs((puts - _extrapolated(table[:, 1:])).mean()) if len(self._puts) > 1 else 0.0
        noise = half_width(puts)
        rounding = ROUNDING * math.sqrt(len(means)) * (mean + strike + abs(problem.fixed))
        value = puts.mean() + (mean - strike if sign > 0 else 0.0)
        discount = problem.discount
        return within_bounds(problem, discount * value), discount * noise, discount * (bias + rounding)


class SimulationOfTerms:
    """The same for correlated prices."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._sum, count = problem, SimulatedSum(problem.terms), len(problem.terms.means)
        self._streams = replicate_streams(settings.sampler, settings.seed, count)
        self._batch, self._totals, self.paths = power_of_two(-(-BATCH // count)), np.zeros(REPLICATES), 0

    def extend(self, paths: int) -> None:
        sizes = [min(self._batch, paths - done) for done in range(0, paths, self._batch)]
        self._totals += [sum(self._sum.total(stream, size) for size in sizes) for stream in self._streams]
        self.paths += paths

    def estimate(self) -> tuple[float, float, float]:
        values, (means, _, strike, _) = self._totals / self.paths, self._problem.terms
        rounding = ROUNDING * math.sqrt(len(means)) * (float(abs(means).sum()) + abs(strike))
        discount = self._problem.discount
        return discount * max(float(values.mean()), 0.0), discount * half_width(values), discount * rounding


def solve(problem: Problem, settings: Settings) -> Estimate:
    return sensitivities(problem, settings).estimate


def sensitivities(problem: Problem, settings: Settings) -> Sensitivities:
    if problem.features & WHOLE_PATHS:
        return _on_whole_paths(problem, settings)
    return Sensitivities(_on_sums(problem, settings))


def _on_whole_paths(problem: Problem, settings: Settings) -> Sensitivities:
    """Halves the steps while their bias shows above the noise, and doubles the paths while `tol` needs it."""
    allowed = REFINEMENT_SHARE * Cost.allowed().states
    tol = math.inf if settings.tol is None else settings.tol
    plan, refinement = Plan.of(problem), 1

    def run(problem: Problem, plan: Plan, paths: int) -> PathSimulation:
        simulation = PathSimulation(problem, plan, refinement, settings.sampler, settings.seed)
        simulation.extend(paths)
        return simulation

    simulation = run(problem, plan, _replicate_paths(settings))
    while True:
        found, states = simulation.estimate(), REPLICATES * simulation.paths * simulation.points
        if 2 * states > allowed or (settings.tol is not None and found.error <= tol):
            break
        if found.is_biased and found.bias > found.noise / 2 and refinement < MOST_REFINEMENT:
            refinement *= 2
            simulation = run(problem, plan, simulation.paths)
        elif found.error > tol and found.error - found.noise <= max(tol, 2 * found.noise):
            simulation.extend(simulation.paths)
        else:
            break

    def frozen(nearby: Problem) -> float:
        if not nearby.features & WHOLE_PATHS or has_closed_form(nearby):  # a bump has decided the barrier
            return _without_paths(nearby, settings)
        return run(nearby, Plan.of(nearby)._replace(steps=plan.steps), simulation.paths).estimate().value

    return Sensitivities(
        Estimate(within_bounds(problem, found.value), found.error, states=states), frozen=frozen
    )


def _without_paths(problem: Problem, settings: Settings) -> float:
    if not has_closed_form(problem):
        return _on_sums(problem, settings).value
    if problem.features & MODELS:  # which no longer matters
        problem = Problem(problem.option, replace(problem.market, vol=0.0))
    return closed_form(problem).value


def _on_sums(problem: Problem, settings: Settings) -> Estimate:
    allowed = REFINEMENT_SHARE * Cost.allowed().states
    tol = math.inf if settings.tol is None else settings.tol
    simulation = (SimulationOfTerms if are_correlated(problem.features) else Simulation)(problem, settings)
    simulation.extend(_replicate_paths(settings))
    while True:
        value, noise, bias = simulation.estimate()
        paths = REPLICATES * simulation.paths
        futile = bias > max(tol, noise)
        if (
            noise + bias <= tol
            or futile
            or cost(problem, replace(settings, paths=2 * paths)).states > allowed
        ):
            return Estimate(value, noise + bias, states=paths * _points(problem))
        simulation.extend(simulation.paths)


def cost(problem: Problem, settings: Settings) -> Cost:
    if problem.features & WHOLE_PATHS:
        grid = Plan.of(problem).grid(problem)
        points, memory = len(grid.times) - 1, path_memory(problem, grid)
    else:
        points = _points(problem)
        memory = 300.0 * max(points, BATCH)
    return Cost(float(REPLICATES * _replicate_paths(settings) * points), memory)


def refuses(problem: Problem) -> str | None:
    features = problem.features
    if not features & WHOLE_PATHS:
        return refuse_either_form(problem)
    if are_correlated(features):
        return "a barrier or a geometric average needs futures that move as one"
    if Feature.LEVY | Feature.BARRIER | Feature.CONTINUOUS in features:
        return "the exponent does not tell whether a path touched a barrier between two times. Give fixings"
    return None


def _replicate_paths(settings: Settings) -> int:
    paths = max(-(-settings.paths // REPLICATES), FEWEST_PATHS)
    return power_of_two(paths) if settings.sampler == "sobol" else paths


def _points(problem: Problem) -> int:
    """How many prices a path has."""
    if are_correlated(problem.features):
        return len(problem.terms.means)
    return (
        len(problem.times) if problem.pieces is None else int(_intervals(problem, problem.pieces).sum()) + 1
    )


def _intervals(problem: Problem, pieces: Pieces) -> Floats:
    """The intervals in each piece. A change in them draws new paths, so the market seldom has a say."""
    moves = np.maximum(np.diff(pieces.variances), np.abs(pieces.growths))
    resolving = 2 ** np.ceil(
        np.log2(np.maximum(1.1 * moves, coarsest(problem)))
    )  # 1.1: it steps at no round input
    counts: Floats = STRIDES[0] * np.maximum(np.ceil(15.7 * pieces.weights / pieces.weights.sum()), resolving)
    return counts


def _extrapolated(table: Floats) -> Floats:
    """The limit of each row, whose entries are on ever twice as many intervals."""
    values: Floats = table @ richardson_weights([2**level for level in range(table.shape[1])], order=2)
    return values


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="monte-carlo",
            summary="Simulation with a control variate. The error is the 95% half-width.",
            solve=solve,
            supports=EUROPEAN_FORMS | CORRELATED | WHOLE_PATHS,
            settings=Settings,
            refuses=refuses,
            reference="after Kemna and Vorst (1990) and Curran (1994)",
            cost=cost,
            sensitivities=sensitivities,
        )
    ]
