"""When a trade fixes, expires and pays."""

import datetime as dt
import re
from calendar import monthrange
from functools import lru_cache
from typing import NamedTuple

from asianlat.book.calendars import Calendar, advance, modified_following
from asianlat.errors import InputError

MONTHS_APART = {"monthly": 1, "quarterly": 3}
# A lag as confirmations write it, in lower case: 5d, 5bd, t+5. All are in business days.
LAG = re.compile(r"(?:t ?\+|\+)? ?(\d{1,9}) ?(?:[bw]?d|(?:business |bus\.? |working )?days?)?")


class Dates(NamedTuple):
    """When a trade fixes, expires and pays. The fixings of a continuous average are its business days."""

    fixings: tuple[dt.date, ...]
    expiry: dt.date
    payment: dt.date


@lru_cache(maxsize=4096)  # the trades of a book share a few periods
def dates_of(
    calendar: Calendar,
    start: dt.date,
    end: dt.date,
    frequency: str,
    listed: tuple[dt.date, ...] | None,
    expiry: dt.date | None,
    payment: int | dt.date,
) -> Dates:
    """`payment` is a date, or a lag in business days."""
    if listed is not None:
        fixings = listed
    elif frequency == "weekly" or frequency in MONTHS_APART:
        fixings = tuple(modified_following(calendar, day) for day in _steps(start, end, frequency))
    elif not (fixings := calendar.business_days(start, end)):
        raise InputError(f"There is no business day from start={start} to end={end}.")
    last = end if frequency == "continuous" else fixings[-1]
    expiry = expiry or last
    if expiry < last:
        raise InputError(f"expiry={expiry} is before the last fixing, on {last}.")
    if isinstance(payment, int):
        payment = advance(calendar, expiry, payment)
    if payment < expiry:
        raise InputError(f"payment_date={payment} is before the expiry, on {expiry}.")
    return Dates(fixings, expiry, payment)


def _steps(start: dt.date, end: dt.date, frequency: str) -> list[dt.date]:
    if frequency == "weekly":
        return [start + dt.timedelta(days) for days in range(0, (end - start).days + 1, 7)]
    numbers = range(12 * start.year + start.month - 1, 12 * end.year + end.month, MONTHS_APART[frequency])
    months = (divmod(number, 12) for number in numbers)
    days = (dt.date(y, m + 1, min(start.day, monthrange(y, m + 1)[1])) for y, m in months)
    return [day for day in days if day <= end]
