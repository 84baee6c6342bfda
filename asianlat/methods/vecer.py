"""Večeř's one-dimensional PDE, for every European arithmetic option."""

import math
from dataclasses import dataclass

import numpy as np

from asianlat import _checks as check
from asianlat._core.vecer import call_values
from asianlat._types import Floats
from asianlat.methods import _mesh as mesh
from asianlat.methods._sums import as_sum, refuse_negative_past
from asianlat.problem import EUROPEAN_FORMS, Problem
from asianlat.shortcuts import within_bounds
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

COARSEST = 100  # steps: an eighth of the default, which is the least that its error estimate tries
MANY_FIXINGS = 400  # more even fixings than this force more steps, but need no finer grid
MAX_VARIANCE = 1250.0
LEAST_DEVIATION = 1e-17  # of the average, over its mean: below this, the time value is lost in rounding


@dataclass(frozen=True)
class Settings:
    steps: int = 800
    grid: int | None = None

    def __post_init__(self) -> None:
        if self.grid is not None:
            check.integer("grid", self.grid, least=mesh.FEWEST_NODES)


def solve(problem: Problem, settings: Settings) -> Estimate:
    line = mesh.timeline(problem, settings.steps, COARSEST)
    means, variances, strike, sign = as_sum(problem, line.means, line.variances)
    mean, nodes = float(means.sum()), _nodes(problem, settings)
    value = max(sign * (mean - strike), 0.0)
    if mean > 0 and strike > 0:
        holdings, shocks = np.cumsum(means[::-1])[::-1] / mean, np.diff(variances, prepend=0.0)
        moving = (holdings > 0) & (shocks > 0)
        value += mean * _time_value(holdings[moving], shocks[moving], strike / mean, nodes)
    return Estimate(within_bounds(problem, problem.discount * value), states=nodes * (len(line.times) - 1))


def _time_value(holdings: Floats, shocks: Floats, strike: float, count: int) -> float:
    """Of an option on a sum with mean 1, given the share of it still open and the variance in each step."""
    variance, deviation = shocks.sum(), math.sqrt(shocks @ holdings**2)
    reach = mesh.log_range(variance)
    if deviation < LEAST_DEVIATION or not -min(reach, mesh.FAR) < math.log(strike) < min(reach, 600.0):
        return 0.0
    # The state is z = 1 − strike. Nodes in the log of the strike serve both z → −∞ and z → 1.
    high = min(reach, mesh.FAR + max(math.log(strike), 0.0))
    logs = mesh.stretched(-min(reach, mesh.FAR), high, deviation / (2 + variance), count)
    nodes = -np.expm1(logs[::-1])
    return _cubic(nodes, call_values(nodes, holdings, shocks), 1 - strike) - max(1 - strike, 0.0)


def _cubic(nodes: Floats, values: Floats, point: float) -> float:
    """The call's value at a point. Outside the grid, that is its payoff."""
    if not nodes[1] < point < nodes[-2]:
        return max(point, 0.0)
    near = range(nodes.searchsorted(point) - 2, nodes.searchsorted(point) + 2)
    return math.fsum(
        values[i] * math.prod((point - nodes[j]) / (nodes[i] - nodes[j]) for j in near if j != i)
        for i in near
    )


def _nodes(problem: Problem, settings: Settings) -> int:
    following = 2 * settings.steps * MANY_FIXINGS // max(mesh.stride(problem), MANY_FIXINGS)
    return settings.grid or max(following, mesh.FEWEST_NODES)


def cost(problem: Problem, settings: Settings) -> Cost:
    steps, nodes = float(mesh.runs(problem, settings.steps, COARSEST)[1].sum()), _nodes(problem, settings)
    return Cost(steps * nodes, memory=128 * steps + 64 * nodes)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="vecer",
            summary="A PDE in one variable: the value of a replicating portfolio, in shares.",
            solve=solve,
            supports=EUROPEAN_FORMS,
            settings=Settings,
            refuses=lambda problem: (
                refuse_negative_past(problem) or mesh.refuse_variance(problem, MAX_VARIANCE)
            ),
            reference="Večeř (2001)",
            complexity=2,
            order=2,
            extrapolate=True,
            converges=lambda problem, settings: settings.grid is None,
            cost=cost,
        )
    ]
