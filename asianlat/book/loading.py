"""Joins the files of a book into trades and underlyings. A fault stops only the trades that depend on it."""

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from asianlat.book import gathering, layouts, strays
from asianlat.book.calendars import Calendar
from asianlat.book.cells import as_key
from asianlat.book.columns import Conventions
from asianlat.book.layouts import Layout
from asianlat.book.sheets import Source, is_path
from asianlat.book.tables import Record, name_of, read_table
from asianlat.book.trades import Trade
from asianlat.book.underlyings import History, Underlying, market_on
from asianlat.errors import AsianlatError, InputError
from asianlat.market import Market

T = TypeVar("T")

TERMS = ("frequency", "payoff", "exercise", "expiry", "vol")  # columns that `Trade` takes as they are


class Position(NamedTuple):
    trade: Trade
    quantity: float  # negative if sold
    calendar: Calendar


class Entry(NamedTuple):
    """One row of the trades file."""

    id: str
    underlying: str
    where: str
    position: Position | None
    fault: str = ""  # why there is none


def _once(method: Callable[..., T]) -> Callable[..., T]:
    """Remembers what a method of `Book` gives for each argument, or what error it raises."""

    @functools.wraps(method)
    def remembered(book: "Book", *arguments: object) -> T:
        key = (method.__name__, *arguments)
        if key not in book._outcomes:
            try:
                book._outcomes[key] = method(book, *arguments)
            except AsianlatError as error:
                book._outcomes[key] = str(error)
        outcome: T | str = book._outcomes[key]
        if isinstance(outcome, str):
            raise InputError(outcome)
        return outcome

    return remembered


class Book:
    """The files of a book, read for one valuation date.

    Attributes:
        entries: The trades, in order.
        paths: Every file that was read.
    """

    def __init__(self, sources: dict[str, Source], conventions: Conventions) -> None:
        self.today = conventions.today
        self.paths: list[Path] = []
        self._sources, self._conventions = sources, conventions
        self._outcomes: dict[tuple[object, ...], Any] = {}
        self._first_rows: dict[str, object] = {}  # by id
        trades = list(self._read(layouts.TRADES))
        self._markets = gathering.by_underlying(self._read(layouts.MARKET))
        self._futures = gathering.by_underlying(self._read(layouts.FUTURES))
        self._histories = gathering.histories(self._read(layouts.HISTORY))
        listed = gathering.named(self._read(layouts.SCHEDULE), "id")
        self._schedules = gathering.grouped(listed, lambda row: row["id"])
        ids = {_text(row, "id") for row in trades}
        used = {as_key(_text(row, "underlying")) for row in trades}
        self._doubted_schedules = strays.doubts(self._schedules, ids, "id", "date")
        self._doubted_markets = strays.doubts(self._markets, used, "underlying", "pillar")
        self._doubted_markets |= strays.doubts(self._futures, self._markets, "underlying", "expiry")
        self.entries = [self._entry(row) for row in trades]

        for key in self._markets:  # so that `paths` also has the calendars that no trade uses
            with contextlib.suppress(InputError):
                self._calendar_of(key)
        strays.warn(self._futures, self._markets, "underlying", self._name("market"))
        strays.warn(self._schedules, ids, "id", self._name("trades"))

    @_once
    def underlying(self, name: str) -> Underlying:
        key = as_key(name)
        if key in self._doubted_markets:
            raise InputError(self._doubted_markets[key])
        rows = self._markets[key]
        terms = {
            column: row[column] for column in ("spot", "roll") if (row := gathering.agreed(rows, column))
        }
        terms |= {column: gathering.curve(rows, column) for column in ("rate", "vol")}
        if any(row.get("dividend") is not None for row in rows):
            terms["dividend"] = gathering.curve(rows, "dividend")
        terms["futures"] = gathering.strip(self._futures.get(key, []), self.today)
        with contextlib.suppress(InputError):  # only a trade with a calendar of its own gets this far
            terms["calendar"] = self._calendar_of(key)
        history = self._histories.get(key, History())
        if self._sources["history"] is None:
            history.absent = f"No history file was given, so there is no price for {name}"
        else:
            history.absent = f"{self._name('history')} has no price for {name}"
        try:
            return Underlying(name, history=history, **terms)
        except InputError as error:
            raise rows[0].error(error) from None

    @_once
    def market(self, name: str, vol: float | None) -> Market:
        underlying = self.underlying(name)
        try:
            return market_on(underlying, self.today, vol)
        except InputError as error:
            raise self._markets[as_key(name)][0].error(error) from None

    def _read(self, layout: Layout) -> Iterator[Record]:
        source = self._sources[layout.name]
        if source is None and layout not in (layouts.TRADES, layouts.MARKET):
            return iter(())
        if is_path(source):
            self.paths.append(Path(source).absolute())
        return read_table(source, layout, self._conventions)

    def _name(self, file: str) -> str:
        return name_of(self._sources[file], file)

    def _entry(self, row: Record) -> Entry:
        label, name = _text(row, "id"), _text(row, "underlying")
        if rows := self._markets.get(as_key(name)):
            name = rows[0]["underlying"]
        try:
            if row["id"] in self._first_rows:
                raise row.error(f"The id {label!r} is repeated from row {self._first_rows[label]}.")
            self._first_rows[label] = row.number
            return Entry(label, name, str(row), self._position(row))
        except AsianlatError as error:
            return Entry(label, name, str(row), None, str(error).removeprefix(f"{row}: "))

    def _position(self, row: Record) -> Position:
        key = as_key(row["underlying"])
        terms = {name: value for name in TERMS if (value := row.get(name)) is not None}
        if key not in self._markets:
            raise row.error(f"The underlying {row['underlying']!r} is not in {self._name('market')}.")
        if row.get("calendar") is None:
            calendar = self._calendar_of(key)
        else:
            calendar = terms["calendar"] = self._calendar(row, "trades")
        if terms.get("frequency") == "schedule":
            terms |= self._schedule(row["id"])
        elif row["id"] in self._schedules:
            warnings.warn(
                f"{row}: its listed dates are ignored, as its frequency is not schedule.", stacklevel=2
            )
        strike, lag = row.get("strike"), row.get("payment_lag") or 0
        if terms.get("payoff") == "average-strike" and strike == 0:  # as some systems write "none"
            strike = None
        if lag != int(lag):
            raise row.error(f"payment_lag {lag} must be a whole number of business days.")
        trade = Trade(strike, row["start"], row["end"], row["type"], payment_lag=int(lag), **terms)
        return Position(trade, _quantity(row), calendar)

    def _schedule(self, label: str) -> dict[str, Any]:
        if self._sources["schedule"] is None:
            raise InputError("Its frequency is schedule, but no schedule file was given.")
        if label in self._doubted_schedules:
            raise InputError(self._doubted_schedules[label])
        if label not in self._schedules:
            raise InputError(f"{self._name('schedule')} has no dates for {label!r}.")
        return gathering.schedule(self._schedules[label])

    @_once
    def _calendar_of(self, key: str) -> Calendar:
        row = gathering.agreed(self._markets[key], "calendar")
        return Calendar() if row is None else self._calendar(row, "market")

    def _calendar(self, row: Record, file: str) -> Calendar:
        name = row["calendar"]
        try:
            return self._find_calendar(name, file)
        except InputError as error:
            raise row.error(error) from None

    @_once
    def _find_calendar(self, name: str, file: str) -> Calendar:
        """By name, or else a file beside the one that names it or in the working folder."""
        try:
            return Calendar(name)
        except AsianlatError:
            beside = [Path(source).parent / name] if is_path(source := self._sources[file]) else []
            if (path := next(filter(os.path.isfile, [*beside, Path(name)]), None)) is None:
                raise
        self.paths.append(path.absolute())
        if not (days := [row["date"] for row in read_table(path, layouts.HOLIDAYS, self._conventions)]):
            raise InputError(f"{path} lists no holidays. For none, name the calendar weekdays.")
        return Calendar(holidays=days)


def _text(row: Record, column: str) -> str:
    """Empty if it cannot be read."""
    return text if isinstance(text := row.cells[column], str) else ""


def _quantity(row: Record) -> float:
    quantity = 1.0 if row.get("quantity") is None else float(row["quantity"])
    if row.get("side") != "sell":
        return quantity
    if quantity < 0:
        raise row.error(f"A sale of {quantity:g} could be long or short. Give the sign or the side.")
    return -quantity
