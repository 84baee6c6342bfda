"""`value_book`, and what it returns."""

import difflib
import os
import warnings
from collections.abc import Sequence
from typing import Any, Literal

from asianlat import _checks as check
from asianlat._extras import require
from asianlat.book import report, writers
from asianlat.book.calendars import Day, as_date
from asianlat.book.cells import as_text
from asianlat.book.columns import Conventions
from asianlat.book.deltas import Delta
from asianlat.book.loading import Book, Entry
from asianlat.book.rows import Pricing, Row, value_entries
from asianlat.book.sheets import Source
from asianlat.errors import ConvergenceWarning, InputError


class Valuation:
    """A valued book, from `value_book`. It prints as a table, with totals by underlying.

    Attributes:
        date: The valuation date.
        rows: A `Row` for each trade, in order.
        deltas: A `Delta` for each underlying and future, over the trades that were valued.
    """

    def __init__(self, book: Book, entries: list[Entry], rows: list[Row], deltas: list[Delta]) -> None:
        self.date = book.today
        self.rows: Sequence[Row] = tuple(rows)
        self.deltas: Sequence[Delta] = tuple(deltas)
        self._book, self._entries = book, entries

    def __repr__(self) -> str:
        return f"<Valuation of {report.summary(self.date, self.rows).rstrip('.')}>"

    def __str__(self) -> str:
        return report.book_table(self._entries, self.rows)

    def to_pandas(self) -> Any:
        """The rows as a DataFrame."""
        frame = require("pandas", "pandas", "to_pandas").DataFrame(self.rows, columns=Row._fields)
        return frame.astype(dict.fromkeys(("price", "error", *report.TOTALLED), float))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the rows as CSV, xlsx or JSON, by the extension. It never overwrites an input."""
        writers.write(path, Row._fields, self.rows, self._book.paths)

    def write_deltas(self, path: str | os.PathLike[str]) -> None:
        """Writes the deltas, likewise."""
        writers.write(path, Delta._fields, self.deltas, self._book.paths)

    def explain(self, id: str) -> str:
        """One trade's fixings, each with its weight, its past price or forward, and its future."""
        index = find(self._entries, id)
        return report.explanation(self._book, self._entries[index], self.rows[index])


def find(entries: list[Entry], label: str) -> int:
    labels = [entry.id for entry in entries]
    if as_text(label) not in labels:
        folded = {known.casefold(): known for known in labels}
        nearest = difflib.get_close_matches(as_text(label)[:100].casefold(), folded, n=1)
        hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
        raise InputError(f"No trade has the id {check.shown(label)}.{hint}")
    return labels.index(as_text(label))


def value_book(
    trades: Source,
    market: Source,
    *,
    date: Day,
    history: Source = None,
    futures: Source = None,
    schedule: Source = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    method: str = "auto",
    tol: float | None = None,
    **settings: Any,
) -> Valuation:
    """Values a book of trades, with Greeks. A trade that cannot be valued gets a row that says why.

    Args:
        trades: A path to a CSV, TSV or xlsx file, or a pandas DataFrame. So are `market`, `history`,
            `futures` and `schedule`. docs/book.md lists their columns.
        date: The valuation date.
        decimal: The decimal mark, where a file leaves it open, as with 1,250.
        date_order: The order of day, month and year, where a file leaves it open, as with 03/04/2026.
        encoding: The code page of text files that are not Unicode.
        workers: As in `price_many`, like `executor` and `progress`.
        method: As in `price`, like `tol`, which is per unit, and the settings.

    Raises:
        InputError: An argument is not valid, or a file as a whole cannot be read.
        ResourceError: A file is past a limit.
    """
    pricing = Pricing(method, tol, settings)
    pricing.validate()
    sources = {
        "trades": trades,
        "market": market,
        "history": history,
        "futures": futures,
        "schedule": schedule,
    }
    book = Book(sources, Conventions(as_date("date", date), decimal, date_order, encoding))
    valuation = value(book, book.entries, pricing, workers=workers, executor=executor, progress=progress)
    if short := [row.message for row in valuation.rows if row.status == "ok" and row.message]:
        others = f" So it was with {len(short) - 1:,} more." if len(short) > 1 else ""
        warnings.warn(short[0] + others, ConvergenceWarning, stacklevel=2)
    return valuation


def value(book: Book, entries: list[Entry], pricing: Pricing, **running: Any) -> Valuation:
    return Valuation(book, entries, *value_entries(book, entries, pricing, **running))
