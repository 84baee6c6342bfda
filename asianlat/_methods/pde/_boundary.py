"""Where in (spot, average) an option should be exercised, from the grid of `pde`."""

import math

import numpy as np

from asianlat._analytics.exercise import last_price_time
from asianlat._methods._regions import likely_range, longest_run
from asianlat._methods.pde import _mesh as mesh
from asianlat._methods.pde._axes import Axes, Axis, axes
from asianlat._methods.pde._rights import Rights
from asianlat._methods.pde._sweep import Sweep
from asianlat._utils.checks import TIME_SLACK
from asianlat.errors import InputError
from asianlat.problem import Problem
from asianlat.result import ExerciseBoundary

STEPS, SPOTS, AVERAGES = 200, 1500, 300


def boundary(problem: Problem, time: float) -> ExerciseBoundary:
    local, market = mesh.local_vol(problem), problem.market
    assert local is not None
    dates, shares = mesh.dates_and_shares(problem, local, time)
    first = int(np.flatnonzero(dates <= time + TIME_SLACK)[-1])
    counts = np.ones(len(shares))
    counts[first:] = np.ceil(STEPS * shares[first:] / max(shares[first:].sum(), 1e-300))
    line = mesh.levels(problem, dates, counts)
    weight = problem.past_weight + line.weights[first]
    if weight == 0:
        raise InputError(f"time={time} is too early: the average has not yet begun.")
    # The past is put on the axis of the averages, where it can take any value.
    means = line.means.copy()
    means[0] += problem.past_weight * market.spot
    # What a continuous average takes in advance depends on the price, so it is moved to the step's end.
    if advance := line.advances[first]:
        means[first : first + 2] += -advance, advance
    line = line._replace(means=means, advances=np.where(np.arange(len(means)) == first, 0.0, line.advances))
    mean, forward = means[: first + 1].sum() / weight, line.forwards[first]

    variance = float(local.rough_variances(last_price_time(problem), np.ones(1)).sum())
    low, high = likely_range(problem, variance)
    usual, centre, width = axes(problem, line, local).prices, (low + high) / 2, high - low
    ends = (
        min(usual.low, 0) - width - abs(centre - math.log(forward)),
        usual.high + width + abs(centre - math.log(forward)),
    )
    both = Axes(Axis(*ends, 0.0, width / 4), Axis(*ends, centre - math.log(mean), width / 4))
    sweep, rights = Sweep(problem, line, both, SPOTS, AVERAGES), Rights(problem, line, -problem.fixed)
    waiting = sweep.roll_back(local, rights, first).values
    per_average, per_price, cash = rights.after(first)
    now = per_average * sweep.averages + per_price * sweep.prices[:, None] + cash
    gaps, rounding = now - np.maximum(waiting, 0.0), 1e-12 * (np.abs(now) + market.spot)
    # An American's value of waiting is raised to its payoff, so there a tie means exercise.
    raised = rights.is_american and first < len(shares)
    gaps += np.where(raised & (now > rounding), rounding, -rounding)

    logs, averages = np.log(sweep.prices * forward), np.log(sweep.averages * mean)
    # A boundary that leaves the range of the averages is followed for as far again.
    rows = logs.argsort()
    rows = rows[np.abs(logs[rows] - centre) <= width]
    columns = np.flatnonzero((low <= averages) & (averages <= high))
    edges = np.array([longest_run(logs[rows], gaps[rows, column]) for column in columns]).T
    arrays = np.exp([averages[columns], *edges])
    arrays.flags.writeable = False
    return ExerciseBoundary(float(dates[first]), *arrays)
