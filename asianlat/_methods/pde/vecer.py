"""Večeř's one-dimensional PDE, for every European arithmetic option."""

import math
from dataclasses import dataclass

import numpy as np

from asianlat._analytics.shortcuts import within_bounds
from asianlat._core.vecer import call_values
from asianlat._methods._sums import as_sum, refuse_negative_past
from asianlat._methods.pde import _mesh as mesh
from asianlat._utils.types import Floats
from asianlat.features import EUROPEAN_FORMS
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

COARSEST = 100  # steps: an eighth of the default, which is the least that its error estimate tries
MANY_FIXINGS = 400  # beyond which the grid no longer grows with their number
MAX_VARIANCE = 1250.0
LARGEST_LOG = 600.0  # of a node, well inside the range of a float
LEAST_DEVIATION = 1e-17  # of the average, over its mean: below this, the time value is lost in rounding


@dataclass(frozen=True)
class Settings(mesh.Settings):
    steps: int = 800


def solve(problem: Problem, settings: Settings) -> Estimate:
    line = mesh.time_grid(problem, settings.steps, COARSEST)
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
    variance, deviation, point = shocks.sum(), math.sqrt(shocks @ holdings**2), math.log(strike)
    if deviation < LEAST_DEVIATION:
        return 0.0
    # The state is z = 1 − strike. Nodes in the log of the strike serve both z → −∞ and z → 1.
    reach = mesh.log_range(variance)
    low, high = -min(reach, mesh.FAR), min(reach, mesh.FAR + max(point, 0.0), LARGEST_LOG)
    logs = mesh.stretched(low, high, deviation / (2 + variance), count)
    if not low < point < high:
        return 0.0
    nodes = -np.expm1(logs)
    calls = call_values(nodes[::-1].copy(), holdings, shocks)[::-1]
    return _cubic(logs, calls if point > 0 else calls - nodes, point)


def _cubic(nodes: Floats, values: Floats, point: float) -> float:
    first = min(max(int(nodes.searchsorted(point)) - 2, 0), len(nodes) - 4)
    near = range(first, first + 4)
    return math.fsum(
        values[i] * math.prod((point - nodes[j]) / (nodes[i] - nodes[j]) for j in near if j != i)
        for i in near
    )


def _nodes(problem: Problem, settings: Settings) -> int:
    return settings.grid or mesh.following(problem, 2 * settings.steps, MANY_FIXINGS)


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
            converges=mesh.converges,
            cost=cost,
        )
    ]
