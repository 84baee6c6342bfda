"""A valued book, and the fixings of one trade, as text for people."""

import datetime as dt
import math
from collections.abc import Sequence

from asianlat._text import screen_width, table
from asianlat.book.loading import Book, Entry
from asianlat.book.rows import Row
from asianlat.book.trades import Trade, final_day
from asianlat.book.underlyings import Underlying, front_future, market_on, years
from asianlat.errors import AsianlatError

TOTALLED = ("value", "delta", "gamma", "vega", "theta", "rho")
WIDEST_NAME = 40
FIRST_GREEK = 6  # the column from which a table too wide for the screen goes on below


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that a terminal does not act on them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def summary(today: dt.date, rows: Sequence[Row]) -> str:
    statuses = [row.status for row in rows]
    counts = [f"{statuses.count(s):,} {s}" for s in ("ok", "expired", "failed") if s in statuses]
    return f"{len(rows):,} trade{'' if len(rows) == 1 else 's'} on {today}: {', '.join(counts) or 'none'}."


def book_table(entries: Sequence[Entry], rows: Sequence[Row]) -> str:
    """The trades, then their totals by underlying. There is no grand total, as currencies may differ."""
    lines: list[tuple[str, ...]] = [("id", "underlying", "status", "price", "error", *TOTALLED)]
    groups: dict[str, list[Row]] = {}
    for entry, row in zip(entries, rows, strict=True):
        groups.setdefault(entry.underlying, []).append(row)
        price = "" if row.price is None else f"{row.price:,.6f}"
        error = f"{row.error:.0e}" if row.error else ""
        amounts = (_amount(getattr(row, name)) for name in TOTALLED)
        lines.append((_name(row.id), _name(entry.underlying), row.status, price, error, *amounts))
    lines.append(("",) * len(lines[0]))
    for name, group in groups.items():
        valued = [row for row in group if row.status != "failed"]
        sums = (math.fsum(getattr(row, column) for row in valued) if valued else None for column in TOTALLED)
        status = f"{len(group) - len(valued)} failed" if len(valued) < len(group) else ""
        lines.append(("Total", _name(name), status, "", "", *map(_amount, sums)))
    whole = table(lines, right=range(3, len(lines[0]))).rstrip()
    if len(whole.partition("\n")[0]) <= screen_width():
        return whole
    values = table([line[:FIRST_GREEK] for line in lines], right=range(3, FIRST_GREEK))
    labels = [line[0] if place <= len(rows) else " ".join(line[:2]) for place, line in enumerate(lines)]
    greeks = [(label, *line[FIRST_GREEK:]) for label, line in zip(labels, lines, strict=True)]
    return f"{values.rstrip()}\n\n{table(greeks, right=range(1, len(TOTALLED))).rstrip()}"


def _name(text: str) -> str:
    shown = printable(text)
    return shown if len(shown) <= WIDEST_NAME else shown[: WIDEST_NAME - 3] + "..."


def _amount(number: float | None) -> str:
    """To the cent, but a small number keeps three digits."""
    if number is None:
        return ""
    return f"{number:#.3g}" if 1e-4 <= abs(number) < 1 else f"{number:z,.2f}"


def explanation(book: Book, entry: Entry, row: Row) -> str:
    """The terms, each fixing and the outcome. Of a trade that failed, it shows as much as can be known."""
    outcome: list[tuple[str, str]] = [("status", row.status)]
    if row.price is not None:
        outcome += [("price", f"{row.price:.10g}"), ("value", _amount(row.value))]
    outcome += [(name, printable(text)) for name in ("method", "message") if (text := getattr(row, name))]
    parts = [table([("id", printable(entry.id)), ("from", printable(entry.where))])]
    try:
        if entry.position is not None:
            parts = [table([("id", printable(entry.id)), *_terms(entry)])]
            parts.append(_fixings(entry.position.trade, book.underlying(entry.underlying), book.today))
    except AsianlatError:
        pass  # the row has the cause, unless the trade has expired and needs no market
    return "\n\n".join([*parts, table(outcome)])


def _terms(entry: Entry) -> list[tuple[str, str]]:
    assert entry.position is not None
    trade, quantity, calendar = entry.position
    dates = trade.dates(calendar)
    side = "sell" if quantity < 0 else "buy"
    strike = "" if trade.strike is None else f", strike {trade.strike:.10g}"
    days = f"{len(calendar.holidays)} listed holidays" if calendar.holidays else calendar.name
    return [
        ("position", f"{side} {abs(quantity):,.15g} {printable(entry.underlying)}"),
        ("option", f"{trade.exercise} {trade.payoff} {trade.kind}{strike}"),
        ("average", f"{trade.frequency} from {trade.start} to {trade.end}, on the calendar {days}"),
        ("expiry", str(dates.expiry)),
        ("payment", str(dates.payment)),
    ]


def _fixings(trade: Trade, underlying: Underlying, today: dt.date) -> str:
    dates = trade.dates(underlying.calendar)
    weights = trade.weights or [1.0] * len(dates.fixings)
    shares = [weight / (sum(weights) or 1.0) for weight in weights]
    quotes = [_quote(underlying, today, day) for day in dates.fixings]
    lines = [("", "date", "weight", "price", "source", "future")]
    for number, (day, share, quote) in enumerate(zip(dates.fixings, shares, quotes, strict=True), 1):
        lines.append((str(number), f"{day} {day:%a}", f"{share:.6f}", _price(quote[0]), *quote[1:]))
    prices = [price for price, _, _ in quotes if price is not None]
    if len(prices) == len(quotes):
        average = math.fsum(share * price for share, price in zip(shares, prices, strict=True))
        lines.append(("average", "", f"{sum(shares):.6f}", _price(average), "", ""))
    if trade.strike is None:
        day = final_day(trade, underlying, today)
        price, source, future = _quote(underlying, today, day)
        lines.append(("final", f"{day} {day:%a}", "", _price(price), source, future))
    text = table([line if underlying.futures else line[:-1] for line in lines], right=(0, 2, 3))
    if trade.frequency == "continuous":
        text += "\n\nThe average is continuous: the days so far give its past, and the others are a guide."
    return text


def _quote(underlying: Underlying, today: dt.date, day: dt.date) -> tuple[float | None, str, str]:
    """The price for a day, where it comes from, and the future that is then in front."""
    history = underlying._history
    if history.settles(day, today):
        return history.get(day), "history" if day in history else "MISSING", ""
    try:
        future = str(front_future(underlying, day)) if underlying.futures else ""
        forward = market_on(underlying, today, vol=0.0).forward(years(today, day))
    except AsianlatError:
        return None, "MISSING", ""
    return forward, "today" if day == today else "forward", future


def _price(price: float | None) -> str:
    return "" if price is None else f"{price:,.6f}"
