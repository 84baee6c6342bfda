"""Joins the files of a book into its entries. A fault stops only the trades that depend on it."""

import contextlib
import itertools
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from asianlat.book import gathering, positions, strays
from asianlat.book._io import layouts, notes
from asianlat.book._io.cells import as_key
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.inputs import Inputs
from asianlat.book._io.records import Record
from asianlat.book.calendars import as_calendar
from asianlat.book.legs import Legs, Other, check_terms
from asianlat.book.markets import Markets
from asianlat.book.positions import Position
from asianlat.book.sizes import size_of
from asianlat.book.trades import Trade
from asianlat.errors import AsianlatError, InputError

JOINT_COLUMNS = {
    "fx",
    "quanto",
    *(f"{name}_{n}" for name in ("underlying", "weight") for n in layouts.LEG_NUMBERS),
}
NAMING = ("underlying", "underlying_2", "fx")


class Entry(NamedTuple):
    """One row of the trades file."""

    id: str
    underlying: str
    where: str
    position: Position | None
    fault: str = ""  # why it cannot be valued. With a position, that matters only until it is paid.
    doubts: tuple[str, ...] = ()
    skipped: bool = False
    currency: str = ""

    @property
    def names(self) -> list[str]:
        """Of the underlyings that it needs."""
        legs = self.position and self.position.legs
        return legs.names(self.underlying) if legs else [self.underlying]


class Book(Sequence[Entry]):
    """The files of a book, read for one valuation date. It makes each trade's entry when that is asked for.

    Attributes:
        tables: The rows of each file of trades.
        ids: Of the trades, in order. One that cannot be read is empty.
        apart: The indices of the trades whose id is repeated, or has listed dates.
        paths: Every file that was read.
    """

    def __init__(self, sources: Mapping[str, Any], conventions: Conventions) -> None:
        self.today = conventions.today
        self._inputs = inputs = Inputs(sources, conventions)
        self.markets = Markets(inputs)
        self.tables = inputs.trades()
        self._starts = [0, *itertools.accumulate(map(len, self.tables))]
        listed = gathering.named(inputs.records(layouts.SCHEDULE), "id")
        self._schedules = gathering.grouped(listed, lambda row: row["id"])
        self.ids = [cell if type(cell) is str else "" for rows in self.tables for cell in rows.columns["id"]]
        ids = set(self.ids)
        self._doubted_schedules = strays.doubts(self._schedules, ids, "id", "date")
        names = {cell for rows in self.tables for name in NAMING for cell in set(rows.columns.get(name, ()))}
        self.markets.check_names({as_key(name) for name in names if isinstance(name, str)})
        self._firsts = self._repeats() if len(ids) < len(self.ids) else {}
        self.apart = set(self._firsts)
        if self._schedules or "" in ids:
            self.apart |= {i for i, label in enumerate(self.ids) if not label or label in self._schedules}
        for rows in self.tables:  # so that `paths` has the files of holidays
            for index in {
                cell: i for i, cell in enumerate(rows.columns.get("calendar", ())) if cell
            }.values():
                with contextlib.suppress(InputError):
                    self.markets.calendar_in(rows[index])
        self._currencies, self._disputed = self._find_currencies()
        self.paths = inputs.paths
        strays.warn(self._schedules, ids, "id", inputs.name(layouts.TRADES))
        inputs.warn_of_unused_sheets()
        conventions.warn_of_unused()

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: Any) -> Any:
        entry = self._entry(range(len(self))[index])
        if entry.position and entry.position.legs and entry.position.legs.fx:
            code = entry.currency or self.markets.currency(as_key(entry.position.legs.fx))
            return entry._replace(currency=code or "")
        if entry.position and (fault := self._disputed.get(entry.underlying)):
            return entry._replace(fault=entry.fault or fault)
        if not entry.currency and (code := self._currencies.get(entry.underlying)):
            return entry._replace(currency=code)
        return entry

    def row(self, index: int) -> Record:
        table = bisect_right(self._starts, index) - 1
        return self.tables[table][index - self._starts[table]]

    def _repeats(self) -> dict[int, int]:
        """For each trade whose id an earlier one has, the index of that one. A cancelled trade's is free."""
        firsts: dict[str, int] = {}
        statuses = itertools.chain.from_iterable(rows.keys("status") for rows in self.tables)
        return {
            index: first
            for index, (label, status) in enumerate(zip(self.ids, statuses, strict=True))
            if label and status != ("cancelled",) and (first := firsts.setdefault(label, index)) != index
        }

    def _examples(self, *columns: str) -> Iterator[int]:
        """For each combination of these cells in each file, the first trade with it that has a position."""
        for start, rows in zip(self._starts, self.tables, strict=False):
            left = rows.distinct(*columns)
            for index, key in enumerate(rows.keys(*columns), start):
                if key in left and self._entry(index).position:
                    del left[key]
                    yield index
                    if not left:
                        break

    def _entry(self, index: int) -> Entry:
        row = self.row(index)
        label, name = self.ids[index], _text(row, "underlying")
        if rows := self.markets.rows.get(as_key(name)):
            name = rows[0]["underlying"]
        if row.cells.get("status") == "cancelled":  # its id is free for the trade that replaced it
            return Entry(label, name, str(row), None, skipped=True)
        doubts: list[str] = []
        position, faults = None, []
        try:
            if row["id"] and (first := self._firsts.get(index)) is not None:
                raise InputError(f"The id {label!r} is repeated from {self.row(first).seen_from(row)}.")
            position = self._position(row, doubts)
        except AsianlatError as error:
            faults = [str(error).removeprefix(f"{row}: ")]
        if row.remarks:
            true = positions.keywords_of(position) if position else None
            remarks = [r for r in row.remarks if not (r.unless and (true is None or r.unless in true))]
            faults = [remark.text for remark in remarks if remark.fails] + faults
            doubts += [remark.text for remark in remarks if not remark.fails]
        currency = (position.trade.currency or "") if position else ""
        return Entry(label, name, str(row), position, " ".join(faults), tuple(doubts), False, currency)

    def _position(self, row: Record, doubts: list[str]) -> Position:
        key, status = self._key(row, "underlying"), row.get("status")
        terms: dict[str, Any] = {}
        if row.get("calendar") is None:
            calendar = self.markets.calendar(key)
        else:
            calendar = terms["calendar"] = self.markets.calendar_in(row)
        if row.get("frequency") == "schedule":
            terms |= self._schedule(row["id"], doubts)
        elif row["id"] in self._schedules:
            doubts.append("Its listed dates are ignored, as its frequency is not schedule.")
        trade = positions.trade_of(row, terms, calendar, doubts)
        if status == "ended" and (expiry := trade.dates(calendar).expiry) > self.today:
            raise InputError(
                f"{row.table.headings['status']!r} says that it has ended, but it expires on {expiry}."
            )
        size = size_of(row, trade, lambda: self.markets.lot(key), doubts)
        return Position(
            trade, size.quantity, calendar, size.per, size.source, size.measure, self._legs(row, trade)
        )

    def _key(self, row: Record, column: str) -> str:
        if (key := as_key(row[column])) not in self.markets.rows:
            raise InputError(f"The {column} {row[column]!r} is not in {self._inputs.name(layouts.MARKET)}.")
        return key

    def _legs(self, row: Record, trade: Trade) -> Legs | None:
        if JOINT_COLUMNS.isdisjoint(row.cells):
            return None
        others, names = [], self.markets.rows
        for number in layouts.LEG_NUMBERS:
            column, weight = f"underlying_{number}", row.get(f"weight_{number}")
            if row.get(column) is not None:
                key = self._key(row, column)
                calendar = as_calendar(trade.calendar or self.markets.calendar(key))
                others.append(
                    Other(names[key][0]["underlying"], -1.0 if weight is None else weight, calendar)
                )
            elif weight:
                raise InputError(f"weight_{number} is {weight:g}, but there is no {column}.")
        fx = None if row.get("fx") is None else names[self._key(row, "fx")][0]["underlying"]
        if (quanto := row.get("quanto") == "yes") and fx is None:
            raise InputError("A quanto needs fx, whose correlation with the underlying moves its forward.")
        if not (others or fx):
            return None
        check_terms(trade, legs := Legs(tuple(others), fx, quanto))
        return legs

    def _schedule(self, label: str, doubts: list[str]) -> dict[str, Any]:
        if not (files := self._inputs.name(layouts.SCHEDULE)):
            raise InputError("Its frequency is schedule, but no schedule file was given.")
        if label in self._doubted_schedules:
            raise InputError(self._doubted_schedules[label])
        if label not in self._schedules:
            raise InputError(f"{files} has no dates for {label!r}.")
        doubts += [doubt for row in self._schedules[label] for doubt in row.doubts()][:3]
        return gathering.schedule(self._schedules[label])

    def _find_currencies(self) -> tuple[dict[str, str], dict[str, str]]:
        """By underlying, its currency; or, where the market gives none and its trades differ, their fault."""
        stated: dict[str, set[str]] = {}
        for index in self._examples("underlying", "currency", "price_unit", "fx"):
            entry = self._entry(index)
            if entry.position and not (entry.position.legs and entry.position.legs.fx):
                stated.setdefault(entry.underlying, set()).add(entry.currency)
        known = {name: code for name in stated if (code := self.markets.currency(as_key(name)))}
        unknown = {name: sorted(codes - {""}) for name, codes in stated.items() if name not in known}
        if assumed := {name: codes[0] for name, codes in unknown.items() if len(codes) == 1}:
            pairs = ", ".join(f"{name} in {code}" for name, code in assumed.items())
            notes.warn(f"The market has no currency, so it is taken from the trades: {pairs}.")
        return known | assumed, {
            name: f"The trades on {name} are in {' and '.join(codes)}. Give its currency in the market."
            for name, codes in unknown.items()
            if len(codes) > 1
        }


def _text(row: Record, column: str) -> str:
    """Empty if it cannot be read."""
    return text if isinstance(text := row.cells[column], str) else ""
