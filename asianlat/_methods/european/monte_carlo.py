"""Simulation, with the main factor of each path integrated exactly and a control variate on the rest."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.extrapolation import richardson_weights
from asianlat._analytics.shortcuts import within_bounds
from asianlat._core.bridge import Bridge
from asianlat._core.conditioning import conditional_option, controlled_puts
from asianlat._methods._formulas import factor, log_means, sampled
from asianlat._methods._sums import LognormalSum, refuse_either_form
from asianlat._methods._trapezoid import coarsest
from asianlat._methods.european._samplers import STREAMS, Stream, widen
from asianlat._methods.european._simulated_sum import SimulatedSum
from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Ints
from asianlat.features import CORRELATED, EUROPEAN_FORMS, are_correlated
from asianlat.problem import Pieces, Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

REPLICATES = 32
STUDENT = 2.0395134464  # the 97.5% point of Student's t with REPLICATES − 1 degrees of freedom
FEWEST_PATHS = 16  # in a replicate; the means of fewer are too skewed for that interval
BATCH = 2**16  # normal numbers in memory at once
REFINEMENT_SHARE = 0.02  # of the limit on states: paths that nobody sized stop after seconds
STRIDES = (4, 2, 1)  # a continuous average is sampled at every fourth, second and single point of a path
TILTS = 2  # of the factor towards the likeliest path that ends at the strike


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
        seeds = np.random.SeedSequence(settings.seed).spawn(REPLICATES)
        self._streams = [STREAMS[settings.sampler](seed, len(self._terms.means)) for seed in seeds]
        self._totals = np.zeros((REPLICATES, len(self._puts)))
        self.paths = 0  # in each replicate

    def extend(self, paths: int) -> None:
        """Adds so many paths to each replicate."""
        self._totals += [self._run(stream, paths) for stream in self._streams]
        self.paths += paths

    def _run(self, stream: Stream, paths: int) -> Floats:
        batch = _power_of_two(-(-BATCH // len(self._terms.means)))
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
        noise = _half_width(puts)
        rounding = ROUNDING * math.sqrt(len(means)) * (mean + strike + abs(problem.fixed))
        value = puts.mean() + (mean - strike if sign > 0 else 0.0)
        discount = problem.discount
        return within_bounds(problem, discount * value), discount * noise, discount * (bias + rounding)


class SimulationOfTerms:
    """The same for correlated prices."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._sum, count = problem, SimulatedSum(problem.terms), len(problem.terms.means)
        seeds = np.random.SeedSequence(settings.seed).spawn(REPLICATES)
        self._streams = [STREAMS[settings.sampler](seed, count) for seed in seeds]
        self._batch, self._totals, self.paths = _power_of_two(-(-BATCH // count)), np.zeros(REPLICATES), 0

    def extend(self, paths: int) -> None:
        sizes = [min(self._batch, paths - done) for done in range(0, paths, self._batch)]
        self._totals += [sum(self._sum.total(stream, size) for size in sizes) for stream in self._streams]
        self.paths += paths

    def estimate(self) -> tuple[float, float, float]:
        values, (means, _, strike, _) = self._totals / self.paths, self._problem.terms
        rounding = ROUNDING * math.sqrt(len(means)) * (float(abs(means).sum()) + abs(strike))
        discount = self._problem.discount
        return discount * max(float(values.mean()), 0.0), discount * _half_width(values), discount * rounding


def _half_width(values: Floats) -> float:
    return STUDENT * math.hypot(*(values - values.mean())) / math.sqrt(REPLICATES * (REPLICATES - 1))


def solve(problem: Problem, settings: Settings) -> Estimate:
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
    points = _points(problem)
    return Cost(float(REPLICATES * _replicate_paths(settings) * points), 300.0 * max(points, BATCH))


def _replicate_paths(settings: Settings) -> int:
    paths = max(-(-settings.paths // REPLICATES), FEWEST_PATHS)
    return _power_of_two(paths) if settings.sampler == "sobol" else paths


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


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
            supports=EUROPEAN_FORMS | CORRELATED,
            settings=Settings,
            refuses=refuse_either_form,
            reference="after Kemna and Vorst (1990) and Curran (1994)",
            cost=cost,
        )
    ]
