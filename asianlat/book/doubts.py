"""What does not stop a trade, but may well be a mistake in the data that it uses."""

import datetime as dt
import itertools
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from asianlat.book.calendars import Calendar, as_date, is_open
from asianlat.book.options import geared_strike, open_days
from asianlat.book.periods import month_of
from asianlat.book.quotes import Quotes
from asianlat.book.schedules import Dates
from asianlat.book.trades import Trade
from asianlat.book.underlyings import DAYS_A_YEAR, Underlying, future_on, market_on
from asianlat.errors import InputError
from asianlat.models.surface import Surface

FAR_FIXING = 1.5  # times both of its neighbours, or that share of them
FAR_PRICE = 3.0  # times the forward, or that share of it
GAP = 1.6  # times the usual time between expiries; the grains' uneven strips reach 1.5
USUAL_DAYS = 31  # between expiries, in a strip too short to tell
MOST_LISTED = 3


class Checked(NamedTuple):
    """What the trades on one underlying with the same dates share."""

    doubts: tuple[str, ...]
    level: float  # the forward for the last fixing, or else its price


def check_dates(trade: Trade, quotes: Quotes, calendar: Calendar, today: dt.date) -> Checked:
    """Raises an InputError if a future that the trade needs has a term that cannot be valued."""
    underlying, dates = quotes.underlying, trade.dates(calendar)
    days, history = open_days(trade, underlying, today, dates), underlying._history
    since = today if trade.past_average is not None else dt.date.min
    past = [day for day in dates.fixings if since <= day <= today and day in history]
    doubts = [*quotes.doubts, *(doubt for day in past for doubt in quotes.past_doubts.get(day, ()))][
        :MOST_LISTED
    ]
    level = history[past[-1]] if past else 0.0
    if days:
        market = market_on(underlying, today, 0.0, trade.nearby)
        level = market.forward(underlying._years(today, days[-1]))
        if past and _far(history[past[-1]], market.spot, FAR_PRICE):
            doubts.append(
                f"The fixing of {history[past[-1]]:g} on {past[-1]} is far from today's price, "
                f"{market.spot:g}."
            )
    doubts += _odd_fixings(underlying, past)
    if past and trade.nearby > 1:
        doubts.append(
            f"The past fixings are {underlying.name}'s history, which must be that of nearby {trade.nearby}."
        )
    if trade.frequency in ("daily", "continuous") and trade.past_average is None:
        doubts += _closed_days(trade, underlying, calendar, today)
    if underlying.futures and days:
        doubts += _futures(trade, quotes, days)
    if trade.vol is None:
        doubts += of_smiles(quotes, days, trade.nearby)
        if days and underlying.vols and not underlying.futures:
            doubts += _of_surface(underlying, days[-1], today)
    doubts += _short_calendar(calendar, dates)
    return Checked(tuple(doubts), level)


def of_smiles(quotes: Quotes, days: list[dt.date], nearby: int) -> Iterator[str]:
    """Raises an InputError if a smile that gives these days their volatility is at fault."""
    underlying, smiles = quotes.underlying, quotes.smiles
    if not days or not (smiles.by_expiry or smiles.faults):
        return
    futures = list(dict.fromkeys(future_on(underlying, day, nearby) for day in days if underlying.futures))
    for key in (None, *futures):
        if key in smiles.faults:
            raise InputError(smiles.faults[key])
        yield from smiles.doubts.get(key, [])[:MOST_LISTED]
    if lacking := [str(expiry) for expiry in futures if expiry not in smiles.by_expiry]:
        yield f"The future of {_listed(lacking)} has no smile, so it takes one vol for every strike."
    for expiry in filter(smiles.by_expiry.__contains__, futures):
        price, strikes = underlying.futures[expiry], smiles.by_expiry[expiry]
        if all(_far(strike, price, FAR_FIXING) for strike in strikes):
            yield f"The smile of {expiry} has no strike near the future's price, {price:g}. Check their unit."


def _of_surface(underlying: Underlying, last: dt.date, today: dt.date) -> Iterator[str]:
    """The quotes that are not repriced, up to the first expiry on or after the day `last`."""
    from asianlat.models.fitted_surface import FittedSurface, doubts_of  # it loads SciPy

    market, year = market_on(underlying, today), DAYS_A_YEAR[underlying.day_count]
    assert isinstance(market.vol, Surface)
    slices, end = FittedSurface(market.vol, market).slices, underlying._years(today, last)
    count = next((i + 1 for i, s in enumerate(slices) if s.smile.time >= end and s.used.any()), len(slices))
    if text := doubts_of(slices[:count], lambda t: str(today + dt.timedelta(round(t * year))), MOST_LISTED):
        yield text


def of_exchange_rate(quotes: Quotes, dates: Dates, today: dt.date) -> list[str]:
    """It is read on a leg's days, whatever its own calendar."""
    past = [day for day in dates.fixings if day <= today and day in quotes.underlying._history]
    marked = [doubt for day in past for doubt in quotes.past_doubts.get(day, ())]
    marked += of_smiles(quotes, [day for day in dates.fixings if day > today], 1)
    return [*[*quotes.doubts, *marked][:MOST_LISTED], *_odd_fixings(quotes.underlying, past)]


def of_prices(trade: Trade, level: float, today: dt.date, dates: Dates) -> Iterator[str]:
    if trade.strike is not None and is_far(strike := geared_strike(trade) / abs(trade.gearing), level):
        yield f"The strike {strike:g} is far from the underlying's price, {level:g}. Check its unit."
    if trade.barrier and level > 0 and _far(trade.barrier.level, level, FAR_PRICE):
        yield f"The barrier {trade.barrier.level:g} is far from the underlying's price, {level:g}."
    if trade.past_average is None:
        return
    if dates.fixings[0] >= today:
        if trade.past_average:
            yield "past_average is not used, as no fixing is past."
    elif trade.past_average == 0 or (level > 0 and _far(trade.past_average, level, FAR_PRICE)):
        yield f"The past_average {trade.past_average:g} is far from the underlying's price."


def is_far(strike: float, level: float) -> bool:
    return level > 0 and not level / FAR_PRICE <= strike <= level * FAR_PRICE


def _far(one: float, other: float, factor: float) -> bool:
    return one * other < 0 or not abs(other) / factor <= abs(one) <= abs(other) * factor


def _listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(items[:MOST_LISTED]) + more


def _stands_out(prices: Mapping[dt.date, float], days: list[dt.date], day: dt.date, factor: float) -> bool:
    first = max(
        min(bisect_left(days, day) - 1, len(days) - 3), 0
    )  # at an end, its neighbours are the next two
    neighbours = [prices[other] for other in days[first : first + 3] if other != day and prices[other]]
    return prices[day] == 0 or (bool(neighbours) and all(_far(prices[day], n, factor) for n in neighbours))


def _odd_fixings(underlying: Underlying, past: list[dt.date]) -> Iterator[str]:
    history = underlying._history
    known = sorted(history) if past else []
    odd = [f"{history[day]:g} on {day}" for day in past if _stands_out(history, known, day, FAR_FIXING)]
    if odd:
        yield f"A past fixing is 0 or far from its neighbours: {_listed(odd)}."


def _closed_days(trade: Trade, underlying: Underlying, calendar: Calendar, today: dt.date) -> Iterator[str]:
    start, end = trade._period
    if start <= today:
        days = sorted(day for day in underlying._history if start <= day <= min(end, today))
        if closed := [str(day) for day in days if not is_open(calendar, day)]:
            yield (
                f"The history has a price on {_listed(closed)}, when the calendar is closed. "
                "It is not a fixing."
            )


def _futures(trade: Trade, quotes: Quotes, days: list[dt.date]) -> Iterator[str]:
    underlying = quotes.underlying
    for expiry in dict.fromkeys(future_on(underlying, day, trade.nearby) for day in days):
        if _stands_out(underlying.futures, underlying._expiries, expiry, FAR_PRICE):
            yield f"The future of {expiry}, at {underlying.futures[expiry]:g}, is far from its neighbours."
        for row in quotes.future_rows.get(expiry, ()):
            if trade.vol is None or not all(remark.unless == "vol" for remark in row.remarks):
                yield from row.doubts()
    expiries = underlying._expiries
    spacings = [(later - earlier).days for earlier, later in itertools.pairwise(expiries)]
    first, last = (bisect_left(underlying._last_days, day) for day in (days[0], days[-1]))
    for place in range(first, last + trade.nearby):
        others = spacings[: max(place - 1, 0)] + spacings[place:]
        usual = statistics.median_low(others or [USUAL_DAYS])
        # Only a fixing that a missing future would have served is in doubt.
        day = days[bisect_right(days, underlying._last_days[place - 1])] if first < place <= last else days[0]
        ahead = (expiries[place] - day).days
        if place and spacings[place - 1] > GAP * usual and ahead > 0.8 * usual:
            yield (
                f"The futures have a gap from {expiries[place - 1]} to {expiries[place]}. One may be missing."
            )
        elif not place and ahead > 1.25 * usual:
            yield (
                f"The first future, of {expiries[0]}, gives the price on {day}. "
                "An earlier one may be missing."
            )


def _short_calendar(calendar: Calendar, dates: Dates) -> Iterator[str]:
    last = max((as_date("holidays", day) for day in calendar.holidays), default=None)
    if last and month_of(last).end < dates.fixings[-1]:
        yield f"The file of holidays ends on {last}, before the trade does."
