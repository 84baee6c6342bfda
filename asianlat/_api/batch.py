"""Many options at once, on threads or on any executor."""

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from asianlat._engine.task import Task, shortfall
from asianlat._utils import checks as check
from asianlat._utils import dask
from asianlat._utils.progress import progress as progress_bar
from asianlat.baskets import BasketOption, JointMarket
from asianlat.contracts import Option
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.result import Result

Item = TypeVar("Item")
Answer = TypeVar("Answer")

LARGEST_BATCH = 250
BATCHES_PER_WORKER = 8  # so that one slow batch does not leave the other workers idle
MOST_WORKERS = 1024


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

    >>> from asianlat import AsianOption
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
    one = functools.partial(_price_one, method=method, tol=tol, settings=settings)
    items = list(zip(range(len(options)), options, markets, strict=True))
    results = run_batched(one, items, workers=workers, executor=executor, progress=progress, label="Pricing")
    if short := [index for index, result in enumerate(results) if not result.converged]:
        others = f" So it was with {len(short) - 1} more." if len(short) > 1 else ""
        warnings.warn(f"options[{short[0]}]: {shortfall(results[short[0]])}{others}", ConvergenceWarning, 2)
    return results


def _listed(name: str, items: Any) -> list[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | Mapping | set | frozenset):
        raise InputError(f"{name}={check.shown(items)} must be a sequence.")
    return list(items)


def _price_one(
    item: tuple[int, Any, Any], method: str, tol: float | None, settings: Mapping[str, Any]
) -> Result:
    index, option, market = item
    try:
        return Task(Problem(option, market), method, tol, settings).price()
    except AsianlatError as error:
        raise type(error)(f"options[{index}]: {error}") from None
    except Exception as error:  # from a plugin
        error.add_note(f"It arose in options[{index}].")
        raise


def run_batched(
    function: Callable[[Item], Answer],
    items: Sequence[Item],
    *,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    label: str = "",
) -> list[Answer]:
    """[function(item) for item in items], in parallel. The first error in their order is the one raised."""
    if workers is not None and check.integer("workers", workers, least=1) > MOST_WORKERS:
        raise InputError(f"workers={workers} is above the limit of {MOST_WORKERS}.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor={check.shown(executor)} must be an Executor or a Dask client.")
    count = workers or (_processors() if executor is None else max(_processors(), 16))
    size = min(max(len(items) // (count * BATCHES_PER_WORKER), 1), LARGEST_BATCH)
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    with progress_bar(len(items), label, progress) as advance:
        if executor is not None:
            return _on_executor(executor, function, batches, advance)
        return _on_threads(min(count, len(batches)), function, batches, advance)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _each(function: Callable[[Item], Answer], batch: Iterable[Item]) -> list[Answer]:
    return [function(item) for item in batch]


def _gather(batches: Iterable[list[Answer]], advance: Callable[[int], object]) -> list[Answer]:
    answers = []
    for batch in batches:
        answers += batch
        advance(len(batch))
    return answers


def _on_threads(
    count: int,
    function: Callable[[Item], Answer],
    batches: list[Sequence[Item]],
    advance: Callable[[int], object],
) -> list[Answer]:
    if count <= 1:
        return _gather(([function(item)] for batch in batches for item in batch), advance)
    from concurrent.futures import ThreadPoolExecutor
    from itertools import takewhile

    wanted = True

    def run(batch: Sequence[Item]) -> list[Answer]:
        return _each(function, takewhile(lambda item: wanted, batch))

    with ThreadPoolExecutor(count, "asianlat") as pool:
        try:
            return _gather(pool.map(run, batches), advance)
        finally:
            wanted = False  # after an error or Ctrl-C, each thread stops at its next item


def _on_executor(
    executor: Any,
    function: Callable[[Item], Answer],
    batches: list[Sequence[Item]],
    advance: Callable[[int], object],
) -> list[Answer]:
    works = [functools.partial(_each, function, batch) for batch in batches]
    if dask.client_of(executor) is not None:
        with contextlib.closing(dask.answers(executor, works)) as answers:
            return _gather(answers, advance)
    futures = [executor.submit(work) for work in works]
    try:
        return _gather((future.result() for future in futures), advance)
    finally:
        for future in futures:
            future.cancel()
