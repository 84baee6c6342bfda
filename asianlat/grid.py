"""`price_grid`: one option over arrays of strikes and market inputs."""

import dataclasses
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from asianlat import _checks as check
from asianlat._types import Floats
from asianlat.contracts import AsianOption, Option
from asianlat.errors import ConvergenceWarning, InputError
from asianlat.exercise import spot_weight
from asianlat.market import Market
from asianlat.pricing import Task, evaluate
from asianlat.problem import Problem
from asianlat.shortcuts import has_closed_form

NAMES = ("strike", "spot", "vol", "rate", "dividend")
MAX_POINTS = 10_000_000


def price_grid(
    option: Option, market: Market, *, method: str = "auto", tol: float | None = None, **arrays: Any
) -> Floats:
    """Values over any of `strike`, `spot`, `vol`, `rate` and `dividend`, broadcast together as in NumPy.

    Each replaces the option's or the market's own. For a European, arithmetic `AsianOption`, all the strikes
    and spots come from one density.

    >>> option, market = AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.3)
    >>> price_grid(option, market, strike=[90, 100, 110], vol=[[0.2], [0.3]]).round(3)
    array([[12.92 ,  6.156,  2.29 ],
           [14.422,  8.474,  4.542]])
    """
    Problem(option, market)  # checks their types
    columns, shape = _broadcast(option, arrays)
    values, converged = np.empty(shape), True
    slow = [name for name in NAMES[2:] if name in columns]
    groups = defaultdict(list)
    for index, *key in zip(range(values.size), *(columns[name].tolist() for name in slow), strict=True):
        groups[tuple(key)].append(index)
    for levels, indices in groups.items():
        own = dataclasses.replace(market, **dict(zip(slow, levels, strict=True)))
        quick = {name: columns[name][indices] for name in NAMES[:2] if name in columns}
        values.flat[indices], met = _over_strikes_and_spots(option, own, method, tol, len(indices), quick)
        converged &= met
    if not converged:
        warnings.warn(
            "Some values of the grid did not reach the tolerance.", ConvergenceWarning, stacklevel=2
        )
    return values


def _broadcast(option: Option, arrays: dict[str, Any]) -> tuple[dict[str, Floats], tuple[int, ...]]:
    given = {}
    for name, value in arrays.items():
        if name not in NAMES:
            raise InputError(f"price_grid cannot vary {name!r}.{check.suggestion(name, NAMES)}")
        if name == "strike" and not isinstance(option, AsianOption):
            raise InputError("An AverageStrikeOption has no strike to vary.")
        try:
            given[name] = np.asarray(value)
        except ValueError:
            raise InputError(
                f"{name}={check.shown(value)} must be an array: its rows differ in length."
            ) from None
        if given[name].dtype.kind not in "iuf" or np.any(getattr(value, "_mask", False)):
            raise InputError(f"{name}={check.shown(value)} must be a number or an array of numbers.")
    try:
        shape = np.broadcast_shapes(*(array.shape for array in given.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in given.items())
        raise InputError(f"The shapes do not broadcast together: {shapes}.") from None
    if np.prod(shape, dtype=float) > MAX_POINTS:
        raise InputError(f"The grid has the shape {shape}; the limit is {MAX_POINTS:,} values.")
    return {name: np.broadcast_to(array, shape).astype(float).ravel() for name, array in given.items()}, shape


def _over_strikes_and_spots(
    option: Option, market: Market, method: str, tol: float | None, count: int, columns: dict[str, Floats]
) -> tuple[Floats, bool]:
    """The values, and whether all converged."""
    spots = columns.get("spot", np.full(count, market.spot))
    strikes = columns.get("strike", np.full(count, getattr(option, "strike", 0.0)))

    def problem(strike: float, spot: float) -> Problem:
        varied = dataclasses.replace(option, strike=strike) if isinstance(option, AsianOption) else option
        return Problem(varied, dataclasses.replace(market, spot=spot))

    problem(strikes.min(), spots.max())  # with the next line, checks the extremes of both
    task = Task(problem(strikes.max(), spots.min()), method, tol, {})
    shareable = isinstance(option, AsianOption) and (option.exercise, option.average) == (
        "european",
        "arithmetic",
    )
    if shareable and task.spec.solve_strikes and not has_closed_form(task.problem):
        return _from_one_solution(task, strikes, spots, absolute=tol is not None)
    results = [evaluate(problem(*pair), method, tol, {}) for pair in zip(strikes, spots, strict=True)]
    return np.array([result.value for result in results]), all(result.converged for result in results)


def _from_one_solution(task: Task, strikes: Floats, spots: Floats, absolute: bool) -> tuple[Floats, bool]:
    """Scaling the spot scales all of the average but its given past, so it is a change of strike."""
    problem = task.problem
    assert task.spec.solve_strikes is not None
    scales = spots / problem.market.spot
    given = problem.fixed - spot_weight(problem) * problem.market.spot
    if absolute and "tol" in task.values:
        task.values["tol"] /= scales.max()
    values, errors = task.spec.solve_strikes(
        problem, task.schema.build(task.values), given + (strikes - given) / scales
    )
    task.require_finite(values.sum(), "values")
    errors = problem._delay * errors * (scales if absolute else 1.0)
    return problem._delay * scales * np.maximum(values, 0.0), task.tol is None or bool(
        errors.max() <= task.tol
    )
