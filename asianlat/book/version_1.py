"""Opens a `Valuation` that version 0.1 pickled. It held the rows of the market files."""

import contextlib
from typing import Any

from asianlat.book._io import records
from asianlat.book._io.cells import as_key
from asianlat.book.calendars import Calendar
from asianlat.book.gathering import Past
from asianlat.book.quotes import quotes_of
from asianlat.book.underlyings import History
from asianlat.errors import InputError


class Record:
    def __setstate__(self, state: list[Any]) -> None:
        file, number, cells = state
        self.converted = records.Record(records.Table(file, {}, {}), number, cells)


class Conventions:
    """Nothing in it is needed any more."""


def valuation_state(old: dict[str, Any]) -> dict[str, Any]:
    book, underlyings = old.pop("_book"), {}
    for name in {entry.underlying for entry in old["_entries"] if entry.position}:
        key = as_key(name)
        rows, futures = (
            [row.converted for row in each.get(key, [])] for each in (book._markets, book._futures)
        )
        calendar = book._outcomes.get(("_calendar_of", key))
        calendar = calendar if isinstance(calendar, Calendar) else Calendar()
        with contextlib.suppress(InputError):
            past = Past(book._histories.get(key, History()), {}, {})
            underlyings[name] = quotes_of(rows, futures, past, calendar, old["date"]).underlying
    return old | {"_paths": book.paths, "_underlyings": underlyings}
