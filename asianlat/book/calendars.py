"""Business days."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils.extras import require
from asianlat.errors import InputError

Day: TypeAlias = dt.date | np.datetime64 | str

YEARS = range(1900, 2200)  # any other is a slip of the finger
ONE_DAY = dt.timedelta(days=1)
ALIASES = {
    # In the holidays package, plain GB has only the days that all four of its countries share.
    "GB": "GB-ENG",
    "GBR": "GB-ENG",
    "UK": "GB-ENG",
    "TARGET": "ECB",
    "ICE": "IFEU",
    "CHICAGOMERCANTILEEXCHANGE": "CME",
}


class Source(NamedTuple):
    """Where in the holidays package a calendar's closed days come from."""

    code: str
    special_closures: bool = True  # the days that follow no yearly rule, such as days of mourning


SETTLEMENT = {
    # The package's own CME calendar is open whenever Globex trades, even if nothing settles, and is closed
    # on days of mourning, when commodities do settle.
    **dict.fromkeys(("CBOT", "CME", "COMEX", "NYMEX", "XCME"), Source("NYSE", special_closures=False)),
    "LME": Source("GB-ENG"),
}


def as_date(name: str, value: Any) -> dt.date:
    """A plain date, from a date, a time stamp or ISO text."""
    day: dt.date | None = value
    if type(day) is not dt.date:
        try:
            day = dt.datetime.fromisoformat(str(day)).date() if isinstance(day, Day) else None
        except ValueError:
            day = None
    if day is None:
        raise InputError(f"{name}={check.shown(value)} must be a date, such as 2026-03-13.")
    if day.year not in YEARS:
        raise InputError(f"{name}={day} must be in the years {YEARS[0]} to {YEARS[-1]}.")
    return day


@dataclass(frozen=True)
class Calendar:
    """The days on which an underlying has a price.

    Args:
        name: "weekdays"; the settlement days of "NYMEX", "COMEX", "CBOT", "CME", "ICE" or "LME"; or an
            exchange or country that the `holidays` package knows: "NYSE", "ECB", "DE", "US-TX". "GB" and "UK"
            mean England. "NYMEX+ICE" is open when both are.
        holidays: Further days that are closed.

    >>> from asianlat.book import Calendar
    >>> Calendar("NYSE").business_days("2026-04-02", "2026-04-06")
    (datetime.date(2026, 4, 2), datetime.date(2026, 4, 6))
    """

    name: str = "weekdays"
    holidays: Collection[Day] = frozenset()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"calendar={check.shown(self.name)} must be a name or a Calendar.")
        if isinstance(self.holidays, str) or not isinstance(self.holidays, Collection):
            raise InputError(f"holidays={check.shown(self.holidays)} must be a collection of dates.")
        object.__setattr__(self, "name", _known(self.name))
        object.__setattr__(self, "holidays", frozenset(as_date("holidays", day) for day in self.holidays))

    def business_days(self, start: Day, end: Day) -> tuple[dt.date, ...]:
        """Those from `start` to `end`, both included."""
        first, last = as_date("start", start), as_date("end", end)
        found: list[dt.date] = []
        for year in range(first.year, last.year + 1):
            days = _open_days(self, year)
            found += days[bisect_left(days, first) : bisect_right(days, last)]
        return tuple(found)


def as_calendar(value: Calendar | str) -> Calendar:
    return value if isinstance(value, Calendar) else Calendar(value)


def is_open(calendar: Calendar, day: dt.date) -> bool:
    return bool(calendar.business_days(day, day))


def advance(calendar: Calendar, day: dt.date, count: int) -> dt.date:
    """The `count`th business day after a day, or before it if negative. For 0, the day itself."""
    for _ in range(abs(count)):
        day += ONE_DAY if count > 0 else -ONE_DAY
        while not is_open(calendar, day):
            day += ONE_DAY if count > 0 else -ONE_DAY
    return day


def modified_following(calendar: Calendar, day: dt.date) -> dt.date:
    """The first business day from this one on, or the last before it if that would change the month."""
    following = advance(calendar, day - ONE_DAY, 1)
    return following if following.month == day.month else advance(calendar, day, -1)


@lru_cache(maxsize=4096)
def _open_days(calendar: Calendar, year: int) -> tuple[dt.date, ...]:
    ordinals = range(dt.date(year, 1, 1).toordinal(), dt.date(year + 1, 1, 1).toordinal())
    days = [day for day in map(dt.date.fromordinal, ordinals) if day not in calendar.holidays]
    for name in calendar.name.split("+"):
        days = _open_among(days, name, year)
    return tuple(days)


def _open_among(days: list[dt.date], name: str, year: int) -> list[dt.date]:
    if name == "weekdays":
        return [day for day in days if day.weekday() < 5]
    source = SETTLEMENT.get(name, Source(name))
    code, _, region = source.code.partition("-")
    make = partial(getattr(_package(), code), subdiv=region or None)
    if source.special_closures:
        closed = make(years=year)
    else:
        closed = make()  # without `years`, it fills in a year only when asked about a day in it
        closed.has_special_holidays = False
    if not closed.start_year <= year <= closed.end_year:  # it would report no holidays at all
        raise InputError(
            f"The calendar {name} is known from {closed.start_year} to {closed.end_year}, "
            f"not in {year}. Give its holidays as a list of dates."
        )
    return list(filter(closed.is_working_day, days))


def _known(name: str) -> str:
    """The name in its one spelling, so that "nymex + ice" equals "IFEU+NYMEX"."""
    codes = set()
    for part in name.split("+"):
        code = part.strip().upper()
        code = "weekdays" if code == "WEEKDAYS" else ALIASES.get(code, code)
        if code != "weekdays" and code not in SETTLEMENT and code not in _codes():
            which = "" if part == name else f" has the part {check.shown(part.strip())}, which"
            raise InputError(
                f"calendar={check.shown(name)}{which} is not known. Give weekdays, a settlement calendar "
                "(NYMEX, COMEX, CBOT, CME, ICE, LME), an exchange or country of the holidays package "
                "(NYSE, XLON, ECB, US, GB), several joined by +, or a file of dates."
            )
        codes.add(code)
    return "+".join(sorted(codes))


@cache
def _codes() -> frozenset[str]:
    places = _package().list_supported_countries() | _package().list_supported_financial()
    return frozenset(places) | {f"{code}-{region}" for code, regions in places.items() for region in regions}


def _package() -> Any:
    return require("holidays", "book", "A named calendar")
