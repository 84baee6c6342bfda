"""Periods as desks name them: Apr-26, Q3-26, H1-27, Cal27."""

import datetime as dt
import re
from calendar import monthrange
from functools import lru_cache
from typing import NamedTuple

from asianlat.book.calendars import ONE_DAY, YEARS

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
TENOR = re.compile(r"(\d{1,4}) ?(d|w|m|y)(?:ays?|k|eeks?|o|th|onths?|r|ears?)?s?", re.IGNORECASE)
LONGEST_TENOR = 50  # years
EXAMPLES = "Apr-26, Q3-26, H1-27 or Cal27"

_GAP, _YEAR = r"[-/.,' ]*", r"(?P<year>\d{4}|\d\d)"
_PART = r"(?P<part>[qh]\d|\d[qh]|[a-z]{2,9})"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_PART}{_GAP}{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_PART}",
        r"(?P<year>\d\d)(?P<part>[qh]\d)",
        r"(?P<year>\d{4})(?:[-/.]|m)(?P<part>\d\d?)",
        r"(?P<part>\d\d?)[-/.](?P<year>\d{4})",
    )
]
_THROUGH = re.compile(r" ?(?:[-/]|\bto\b|\bthrough\b|\bthru\b) ?")


class Period(NamedTuple):
    """Its first day and its last."""

    start: dt.date
    end: dt.date

    def months(self) -> list["Period"]:
        """Its part of each calendar month."""
        parts, start = [], self.start
        while start <= self.end:
            parts.append(Period(start, min(month_of(start).end, self.end)))
            start = parts[-1].end + ONE_DAY
        return parts


def month_of(day: dt.date) -> Period:
    return Period(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))


def month_number(name: str) -> int | None:
    return next((n for n, month in enumerate(MONTHS, 1) if len(name) > 2 and month.startswith(name)), None)


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) != 2 else 2000 if int(digits) < 80 else 1900)


@lru_cache(maxsize=1024)
def read_period(name: str) -> Period | None:
    """None for any other text. That includes the seasons, whose months differ from market to market.

    >>> [str(day) for name in ("3Q26", "Nov-Mar 27") for day in read_period(name)]
    ['2026-07-01', '2026-09-30', '2026-11-01', '2027-03-31']
    """
    text = " ".join(name.lower().split())
    if len(text) > 40:
        return None
    if single := _single(text):
        return single
    for mark in _THROUGH.finditer(text):
        head, last = text[: mark.start()], _single(text[mark.end() :])
        # The first of a range may leave its year to the last.
        for year in ("", last.end.year, last.end.year - 1) if last else ():
            if last and (first := _single(f"{head} {year}".strip())) and first.start <= last.start:
                return Period(first.start, last.end)
    return None


def _single(text: str) -> Period | None:
    for form in _FORMS:
        if (found := form.fullmatch(text)) and (span := _span(found["part"])):
            (first, length), year = span, full_year(found["year"])
            if year in YEARS and first >= 1 and first + length <= 13:
                return Period(dt.date(year, first, 1), month_of(dt.date(year, first + length - 1, 1)).end)
    return None


def _span(part: str) -> tuple[int, int] | None:
    """The first month of a part of the year, and its number of months."""
    if part in ("cal", "cy", "calendar"):
        return 1, 12
    if re.fullmatch(r"[qh]\d|\d[qh]", part):
        length = 3 if "q" in part else 6
        return (int(part.strip("qh")) - 1) * length + 1, length
    month = int(part) if part.isdigit() else month_number(part)
    return None if month is None else (month, 1)


def after_tenor(today: dt.date, text: str) -> dt.date | None:
    """The day that a tenor ends on, whether or not it is a business day.

    >>> str(after_tenor(dt.date(2026, 3, 31), "3M")), str(after_tenor(dt.date(2026, 3, 31), "2 weeks"))
    ('2026-06-30', '2026-04-14')
    """
    if not (found := TENOR.fullmatch(text)):
        return None
    count, unit = int(found[1]), found[2].lower()
    if unit in "dw":
        return today + dt.timedelta(count * (7 if unit == "w" else 1))
    years, month = divmod(today.month - 1 + count * (12 if unit == "y" else 1), 12)
    if years > LONGEST_TENOR:
        return None
    last = month_of(dt.date(today.year + years, month + 1, 1)).end
    return last.replace(day=min(today.day, last.day))
