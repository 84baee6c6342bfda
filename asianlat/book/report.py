"""A valued book as a table for people."""

import datetime as dt
import math
from collections.abc import Sequence

from asianlat._utils.text import html_table, screen_width, table
from asianlat.book.rows import NUMBERS, Outcomes, Row

TOTALLED = ("value", "delta", "gamma", "vega", "theta", "rho")
ADDITIVE = ("value", "vega", "theta", "rho")  # over underlyings
WIDEST_NAME = 40
NOTEBOOK_ROWS = 50
FIRST_GREEK = 6  # the column from which a table too wide for the screen goes on below


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that a terminal does not act on them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def summary(today: dt.date, outcomes: Outcomes) -> str:
    statuses, count = outcomes.statuses, len(outcomes)
    counts = [f"{statuses.count(s):,} {s}" for s in ("ok", "expired", "skipped", "failed") if s in statuses]
    return f"{count:,} trade{'' if count == 1 else 's'} on {today}: {', '.join(counts) or 'none'}."


def _lines(outcomes: Outcomes, most: int | None = None) -> list[tuple[str, ...]]:
    """The trades, or the first so many; then the totals by underlying and, where it is known, by currency."""
    lines: list[tuple[str, ...]] = [("id", "underlying", "status", "price", "error", *TOTALLED)]
    for names, row in zip(outcomes.names[:most], map(Row._make, outcomes), strict=False):
        price = "" if row.price is None else f"{row.price:,.6f}"
        error = f"{row.error:.0e}" if row.error else ""
        amounts = (amount(getattr(row, name)) for name in TOTALLED)
        lines.append((_name(row.id), _name(", ".join(names)), row.status, price, error, *amounts))
    blank = ("",) * len(lines[0])
    if hidden := len(outcomes) + 1 - len(lines):
        lines.append((f"{hidden:,} more", *blank[1:]))
    by_names: dict[tuple[str, ...], list[int]] = {}  # the Greeks of a trade on several add only to its like's
    by_currency: dict[str, list[int]] = {}
    for place, status in enumerate(outcomes.statuses):
        if status != "skipped":
            by_names.setdefault(outcomes.names[place], []).append(place)
            by_currency.setdefault(outcomes.currencies[place], []).append(place)
    lines.append(blank)
    lines += [_total(", ".join(names), outcomes, own, TOTALLED) for names, own in by_names.items()]
    lines += [_total(f"in {code}", outcomes, own, ADDITIVE) for code, own in by_currency.items() if code]
    return lines


def book_html(outcomes: Outcomes) -> str:
    return html_table(_lines(outcomes, NOTEBOOK_ROWS))


def book_table(outcomes: Outcomes) -> str:
    lines = _lines(outcomes)
    whole = table(lines, right=range(3, len(lines[0]))).rstrip()
    if len(whole.partition("\n")[0]) <= screen_width():
        return whole
    values = table([line[:FIRST_GREEK] for line in lines], right=range(3, FIRST_GREEK))
    labels = [line[0] if place <= len(outcomes) else " ".join(line[:2]) for place, line in enumerate(lines)]
    greeks = [(label, *line[FIRST_GREEK:]) for label, line in zip(labels, lines, strict=True)]
    return f"{values.rstrip()}\n\n{table(greeks, right=range(1, len(TOTALLED))).rstrip()}"


def _total(name: str, outcomes: Outcomes, places: list[int], columns: Sequence[str]) -> tuple[str, ...]:
    """A total is unknown if one of its terms is, as the vega is under a model that has no volatility."""
    valued = [place for place in places if outcomes.statuses[place] != "failed"]
    totals = dict(zip(NUMBERS, map(math.fsum, outcomes.numbers[:, valued]), strict=True))
    sums = (totals[c] if valued and c in columns and not math.isnan(totals[c]) else None for c in TOTALLED)
    status = f"{len(places) - len(valued)} failed" if len(valued) < len(places) else ""
    return "Total", _name(name), status, "", "", *map(amount, sums)


def _name(text: str) -> str:
    shown = printable(text)
    return shown if len(shown) <= WIDEST_NAME else shown[: WIDEST_NAME - 3] + "..."


def amount(number: float | None) -> str:
    """To the cent, but a small number keeps three digits."""
    if number is None:
        return ""
    return f"{number:#.3g}" if 1e-4 <= abs(number) < 1 else f"{number:z,.2f}"
