"""The last trading day of a future, from a code such as CLK26."""

import datetime as dt
import re
from calendar import monthrange
from typing import NamedTuple

from asianlat._utils import checks as check
from asianlat.book.calendars import ONE_DAY, YEARS, Calendar, advance
from asianlat.errors import InputError


class Rule(NamedTuple):
    """Take the last business day up to `day`, `months_before` the contract's month, and go `days_back`."""

    calendar: str
    months_before: int
    day: int  # 31 is the end of any month
    days_back: int  # in business days
    since: tuple[int, int] = (2010, 1)  # the year and month of the first contract that the rule is known for
    avoids_new_years_eve: bool = False  # the last business day of a year gives way to the one before


RULES = {
    "CL": Rule("NYMEX", months_before=1, day=25, days_back=3),
    "NG": Rule("NYMEX", months_before=1, day=31, days_back=2),
    "HO": Rule("NYMEX", months_before=1, day=31, days_back=0),
    "RB": Rule("NYMEX", months_before=1, day=31, days_back=0),
    "GC": Rule("COMEX", months_before=0, day=31, days_back=2),
    "SI": Rule("COMEX", months_before=0, day=31, days_back=2),
    # ICE trades on most of England's bank holidays, but does not count them towards an expiry.
    # Brent also avoids the business day before Christmas, which is never the last of a month.
    "BRN": Rule("GB", months_before=2, day=31, days_back=0, since=(2016, 3), avoids_new_years_eve=True),
    "LGO": Rule("GB", months_before=0, day=13, days_back=1),  # two business days before the 14th
}
# ICE's own G for gasoil is left out: on Bloomberg it is the long gilt.
ALIASES = {"B": "BRN", "CO": "BRN", "LCO": "BRN", "QS": "LGO", "XB": "RB"}
# These ended a day before their rule says, as if the day after Thanksgiving, or New Year's Eve, were closed.
EXCEPTIONS = {
    ("NG", 2010, 12): dt.date(2010, 11, 24),
    ("NG", 2011, 1): dt.date(2010, 12, 28),
    ("CL", 2011, 12): dt.date(2011, 11, 18),
    ("CL", 2012, 12): dt.date(2012, 11, 16),
}

MONTHS = "FGHJKMNQUVXZ"
CODE = re.compile(
    rf"""(?!JAN|JUN|AUG|NOV)  # Jun26 is a month, not the July contract of JU
    /?(?P<root>[A-Z][A-Z0-9]{{0,2}}|[0-9][A-Z])\s*(?P<month>[{MONTHS}])(?P<year>[0-9]{{1,2}}|[0-9]{{4}})
    (\s+COMDTY|\.(NYM|CMX|CBT|CME|NYB))?""",
    re.VERBOSE,
)


def is_code(text: str) -> bool:
    """Whether the text has the shape of a code. Its root may be unknown."""
    return _match(text) is not None


def root_of(code: str) -> str:
    """The one name of the product, from a code or a bare root. An unknown root is its own name.

    >>> root_of("COK6 Comdty"), root_of("lco"), root_of("ZCK26")
    ('BRN', 'BRN', 'ZC')
    """
    match = _match(code)
    root = match["root"] if match else code.strip().upper()
    return ALIASES.get(root, root)


def last_trading_day(code: str, today: dt.date) -> dt.date:
    """The day on which the contract stops trading. `today` settles a year of one or two digits.

    >>> last_trading_day("CLK6", dt.date(2026, 3, 13))
    datetime.date(2026, 4, 21)
    """
    match = _match(code)
    if match is None:
        raise InputError(f"contract={check.shown(code)} is not a code such as CLK26. {_advice()}")
    try:
        return expiry_of(match["root"], _year(match["year"], today), MONTHS.index(match["month"]) + 1)
    except InputError as error:
        raise InputError(f"contract={check.shown(code)}: {error}") from None


def expiry_of(root: str, year: int, month: int) -> dt.date:
    """The last trading day of the contract for delivery in this month."""
    root = ALIASES.get(root.upper(), root.upper())
    if root not in RULES:
        raise InputError(f"The root {check.shown(root)} is not known. {_advice()}")
    if not 1 <= month <= 12:
        raise InputError(f"month={month} must be from 1 to 12.")
    rule = RULES[root]
    if (year, month) < rule.since or year not in YEARS:
        raise InputError(
            f"The last trading day of {root} is not known for {year}-{month:02}: its rule starts with the "
            f"contract of {rule.since[0]}-{rule.since[1]:02}. Check the year, or give the day as expiry."
        )
    if (root, year, month) in EXCEPTIONS:
        return EXCEPTIONS[root, year, month]
    year, months_passed = divmod(12 * year + month - 1 - rule.months_before, 12)
    month = months_passed + 1
    limit = dt.date(year, month, min(rule.day, monthrange(year, month)[1]))
    days_back = rule.days_back + (rule.avoids_new_years_eve and month == 12)
    return advance(Calendar(rule.calendar), limit + ONE_DAY, -1 - days_back)


def _match(text: str) -> re.Match[str] | None:
    return CODE.fullmatch(text.strip().upper())


def _year(digits: str, today: dt.date) -> int:
    if len(digits) == 4:
        return int(digits)
    # Futures are listed years ahead, and a file seldom keeps one that expired before last year.
    earliest = today.year - (1 if len(digits) == 1 else 50)
    span: int = 10 ** len(digits)
    return earliest + (int(digits) - earliest) % span


def _advice() -> str:
    roots = ", ".join(sorted([*RULES, *ALIASES]))
    return f"The known roots are {roots}. For any other future, give its last trading day as expiry."
