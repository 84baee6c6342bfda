"""One trade's terms and fixings, as text for people."""

import contextlib
import dataclasses
import datetime as dt
import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from asianlat._utils.text import table
from asianlat.book.legs import Legs
from asianlat.book.loading import Entry
from asianlat.book.options import final_day, mean, option_on, scale_of, touched_on
from asianlat.book.positions import Position
from asianlat.book.report import amount, printable
from asianlat.book.rows import Row
from asianlat.book.smiles import effective_strike
from asianlat.book.trades import Trade
from asianlat.book.underlyings import Underlying, check_quoted, future_on, market_on
from asianlat.book.volatilities import of_future
from asianlat.errors import AsianlatError
from asianlat.models.base import LocalVolModel, Model
from asianlat.models.surface import Surface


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
    if trade.barrier:
        yield "barrier", f"{trade.barrier.kind} at {trade.barrier.level:.10g}"
    if trade.vol is not None:
        yield "vol", f"{trade.vol:.6g}, the trade's own"
    elif underlying and isinstance(underlying.vol, Model):
        yield "model", printable(repr(underlying.vol))
    elif underlying and underlying.vols and not underlying.futures:
        yield (
            "vol",
            f"a surface of {sum(map(len, underlying.vols.values()))} quotes, to {max(underlying.vols)}",
        )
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
        yield f"{printable(name)}\n{_fixings(own, underlyings[name], today, is_leg=True)}"


def _fixings(trade: Trade, underlying: Underlying, today: dt.date, *, is_leg: bool = False) -> str:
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
    shown: list[tuple[str, ...]] = [line if underlying.futures else line[:-1] for line in lines]
    notes = []
    with contextlib.suppress(AsianlatError):  # the row has the cause
        days = [
            dt.date.fromisoformat(line[1][:10]) if line[4] in ("forward", "today") else None for line in lines
        ]
        if found := _vols(trade, underlying, today, days, is_leg):
            cells = ["vol", *("" if vol is None else f"{vol:.6f}" for vol in found[0][1:])]
            shown = [(*line, cell) for line, cell in zip(shown, cells, strict=True)]
            notes.append(found[1])
    with contextlib.suppress(AsianlatError):
        if trade.barrier and (touched := touched_on(trade, underlying, today)):
            notes.append(f"It was knocked {'in' if trade.barrier.knocks_in else 'out'} on {touched}.")
    text = "\n\n".join([table(shown, right=(0, 2, 3)), *notes])
    if trade.frequency == "continuous":
        text += "\n\nThe average is continuous: the days so far give its past, and the others are a guide."
    return text


def _vols(
    trade: Trade, underlying: Underlying, today: dt.date, days: list[dt.date | None], is_leg: bool
) -> tuple[list[float | None], str] | None:
    """The volatility that each open day takes, and what that is, if it depends on the strike or the price."""
    if trade.vol is not None or not any(days):
        return None
    if underlying.vols and underlying.futures:
        level = None if is_leg else effective_strike(option_on(trade, underlying, today), scale_of(trade))
        vols = [
            of_future(underlying, today, future_on(underlying, day, trade.nearby), level) if day else None
            for day in days
        ]
        where = "its own price" if level is None else f"the effective strike, {level:.8g}"
        return vols, f"Each future takes the volatility of its smile at {where}."
    market = market_on(underlying, today, None, trade.nearby)
    if not isinstance(model := market.vol, LocalVolModel):
        return None
    local_vol = (model._held(market) if isinstance(model, Surface) else model).bind(market).local_vol
    times = [underlying._years(today, day) if day else None for day in days]
    vols = [
        None if t is None else float(np.ravel(local_vol(t, np.array([market.forward(t)])))[0]) for t in times
    ]
    return vols, "The volatility is the local one on that day at the forward. Other prices have their own."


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
            future = str(expiry) if own is None or underlying.vols else f"{expiry}  vol {own:.6g}"
        forward = market_on(underlying, today, 0.0, trade.nearby).forward(underlying._years(today, day))
    except AsianlatError:
        return None, "MISSING", ""
    return forward, "today" if day == today else "forward", future


def _price(price: float | None) -> str:
    return "" if price is None else f"{price:,.6f}"
