"""`price_grid` and `greeks_grid`: one option over arrays of its terms and of market inputs."""

import warnings
from typing import Any

import numpy as np

from asianlat._engine.grid import Grid
from asianlat._engine.parallel import Workers
from asianlat._plugins.discovery import installed
from asianlat._resolving.subclasses import refuse_overrides
from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat._utils.types import Floats
from asianlat._utils.unit_mistakes import LARGEST_RATE, LARGEST_VOL, LONGEST_MATURITY
from asianlat.contracts import Option
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.problem import Problem
from asianlat.result import GreeksGrid

MAX_POINTS = 10_000_000
LARGEST = {"vol": LARGEST_VOL, "rate": LARGEST_RATE, "dividend": LARGEST_RATE}  # without a warning


def price_grid(
    option: Option,
    market: Market,
    *,
    method: str = "auto",
    tol: float | None = None,
    workers: int | None = None,
    **arrays: Any,
) -> Floats:
    """The option's value over arrays of inputs, which are broadcast together as in NumPy.

    Args:
        option: The contract. Of a `BasketOption`, only the strike may vary.
        market: The market.
        method: As in `price`, like `tol`.
        workers: How many threads to use; by default one for each processor. The values do not depend on it.
        **arrays: Any of `strike`, `spot`, `vol`, `rate` and `dividend`, each of which replaces the option's
            or the market's own. `maturity` may vary if `fixings` is a count or None. With a model, its
            parameters take the place of `vol`. Other keywords are the method's settings.

    An error names the index of the element that is at fault.

    >>> from asianlat import AsianOption, Market, price_grid
    >>> option, market = AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.3)
    >>> price_grid(option, market, strike=[90, 100, 110], vol=[[0.2], [0.3]]).round(3)
    array([[12.92 ,  6.156,  2.29 ],
           [14.422,  8.474,  4.542]])
    """
    return _evaluate_grid(option, market, method, tol, workers, arrays, greeks=False)[0]


def greeks_grid(
    option: Option,
    market: Market,
    *,
    method: str = "auto",
    tol: float | None = None,
    workers: int | None = None,
    **arrays: Any,
) -> GreeksGrid:
    """The option's value and Greeks over arrays of inputs. The arguments are those of `price_grid`.

    >>> from asianlat import AsianOption, Market, greeks_grid
    >>> found = greeks_grid(AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.3), spot=[90, 100, 110])
    >>> found.delta.round(3)
    array([0.358, 0.576, 0.755])
    """
    return GreeksGrid(*_evaluate_grid(option, market, method, tol, workers, arrays, greeks=True))


def _evaluate_grid(
    option: Any, market: Any, method: str, tol: Any, workers: Any, keywords: dict[str, Any], greeks: bool
) -> list[Floats]:
    problem, threads = Problem(option, market), Workers(workers)
    caller = "greeks_grid" if greeks else "price_grid"
    if greeks and isinstance(market, Market):
        refuse_overrides(market, "Greeks")
    names, parameters = _variables(problem, market, method)
    settings = {name: value for name, value in keywords.items() if name not in names}
    if settings:
        known = installed().schema(installed().choose(problem, method).name).types
        for name in settings.keys() - known.keys():
            raise InputError(f"{caller} cannot vary {name!r}.{check.suggestion(name, [*names, *known])}")
    columns, shape = _broadcast(option, {name: keywords[name] for name in keywords if name in names})
    varied = tuple(name for name in parameters if name in columns)
    tol = None if tol is None else check.positive("tol", tol)
    grid = Grid(option, market, method, tol, settings, columns, varied, shape, greeks)
    _check_grid(grid)
    found, short = grid.evaluate(threads)
    if count := np.count_nonzero(short):
        first = f" {grid.place(int(short.argmax()))} is the first." if shape else ""
        message = f"{count:,} of the grid's {short.size:,} values did not reach the tolerance.{first}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return [row.reshape(shape) for row in found]


def _variables(problem: Problem, market: Any, method: str) -> tuple[list[str], list[str]]:
    """The names of all that may vary, and of the model's parameters among them."""
    if not isinstance(market, Market):
        return ["strike"], []
    names = ["strike", "spot", "rate", "dividend", "maturity"]
    if not isinstance(model := market.vol, Model):
        return [*names, "vol"], []
    installed().choose(problem, method)  # that no method takes the model matters more than a wrong name
    own = [
        name for name, value in model._parameters().items() if isinstance(value, float) and name not in names
    ]
    return names + own, own


def _broadcast(option: Option, arrays: dict[str, Any]) -> tuple[dict[str, Floats], tuple[int, ...]]:
    if "strike" in arrays and not hasattr(option, "strike"):
        raise InputError("An AverageStrikeOption has no strike to vary.")
    if "maturity" in arrays and isinstance(option.fixings, tuple):
        raise InputError(
            "maturity can vary only if fixings is a count or None. Listed fixings would not move."
        )
    given = {}
    for name, value in arrays.items():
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


def _check_grid(grid: Grid) -> None:
    """Before any work: a column that has a bad element has one at its least or its greatest, as a rule."""
    for name, column in grid.columns.items():
        if not len(column):
            continue
        ends = int(column.argmin()), int(column.argmax())  # each is that of the first NaN, if there is one
        low, high = column[list(ends)].tolist()
        extreme = max(low, high, key=abs)
        if name == "maturity" and LONGEST_MATURITY < high < np.inf:
            unit_mistakes.of_days(name, high)
        elif LARGEST.get(name, np.inf) < abs(extreme) < np.inf:
            unit_mistakes.of_percentage(name, extreme)
        usual = 0 < low <= high < 1e50 and name not in grid.parameters
        for point in () if usual else ends:
            try:
                grid.problem(point)
            except AsianlatError as error:
                raise grid.named(error, point) from None
