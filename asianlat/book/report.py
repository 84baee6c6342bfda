"""A valued book as a table for people."""

import datetime as dt
from collections.abc import Sequence

from asianlat._utils.text import html_table, screen_width, table
from asianlat.book.loading import Entry
from asianlat.book.rows import Row, total

TOTALLED = ("value", "delta", "gamma", "vega", "theta", "rho")
ADDITIVE = ("value", "vega", "theta", "rho")  # over underlyings
WIDEST_NAME = 40
NOTEBOOK_ROWS = 50
FIRST_GREEK = 6  # the column from which a table too wide for the screen goes on below


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that a terminal does not act on them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def summary(today: dt.date, rows: Sequence[Row]) -> str:
    statuses = [row.status for row in rows]
    counts = [f"{statuses.count(s):,} {s}" for s in ("ok", "expired", "skipped", "failed") if s in statuses]
    return f"{len(rows):,} trade{'' if len(rows) == 1 else 's'} on {today}: {', '.join(counts) or 'none'}."


def _lines(entries: Sequence[Entry], rows: Sequence[Row]) -> list[tuple[str, ...]]:
    """The trades, then their totals by underlying and, where it is known, by currency."""
    lines: list[tuple[str, ...]] = [("id", "underlying", "status", "price", "error", *TOTALLED)]
    by_underlying: dict[str, list[Row]] = {}
    by_currency: dict[str, list[Row]] = {}
    for entry, row in zip(entries, rows, strict=True):
        prices = ", ".join(entry.names)  # the Greeks of a trade on several add only to those of its like
        if row.status != "skipped":
            by_underlying.setdefault(prices, []).append(row)
            by_currency.setdefault(entry.currency, []).append(row)
        price = "" if row.price is None else f"{row.price:,.6f}"
        error = f"{row.error:.0e}" if row.error else ""
        amounts = (amount(getattr(row, name)) for name in TOTALLED)
        lines.append((_name(row.id), _name(prices), row.status, price, error, *amounts))
    lines.append(("",) * len(lines[0]))
    lines += [_total(name, group, TOTALLED) for name, group in by_underlying.items()]
    lines += [_total(f"in {code}", group, ADDITIVE) for code, group in by_currency.items() if code]
    return lines


def book_html(entries: Sequence[Entry], rows: Sequence[Row]) -> str:
    lines = _lines(entries, rows)
    if (hidden := len(rows) - NOTEBOOK_ROWS) > 0:
        lines[NOTEBOOK_ROWS + 1 : len(rows) + 1] = [(f"{hidden:,} more", *[""] * (len(lines[0]) - 1))]
    return html_table(lines)


def book_table(entries: Sequence[Entry], rows: Sequence[Row]) -> str:
    lines = _lines(entries, rows)
    whole = table(lines, right=range(3, len(lines[0]))).rstrip()
    if len(whole.partition("\n")[0]) <= screen_width():
        return whole
    values = table([line[:FIRST_GREEK] for line in lines], right=range(3, FIRST_GREEK))
    labels = [line[0] if place <= len(rows) else " ".join(line[:2]) for place, line in enumerate(lines)]
    greeks = [(label, *line[FIRST_GREEK:]) for label, line in zip(labels, lines, strict=True)]
    return f"{values.rstrip()}\n\n{table(greeks, right=range(1, len(TOTALLED))).rstrip()}"


def _total(name: str, rows: list[Row], columns: Sequence[str]) -> tuple[str, ...]:
    valued = [row for row in rows if row.status != "failed"]
    sums = (total(getattr(row, c) for row in valued) if valued and c in columns else None for c in TOTALLED)
    status = f"{len(rows) - len(valued)} failed" if len(valued) < len(rows) else ""
    return "Total", _name(name), status, "", "", *map(amount, sums)


def _name(text: str) -> str:
    shown = printable(text)
    return shown if len(shown) <= WIDEST_NAME else shown[: WIDEST_NAME - 3] + "..."


def amount(number: float | None) -> str:
    """To the cent, but a small number keeps three digits."""
    if number is None:
        return ""
    return f"{number:#.3g}" if 1e-4 <= abs(number) < 1 else f"{number:z,.2f}"
