"""Cuts a book into pieces of work. Trades that differ only in a few numbers share one job."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from asianlat._engine.blocks import pair_for
from asianlat._utils.types import Floats, Ints
from asianlat.book._io.cells import as_key
from asianlat.book._io.records import Record
from asianlat.book.doubts import is_far
from asianlat.book.jobs import MOST_KEPT, Job, Planner
from asianlat.book.loading import Book, Entry
from asianlat.book.rows import Outcomes
from asianlat.book.sizes import size_of
from asianlat.errors import AsianlatError
from asianlat.models.base import Model
from asianlat.models.futures_vols import FuturesVols

OWN = ("id", "strike", "type", "vol", "side", "quantity", "lots")  # the columns in which a family differs
SIGNS = {"call": 1.0, "put": -1.0}
# Rough costs of one option, so that a piece takes some 50 ms. They must not depend on the number of workers.
PIECE, IN_A_BLOCK, EUROPEAN, SLOW = 1024, 1, 16, 512


class Piece(NamedTuple):
    """Trades to value. A worker needs nothing else."""

    jobs: list[Job]
    places: Ints  # of each trade in the outcomes
    which: Ints  # each one's job
    quantities: Floats
    changes: Floats  # (trades, 3): the strike, the sign and the volatility, or NaN for the job's own


class Family(NamedTuple):
    """What trades have in common if their rows differ only in the columns `OWN`."""

    job: Job
    entry: Entry  # of the first
    names: tuple[str, ...]
    cost: int


class Cutter:
    """Goes through a book, and writes the outcome of each trade that needs no pricing."""

    def __init__(self, book: Book, outcomes: Outcomes, strict: bool) -> None:
        self._book, self._outcomes, self._strict = book, outcomes, strict
        self._planner = Planner(book)
        self._families: dict[tuple[Any, ...], Family] = {}

    def pieces(self, only: int | None = None) -> Iterator[Piece]:
        """Of every trade, or of the one with this index."""
        jobs: dict[int, tuple[int, Job]] = {}
        members, cost = [], 0
        for place, family, numbers in self._trades() if only is None else self._alone(0, only, None, None):
            self._outcomes.names[place], self._outcomes.currencies[place] = family.names, family.job.currency
            which = jobs.get(id(family.job)) or jobs.setdefault(id(family.job), (len(jobs), family.job))
            members.append((place, which[0], *numbers))
            if (cost := cost + family.cost) >= PIECE:
                yield _piece(jobs.values(), members)
                jobs, members, cost = {}, [], 0
        if members:
            yield _piece(jobs.values(), members)

    def _trades(self) -> Iterator[tuple[int, Family, tuple[float, ...]]]:
        book, index = self._book, 0
        for rows in book.tables:
            self._families.clear()
            shared = rows.keys(*(name for name in rows.columns if name not in OWN))
            for row, cells in zip(rows, shared, strict=True):
                key = None if row.remarks or index in book.apart else (cells, row.cells.get("vol") is None)
                if key and (family := self._families.get(key)) and (numbers := self._own(row, family)):
                    yield index, family, numbers
                else:
                    yield from self._alone(index, index, row, key)
                index += 1

    def _alone(
        self, place: int, index: int, row: Record | None, key: tuple[Any, ...] | None
    ) -> Iterator[tuple[int, Family, tuple[float, ...]]]:
        """The trade with a job of its own, unless it fails or is skipped. It may found a family."""
        entry, outcomes = self._book[index], self._outcomes
        outcomes.names[place], outcomes.currencies[place] = tuple(entry.names), entry.currency
        if entry.skipped:
            outcomes.statuses[place] = "skipped"
            return
        try:
            job = self._planner.job(entry)
            if self._strict and job.doubts:
                raise AsianlatError(f"{job.doubts} With --strict, a doubt fails the trade.")
        except AsianlatError as error:
            outcomes.statuses[place], outcomes.messages[place] = "failed", f"{entry.where}: {error}"
            return
        family = Family(job, entry, outcomes.names[place], _cost(job))
        if key and row and _can_share(entry, job) and self._own(row, family):
            if len(self._families) >= MOST_KEPT:
                self._families.clear()
            self._families[key] = family
        assert entry.position is not None
        yield place, family, (entry.position.quantity, np.nan, np.nan, np.nan)

    def _own(self, row: Record, family: Family) -> tuple[float, ...] | None:
        """The row's quantity, strike, sign and volatility. None if one of them is at fault or in doubt."""
        position, doubts = family.entry.position, list[str]()
        assert position is not None
        try:
            strike, sign, vol = row.price("strike"), SIGNS[row["type"]], row.get("vol")
            size = size_of(
                row, position.trade, lambda: self._book.markets.lot(as_key(family.names[0])), doubts
            )
        except AsianlatError:
            return None
        if doubts or strike is None or strike < 0 or (vol or 0) < 0:
            return None
        if size.per != position.per or size.measure != position.measure:
            return None
        for level in family.job.levels:
            if is_far(strike, level):
                return None
        return size.quantity, strike, sign, np.nan if vol is None else vol


def _can_share(entry: Entry, job: Job) -> bool:
    """Whether the trade's strike, kind and volatility are those of its options, and bear on nothing else."""
    assert entry.position is not None
    trade = entry.position.trade
    if entry.fault or entry.position.legs or job.markets or trade.barrier:
        return False
    plain_vol = trade.vol is None or all(type(each.market.vol) is float for each in job.quoted)
    return plain_vol and (trade.payoff, trade.gearing, trade.spread) == ("average-price", 1, 0)


def _cost(job: Job) -> int:
    cost = IN_A_BLOCK * (not job.parts)
    for part, (option, _) in enumerate(job.parts):
        market = job.market(part)
        if (pair := pair_for(option, market)) and pair.model is None:
            cost += max(IN_A_BLOCK, round((pair.count / 21) ** 1.5))
        elif isinstance(vol := getattr(market, "vol", None), Model) and not isinstance(vol, FuturesVols):
            cost += SLOW
        else:
            is_early = getattr(option, "exercise", "european") != "european"
            cost += SLOW if is_early or getattr(option, "barrier", None) else EUROPEAN
    return cost


def _piece(jobs: Iterable[tuple[int, Job]], members: list[tuple[float, ...]]) -> Piece:
    table = np.array(members)
    places, which = table[:, :2].T.astype(np.intp)
    return Piece([job for _, job in jobs], places, which, table[:, 2], table[:, 3:])
