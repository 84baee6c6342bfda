"""`price_grid`: one option over arrays of strikes and market inputs."""

import dataclasses
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from asianlat._api.batch import price_many
from asianlat._engine.task import Task
from asianlat._plugins.discovery import installed
from asianlat._resolving.subclasses import overrides
from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat._utils.types import Floats
from asianlat._utils.unit_mistakes import LARGEST_RATE, LARGEST_VOL
from asianlat.contracts import AsianOption, Option
from asianlat.errors import ConvergenceWarning, InputError
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.problem import Problem

MAX_POINTS = 10_000_000


def price_grid(
    option: Option, market: Market, *, method: str = "auto", tol: float | None = None, **arrays: Any
) -> Floats:
    """Values over any of `strike`, `spot`, `vol`, `rate` and `dividend`, broadcast together as in NumPy.

    Each replaces the option's or the market's own. With a model, its parameters take the place of `vol`.
    For a European, arithmetic `AsianOption`, all the strikes and spots come from one density. Of a
    `BasketOption`, only the strike may vary.

    >>> option, market = AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.3)
    >>> price_grid(option, market, strike=[90, 100, 110], vol=[[0.2], [0.3]]).round(3)
    array([[12.92 ,  6.156,  2.29 ],
           [14.422,  8.474,  4.542]])
    """
    problem = Problem(option, market)
    if not isinstance(market, Market):
        return _of_basket(option, market, method, tol, arrays)
    model = market.vol
    parameters = []
    if isinstance(model, Model):
        installed().choose(problem, method)  # that no method takes the model matters more than a wrong name
        parameters = [name for name, value in model._parameters().items() if isinstance(value, float)]
    of_market = [
        name for name in ("rate", "dividend", "vol") if name != "vol" or not isinstance(model, Model)
    ]
    # One solution serves every spot only if all the prices to come scale with it.
    scales = market._model._scales and not overrides(market)
    quick, slow = (["strike", "spot"], of_market) if scales else (["strike"], ["spot", *of_market])
    parameters = [name for name in parameters if name not in (*quick, *slow)]
    columns, shape = _broadcast(option, arrays, [*quick, *slow, *parameters])
    for name, most in (("vol", LARGEST_VOL), ("rate", LARGEST_RATE), ("dividend", LARGEST_RATE)):
        if name in columns and name in slow and np.abs(columns[name]).max(initial=0) > most:
            unit_mistakes.of_percentage(name, max(columns[name], key=abs))
    values, converged = np.empty(shape), True
    varied = [name for name in (*slow, *parameters) if name in columns]
    groups = defaultdict(list)
    for index, *key in zip(range(values.size), *(columns[name].tolist() for name in varied), strict=True):
        groups[tuple(key)].append(index)
    for levels, indices in groups.items():
        own = _varied(market, dict(zip(varied, levels, strict=True)), parameters)
        shared = {name: columns[name][indices] for name in quick if name in columns}
        values.flat[indices], met = _over_strikes_and_spots(option, own, method, tol, len(indices), shared)
        converged &= met
    if not converged:
        warnings.warn(
            "Some values of the grid did not reach the tolerance.", ConvergenceWarning, stacklevel=2
        )
    return values


def _of_basket(option: Any, market: Any, method: str, tol: float | None, arrays: dict[str, Any]) -> Floats:
    columns, shape = _broadcast(option, arrays, ["strike"])
    options = [
        dataclasses.replace(option, strike=strike) for strike in columns.get("strike", [option.strike])
    ]
    return np.reshape([result.value for result in price_many(options, market, method=method, tol=tol)], shape)


def _varied(market: Market, levels: dict[str, Any], parameters: list[str]) -> Market:
    if of_model := {name: levels.pop(name) for name in parameters if name in levels}:
        levels["vol"] = market._model._with(**of_model)
    return dataclasses.replace(market, **levels)


def _broadcast(
    option: Option, arrays: dict[str, Any], names: list[str]
) -> tuple[dict[str, Floats], tuple[int, ...]]:
    given = {}
    for name, value in arrays.items():
        if name not in names:
            raise InputError(f"price_grid cannot vary {name!r}.{check.suggestion(name, names)}")
        if name == "strike" and not hasattr(option, "strike"):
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
    # A barrier does not scale with the spot, and one spot may have decided it where another has not.
    shareable = isinstance(option, AsianOption) and (option.exercise, option.average, option.barrier) == (
        "european",
        "arithmetic",
        None,
    )
    if shareable and task.spec.solve_strikes and task.closed is None:
        return _from_one_solution(task, strikes, spots, absolute=tol is not None)
    results = [Task(problem(*pair), method, tol, {}).price() for pair in zip(strikes, spots, strict=True)]
    return np.array([result.value for result in results]), all(result.converged for result in results)


def _from_one_solution(task: Task, strikes: Floats, spots: Floats, absolute: bool) -> tuple[Floats, bool]:
    """Scaling the spot scales all of the average but its given past, so it is a change of strike."""
    problem = task.problem
    assert task.spec.solve_strikes is not None
    scales = spots / problem.market.spot
    given = problem.fixed - problem.spot_weight * problem.market.spot
    settings = task.schema.build(task.method_values(scales.max() if absolute else 1.0))
    values, errors = task.spec.solve_strikes(problem, settings, given + (strikes - given) / scales)
    task.require_finite(values.sum(), "values")
    errors = problem._delay * errors * (scales if absolute else 1.0)
    return problem._delay * scales * np.maximum(values, 0.0), task.tol is None or bool(
        errors.max() <= task.tol
    )
