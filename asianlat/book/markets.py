"""The market files of a book, by underlying. A fault stops only the trades that depend on it."""

import contextlib
import os
from collections.abc import Collection
from pathlib import Path

from asianlat.book import gathering, quotes, strays, vol_rows
from asianlat.book._io import layouts, notes
from asianlat.book._io.cells import as_key
from asianlat.book._io.inputs import Inputs
from asianlat.book._io.records import Lot, Record
from asianlat.book.calendars import Calendar
from asianlat.book.gathering import Past
from asianlat.book.quotes import Quotes
from asianlat.book.remembering import Memory
from asianlat.book.underlyings import History
from asianlat.errors import AsianlatError, InputError


class Markets:
    """Its methods take an underlying's key, as `as_key` gives it."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._today, self._once = inputs, inputs.conventions.today, Memory().once
        self.rows = gathering.by_underlying(inputs.records(layouts.MARKET))
        inputs.names = self.rows.keys()
        self._futures = gathering.by_underlying(
            quotes.with_expiries(inputs.records(layouts.FUTURES), self._today)
        )
        quoted = quotes.with_expiries(vol_rows.named(inputs.records(layouts.VOLS), self.rows), self._today)
        self._vols = gathering.by_underlying(quoted)
        self._pasts = gathering.histories(inputs.records(layouts.HISTORY))
        self._pairs = gathering.grouped(
            gathering.named(inputs.records(layouts.CORRELATIONS), "underlying"),
            lambda row: frozenset(as_key(row[column]) for column in ("underlying", "underlying_2")),
        )
        self._doubted: dict[str, str] = {}
        for key in self.rows:  # so that the inputs' paths also have the calendars that no trade uses
            with contextlib.suppress(InputError):
                self.calendar(key)

    def check_names(self, used: Collection[str]) -> None:
        """Looks for rows that are misspelt, given the underlyings that the trades name."""
        self._doubted = strays.doubts(self.rows, used, "underlying", "pillar")
        self._doubted |= strays.doubts(self._futures, self.rows, "underlying", "expiry")
        self._doubted |= strays.doubts(self._vols, self.rows, "underlying", "strike")
        for groups in (self._futures, self._vols):
            strays.warn(groups, self.rows, "underlying", self._inputs.name(layouts.MARKET))
        replaced = [
            self.rows[key][0]["underlying"]
            for key in self._vols
            if key in used
            and key in self.rows
            and any(row.cells.get("vol") for row in (*self.rows[key], *self._futures.get(key, ())))
        ]
        if replaced:
            files = self._inputs.name(layouts.VOLS)
            notes.warn(f"The smiles in {files} replace the vol of {', '.join(replaced)}.")

    def quotes(self, key: str) -> Quotes:
        return self._once(self._quotes, key)

    def calendar(self, key: str) -> Calendar:
        return self._once(self._calendar, key)

    def currency(self, key: str) -> str | None:
        """None if it is not given, or is at fault."""
        with contextlib.suppress(InputError):
            return self._once(self._currency, key)
        return None

    def lot(self, key: str) -> Lot | None:
        return quotes.lot_of(self.rows[key])

    def correlation(self, one: str, other: str) -> tuple[float, list[str]]:
        """Of two underlyings, by name, with any doubts."""
        rows = self._pairs.get(frozenset(map(as_key, (one, other))), [])
        if (row := gathering.agreed(rows, "correlation")) is None:
            files = self._inputs.name(layouts.CORRELATIONS)
            where = f"is not in {files}" if files else "is needed. Give --correlations FILE"
            raise InputError(f"The correlation of {one} and {other} {where}.")
        if abs(value := row["correlation"]) > 1:
            raise row.error(f"The correlation {value:g} must be from -1 to 1.")
        return value, [doubt for each in rows for doubt in each.doubts()]

    def calendar_in(self, row: Record) -> Calendar:
        name = row["calendar"]
        try:
            return self._once(self._named_calendar, name, row.table.folder)
        except InputError as error:
            raise row.error(error) from None

    def _past(self, key: str) -> Past:
        return self._pasts.get(key) or Past(History(), {}, {})

    def _currency(self, key: str) -> str | None:
        return quotes.currency_of(self.rows[key], self._futures.get(key, []), self._past(key))

    def _quotes(self, key: str) -> Quotes:
        if key in self._doubted:
            raise InputError(self._doubted[key])
        calendar, past, name = Calendar(), self._past(key), self.rows[key][0]["underlying"]
        with contextlib.suppress(InputError):  # only a trade with a calendar of its own gets this far
            calendar = self.calendar(key)
        if files := self._inputs.name(layouts.HISTORY):
            past.prices.absent = f"{files} has no price for {name}"
        else:
            past.prices.absent = f"No history file was given, so there is no price for {name}"
        futures, vols = self._futures.get(key, []), self._vols.get(key, [])
        return quotes.quotes_of(self.rows[key], futures, past, calendar, self._today, vols)

    def _calendar(self, key: str) -> Calendar:
        row = gathering.agreed(self.rows[key], "calendar")
        return Calendar() if row is None else self.calendar_in(row)

    def _named_calendar(self, name: str, folder: Path) -> Calendar:
        """Each part is a name, or else a file beside the one that names it or in the working folder."""
        try:
            return Calendar(name)
        except AsianlatError:
            parts = [name] if _file(name, folder) else [part.strip() for part in name.split("+")]
            files = {part: path for part in parts if (path := _file(part, folder))}
            if not files:
                raise
        days = []
        for path in files.values():
            if not (listed := [row["date"] for row in self._inputs.holidays(path)]):
                raise InputError(f"{path} lists no holidays. For none, name the calendar weekdays.")
            days += listed
        return Calendar("+".join(part for part in parts if part not in files) or "weekdays", days)


def _file(name: str, folder: Path) -> Path | None:
    return next(filter(os.path.isfile, [folder / name, Path(name)]), None)
