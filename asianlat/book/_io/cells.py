"""What one cell may mean. A spelling such as 1,250 or 03/04/2026 has a reading for each convention."""

import contextlib
import datetime as dt
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from asianlat.book.calendars import YEARS
from asianlat.book.periods import Period, full_year, month_number, month_of, read_period
from asianlat.problem import MAX_SIZE

DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")
LONGEST = 100  # characters of a number or a date
SERIALS = range(20_000, 80_000)  # as a spreadsheet numbers the days of 1954 to 2119

BLANK = " \t\r\n\v\f\0\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
# NFKC would do this too, but it also turns the footnote of 70¹ into a digit.
PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–‑’" + BLANK, "---'" + " " * len(BLANK)
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(
        rf"(?=[{decimal}]?\d)(?:(?P<whole>\d*)|(?P<grouped>{thousands}{lakhs}))"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:e(?P<power>[-+]?\d+))?",
        re.ASCII,
    )


NUMBERS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
USUAL_NUMBER = re.compile(r"\d{1,15}(?:\.(?:\d\d?|\d{4,20}))?", re.ASCII)  # no group of thousands
DRESSED = re.compile(r"(?P<sign>[-+]?)[$€£¥]? ?(?P<digits>.*?) ?(?P<unit>[%$€£¥]?)")
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
TIME = re.compile(r"(?:t|,? )\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$")
DATE = re.compile(r"(\d{1,4}|[a-z]+)[-/., 年]*(\d\d?|[a-z]+)[-/., 月]*(\d{1,4})[.日]?", re.ASCII)


# Perhaps meant for a number, though it may not read as one: 10k, 0.9x, M2, USD 4.5.
NUMERIC = re.compile(r"[-+(~$€£ ]*(?:[a-z]{1,3}[ +]*)?\.?\d[\d.,:' ]*\)?(?: ?[a-z%$€£/ ]+)?", re.IGNORECASE)
TOKEN = re.compile(r"[^\W_]+|[/%$€£¢]")
ERROR = re.compile(r"=.+|#[A-Z/0]+[!?]?(?: .*)?|#{3,}", re.DOTALL)  # a formula without a value, or #REF!


@dataclass(frozen=True)
class Percent:
    """A number that a workbook shows as a percentage: 0.3 for 30%."""

    value: float


class Month(dt.date):
    """A date that a workbook shows without its day: Apr-26."""

    def __eq__(self, other: object) -> bool:  # it must not share the reading of a plain date in its column
        return type(other) is Month and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = dt.date.__hash__


Cell: TypeAlias = str | int | float | Percent | dt.date  # an empty one is ""


class Number(NamedTuple):
    value: float
    percent: bool = False  # whether it was marked as a percentage; `value` is then already divided by 100
    grouped: bool = False  # whether it has thousands separators


def as_text(cell: Cell) -> str:
    """A name. A spreadsheet may have made a number or a date of it."""
    value = cell.value if isinstance(cell, Percent) else cell
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return unicodedata.normalize("NFC", str(value).strip(BLANK))


@lru_cache(maxsize=4096)
def as_key(name: str) -> str:
    """What the spellings of one underlying's name have in common. Other marks count: CL+1 is not CL-1."""
    return " ".join(name.translate(PLAIN).casefold().split()).rstrip(".")


def as_word(cell: Cell) -> str:
    """A column's name or a keyword, without case, spaces and punctuation.

    >>> as_word(" Payment Lag")
    'paymentlag'
    """
    return "".join(filter(str.isalnum, as_text(cell)[:LONGEST].translate(PLAIN).casefold()))


def as_keyword(cell: Cell) -> str:
    """Like `as_word`, but −1 is not 1."""
    text = _plain(as_text(cell))
    return text if re.fullmatch(r"[-+]\d*", text) else as_word(cell)


def tokens(cell: Cell) -> list[str]:
    """The words of a heading or a phrase, and the signs that units have.

    >>> tokens("StrikePrice ($/bbl, x1,000)")
    ['strike', 'price', '$', '/', 'bbl', 'x1000']
    """
    text = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z]{2})",
        " ",
        as_text(cell)[: 3 * LONGEST].translate(PLAIN),
    )
    return TOKEN.findall(re.sub(r"(?<=\d)[,' ](?=000)", "", text).casefold())


def is_error(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(ERROR.fullmatch(cell.strip(BLANK)))


def is_numeric(cell: Cell) -> bool:
    return bool(number_readings(cell) or (isinstance(cell, str) and NUMERIC.fullmatch(_plain(cell))))


def period_reading(cell: Cell) -> Period | None:
    if isinstance(cell, Month):
        return month_of(dt.date(cell.year, cell.month, 1)) if cell.year in YEARS else None
    return read_period(_plain(cell)) if isinstance(cell, str) else None


def number_readings(cell: Cell) -> dict[str, Number]:
    """By decimal mark, the number that a cell would be.

    >>> {mark: number.value for mark, number in number_readings("1,250").items()}
    {'point': 1250.0, 'comma': 1.25}
    """
    if isinstance(cell, Percent | int | float):
        value = cell.value if isinstance(cell, Percent) else cell
        sound = abs(value) <= MAX_SIZE
        return dict.fromkeys(DECIMALS, Number(float(value), isinstance(cell, Percent))) if sound else {}
    if isinstance(cell, str) and USUAL_NUMBER.fullmatch(cell):
        return dict.fromkeys(DECIMALS if cell.isdigit() else ["point"], Number(float(cell)))
    text = _plain(cell)
    if text.startswith("(") and text.endswith(")"):  # as accountants write a loss
        text = "-" + text[1:-1]
    dressed, readings = DRESSED.fullmatch(text), {}
    for mark, pattern in NUMBERS.items():
        if dressed and (parts := pattern.fullmatch(dressed["digits"])):
            percent, grouped = dressed["unit"] == "%", bool(parts["grouped"])
            whole = re.sub(r"\D", "", parts["grouped"]) if grouped else parts["whole"]
            power = int(parts["power"] or 0) - 2 * percent  # so that 7% is exactly 0.07
            value = float(f"{dressed['sign']}0{whole}.{parts['fraction'] or 0}e{power}")
            if abs(value) <= MAX_SIZE and not (grouped and (percent or parts["power"])):
                readings[mark] = Number(value, percent, grouped)
    return readings


def date_readings(cell: Cell, epoch: dt.date, near: range | None) -> dict[str, dt.date]:
    """By the order of day, month and year, the date that a cell would be.

    Two digits in front are taken for a year only if it is in `near`, where that is given.
    """
    if isinstance(cell, dt.date):
        return dict.fromkeys(DATE_ORDERS, dt.date.fromordinal(cell.toordinal())) if cell.year in YEARS else {}
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", TIME.sub("", WEEKDAY.sub("", _plain(as_text(cell)))))
    if (serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text, re.ASCII)) and int(serial[1]) in SERIALS:
        return dict.fromkeys(DATE_ORDERS, epoch + dt.timedelta(int(serial[1])))
    parts = re.findall(r"\d+|[a-z]+", text) if DATE.fullmatch(text) else []
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdigit():
        only = "ymd"
    elif not parts[0].isdigit():
        only = "mdy"
    elif not parts[1].isdigit():
        only = "dmy"
    else:
        readings = {order: day for order in DATE_ORDERS if (day := _date(parts, order))}
        if near and "ymd" in readings and readings["ymd"].year not in near:
            del readings["ymd"]
        return readings
    day = _date(parts, only)
    return dict.fromkeys(DATE_ORDERS, day) if day else {}


def _date(parts: list[str], order: str) -> dt.date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    with contextlib.suppress(ValueError):
        if full_year(year) in YEARS and len(day) <= 2:
            return dt.date(full_year(year), month_number(month) or int(month), int(day))
    return None


def _plain(cell: Cell) -> str:
    text = str(cell).strip(BLANK)
    return text.translate(PLAIN).lower() if len(text) <= LONGEST else ""
