"""`value_book`, and what it returns."""

import contextlib
import difflib
import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from asianlat._engine.parallel import Workers
from asianlat._utils import checks as check
from asianlat._utils.extras import require
from asianlat._utils.types import Numbers
from asianlat.book import report
from asianlat.book._io import notes, writers
from asianlat.book._io.cells import as_key, as_text
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.files import Source
from asianlat.book.calendars import Day, as_date
from asianlat.book.deltas import Delta
from asianlat.book.explanation import explanation
from asianlat.book.loading import Book, Entry
from asianlat.book.parts import MethodChoice
from asianlat.book.rows import NUMBERS, Outcomes, Row
from asianlat.book.running import Run, value_trades
from asianlat.book.scenarios import Moves, Scenario
from asianlat.book.underlyings import Underlying
from asianlat.errors import ConvergenceWarning, InputError

PAGE = ".html"


class Valuation:
    """A valued book, from `value_book`. It prints as a table, with totals by underlying and currency.

    Attributes:
        date: The valuation date.
        deltas: A `Delta` for each underlying and future, over the trades that were valued.
        scenarios: A `Scenario` for each underlying, currency and move, if they were asked for.
    """

    def __init__(self, book: Book, entries: Sequence[Entry], rows: Any, deltas: list[Delta]) -> None:
        self.date = book.today
        self.deltas: Sequence[Delta] = tuple(deltas)
        self.scenarios: Sequence[Scenario] = ()
        self._outcomes: Outcomes = rows
        self._entries, self._paths, self._notes = entries, book.paths, list[str]()
        self._underlyings: dict[str, Underlying] = {}
        self._correlations: dict[tuple[str, str], float] = {}
        for names in set(self._outcomes.names):
            for name in (name for name in names if as_key(name) in book.markets.rows):
                with contextlib.suppress(InputError):  # the rows have the cause
                    self._underlyings[name] = book.markets.quotes(as_key(name)).underlying
            for pair in itertools.combinations(names, 2):
                with contextlib.suppress(InputError):
                    self._correlations[pair] = book.markets.correlation(*pair)[0]

    @cached_property
    def rows(self) -> Sequence[Row]:
        """A `Row` for each trade, in order."""
        return tuple(map(Row._make, self._outcomes))

    def __getstate__(self) -> dict[str, Any]:
        kept = ("date", "rows", "deltas", "scenarios", "_paths", "_notes", "_underlyings", "_correlations")
        return {name: getattr(self, name) for name in kept} | {"_entries": list(self._entries)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_book" in state:
            from asianlat.book.version_1 import valuation_state

            state = valuation_state(state)
        self._correlations, self._notes, self.scenarios = {}, [], ()  # which version 0.1 did not have
        for name, value in state.items():
            setattr(self, name, value)
        self._outcomes = Outcomes.of(self.rows, self._entries)

    def __repr__(self) -> str:
        return f"<Valuation of {report.summary(self.date, self._outcomes).rstrip('.')}>"

    def __str__(self) -> str:
        return report.book_table(self._outcomes)

    def _repr_html_(self) -> str:
        return report.book_html(self._outcomes)

    def to_pandas(self) -> Any:
        """The rows as a DataFrame."""
        return require("pandas", "pandas", "to_pandas").DataFrame(self._columns(), columns=Row._fields)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the rows as CSV, xlsx or JSON, by the extension, or as .html a report with charts.

        It never overwrites an input.
        """
        writers.check_target(path, self._paths, PAGE)
        if not is_page(path):
            writers.write(path, Row._fields, self._outcomes, self._paths)
            return
        from asianlat.book._page import Contents, page

        columns = self._columns()
        columns["underlying"] = list(map(", ".join, self._outcomes.names))
        columns["currency"] = self._outcomes.currencies
        contents = Contents(self.date, columns, columns, self.deltas, self.scenarios, self._notes)
        writers.save(path, self._paths, lambda: page(contents), PAGE)

    def write_deltas(self, path: str | os.PathLike[str]) -> None:
        """Writes the deltas as CSV, xlsx or JSON."""
        rows = [(*delta, delta.vega) for delta in self.deltas]
        writers.write(path, (*Delta._fields, "vega"), rows, self._paths)

    def write_scenarios(self, path: str | os.PathLike[str]) -> None:
        """Writes the scenarios as CSV, xlsx or JSON."""
        if not self.scenarios and "ok" in self._outcomes.statuses:
            raise InputError("There are no scenarios to write. Give value_book scenarios=True.")
        writers.write(path, Scenario._fields, self.scenarios, self._paths)

    def explain(self, id: str) -> str:
        """One trade's terms, and each fixing with its weight, its price, its future and its volatility."""
        outcomes = self._outcomes
        index = find(outcomes.ids, id, lambda place: outcomes.statuses[place] == "skipped")
        entry, row = self._entries[index], outcomes.row(index)
        return explanation(entry, row, self._underlyings, self._correlations, self.date)

    def _columns(self) -> dict[str, Any]:
        each = self._outcomes
        texts = {"id": each.ids, "status": each.statuses, "method": each.methods, "message": each.messages}
        return texts | dict(zip(NUMBERS, each.numbers, strict=True))


def is_page(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == PAGE


def valuation_of(book: Book, run: Run, said: list[str], only: int | None = None) -> Valuation:
    made = Valuation(book, book if only is None else [book[only]], run.outcomes, run.deltas)
    made.scenarios, made._notes = tuple(run.scenarios), said
    return made


def find(labels: Sequence[str], label: str, is_skipped: Callable[[int], bool]) -> int:
    if (wanted := as_text(label)) not in labels:
        folded = {known.casefold(): known for known in labels}
        nearest = difflib.get_close_matches(wanted[:100].casefold(), folded, n=1)
        hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
        raise InputError(f"No trade has the id {check.shown(label)}.{hint}")
    return min((place for place, known in enumerate(labels) if known == wanted), key=is_skipped)


def scenario_doubts(scenarios: Sequence[Scenario]) -> list[str]:
    """One for each underlying that has any."""
    doubted: dict[str, list[Scenario]] = {}
    for scenario in scenarios:
        if scenario.message:
            doubted.setdefault(scenario.underlying, []).append(scenario)
    return [
        f"{len(own):,} scenarios of {name} {'leave trades out' if worst.left_out else 'are in doubt'}. "
        f"At a price move of {worst.price_move:+.4g} and a vol move of {worst.vol_move:+.4g}: {worst.message}"
        for name, own in doubted.items()
        for worst in [max(own, key=lambda scenario: scenario.left_out)]
    ]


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
    scenarios: bool = False,
    price_moves: Numbers | None = None,
    vol_moves: Numbers | None = None,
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
            `history`, `futures`, `schedule`, `correlations` and `vols`. docs/guides/book.md has the columns.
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
        scenarios: Also revalue the book in full, with each underlying's prices and volatilities moved.
        price_moves: For the scenarios, which this asks for too. By default 0, ±0.05, ±0.1 and ±0.2.
        vol_moves: Likewise, where 0.05 is 5 volatility points. By default 0, ±0.05 and ±0.1.
        workers: As in `price_many`, like `executor` and `progress`.
        method: As in `price`, like `tol`, which is per unit, and the settings.

    Raises:
        InputError: An argument is not valid, or a file as a whole cannot be read.
        ResourceError: A file is past a limit.

    >>> import pandas as pd
    >>> from asianlat.book import value_book
    >>> trades = pd.DataFrame([{"id": "A", "underlying": "copper", "type": "call", "strike": 9600,
    ...                         "period": "Apr-26", "side": "buy", "quantity": 25}])
    >>> market = pd.DataFrame([{"underlying": "copper", "spot": 9650, "rate": 0.04, "vol": 0.22}])
    >>> (row,) = value_book(trades, market, date="2026-03-13").rows
    >>> row.status, round(row.value)
    ('ok', 7012)
    """
    choice, running = MethodChoice(method, tol, settings).checked(), Workers(workers, executor)
    if not isinstance(scenarios, bool):
        raise InputError(f"scenarios={check.shown(scenarios)} must be True or False. See price_moves.")
    wanted = scenarios or price_moves is not None or vol_moves is not None
    moves = Moves.of(price_moves, vol_moves) if wanted else None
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
    with notes.keeping() as said:
        book = Book(sources, conventions)
        run = value_trades(book, choice, running, strict=strict, moves=moves, progress=progress)
    outcomes = run.outcomes
    doubted = [i for i, text in enumerate(outcomes.messages) if text and outcomes.statuses[i] != "failed"]
    for category, is_short in ((ConvergenceWarning, True), (UserWarning, False)):
        if places := [place for place in doubted if (place in outcomes.short) == is_short]:
            others = f" {len(places) - 1:,} more trades have such a message." if len(places) > 1 else ""
            warnings.warn(outcomes.messages[places[0]] + others, category, stacklevel=2)
    for doubt in scenario_doubts(run.scenarios):
        warnings.warn(doubt, stacklevel=2)
    return valuation_of(book, run, said)
