"""Values a book piece by piece, on threads or on an executor, and adds up what comes back."""

import collections
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from asianlat._engine.parallel import Workers
from asianlat._utils.progress import progress as progress_bar
from asianlat.book import scenarios
from asianlat.book.deltas import Delta
from asianlat.book.loading import Book
from asianlat.book.parts import MethodChoice
from asianlat.book.pieces import Cutter, Piece
from asianlat.book.pricing import Future, Valued, value_piece
from asianlat.book.rows import Outcomes


class Run(NamedTuple):
    outcomes: Outcomes
    deltas: list[Delta]
    scenarios: list[scenarios.Scenario]


def value_trades(
    book: Book,
    choice: MethodChoice,
    workers: Workers,
    *,
    strict: bool,
    moves: scenarios.Moves | None = None,
    progress: bool | None = None,
    only: int | None = None,
) -> Run:
    """Of the whole book, or `only` of the trade with that index. Nothing depends on the workers."""
    outcomes, done = Outcomes(book.ids if only is None else [book.ids[only]]), 0
    hedges: dict[Future, list[tuple[float, float]]] = {}
    sums: dict[tuple[str, str], scenarios.Sums] = {}
    under_way: collections.deque[Piece] = collections.deque()

    def pieces() -> Iterator[Piece]:
        for piece in Cutter(book, outcomes, strict).pieces(only):
            under_way.append(piece)
            yield piece

    with (
        progress_bar(len(outcomes), "Valuing", progress) as advance,
        workers.map(functools.partial(value_piece, choice, moves), pieces()) as answers,
    ):
        for valued in answers:
            piece = under_way.popleft()
            _record(outcomes, piece, valued, book, only or 0)
            for future, hedge in valued.deltas.items():
                hedges.setdefault(future, []).append(hedge)
            for key, own in valued.scenarios.items():
                sums[key] = sums[key].plus(own) if key in sums else own
            advance(piece.places[-1] + 1 - done)
            done = int(piece.places[-1]) + 1
        advance(len(outcomes) - done)
    order = {name: rank for rank, name in enumerate(dict.fromkeys(n for ns in outcomes.names for n in ns))}
    deltas = []
    for name, expiry in sorted(hedges, key=lambda key: (order[key[0]], str(key[1]))):
        delta, vega = map(math.fsum, zip(*hedges[name, expiry], strict=True))
        deltas.append(Delta(name, expiry, delta, None if math.isnan(vega) else vega))
    sums = dict(sorted(sums.items(), key=lambda item: (order[item[0][0]], item[0][1])))
    return Run(outcomes, deltas, list(scenarios.listed(sums, moves)) if moves else [])


def _record(outcomes: Outcomes, piece: Piece, valued: Valued, book: Book, offset: int) -> None:
    outcomes.numbers[:, piece.places] = valued.numbers
    for trade, (place, which) in enumerate(zip(piece.places.tolist(), piece.which.tolist(), strict=True)):
        job = piece.jobs[which]
        outcomes.methods[place], text = valued.methods[trade], job.doubts
        if not job.parts:
            outcomes.statuses[place] = "expired"
        elif trade in valued.failures:
            outcomes.statuses[place], text = "failed", valued.failures[trade]
        elif trade in valued.shortfalls:
            outcomes.short.add(place)
            text = f"{text} {valued.shortfalls[trade]}".strip()
        if text:
            outcomes.messages[place] = f"{book.row(offset + place)}: {text}"
