"""One trade's terms and fixings, as text for people."""

import contextlib
import dataclasses
import datetime as dt
import itertools
from collections.abc import Iterator, Mapping

from asianlat._utils.text import table
from asianlat.book.legs import Legs
from asianlat.book.loading import Entry
from asianlat.book.options import final_day, mean
from asianlat.book.positions import Position
from asianlat.book.report import amount, printable
from asianlat.book.rows import Row
from asianlat.book.trades import Trade
from asianlat.book.underlyings import Underlying, check_quoted, future_on, market_on
from asianlat.errors import AsianlatError


def explanation(
    entry: Entry,
    row: Row,
    underlyings: Mapping[str, Underlying],
    correlations: Mapping[tuple[str, str], float],
    today: dt.date,
) -> str:
    """The terms, each fixing and the outcome. Of a trade that failed, it shows as much as can be known."""
    outcome: list[tuple[str, str]] = [("status", row.status)]
    if row.price is not None:
        outcome += [
            ("price", f"{row.price:.10g}"),
            ("value", f"{amount(row.value)} {entry.currency}".strip()),
        ]
    outcome += [(name, printable(text)) for name in ("method", "message") if (text := getattr(row, name))]
    parts = [table([("id", printable(entry.id)), ("from", printable(entry.where))])]
    underlying = underlyings.get(entry.underlying)
    if position := entry.position:
        with contextlib.suppress(AsianlatError):  # the row has the cause
            months = position.parts(today)
            terms = [("id", printable(entry.id)), *_terms(entry, position, underlying, today)]
            parts = [table(terms)]
            for trade, quantity in months:
                if len(months) > 1:
                    paid = trade.dates(position.calendar).payment
                    when = f"{'was paid' if paid < today else 'pays'} on {paid}"
                    parts.append(f"{trade.start:%B %Y}: a quantity of {abs(quantity):,.15g}, which {when}")
                    if paid < today:
                        continue
                if position.legs:
                    parts += _legs(trade, entry, position.legs, underlyings, today)
                elif underlying:
                    parts.append(_fixings(trade, underlying, today))
    pairs = filter(correlations.__contains__, itertools.combinations(entry.names, 2))
    together = [
        ("correlation", f"{correlations[pair]:.10g}, of {printable(' and '.join(pair))}") for pair in pairs
    ]
    return "\n\n".join([*parts, table(together + outcome)])


def _terms(
    entry: Entry, position: Position, underlying: Underlying | None, today: dt.date
) -> Iterator[tuple[str, str]]:
    trade, quantity, calendar, per, source, _, legs = position
    months = position.parts(today)
    dates = months[-1][0].dates(calendar)
    each = f" a {per}" if per else " a month" if len(months) > 1 else ""
    total = f", {abs(sum(size for _, size in months)):,.15g} in all" if each else ""
    size = f"{abs(quantity):,.15g} {printable(entry.underlying)}{f' ({source})' if source else ''}"
    yield "position", f"{'sell' if quantity < 0 else 'buy'} {size}{each}{total}"
    strike = "" if trade.strike is None else f", strike {trade.strike:.10g} {entry.currency}".rstrip()
    yield "option", f"{trade.exercise} {trade.payoff} {trade.kind}{strike}"
    listed = f"{len(calendar.holidays)} listed holidays"
    days = calendar.name if not calendar.holidays else f"{calendar.name} with {listed}"
    yield (
        "average",
        f"{trade.average}, {trade.frequency} from {trade.start} to {trade.end}, on the calendar {days}",
    )
    if len(months) > 1:
        yield "settlement", f"monthly: {len(months)} options"
    if (trade.gearing, trade.spread) != (1, 0):
        yield (
            "gearing, spread",
            f"{trade.gearing:.10g} × average {'-' if trade.spread < 0 else '+'} {abs(trade.spread):.10g}",
        )
    if legs and legs.others:
        others = "".join(
            f" {'-' if w < 0 else '+'} {abs(w):.10g} × {printable(name)}" for name, w, _ in legs.others
        )
        yield "legs", f"{trade.gearing:.10g} × {printable(entry.underlying)}{others}"
    if legs and legs.fx:
        yield "fx", f"{printable(legs.fx)}, {'as a quanto' if legs.quanto else 'at each fixing'}"
    if underlying and underlying.decay:
        yield "decay", f"{underlying.decay:.10g}"
    if trade.nearby > 1:
        yield "nearby", str(trade.nearby)
    if trade.past_average is not None:
        yield "past_average", f"{trade.past_average:.10g}"
    if trade.vol is not None:
        yield "vol", f"{trade.vol:.6g}, the trade's own"
    if underlying and underlying.forward:
        yield "forward", f"log-linear through {len(underlying.forward)} pillars, to {max(underlying.forward)}"
    if underlying:
        yield "day_count", underlying.day_count
    yield "expiry", str(dates.expiry)
    yield "payment", str(dates.payment)


def _legs(
    trade: Trade, entry: Entry, legs: Legs, underlyings: Mapping[str, Underlying], today: dt.date
) -> Iterator[str]:
    for name in filter(underlyings.__contains__, entry.names):
        own = trade
        if name == legs.fx and entry.position:  # on the first leg's days
            if legs.quanto:
                continue
            own = dataclasses.replace(trade, calendar=entry.position.calendar, nearby=1)
        yield f"{printable(name)}\n{_fixings(own, underlyings[name], today)}"


def _fixings(trade: Trade, underlying: Underlying, today: dt.date) -> str:
    dates = trade.dates(underlying.calendar)
    weights = trade.weights or [1.0] * len(dates.fixings)
    shares = [weight / (sum(weights) or 1.0) for weight in weights]
    quotes = [
        (trade.past_average, "past_average", "")
        if trade.past_average is not None and day < today
        else _quote(trade, underlying, today, day)
        for day in dates.fixings
    ]
    lines = [("", "date", "weight", "price", "source", "future")]
    for number, (day, share, quote) in enumerate(zip(dates.fixings, shares, quotes, strict=True), 1):
        lines.append((str(number), f"{day} {day:%a}", f"{share:.6f}", _price(quote[0]), *quote[1:]))
    prices = [price for price, _, _ in quotes if price is not None]
    with contextlib.suppress(AsianlatError):  # a price is missing
        lines.append(
            ("average", "", f"{sum(shares):.6f}", _price(mean(prices, shares, trade.average)), "", "")
        )
    if trade.strike is None:
        day = final_day(trade, underlying, today)
        price, source, future = _quote(trade, underlying, today, day)
        lines.append(("final", f"{day} {day:%a}", "", _price(price), source, future))
    text = table([line if underlying.futures else line[:-1] for line in lines], right=(0, 2, 3))
    if trade.frequency == "continuous":
        text += "\n\nThe average is continuous: the days so far give its past, and the others are a guide."
    return text


def _quote(
    trade: Trade, underlying: Underlying, today: dt.date, day: dt.date
) -> tuple[float | None, str, str]:
    """The price for a day, where it comes from, and the future that gives it."""
    history = underlying._history
    if history.settles(day, today):
        return history.get(day), "history" if day in history else "MISSING", ""
    try:
        check_quoted(underlying, [day], trade.nearby)
        future = ""
        if underlying.futures:
            expiry = future_on(underlying, day, trade.nearby)
            own = None if trade.vol is not None else (underlying.future_vols or {}).get(expiry)
            future = str(expiry) if own is None else f"{expiry}  vol {own:.6g}"
        forward = market_on(underlying, today, 0.0, trade.nearby).forward(underlying._years(today, day))
    except AsianlatError:
        return None, "MISSING", ""
    return forward, "today" if day == today else "forward", future


def _price(price: float | None) -> str:
    return "" if price is None else f"{price:,.6f}"
