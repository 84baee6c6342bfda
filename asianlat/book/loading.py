"""Joins the files of a book into its entries. A fault stops only the trades that depend on it."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from asianlat.book import gathering, positions, strays
from asianlat.book._io import layouts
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


class Book:
    """The files of a book, read for one valuation date.

    Attributes:
        entries: The trades, in order.
        paths: Every file that was read.
    """

    def __init__(self, sources: Mapping[str, Any], conventions: Conventions) -> None:
        self.today = conventions.today
        self._inputs = inputs = Inputs(sources, conventions)
        self.markets = Markets(inputs)
        trades = list(inputs.records(layouts.TRADES))
        listed = gathering.named(inputs.records(layouts.SCHEDULE), "id")
        self._schedules = gathering.grouped(listed, lambda row: row["id"])
        ids = {_text(row, "id") for row in trades}
        self._doubted_schedules = strays.doubts(self._schedules, ids, "id", "date")
        self.markets.check_names(
            {
                as_key(cell)
                for row in trades
                for name in NAMING
                if isinstance(cell := row.cells.get(name), str)
            }
        )
        self._first_rows: dict[str, Record] = {}  # by id
        self.entries = self._with_currencies([self._entry(row) for row in trades])
        self._first_rows.clear()
        self.paths = inputs.paths
        strays.warn(self._schedules, ids, "id", inputs.name(layouts.TRADES))
        inputs.warn_of_unused_sheets()
        conventions.warn_of_unused()

    def _entry(self, row: Record) -> Entry:
        label, name = _text(row, "id"), _text(row, "underlying")
        if rows := self.markets.rows.get(as_key(name)):
            name = rows[0]["underlying"]
        if row.cells.get("status") == "cancelled":  # its id is free for the trade that replaced it
            return Entry(label, name, str(row), None, skipped=True)
        doubts: list[str] = []
        position, faults = None, []
        try:
            if (first := self._first_rows.setdefault(row["id"], row)) is not row:
                raise InputError(f"The id {label!r} is repeated from {first.seen_from(row)}.")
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

    def _with_currencies(self, entries: list[Entry]) -> list[Entry]:
        """Where the market gives no currency for an underlying, its trades must agree on one."""
        stated: dict[str, set[str]] = {}
        for entry in entries:
            if entry.position and not (entry.position.legs and entry.position.legs.fx):
                stated.setdefault(entry.underlying, set()).add(entry.currency)
        known = {name: self.markets.currency(as_key(name)) for name in stated}
        unknown = {name: sorted(codes - {""}) for name, codes in stated.items() if not known[name]}
        if assumed := {name: codes[0] for name, codes in unknown.items() if len(codes) == 1}:
            pairs = ", ".join(f"{name} in {code}" for name, code in assumed.items())
            warnings.warn(
                f"The market has no currency, so it is taken from the trades: {pairs}.", stacklevel=2
            )
        for place, entry in enumerate(entries):
            if entry.position and entry.position.legs and entry.position.legs.fx:
                code = entry.currency or self.markets.currency(as_key(entry.position.legs.fx))
                entries[place] = entry._replace(currency=code or "")
            elif len(codes := unknown.get(entry.underlying, ())) > 1 and entry.position:
                fault = (
                    f"The trades on {entry.underlying} are in {' and '.join(codes)}. "
                    "Give its currency in the market."
                )
                entries[place] = entry._replace(fault=entry.fault or fault)
            elif not entry.currency and (
                code := known.get(entry.underlying) or assumed.get(entry.underlying)
            ):
                entries[place] = entry._replace(currency=code)
        return entries


def _text(row: Record, column: str) -> str:
    """Empty if it cannot be read."""
    return text if isinstance(text := row.cells[column], str) else ""
