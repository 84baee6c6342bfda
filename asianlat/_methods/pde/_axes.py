"""Where the nodes of `pde` lie. Each axis is divided by its expected value at the time."""

import math
from typing import NamedTuple

import numpy as np

from asianlat._analytics.exercise import last_price_time, payoff
from asianlat._analytics.local_vol import LocalVol, reach
from asianlat._methods.pde import _mesh as mesh
from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.problem import Problem

LEAST_DEVIATION = 1e-11  # of the grid, whose nodes must differ by more than rounding
PROBES = np.append(0.0, np.geomspace(1e-3, 1.0, 40))  # shares of FAR at which a local volatility is sampled
FAR = 14.0  # a local volatility may take the log price anywhere. Beyond this the value is linear in the price
BARRIER_SHARE = 0.7  # the density of the nodes that a barrier draws, against those that the spot does


class Axis(NamedTuple):
    """Logs from `low` to `high`: even within `width` of `centre`, where one lies, and then ever wider.

    A barrier draws more nodes, to within `barrier_width` of the log `barrier`.
    """

    low: float
    high: float
    centre: float
    width: float
    barrier: float = 0.0
    barrier_width: float = math.inf

    def logs(self, count: int) -> Floats:
        """So many nodes, and those that a barrier adds."""
        low, high, centre, width, barrier, barrier_width = self
        if barrier_width == math.inf:
            return centre + mesh.stretched(low - centre, high - centre, width, count)
        first, last = self.places(np.array([low, high]), count).tolist()
        wanted = np.arange(min(round(first), -1), max(round(last), 1) + 1)
        near = barrier + mesh.stretched(low - barrier, high - barrier, barrier_width, 200)
        table = np.union1d(centre + mesh.stretched(low - centre, high - centre, width, 200), near)
        places = self.places(table, count)
        logs: Floats = np.interp(wanted, places, table)
        for _ in range(2):  # each round removes most of the table's error
            logs += np.interp(wanted, places, table) - np.interp(self.places(logs, count), places, table)
        logs[0], logs[-1], logs[wanted == 0] = low, high, centre
        return logs

    def places(self, logs: Floats, count: int) -> Floats:
        """How many cells each of these logs lies above the centre."""
        low, high, centre, width, barrier, barrier_width = self
        spacing = (math.asinh((centre - low) / width) + math.asinh((high - centre) / width)) / count
        drawn = np.arcsinh((logs - barrier) / barrier_width) - math.asinh((centre - barrier) / barrier_width)
        places: Floats = (np.arcsinh((logs - centre) / width) + BARRIER_SHARE * drawn) / spacing
        return places


class Axes(NamedTuple):
    prices: Axis
    averages: Axis


def axes(problem: Problem, line: mesh.TimeGrid, local: LocalVol | None) -> Axes:
    """The prices, dense around today's, which is 1; and the averages, dense where the payoff has its kink."""
    low, high, variances = _spread(problem, line, local)
    drifts = np.log(line.units / line.forwards)
    low, high = low - float(np.ptp(drifts)), high + float(np.ptp(drifts))
    scale, centre = max(math.sqrt(variances[-1]), LEAST_DEVIATION), 0.0
    if Feature.AVERAGE_STRIKE not in problem.features and (mean := line.means.sum()) > 0:
        holdings = np.cumsum(line.means[::-1])[-2::-1] / mean
        scale = max(math.sqrt(np.diff(variances) @ holdings**2), LEAST_DEVIATION)
        per_sum, _, cash = payoff(problem)
        # Early exercise has its own kinks, which start from 1.
        if Feature.EUROPEAN in problem.features and cash / per_sum < 0:
            kink = math.log(-cash / per_sum) - math.log(mean)
            centre = min(max(kink, 0.8 * low), 0.8 * high)  # leave room for nodes on both sides
    width = scale / (2 + scale)
    prices = Axis(low, high, 0.0, max(width, float(np.ptp(drifts)) / 2))
    if problem.barrier is not None:
        prices = _near_barrier(prices, problem, line, variances)
    return Axes(prices, Axis(low, high, centre, width))


def _spread(problem: Problem, line: mesh.TimeGrid, local: LocalVol | None) -> tuple[float, float, Floats]:
    """The least and the greatest log of the price over its forward, and its variance at each level."""
    if local is None:
        high = mesh.log_range(max(math.sqrt(line.variances[-1]), LEAST_DEVIATION) ** 2)
        return -min(high, mesh.FAR), high, line.variances
    end, logs = last_price_time(problem), FAR * np.concatenate([PROBES, -PROBES])
    shocks = local.rough_variances(end, np.exp(logs))
    totals = np.maximum(shocks.sum(axis=0), LEAST_DEVIATION**2)
    high, low = (
        reach(*side, mesh.DEVIATIONS) for side in zip(logs.reshape(2, -1), totals.reshape(2, -1), strict=True)
    )
    variances = np.append(0.0, np.cumsum(shocks[:, 0]))
    return low, high, np.interp(line.times, np.linspace(0.0, end, len(variances)), variances)


def _near_barrier(axis: Axis, problem: Problem, line: mesh.TimeGrid, variances: Floats) -> Axis:
    """The value bends within one move of the price from the barrier, which itself drifts along the axis."""
    assert problem.barrier is not None
    watched = line.dated if mesh.is_walled(problem) else np.isin(line.times, problem.times)
    logs = np.log(problem.barrier.level / line.units[watched])
    logs = logs[(0.8 * axis.low < logs) & (logs < 0.8 * axis.high)]
    if not len(logs):
        return axis
    width = axis.width
    if not mesh.is_walled(problem):
        width = min(width, math.sqrt(np.median(np.diff(variances[watched], prepend=0.0))))
    width = max(width, float(np.ptp(logs)) / 2, axis.width / 20)
    return axis._replace(barrier=float(logs.min() + logs.max()) / 2, barrier_width=width)
