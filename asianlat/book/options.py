"""The option that a trade is on a given day."""

import datetime as dt
import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from asianlat.book.calendars import advance, as_calendar, is_open
from asianlat.book.schedules import Dates
from asianlat.book.underlyings import DAYS_A_YEAR, Underlying, check_quoted, future_on, market_on
from asianlat.book.volatilities import check_volatility
from asianlat.contracts import AsianOption, AverageStrikeOption, Barrier, Option
from asianlat.errors import InputError

if TYPE_CHECKING:
    from asianlat.book.trades import Trade


def option_on(trade: "Trade", underlying: Underlying, today: dt.date) -> Option:
    """The option is on the underlying's prices times `scale_of(trade)`."""
    dates = trade.dates(underlying.calendar)
    if dates.payment < today:
        raise InputError(f"The trade was paid on {dates.payment}, before {today}.")
    if trade.currency and underlying.currency and trade.currency != underlying.currency:
        raise InputError(
            f"The trade is in {trade.currency}, but {underlying.name} is priced in {underlying.currency}. "
            "In a book, fx names the exchange rate."
        )
    if trade.exercise != "european" and dates.payment != dates.expiry:
        raise InputError(f"payment_date={dates.payment} must be the expiry: early exercise pays at once.")
    past = past_prices(trade, underlying, today, dates)
    check_market(underlying, today, open_days(trade, underlying, today, dates), trade.nearby, trade.vol)
    terms: dict[str, Any] = {
        "maturity": underlying._years(today, dates.expiry),
        "payment": underlying._years(today, dates.payment),
        "exercise": trade.exercise,
        "average": trade.average,
    }
    if (scale := scale_of(trade)) != 1:
        past = [scale * price for price in past]
    if trade.frequency == "continuous":
        terms |= _continuous(trade, underlying, today, dates, past)
    else:
        times = _times(dates.fixings, today, DAYS_A_YEAR[underlying.day_count])
        terms |= {"fixings": times, "weights": trade.weights, "past_fixings": past}
    if barrier := trade.barrier:
        if touched_on(trade, underlying, today) is None:
            terms["barrier"] = Barrier(scale * barrier.level, barrier.kind)
        elif not barrier.knocks_in:  # a put on a known price of 1 with the strike 0 is worthless
            known: dict[str, Any] = {"fixings": [min(terms["maturity"], 0.0)], "past_fixings": [1.0]}
            return AsianOption(0, terms["maturity"], "put", payment=terms["payment"], **known)
    if trade.strike is not None:
        return _average_price(trade, terms)
    if not underlying._history.settles(dates.expiry, today):
        return AverageStrikeOption(kind=trade.kind, multiplier=trade.gearing, **terms)
    return _known_payment(trade, terms, underlying._history[final_day(trade, underlying, today)])


def touched_on(trade: "Trade", underlying: Underlying, today: dt.date) -> dt.date | None:
    """The first past fixing that touched the barrier. It takes the history, even with a `past_average`."""
    assert trade.barrier is not None
    history = underlying._history
    past = (day for day in trade.dates(underlying.calendar).fixings if history.settles(day, today))
    try:
        return next((day for day in past if trade.barrier.touches(history[day])), None)
    except InputError as error:
        raise InputError(f"{error} A barrier needs each past fixing.") from None


def check_market(
    underlying: Underlying, today: dt.date, days: list[dt.date], nearby: int, vol: float | None
) -> None:
    """That each of these days has a forward and a volatility."""
    check_quoted(underlying, days, nearby)
    own = underlying.future_vols or underlying.vols
    if days and vol is None and (own or not isinstance(underlying.vol, float)):
        apart = underlying.futures and (own or underlying.decay)
        futures = [future_on(underlying, day, nearby) for day in (days if apart else ())]
        check_volatility(underlying, today, days[-1], futures)


@lru_cache(maxsize=4096)  # the trades of a book share a few periods
def _times(days: tuple[dt.date, ...], today: dt.date, days_a_year: int) -> tuple[float, ...]:
    return tuple((day - today).days / days_a_year for day in days)


def past_prices(trade: "Trade", underlying: Underlying, today: dt.date, dates: Dates) -> list[float]:
    history, before = underlying._history, bisect_left(dates.fixings, today)
    if trade.past_average is None:
        past = [history[day] for day in dates.fixings[:before]]
    else:
        past = [trade.past_average] * before
    todays = dates.fixings[before : bisect_right(dates.fixings, today)] if history.mentions(today) else ()
    return past + [history[day] for day in todays]


def open_days(trade: "Trade", underlying: Underlying, today: dt.date, dates: Dates) -> list[dt.date]:
    """The days whose prices must come from today's market, in order."""
    history = underlying._history
    days = list(
        dates.fixings[(bisect_right if history.mentions(today) else bisect_left)(dates.fixings, today) :]
    )
    if trade.frequency == "continuous" and trade._period.end > today:
        days.append(trade._period.end)
    if trade.strike is None and not history.settles(dates.expiry, today):
        days.append(dates.expiry)
    return days


def final_day(trade: "Trade", underlying: Underlying, today: dt.date) -> dt.date:
    """The day of an average-strike option's last price: its expiry, unless the market was then closed."""
    calendar = as_calendar(trade.calendar or underlying.calendar)
    expiry = trade.dates(calendar).expiry
    priced = expiry >= today or underlying._history.mentions(expiry) or is_open(calendar, expiry)
    return expiry if priced else advance(calendar, expiry, -1)


def mean(prices: Sequence[float], weights: Sequence[float] | None, average: str) -> float:
    shares = [1.0] * len(prices) if weights is None else weights
    if len(shares) != len(prices) or sum(shares) <= 0:
        raise InputError(f"weights must have one entry for each of the {len(prices)} fixings, not all 0.")
    if average == "arithmetic":
        return math.fsum(share * price for share, price in zip(shares, prices, strict=True)) / sum(shares)
    if min(prices) <= 0:
        raise InputError(f"A past fixing is {min(prices):g}, but a geometric average needs positive prices.")
    return math.exp(mean([math.log(price) for price in prices], weights, "arithmetic"))


def geared_strike(trade: "Trade") -> float:
    """The strike of the same payoff on |gearing| × average. A negative gearing swaps call and put."""
    assert trade.strike is not None
    return trade.strike - trade.spread if trade.gearing > 0 else trade.spread - trade.strike


def scale_of(trade: "Trade") -> float:
    """What multiplies the underlying's prices in the trade's option and market."""
    if trade.strike is None:
        return 1.0
    return abs(trade.gearing) * (2 if geared_strike(trade) < 0 else 1)


def _average_price(trade: "Trade", terms: dict[str, Any]) -> Option:
    kind = trade.kind if trade.gearing > 0 else "put" if trade.kind == "call" else "call"
    if (strike := geared_strike(trade)) >= 0:
        return AsianOption(strike, kind=kind, **terms)
    if (
        "fixings" not in terms
        or (trade.exercise, trade.average) != ("european", "arithmetic")
        or "barrier" in terms
    ):
        raise InputError(
            f"spread={trade.spread:g} puts the strike on the average below 0. "
            "That is supported only for a european, arithmetic average of fixings, without a barrier."
        )
    # An option has no negative strike. But A − K is the mean of 2A and one more past fixing, of −2K.
    times = terms["fixings"]
    weights = list(terms.get("weights") or [1.0] * len(times))
    terms["fixings"], terms["weights"] = [min(times[0], 0.0) - 1, *times], [sum(weights), *weights]
    terms["past_fixings"] = [-2 * strike, *terms["past_fixings"]]
    return AsianOption(0, kind=kind, **terms)


def _known_payment(trade: "Trade", terms: dict[str, Any], final: float) -> Option:
    """What is left of an average-strike option once its final price is known."""
    prices = terms["past_fixings"]
    gain = final - trade.gearing * mean(prices, terms.get("weights"), trade.average)
    prices = [gain if trade.kind == "call" else -gain] * len(prices)
    terms["past_fixings"], terms["average"] = prices, "arithmetic"
    return AsianOption(0, **terms)


def _continuous(
    trade: "Trade", underlying: Underlying, today: dt.date, dates: Dates, past: list[float]
) -> dict[str, Any]:
    start, end = (underlying._years(today, day) for day in trade._period)
    if start == end:
        return {"fixings": [end], "past_fixings": past}
    if start >= 0:
        return {"maturity": end, "averaging_start": start}
    if end == 0 and len(past) < len(dates.fixings):  # today's price is still to come, and has a delta
        return {"fixings": [start] * len(past) + [end], "past_fixings": past}
    if not past:  # it began on a holiday, and has had no price but today's
        past = [market_on(underlying, today, trade.vol, trade.nearby, scale_of(trade)).spot]
    so_far = mean(past, None, trade.average)
    if end <= 0:
        return {"fixings": [end], "past_fixings": [so_far]}
    return {"maturity": end, "averaging_start": start, "past_average": so_far}
