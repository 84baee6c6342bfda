"""The market of one underlying, by dates."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal, NoReturn, TypeAlias

from asianlat import _checks as check
from asianlat.book.calendars import ONE_DAY, Calendar, as_calendar, as_date
from asianlat.errors import InputError
from asianlat.market import Curve, Market

ByDate: TypeAlias = Mapping[Any, float]

DAYS_A_YEAR = 365
ROLLS = ("after-expiry", "on-expiry")


class History(dict[dt.date, float]):
    """Past prices. Asking for one that is missing, or that could not be read, raises the cause."""

    def __init__(self, absent: str = "") -> None:
        self.absent = absent  # the message, up to the date
        self.faults: dict[dt.date, str] = {}

    def __missing__(self, day: dt.date) -> NoReturn:
        raise InputError(self.faults.get(day) or f"{self.absent} on {day}.")

    def mentions(self, day: dt.date) -> bool:
        return day in self or day in self.faults

    def settles(self, day: dt.date, today: dt.date) -> bool:
        """Whether a day's price must come from here. Today's does if it is here."""
        return day < today or (day == today and self.mentions(day))


@dataclass(frozen=True, eq=False)
class Underlying:
    """What is known of one underlying. Whatever goes by date is a dict or a pandas Series.

    Args:
        name: For messages.
        rate: A number, or zero rates by pillar date. So are `vol` and `dividend`.
        vol: With futures, the one volatility of them all.
        spot: Required, unless there are futures.
        dividend: A yield or foreign rate. It plays no part where there are futures, nor does `spot`.
        futures: Prices by last trading day. Each fixing is then the front future's price on its day.
        roll: "after-expiry": a future serves through its last trading day. "on-expiry": until the day before.
        calendar: A `Calendar`, or the name of one.
        history: Past fixings by date. They may be negative.
    """

    name: str
    _: KW_ONLY
    rate: float | ByDate
    vol: float | ByDate
    spot: float | None = None
    dividend: float | ByDate = 0.0
    futures: ByDate = field(default_factory=dict)
    roll: Literal["after-expiry", "on-expiry"] = "after-expiry"
    calendar: Calendar | str = "weekdays"
    history: ByDate = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        terms = vars(self)
        for name in ("rate", "vol", "dividend"):
            terms[name] = (_by_date if hasattr(terms[name], "items") else check.number)(name, terms[name])
        terms["futures"] = _by_date("futures", self.futures)
        terms["roll"] = check.choice("roll", self.roll, ROLLS)
        terms["calendar"] = as_calendar(self.calendar)
        if not self.futures:
            if self.spot is None:
                raise InputError(f"{self.name} has neither a spot nor futures.")
            terms["spot"] = check.positive("spot", self.spot)
        if not isinstance(self.history, History):
            history = History(f"The history has no price for {self.name}")
            history.update(_by_date("history", self.history))
            terms["history"] = history

    @property
    def _history(self) -> History:
        assert isinstance(self.history, History)
        return self.history

    @cached_property
    def _expiries(self) -> list[dt.date]:
        return list(self.futures)

    @cached_property
    def _last_days(self) -> list[dt.date]:
        """The last day that each future serves."""
        return [expiry - ONE_DAY if self.roll == "on-expiry" else expiry for expiry in self.futures]


def years(today: dt.date, day: dt.date) -> float:
    return (day - today).days / DAYS_A_YEAR


def front_future(underlying: Underlying, day: dt.date) -> dt.date:
    """The expiry of the future that gives the price on a day."""
    index = bisect_left(underlying._last_days, day)
    if index == len(underlying.futures):
        raise InputError(
            f"{underlying.name} has no future for {day}: the last one expires on {underlying._expiries[-1]}"
            f"{' and rolls on that day' if underlying.roll == 'on-expiry' else ''}."
        )
    expiry = underlying._expiries[index]
    if underlying.futures[expiry] <= 0:
        raise InputError(
            f"{underlying.name}'s future of {expiry} is at {underlying.futures[expiry]}, "
            "but a price that is still to be fixed must be positive."
        )
    return expiry


def live_futures(underlying: Underlying, today: dt.date) -> dict[dt.date, float]:
    """By expiry, the last time that each future serves. `front_future` stops a trade that needs another."""
    return {
        expiry: years(today, day)
        for (expiry, price), day in zip(underlying.futures.items(), underlying._last_days, strict=True)
        if day >= today and price > 0
    }


def market_on(underlying: Underlying, today: dt.date, vol: float | None = None) -> Market:
    """The market in years from today, with this volatility if one is given."""
    rate = _curve(underlying, "rate", today)
    volatility = _curve(underlying, "vol", today) if vol is None else vol
    if not underlying.futures:
        assert underlying.spot is not None
        return Market(underlying.spot, rate, volatility, _curve(underlying, "dividend", today))
    if not (live := live_futures(underlying, today)):
        # What is fully fixed has still to be discounted. The price only scales the default tolerance.
        return Market.from_forwards([0.0], [max([1.0, *underlying.history.values()])], rate, volatility)
    return Market.from_forwards(list(live.values()), [underlying.futures[e] for e in live], rate, volatility)


def _curve(underlying: Underlying, name: str, today: dt.date) -> float | Curve:
    given: float | ByDate = getattr(underlying, name)
    if not isinstance(given, Mapping):
        return given
    ahead = {years(today, pillar): value for pillar, value in given.items() if pillar > today}
    if not ahead:
        raise InputError(f"{underlying.name}'s {name} has no pillar after {today}.")
    values = list(ahead.values())
    return values[0] if min(values) == max(values) else Curve(list(ahead), values)


def _by_date(name: str, given: Any) -> dict[dt.date, float]:
    if not hasattr(given, "items"):
        raise InputError(f"{name}={check.shown(given)} must be a mapping from dates to numbers.")
    values: dict[dt.date, float] = {}
    for key, item in given.items():
        day = as_date(f"a key of {name}", key)
        value = check.number(f"{name}[{day}]", item)
        if values.setdefault(day, value) != value:
            raise InputError(f"{name} has two values for {day}: {values[day]} and {value}.")
    return dict(sorted(values.items()))
