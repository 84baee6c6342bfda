"""Reads whole columns, so that one cell's spelling can settle another's. Nothing is guessed."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from asianlat import _checks as check
from asianlat.book import cells
from asianlat.book.layouts import Column
from asianlat.book.sheets import Cell, Sheet
from asianlat.errors import InputError

Readings: TypeAlias = Mapping[Cell, Mapping[str, Any]]  # for each distinct cell, its meaning by convention

LONGEST_TEXT = 1000
NEAR_YEARS, NEARER_YEARS = 10, 3
OPTIONS = {"number": "--decimal point or --decimal comma", "date": "--date-order dmy, mdy or ymd"}


class Fault(NamedTuple):
    """In place of a value: why a cell could not be read."""

    cause: str


@dataclass(frozen=True)
class Conventions:
    """What the user has said, to settle what a file leaves open."""

    today: dt.date
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in (("decimal", cells.DECIMALS), ("date_order", cells.DATE_ORDERS)):
            if getattr(self, name) is not None:
                check.choice(name, getattr(self, name), allowed)
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"encoding={check.shown(self.encoding)} is not known. Try cp1252.") from None


class Found(NamedTuple):
    """A column, as one file has it."""

    column: Column
    heading: str
    cells: Sequence[Cell]


def read_columns(
    found: Sequence[Found], sheet: Sheet, name: str, conventions: Conventions
) -> dict[str, list[Any]]:
    """Each column's values. An empty cell gives None, and one that cannot be read a `Fault`."""
    readings = [_readings(item, sheet, conventions) for item in found]
    columns = {}
    for item, own in zip(found, readings, strict=True):
        column = item.column
        values: Mapping[Cell, Any]
        if column.kind in OPTIONS:
            kin = [r for other, r in zip(found, readings, strict=True) if other.column.kind == column.kind]
            values = _settled(item, own, kin, sheet, name, conventions)
            if column.kind == "number":
                values = _numbers(item, values)
            elif _half_converted(own):
                raise InputError(
                    f"{name}, column {column.name}: the days up to the 12th are date cells and the others "
                    "text. A spreadsheet has probably swapped their days and months. Write them all alike."
                )
        else:
            values = _texts(column, own) if column.kind == "text" else _words(column, own)
        columns[column.name] = list(map(values.get, item.cells))
    return columns


def _readings(found: Found, sheet: Sheet, conventions: Conventions) -> Readings:
    column = found.column
    empty = re.compile(column.blanks, re.IGNORECASE).fullmatch
    filled = [
        c for c in dict.fromkeys(found.cells) if not (isinstance(c, str) and empty(c.strip(cells.BLANK)))
    ]
    if column.kind == "date":
        return _date_readings(filled, sheet, conventions)
    if column.kind != "number":
        return {cell: {} for cell in filled}
    return {  # no rate runs to thousands
        cell: {
            mark: n for mark, n in cells.number_readings(cell).items() if not (n.grouped and column.largest)
        }
        for cell in filled
    }


def _date_readings(filled: list[Cell], sheet: Sheet, conventions: Conventions) -> Readings:
    """A two-digit year may come first if it is near. It must be nearer if all the dates read well without."""
    year = conventions.today.year

    def within(years: int) -> Readings:
        near = None if conventions.date_order == "ymd" else range(year - years, year + years + 1)
        return {cell: cells.date_readings(cell, sheet.epoch, near) for cell in filled}

    readings = within(NEAR_YEARS)
    last = [ways["dmy"].year for ways in readings.values() if ways.keys() == {"dmy", "ymd"}]
    return within(NEARER_YEARS) if last and all(abs(other - year) <= 1 for other in last) else readings


def _settled(
    found: Found, own: Readings, kin: list[Readings], sheet: Sheet, name: str, conventions: Conventions
) -> dict[Cell, Any]:
    """Each cell's reading by the convention of its column."""
    kind, label = found.column.kind, found.column.name
    said = conventions.decimal if kind == "number" else conventions.date_order
    forms = _fitting([own], kind)
    if not forms:
        return _mixed(found, own, said)
    unclear = [cell for cell, ways in own.items() if len({ways.get(form) for form in forms}) > 1]
    if unclear:
        ways = own[unclear[0]]
        shown = _fitting(kin, kind) & forms
        if kind == "number":
            # Other columns may show that a mark is decimal, but not that a number is a thousand times larger.
            shown = {form for form in shown if not ways[form].grouped} if len(shown) == 1 else set()
            if not shown and not said and sheet.separator == "," and _fitting(kin, kind) == forms:
                shown = {"point"} - {form for cell in unclear for form in forms if own[cell][form].grouped}
        if len(shown) != 1 and said not in forms:
            meanings = dict.fromkeys(_meaning(way) for form, way in ways.items() if form in forms)
            raise InputError(
                f"{name}, column {label}: {check.shown(unclear[0])} could be {' or '.join(meanings)}. "
                f"Say which with {OPTIONS[kind]}."
            )
        forms = shown if len(shown) == 1 else {str(said)}
    form = min(forms)
    return {cell: ways[form] if ways else _unreadable(found.column, cell) for cell, ways in own.items()}


def _fitting(columns: list[Readings], kind: str) -> set[str]:
    """The conventions that read every cell that any can."""
    forms = set(cells.DECIMALS if kind == "number" else cells.DATE_ORDERS)
    return forms.intersection(*(ways for column in columns for ways in column.values() if ways))


def _mixed(found: Found, own: Readings, said: str | None) -> dict[Cell, Any]:
    """Where no one convention reads a column, the cells that go against most fail, and so do any in doubt."""
    column = found.column
    (usual, most), (_, fewer) = Counter(
        form for cell in found.cells for form in own.get(cell, ())
    ).most_common(2)
    values = {}
    for cell, ways in own.items():
        plain = len(ways) == len(cells.DECIMALS if column.kind == "number" else cells.DATE_ORDERS)
        if not ways:
            values[cell] = _unreadable(column, cell)
        elif said and said in ways:
            values[cell] = ways[said]
        elif len(set(ways.values())) == 1 and (plain or (not said and usual in ways and most > fewer)):
            values[cell] = ways[usual]
        else:
            values[cell] = Fault(
                f"{column.name} {check.shown(cell)} is in doubt, as the column mixes ways of writing "
                f"{column.kind}s. Write them alike{'' if said else ', or give ' + OPTIONS[column.kind]}."
            )
    return values


def _half_converted(dates: Readings) -> bool:
    """Whether a column looks as a spreadsheet leaves one that it has read in the wrong order."""
    typed = [cell for cell in dates if isinstance(cell, dt.date)]
    left = any(0 < len(ways) < len(cells.DATE_ORDERS) for ways in dates.values())
    return left and all(day.day <= 12 for day in typed) and any(day.day != day.month for day in typed)


def _meaning(reading: object) -> str:
    return f"{reading.value:.12g}" if isinstance(reading, cells.Number) else str(reading)


def _unreadable(column: Column, cell: Cell) -> Fault:
    shown = check.shown(cells.as_text(cell))
    if isinstance(cell, str) and cell.startswith("="):
        return Fault(f"{column.name} {shown} is a formula without a value. Calculate and save the workbook.")
    return Fault(f"{column.name} {shown} is not a {column.kind}.")


def _numbers(found: Found, numbers: Mapping[Cell, Any]) -> dict[Cell, Any]:
    column = found.column
    bare = [
        abs(n.value) for n in map(numbers.get, found.cells) if isinstance(n, cells.Number) and not n.percent
    ]
    large = sum(size > column.largest for size in bare)
    headed = "%" in found.heading or re.search(r"pct|per ?cent", found.heading, re.IGNORECASE)
    # Among rates that are mostly bare percentages, 0.5 is no safer than 4.
    suspect = headed or 2 * large > len(bare) - bare.count(0)
    values: dict[Cell, Any] = {}
    for cell, number in numbers.items():
        if isinstance(number, Fault):
            values[cell] = number
        elif not column.largest:
            wrong = (number.percent or headed) and not column.percent
            values[cell] = (
                Fault(f"{column.name} must be an amount, not a percentage.") if wrong else number.value
            )
        elif number.percent or number.value == 0:
            values[cell] = number.value
        elif headed and large:
            values[cell] = number.value / 100
        elif suspect or abs(number.value) > column.largest:
            size = number.value
            values[cell] = Fault(
                f"{column.name} {size:g} could be {size:g}% or {100 * size:g}%. Write which."
            )
        else:
            values[cell] = number.value
    return values


def _texts(column: Column, filled: Readings) -> dict[Cell, Any]:
    too_long = Fault(f"{column.name} is longer than {LONGEST_TEXT} characters.")
    return {cell: text if len(text := cells.as_text(cell)) <= LONGEST_TEXT else too_long for cell in filled}


def keywords(column: Column) -> dict[str, str]:
    """By each of its spellings, the keyword."""
    return {cells.as_word(s): word for word, others in column.words.items() for s in (word, *others.split())}


def _words(column: Column, filled: Readings) -> dict[Cell, Any]:
    known = keywords(column)
    return {
        cell: known.get(cells.as_word(cell))
        or Fault(f"{column.name} {check.shown(cell)} is not known.{check.suggestion(cell, column.words)}")
        for cell in filled
    }
