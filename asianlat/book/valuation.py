"""`value_book`, and what it returns."""

import contextlib
import difflib
import itertools
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from asianlat._utils import checks as check
from asianlat._utils.extras import require
from asianlat.book import report
from asianlat.book._io import writers
from asianlat.book._io.cells import as_key, as_text
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.files import Source
from asianlat.book.calendars import Day, as_date
from asianlat.book.deltas import Delta
from asianlat.book.explanation import explanation
from asianlat.book.loading import Book, Entry
from asianlat.book.rows import MethodChoice, Row, value_entries
from asianlat.book.underlyings import Underlying
from asianlat.errors import ConvergenceWarning, InputError


class Valuation:
    """A valued book, from `value_book`. It prints as a table, with totals by underlying and currency.

    Attributes:
        date: The valuation date.
        rows: A `Row` for each trade, in order.
        deltas: A `Delta` for each underlying and future, over the trades that were valued.
    """

    def __init__(self, book: Book, entries: list[Entry], rows: list[Row], deltas: list[Delta]) -> None:
        self.date = book.today
        self.rows: Sequence[Row] = tuple(rows)
        self.deltas: Sequence[Delta] = tuple(deltas)
        self._entries, self._paths = entries, book.paths
        self._underlyings: dict[str, Underlying] = {}
        for name in {name for entry in entries if entry.position for name in entry.names}:
            with contextlib.suppress(InputError):  # the rows have the cause
                self._underlyings[name] = book.markets.quotes(as_key(name)).underlying
        self._correlations: dict[tuple[str, str], float] = {}
        for pair in {pair for entry in entries for pair in itertools.combinations(entry.names, 2)}:
            with contextlib.suppress(InputError):
                self._correlations[pair] = book.markets.correlation(*pair)[0]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_book" in state:
            from asianlat.book.version_1 import valuation_state

            state = valuation_state(state)
        self._correlations = {}  # which version 0.1 did not have
        for name, value in state.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"<Valuation of {report.summary(self.date, self.rows).rstrip('.')}>"

    def __str__(self) -> str:
        return report.book_table(self._entries, self.rows)

    def _repr_html_(self) -> str:
        return report.book_html(self._entries, self.rows)

    def to_pandas(self) -> Any:
        """The rows as a DataFrame."""
        frame = require("pandas", "pandas", "to_pandas").DataFrame(self.rows, columns=Row._fields)
        return frame.astype(dict.fromkeys(("price", "error", *report.TOTALLED), float))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the rows as CSV, xlsx or JSON, by the extension. It never overwrites an input."""
        writers.write(path, Row._fields, self.rows, self._paths)

    def write_deltas(self, path: str | os.PathLike[str]) -> None:
        """Writes the deltas, likewise."""
        writers.write(
            path, (*Delta._fields, "vega"), [(*delta, delta.vega) for delta in self.deltas], self._paths
        )

    def explain(self, id: str) -> str:
        """One trade's terms, and each fixing with its weight, its price, its future and its volatility."""
        index = find(self._entries, id)
        entry = self._entries[index]
        return explanation(entry, self.rows[index], self._underlyings, self._correlations, self.date)


def find(entries: list[Entry], label: str) -> int:
    labels = [entry.id for entry in entries]
    if as_text(label) not in labels:
        folded = {known.casefold(): known for known in labels}
        nearest = difflib.get_close_matches(as_text(label)[:100].casefold(), folded, n=1)
        hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
        raise InputError(f"No trade has the id {check.shown(label)}.{hint}")
    places = [place for place, known in enumerate(labels) if known == as_text(label)]
    return min(places, key=lambda place: entries[place].skipped)


def value_book(
    trades: Source,
    market: Source = None,
    *,
    date: Day,
    history: Source = None,
    futures: Source = None,
    schedule: Source = None,
    correlations: Source = None,
    vols: Source = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore_columns: Iterable[str] = (),
    strict: bool = False,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = False,
    method: str = "auto",
    tol: float | None = None,
    **settings: Any,
) -> Valuation:
    """Values a book of trades, with Greeks. A trade that cannot be valued gets a row that says why.

    A warning tells of each column or sheet that is not used, of each default for a size or a sign, and of the
    first trade that is in doubt.

    Args:
        trades: A path to a CSV, TSV or xlsx file, a pandas DataFrame, or a list of them. So are `market`,
            `history`, `futures`, `schedule`, `correlations` and `vols`. docs/book.md lists their columns.
        market: If it is left out, `trades` is a workbook whose sheets are the inputs.
        history: Also a dict from an underlying's name to its series: a downloaded file or a Series.
        vols: Also a dict from an underlying's name to its quotes.
        date: The valuation date.
        decimal: The decimal mark, where a file leaves it open, as with 1,250.
        date_order: The order of day, month and year, where a file leaves it open, as with 03/04/2026.
        encoding: The code page of text files that are not Unicode.
        columns: By heading, the name of the column that it is: {"Flag": "side"}.
        ignore_columns: The headings of columns that do not bear on the value.
        strict: Fail each trade that is in doubt, or that takes a default for an empty side or quantity.
        workers: As in `price_many`, like `executor` and `progress`.
        method: As in `price`, like `tol`, which is per unit, and the settings.

    Raises:
        InputError: An argument is not valid, or a file as a whole cannot be read.
        ResourceError: A file is past a limit.
    """
    choice = MethodChoice(method, tol, settings)
    choice.validate()
    sources = {
        "trades": trades,
        "market": market,
        "history": history,
        "futures": futures,
        "schedule": schedule,
        "correlations": correlations,
        "vols": vols,
    }
    conventions = Conventions(as_date("date", date), decimal, date_order, encoding, columns, ignore_columns)
    book = Book(sources, conventions)
    running = {"workers": workers, "executor": executor, "progress": progress}
    outcomes, deltas = value_entries(book, book.entries, choice, strict, **running)
    for category, converged in ((ConvergenceWarning, False), (UserWarning, True)):
        rows = [outcome.row for outcome in outcomes if outcome.converged == converged]
        if messages := [row.message for row in rows if row.message and row.status != "failed"]:
            others = f" {len(messages) - 1:,} more trades have such a message." if len(messages) > 1 else ""
            warnings.warn(messages[0] + others, category, stacklevel=2)
    return Valuation(book, book.entries, [outcome.row for outcome in outcomes], deltas)
