"""Prices, strike ladders and Greeks under any `Process`."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.extrapolation import richardson
from asianlat._core.inversion import MOST_POINTS, Inversion, Plan
from asianlat._core.processes import Process
from asianlat._methods._sums import refuse_negative_past
from asianlat._methods._trapezoid import WINDOW, Approximation, extrapolate_grids
from asianlat._methods.spectral._payoff import clock, payoff_of
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.errors import InputError
from asianlat.features import EUROPEAN_FORMS, Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, Sensitivities

FORMS = EUROPEAN_FORMS | Feature.GEOMETRIC
GREEKS_SHARE = 0.03  # of the tolerance, since derivatives converge more slowly than the price
SPOT_BUMP = 1 / 8  # of the grid's spacing, within which the value on that grid is smooth


@dataclasses.dataclass(frozen=True)
class Settings:
    tol: float
    points: int | None = None  # for the value on one grid, with no error. It is rounded up to 2ᵃ or 3·2ᵃ.

    def __post_init__(self) -> None:
        if self.points is not None and not 1 <= self.points <= MOST_POINTS:
            raise InputError(f"points={self.points} must be from 1 to {MOST_POINTS:,}.")


class Run(NamedTuple):
    """How one set of fixings was valued."""

    counts: Floats | None  # of the intervals in each piece of a continuous average
    tol: float
    plan: Plan | None
    states: int


def refuses(problem: Problem) -> str | None:
    return None if problem.option.average == "geometric" else refuse_negative_past(problem)


@dataclasses.dataclass(frozen=True)
class Pricer:
    """The functions of a `MethodSpec`, given the way to find a model's process."""

    process_of: Callable[[Any], Process]

    def solve(self, problem: Problem, settings: Settings) -> Estimate:
        (value, error), runs = self._values(problem, settings)
        return Estimate(value, None if settings.points else error, states=sum([run.states for run in runs]))

    def solve_strikes(self, problem: Problem, settings: Settings, strikes: Floats) -> tuple[Floats, Floats]:
        return self._values(problem, settings, strikes)[0]

    def sensitivities(self, problem: Problem, settings: Settings) -> Sensitivities:
        finer = Settings(GREEKS_SHARE * settings.tol, settings.points)
        runs = self._values(problem, finer)[1][-WINDOW:]

        def frozen(nearby: Problem) -> float:
            process, counts = self.process_of(nearby.market.vol), runs[0].counts
            if counts is not None and (nearby.pieces is None or len(nearby.pieces.weights) != len(counts)):
                return float(self._values(nearby, finer)[0].value)
            values = [_again(nearby, process, run) for run in runs]
            sizes = [1 if run.counts is None else int(run.counts.sum()) for run in runs]
            return nearby.discount * richardson(sizes, values, order=2)

        estimate, spot = self.solve(problem, settings), problem.market.spot
        if (plan := runs[-1].plan) is None:
            return Sensitivities(estimate, frozen=frozen)
        # The library's own bump follows the variance, which can be far wider than the peak between jumps.
        h = spot * min(SPOT_BUMP * plan.grid.period / plan.grid.size, 0.01)
        markets = (dataclasses.replace(problem.market, spot=spot + k * h) for k in range(-2, 3))
        values = np.array([frozen(Problem(problem.option, market)) for market in markets])
        delta, gamma = values @ [1, -8, 0, 8, -1] / (12 * h), values @ [-1, 16, -30, 16, -1] / (12 * h) / h
        return Sensitivities(estimate, delta, gamma, frozen=frozen)

    def _values(
        self, problem: Problem, settings: Settings, strikes: Floats | None = None
    ) -> tuple[Approximation, list[Run]]:
        process = self.process_of(problem.market.vol)
        runs: list[Run] = []

        def on_grid(counts: Floats | None, tol: float) -> Approximation:
            hint = runs[-1].plan if runs else None
            found, run = _on_fixings(problem, process, counts, tol, strikes, hint, settings.points)
            runs.append(run)
            return found

        tol = settings.tol / problem.discount
        if problem.pieces is None:
            values, errors = on_grid(None, tol)
        else:
            times = clock(problem, problem.pieces.times)
            with np.errstate(all="ignore"):  # −8·log E[√R] is the variance, if R is lognormal
                variances = -8 * process.log_moments(np.full(len(times), 0.5 + 0j), times).real
            lowest = None if strikes is None else strikes.min(where=strikes > problem.fixed, initial=np.inf)
            values, errors = extrapolate_grids(problem, on_grid, tol, strike=lowest, variances=variances)
        return Approximation(problem.discount * values, problem.discount * errors), runs


@np.errstate(all="ignore")  # moments overflow far out, and what does is left out
def _on_fixings(
    problem: Problem,
    process: Process,
    counts: Floats | None,
    tol: float,
    strikes: Floats | None = None,
    hint: Plan | None = None,
    points: int | None = None,
) -> tuple[Approximation, Run]:
    """Undiscounted values, at the option's own strike or at these."""
    inversion, mean, strike, sign = _resolved(problem, process, counts)
    if strikes is not None:
        assert isinstance(problem.option, AsianOption)
        strike = strikes + (strike - problem.option.strike)
    gain = sign * (mean - strike)
    value = (gain + abs(gain)) / 2
    error = ROUNDING * (value + (mean + abs(problem.fixed)))
    if inversion is None:
        return Approximation(value, error), Run(counts, tol, None, 0)
    ratios = np.array(strike / mean, ndmin=1)
    values, more, states, plan = inversion.time_values(ratios, tol / mean, hint, points)
    value += mean * (values.item() if strikes is None else values)
    return Approximation(value, error + mean * more), Run(counts, tol, plan, states)


@np.errstate(all="ignore")
def _again(problem: Problem, process: Process, run: Run) -> float:
    """The undiscounted value of a nearby problem on the same lattice, unless that no longer holds it."""
    inversion, mean, strike, sign = _resolved(problem, process, run.counts)
    time_value = 0.0 if inversion is None else inversion.again(run.plan, strike / mean, run.tol / mean)
    if time_value is None:
        return float(_on_fixings(problem, process, run.counts, GREEKS_SHARE * run.tol)[0].value)
    return float(max(sign * (mean - strike), 0.0) + mean * time_value)


def _resolved(problem: Problem, process: Process, counts: Any) -> tuple[Inversion | None, float, Any, float]:
    """The inversion, unless nothing is random; the mean of what is; the strike on that; and the sign."""
    chain, scale, strike, sign = payoff_of(problem, counts)
    if not len(chain):
        return None, scale, strike, sign
    inversion = Inversion(process, chain, Cost.allowed)
    mean = scale * math.exp(inversion.log_mean)
    return inversion if mean > 0 else None, mean, strike, sign
