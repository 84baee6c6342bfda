"""Many options at once, on threads or on any executor."""

import functools
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from asianlat._core.stopping import stop_if_unwanted
from asianlat._engine.blocks import price_all
from asianlat._engine.parallel import Workers
from asianlat._engine.task import Task, shortfall
from asianlat._utils import checks as check
from asianlat._utils.progress import progress as progress_bar
from asianlat.baskets import BasketOption, JointMarket
from asianlat.contracts import Option
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.result import Result


def price_many(
    options: Iterable[Option | BasketOption],
    markets: Market | JointMarket | Iterable[Market | JointMarket],
    *,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    method: str = "auto",
    tol: float | None = None,
    **settings: Any,
) -> list[Result]:
    """The result of `price` for each option, in order. They do not depend on the number of workers.

    Args:
        options: The contracts.
        markets: One market for all, or one for each.
        workers: How many threads to use; by default one for each processor.
        executor: Any `concurrent.futures.Executor`, or a Dask client, to use instead of threads. Dask's
            workers need this version of asianlat, and the work stops after 30 seconds without any.
        progress: Show a progress bar on standard error.
        method: As in `price`, like `tol` and the settings.

    An error names the index of the first option that fails.

    >>> from asianlat import AsianOption, Market, price_many
    >>> options = [AsianOption(strike, 1.0, fixings=12) for strike in (90, 100, 110)]
    >>> [round(result.value, 4) for result in price_many(options, Market(100, 0.05, 0.3))]
    [14.4221, 8.4743, 4.5416]
    """
    options = _listed("options", options)
    markets = (
        [markets] * len(options) if isinstance(markets, Market | JointMarket) else _listed("markets", markets)
    )
    if len(markets) != len(options):
        raise InputError(
            f"There are {len(options)} options but {len(markets)} markets. Give one, or one each."
        )
    running, results = Workers(workers, executor), []
    pieces = ((part.start, options[part], markets[part]) for part in running.slices(len(options)))
    with (
        progress_bar(len(options), "Pricing", progress) as advance,
        running.map(functools.partial(_price_piece, method, tol, settings), pieces) as answers,
    ):
        for answer in answers:
            results += answer
            advance(len(answer))
    if short := [index for index, result in enumerate(results) if not result.converged]:
        others = f" {len(short) - 1:,} more options have the same problem." if len(short) > 1 else ""
        warnings.warn(f"options[{short[0]}]: {shortfall(results[short[0]])}{others}", ConvergenceWarning, 2)
    return results


def _listed(name: str, items: Any) -> list[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | Mapping | set | frozenset):
        raise InputError(f"{name}={check.shown(items)} must be a sequence.")
    return list(items)


def _price_piece(
    method: str, tol: float | None, settings: Mapping[str, Any], piece: tuple[int, list[Any], list[Any]]
) -> list[Result]:
    start, options, markets = piece

    def alone(place: int) -> Result:
        stop_if_unwanted()
        try:
            return Task(Problem(options[place], markets[place]), method, tol, settings).price()
        except AsianlatError as error:
            raise type(error)(f"options[{start + place}]: {error}") from None
        except Exception as error:  # from a plugin
            error.add_note(f"It arose in options[{start + place}].")
            raise

    found = price_all(options, markets, method, tol, settings)
    return [result or alone(place) for place, result in enumerate(found)]
