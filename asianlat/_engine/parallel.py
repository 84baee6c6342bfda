"""Pieces of work on threads or on any executor. Their answers come back in order."""

import collections
import contextlib
import functools
import itertools
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from asianlat._core import stopping
from asianlat._utils import checks as check
from asianlat._utils import dask
from asianlat.errors import InputError

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

MOST_WORKERS = 1024
PIECES_PER_WORKER = 8  # so that one slow piece does not leave the other workers idle
LARGEST_PIECE = 250
AHEAD = 4  # pieces for each worker that are made before their turn. More would only hold memory.
# An executor does not tell how many workers it has. Its pieces are cut for few, and sent ahead for many.
FEW_WORKERS, MANY_WORKERS = 16, 128


class Workers:
    """So many threads, by default one for each processor. Or an executor."""

    def __init__(self, workers: int | None = None, executor: Any = None) -> None:
        if workers is not None and check.integer("workers", workers, least=1) > MOST_WORKERS:
            raise InputError(f"workers={workers} is above the limit of {MOST_WORKERS}.")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor={check.shown(executor)} must be an Executor or a Dask client.")
        self._executor = executor
        self.count = int(workers or (_processors() if executor is None else FEW_WORKERS))
        self._ahead = AHEAD * (self.count if executor is None else max(self.count, MANY_WORKERS))

    def slices(self, items: int) -> Iterator[slice]:
        """Cuts so many items into pieces."""
        size = min(max(items // (self.count * PIECES_PER_WORKER), 1), LARGEST_PIECE)
        return (slice(start, min(start + size, items)) for start in range(0, items, size))

    def map(
        self, function: Callable[[Piece], Answer], pieces: Iterable[Piece]
    ) -> contextlib.closing[Generator[Answer, None, None]]:
        """For a `with` statement, which gives up the rest when it ends. It raises the earliest error."""
        return contextlib.closing(self._answers(functools.partial(function, piece) for piece in pieces))

    def _answers(self, works: Iterator[Callable[[], Answer]]) -> Generator[Answer, None, None]:
        if dask.client_of(self._executor) is not None:
            yield from self._in_order(works, *dask.sender(self._executor))
        elif self._executor is not None:
            yield from self._in_order(works, self._executor.submit)
        elif len(first := list(itertools.islice(works, min(self.count, 2)))) < 2:
            yield from (work() for work in itertools.chain(first, works))
        else:
            from concurrent.futures import ThreadPoolExecutor

            given_up = threading.Event()
            pool = ThreadPoolExecutor(self.count, "asianlat", stopping.heed, (given_up,))
            try:
                yield from self._in_order(itertools.chain(first, works), pool.submit)
            finally:
                given_up.set()
                pool.shutdown(wait=False)  # a plugin's own loop may not heed that

    def _in_order(
        self,
        works: Iterator[Callable[[], Answer]],
        submit: Callable[[Any], Any],
        receive: Callable[[Any], Any] = lambda future: future.result(),
    ) -> Iterator[Answer]:
        futures: collections.deque[Any] = collections.deque()
        try:
            for work in works:
                futures.append(submit(work))
                if len(futures) >= self._ahead:
                    yield receive(futures[0])
                    futures.popleft()
            while futures:
                yield receive(futures[0])
                futures.popleft()
        finally:
            for future in futures:
                future.cancel()


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
