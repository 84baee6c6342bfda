"""Joins the files of a book into trades and underlyings. A fault stops only the trades that depend on it."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from asianlat import _checks as check
from asianlat.book import layouts
from asianlat.book.calendars import Calendar
from asianlat.book.columns import Conventions
from asianlat.book.sheets import Source, is_path
from asianlat.book.tables import Layout, Row, name_of, read_table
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
        self._made: dict[tuple[object, ...], Any] = {}
        trades = self._read(layouts.TRADES)
        self._markets = _grouped(self._read(layouts.MARKET), "underlying", str.casefold)
        self._futures = _grouped(self._read(layouts.FUTURES), "underlying", str.casefold)
        self._schedules = _grouped(self._read(layouts.SCHEDULE), "id", str)
        self._histories = self._read_histories()
        self._first_rows: dict[str, object] = {}
        self.entries = [self._entry(row) for row in trades]
        for key in self._markets:  # so that `paths` has the calendars that no trade uses, too
            self._attempt(("calendar of", key), self._calendar_of, key)
        # A misspelt name would drop a future or a fixing in silence.
        _warn_of_strays(self._futures, self._markets, "underlying", self._name(layouts.MARKET))
        _warn_of_strays(self._schedules, self._first_rows, "id", self._name(layouts.TRADES))

    def underlying(self, name: str) -> Underlying:
        return self._once(("underlying", name.casefold()), self._underlying, name.casefold())

    def market(self, name: str, vol: float | None) -> Market:
        underlying = self.underlying(name)
        try:
            return self._once(("market", name, vol), market_on, underlying, self.today, vol)
        except InputError as error:
            raise self._markets[name.casefold()][0].error(error) from None

    def _read(self, layout: Layout) -> Iterator[Row]:
        source = self._sources[layout.name]
        if source is None and layout not in (layouts.TRADES, layouts.MARKET):
            return iter(())
        if is_path(source):
            self.paths.append(Path(source).absolute())
        return read_table(source, layout, self._conventions)

    def _name(self, layout: Layout) -> str:
        return name_of(self._sources[layout.name], layout)

    def _attempt(self, key: tuple[object, ...], make: Callable[..., T], *arguments: Any) -> T | str:
        """What `make` gives, or the message of its error. It runs only once for each key."""
        if key not in self._made:
            try:
                self._made[key] = make(*arguments)
            except AsianlatError as error:
                self._made[key] = str(error)
        made: T | str = self._made[key]
        return made

    def _once(self, key: tuple[object, ...], make: Callable[..., T], *arguments: Any) -> T:
        made = self._attempt(key, make, *arguments)
        if isinstance(made, str):
            raise InputError(made)
        return made

    def _entry(self, row: Row) -> Entry:
        label, name = (
            text if isinstance(text := row.cells[key], str) else "" for key in ("id", "underlying")
        )
        if rows := self._markets.get(name.casefold()):
            name = rows[0]["underlying"]
        try:
            if row["id"] in self._first_rows:
                raise row.error(f"The id {label!r} is repeated from row {self._first_rows[label]}.")
            self._first_rows[label] = row.number
            return Entry(label, name, str(row), self._position(row))
        except AsianlatError as error:
            return Entry(label, name, str(row), None, str(error).removeprefix(f"{row}: "))

    def _position(self, row: Row) -> Position:
        key = row["underlying"].casefold()
        terms = {name: value for name in TERMS if (value := row.get(name)) is not None}
        if key not in self._markets:
            raise row.error(f"The underlying {row['underlying']!r} is not in {self._name(layouts.MARKET)}.")
        if row.get("calendar") is None:
            calendar = self._once(("calendar of", key), self._calendar_of, key)
        else:
            calendar = terms["calendar"] = self._calendar(row, layouts.TRADES)
        if terms.get("frequency") == "schedule":
            terms |= self._schedule(row["id"])
        elif row["id"] in self._schedules:
            warnings.warn(
                f"{row}: its listed dates are ignored, as its frequency is not schedule.", stacklevel=2
            )
        strike, lag, quantity = row.get("strike"), row.get("payment_lag") or 0, row.get("quantity")
        if terms.get("payoff") == "average-strike" and strike == 0:
            strike = None
        if lag != int(lag):
            raise row.error(f"payment_lag {lag} must be a whole number of business days.")
        quantity = 1.0 if quantity is None else quantity
        if row.get("side") == "sell":
            if quantity < 0:
                raise row.error(f"A sale of {quantity:g} could be long or short. Give the sign or the side.")
            quantity = -quantity
        trade = Trade(strike, row["start"], row["end"], row["type"], payment_lag=int(lag), **terms)
        return Position(trade, quantity, calendar)

    def _schedule(self, label: str) -> dict[str, Any]:
        if self._sources["schedule"] is None:
            raise InputError("Its frequency is schedule, but no schedule file was given.")
        if label not in self._schedules:
            raise InputError(f"{self._name(layouts.SCHEDULE)} has no dates for {label!r}.")
        rows: dict[dt.date, Row] = {}
        for row in self._schedules[label]:
            if rows.setdefault(row["date"], row) is not row:
                raise row.error(f"{row['date']} is repeated from row {rows[row['date']].number}.")
        days = sorted(rows)
        weighted = any(row.get("weight") is not None for row in rows.values())
        return {"schedule": days, "weights": [rows[day]["weight"] for day in days] if weighted else None}

    def _calendar_of(self, key: str) -> Calendar:
        row = _agreed(self._markets[key], "calendar")
        return Calendar() if row is None else self._calendar(row, layouts.MARKET)

    def _calendar(self, row: Row, layout: Layout) -> Calendar:
        try:
            return self._once(
                ("calendar", layout.name, row["calendar"]), self._find_calendar, row["calendar"], layout
            )
        except InputError as error:
            raise row.error(error) from None

    def _find_calendar(self, name: str, layout: Layout) -> Calendar:
        """By name, or else a file beside the one that names it or in the working folder."""
        try:
            return Calendar(name)
        except AsianlatError:
            source = self._sources[layout.name]
            places = [Path(source).parent / name] if is_path(source) else []
            path = next(filter(_is_file, [*places, Path(name)]), None)
            if path is None:
                raise
        self.paths.append(path.absolute())
        return Calendar(
            holidays=[row["date"] for row in read_table(path, layouts.HOLIDAYS, self._conventions)]
        )

    def _underlying(self, key: str) -> Underlying:
        rows = self._markets[key]
        name = rows[0]["underlying"]
        terms = {column: row[column] for column in ("spot", "roll") if (row := _agreed(rows, column))}
        terms |= {column: _by_pillar(rows, column) for column in ("rate", "vol")}
        if any(row.get("dividend") is not None for row in rows):
            terms["dividend"] = _by_pillar(rows, "dividend")
        terms["futures"] = self._strip(self._futures.get(key, []))
        if self._sources["history"] is None:
            history = History(f"The price of {name} on {{}} is needed, but no history file was given.")
        else:
            history = History(f"{self._name(layouts.HISTORY)} has no price for {name} on {{}}.")
        if key in self._histories:
            history.update(self._histories[key])
            history.faults = self._histories[key].faults
        calendar = self._attempt(("calendar of", key), self._calendar_of, key)
        if isinstance(calendar, Calendar):  # otherwise only trades with their own get this far
            terms["calendar"] = calendar
        try:
            return Underlying(name, history=history, **terms)
        except InputError as error:
            raise rows[0].error(error) from None

    def _strip(self, rows: list[Row]) -> dict[dt.date, float]:
        by_expiry: dict[dt.date, list[Row]] = {}
        for row in rows:
            by_expiry.setdefault(row["expiry"], []).append(row)
        # The price of a future that has expired plays no part, so it need not be there.
        return {
            expiry: (_agreed(same, "price") or same[0])["price"] if expiry >= self.today else 0.0
            for expiry, same in by_expiry.items()
        }

    def _read_histories(self) -> dict[str, History]:
        histories: dict[str, History] = {}
        seen: dict[tuple[str, dt.date], object] = {}
        skipped = []
        for row in self._read(layouts.HISTORY):
            try:
                key, day = row["underlying"].casefold(), row["date"]
            except InputError as error:
                skipped.append(str(error))
                continue
            history = histories.setdefault(key, History(""))
            try:
                if (price := row.get("price")) is not None:
                    first = seen.setdefault((key, day), row.number)
                    if history.setdefault(day, price) != price:
                        raise row.error(f"The price {price} differs from {history[day]} in row {first}.")
            except InputError as error:
                history.faults.setdefault(day, f"{row['underlying']} on {day}: {error}")
        for history in histories.values():
            for day in history.faults:
                history.pop(day, None)
        _warn_of_skipped(skipped)
        return histories


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False


def _grouped(rows: Iterable[Row], column: str, key: Callable[[str], str]) -> dict[str, list[Row]]:
    """A row with data but no name could belong to any trade, so it stops them all."""
    groups: dict[str, list[Row]] = {}
    skipped = []
    for row in rows:
        try:
            groups.setdefault(key(row[column]), []).append(row)
        except InputError as error:
            if any(isinstance(value, float | dt.date) for value in row.cells.values()):
                raise
            skipped.append(str(error))
    _warn_of_skipped(skipped)
    return groups


def _warn_of_skipped(causes: list[str]) -> None:
    if causes:
        more = f", as are {len(causes) - 1:,} more" if len(causes) > 1 else ""
        warnings.warn(f"{causes[0]} The row is ignored{more}.", stacklevel=2)


def _warn_of_strays(groups: dict[str, list[Row]], known: Iterable[str], column: str, other: str) -> None:
    strays = [row for key, rows in groups.items() if key not in known for row in rows]
    _warn_of_skipped([f"{row}: The {column} {check.shown(row[column])} is not in {other}." for row in strays])


def _agreed(rows: list[Row], column: str) -> Row | None:
    """The first row that fills a column. Any others must leave it empty or agree."""
    filled = [row for row in rows if row.get(column) is not None]
    for row in filled:
        if row[column] != filled[0][column]:
            raise row.error(
                f"The {column} {row[column]} differs from {filled[0][column]} in row {filled[0].number}."
            )
    return filled[0] if filled else None


def _by_pillar(rows: list[Row], column: str) -> float | dict[dt.date, float]:
    curved = any(row.get("pillar") is not None for row in rows)
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["pillar"] if curved else None, []).append(row)
    values = {pillar: (_agreed(same, column) or same[0])[column] for pillar, same in groups.items()}
    return values if curved else float(values[None])
