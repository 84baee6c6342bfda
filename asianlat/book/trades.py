"""A contract by dates, and the option that it is on a given day."""

import datetime as dt
import math
from bisect import bisect_left, bisect_right
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from asianlat import _checks as check
from asianlat._types import Numbers
from asianlat.book.calendars import Calendar, Day, advance, as_calendar, as_date, is_open, modified_following
from asianlat.book.underlyings import Underlying, front_future, market_on, years
from asianlat.contracts import AsianOption, AverageStrikeOption, Option
from asianlat.errors import InputError
from asianlat.market import Market

CHOICES = {
    "kind": ("call", "put"),
    "frequency": ("daily", "weekly", "monthly", "continuous", "schedule"),
    "payoff": ("average-price", "average-strike"),
    "exercise": ("european", "bermudan", "american"),
}
MAX_LAG = 1000  # business days


class Dates(NamedTuple):
    """When a trade fixes, expires and pays. The fixings of a continuous average are its business days."""

    fixings: tuple[dt.date, ...]
    expiry: dt.date
    payment: dt.date


@dataclass(frozen=True)
class Trade:
    """An Asian option as a confirmation describes it. A date may also be ISO text.

    Args:
        strike: None for an average-strike option.
        start: The first day of the averaging period.
        end: Its last day.
        kind: "call" or "put".
        frequency: "daily": each business day. "weekly", "monthly": `start` plus whole periods, each moved by
            modified following. "continuous". "schedule": the dates in `schedule`.
        schedule: Listed fixing dates, ascending.
        weights: One per fixing. Equal by default.
        payoff: "average-price" or "average-strike".
        exercise: "european", "bermudan" or "american".
        expiry: The last fixing by default.
        payment_lag: Business days from expiry to payment.
        vol: Replaces the underlying's.
        calendar: Replaces the underlying's.

    >>> import asianlat as al
    >>> copper = Underlying("copper", spot=9650, rate=0.04, vol=0.22, history={"2026-03-12": 9610})
    >>> option, market = Trade(9600, "2026-03-12", "2026-03-31", payment_lag=2).resolve(copper, "2026-03-13")
    >>> len(option.fixings), option.past_fixings, round(al.price(option, market).value, 2)
    (14, (9610.0,), 132.32)
    """

    strike: float | None
    start: Day
    end: Day
    kind: Literal["call", "put"] = "call"
    _: KW_ONLY
    frequency: Literal["daily", "weekly", "monthly", "continuous", "schedule"] = "daily"
    schedule: Sequence[Day] | None = None
    weights: Numbers | None = None
    payoff: Literal["average-price", "average-strike"] = "average-price"
    exercise: Literal["european", "bermudan", "american"] = "european"
    expiry: Day | None = None
    payment_lag: int = 0
    vol: float | None = None
    calendar: Calendar | str | None = None

    def __post_init__(self) -> None:
        terms = vars(self)
        for name, allowed in CHOICES.items():
            terms[name] = check.choice(name, terms[name], allowed)
        terms["start"], terms["end"] = as_date("start", self.start), as_date("end", self.end)
        terms["payment_lag"] = check.integer("payment_lag", self.payment_lag, least=0)
        for name, plain in (
            ("strike", check.non_negative),
            ("vol", check.non_negative),
            ("weights", check.numbers),
            ("expiry", as_date),
            ("schedule", _listed),
        ):
            if terms[name] is not None:
                terms[name] = plain(name, terms[name])
        if self.calendar is not None:
            terms["calendar"] = as_calendar(self.calendar)
        _check_together(terms)

    def dates(self, calendar: Calendar | str = "weekdays") -> Dates:
        """Its fixing dates, expiry and payment date, on this calendar unless it has its own."""
        terms = (self.start, self.end, self.frequency, self.schedule, self.expiry, self.payment_lag)
        return _dates(as_calendar(self.calendar or calendar), *terms)

    def resolve(self, underlying: Underlying, date: Day) -> tuple[Option, Market]:
        """The option and the market on a valuation date, to pass to `price` or `greeks`.

        Raises:
            InputError: A past fixing or a future is missing, or the trade was paid before this date.
        """
        if not isinstance(underlying, Underlying):
            raise InputError(f"underlying={check.shown(underlying)} must be an Underlying.")
        today = as_date("date", date)
        return option_on(self, underlying, today), market_on(underlying, today, self.vol)


def option_on(trade: Trade, underlying: Underlying, today: dt.date) -> Option:
    dates = trade.dates(underlying.calendar)
    if dates.payment < today:
        raise InputError(f"The trade was paid on {dates.payment}, before {today}.")
    history = underlying._history
    known = (bisect_right if history.mentions(today) else bisect_left)(dates.fixings, today)
    past = [history[day] for day in dates.fixings[:known]]
    open_days, final = list(dates.fixings[known:]), None
    if trade.frequency == "continuous" and (end := as_date("end", trade.end)) > today:
        open_days.append(end)
    if trade.payoff == "average-strike":
        if history.settles(dates.expiry, today):
            final = history[final_day(trade, underlying, today)]
        else:
            open_days.append(dates.expiry)
    if underlying.futures:
        for day in open_days:
            front_future(underlying, day)  # the market would complain too, but in years and not by date

    terms: dict[str, Any] = {"maturity": years(today, dates.expiry), "payment": years(today, dates.payment)}
    if trade.frequency == "continuous":
        terms |= _continuous(trade, underlying, today, dates, past)
    else:
        times = [years(today, day) for day in dates.fixings]
        terms |= {"fixings": times, "weights": trade.weights, "past_fixings": past}
    return _option(trade, terms, final)


def _option(trade: Trade, terms: dict[str, Any], final: float | None) -> Option:
    if trade.strike is not None:
        return AsianOption(trade.strike, kind=trade.kind, exercise=trade.exercise, **terms)
    if final is None:
        return AverageStrikeOption(kind=trade.kind, exercise=trade.exercise, **terms)
    # What is left is a known payment: the average of the gains over each fixing, if that is positive.
    sign = 1 if trade.kind == "call" else -1
    terms["past_fixings"] = [sign * (final - price) for price in terms["past_fixings"]]
    return AsianOption(0, **terms)


def _continuous(
    trade: Trade, underlying: Underlying, today: dt.date, dates: Dates, past: list[float]
) -> dict[str, Any]:
    start, end = (years(today, as_date("period", day)) for day in (trade.start, trade.end))
    if start == end:
        return {"fixings": [end], "past_fixings": past}
    if start >= 0:
        return {"maturity": end, "averaging_start": start}
    if end == 0 and len(past) < len(dates.fixings):  # today's price is still to come, and has a delta
        return {"fixings": [start] * len(past) + [end], "past_fixings": past}
    if not past:  # it began on a holiday, and has had no price but today's
        past = [market_on(underlying, today, trade.vol).spot]
    mean = math.fsum(past) / len(past)
    if end <= 0:
        return {"fixings": [end], "past_fixings": [mean]}
    return {"maturity": end, "averaging_start": start, "past_average": mean}


def final_day(trade: Trade, underlying: Underlying, today: dt.date) -> dt.date:
    """The day of an average-strike option's last price: its expiry, unless the market was then closed."""
    calendar = as_calendar(trade.calendar or underlying.calendar)
    expiry = trade.dates(calendar).expiry
    priced = expiry >= today or underlying._history.mentions(expiry) or is_open(calendar, expiry)
    return expiry if priced else advance(calendar, expiry, -1)


@lru_cache(maxsize=4096)  # the trades of a book share a few periods
def _dates(
    calendar: Calendar,
    start: dt.date,
    end: dt.date,
    frequency: str,
    listed: tuple[dt.date, ...] | None,
    expiry: dt.date | None,
    lag: int,
) -> Dates:
    if listed is not None:
        fixings = listed
    elif frequency in ("weekly", "monthly"):
        fixings = tuple(modified_following(calendar, day) for day in _periods(start, end, frequency))
    elif not (fixings := calendar.business_days(start, end)):
        raise InputError(f"There is no business day from start={start} to end={end}.")
    last = end if frequency == "continuous" else fixings[-1]
    if expiry is not None and expiry < last:
        raise InputError(f"expiry={expiry} is before the last fixing, on {last}.")
    return Dates(fixings, expiry or last, advance(calendar, expiry or last, lag))


def _periods(start: dt.date, end: dt.date, frequency: str) -> list[dt.date]:
    if frequency == "weekly":
        return [start + dt.timedelta(days) for days in range(0, (end - start).days + 1, 7)]
    months = (divmod(n, 12) for n in range(12 * start.year + start.month - 1, 12 * end.year + end.month))
    days = (dt.date(y, m + 1, min(start.day, monthrange(y, m + 1)[1])) for y, m in months)
    return [day for day in days if day <= end]


def _listed(name: str, given: Any) -> tuple[dt.date, ...]:
    if not check.is_sequence(given) or len(given) == 0:
        raise InputError(f"{name}={check.shown(given)} must be a list of dates.")
    days = tuple(as_date(name, day) for day in given)
    if list(days) != sorted(days):
        raise InputError(f"{name} must be in ascending order.")
    return days


def _check_together(terms: dict[str, Any]) -> None:
    start, end, listed, lag = terms["start"], terms["end"], terms["schedule"], terms["payment_lag"]
    floating, early = terms["payoff"] == "average-strike", terms["exercise"] != "european"
    if end < start:
        raise InputError(f"end={end} is before start={start}.")
    if floating and terms["strike"] is not None:
        raise InputError(f"strike={terms['strike']} must be left out: the payoff is average-strike.")
    if not floating and terms["strike"] is None:
        raise InputError("strike is missing. If the average is the strike, make the payoff average-strike.")
    if lag > MAX_LAG:
        raise InputError(f"payment_lag={lag} must be at most {MAX_LAG} business days.")
    if early and lag:
        raise InputError(f"payment_lag={lag} must be 0: {terms['exercise']} exercise pays at once.")
    if (listed is None) == (terms["frequency"] == "schedule"):
        raise InputError("frequency='schedule' and a schedule of dates need each other.")
    if listed and (outside := [day for day in listed if not start <= day <= end]):
        raise InputError(f"The schedule has {outside[0]}, which is outside start={start} to end={end}.")
    if terms["frequency"] == "continuous":
        if terms["weights"] is not None or terms["exercise"] == "bermudan":
            raise InputError("A continuous average has no fixings, so neither weights nor bermudan exercise.")
        if (floating or early) and terms["expiry"] not in (None, end):
            raise InputError(
                f"expiry={terms['expiry']} must be end={end} for a continuous average with an average strike "
                "or early exercise. Or make the frequency daily."
            )
