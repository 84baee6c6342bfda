"""Reads whole columns, so that one cell's spelling can settle another's. Nothing is guessed."""

import datetime as dt
import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from asianlat._utils import checks as check
from asianlat.book._io import cells
from asianlat.book._io.cells import Cell
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.fitting import count_of, keyword_of, unit_of
from asianlat.book._io.matching import Match
from asianlat.book._io.schema import OWN_NAME, Column
from asianlat.book._io.sheets import Sheet
from asianlat.book._io.units import read_currency
from asianlat.book.periods import EXAMPLES, after_tenor
from asianlat.errors import InputError

Readings: TypeAlias = Mapping[Cell, Mapping[str, Any]]  # for each distinct cell, its meaning by convention

LONGEST_TEXT = 1000
PLAIN_NAME = re.compile(r"[!-~]{1,100}").fullmatch
MANY = 200  # different numbers in a column
NO_READING: Mapping[str, Any] = {}
NEAR_YEARS, NEARER_YEARS = 10, 3
FEWEST_DAYS = 21  # a bare number from here on is no expiry in years
OPTIONS = {"number": "--decimal point or --decimal comma", "date": "--date-order dmy, mdy or ymd"}


class Fault(NamedTuple):
    """In place of a value: why a cell could not be read."""

    cause: str


def read_columns(
    found: Sequence[Match], sheet: Sheet, name: str, conventions: Conventions, *, every_cell: bool = False
) -> list[list[Any]]:
    """Each column's values. An empty cell gives None, and one that cannot be read a `Fault`.

    Of many plain numbers, such as a million strikes, two stand for all. If they are taken as they are
    written, so are the rest. Otherwise `every_cell` is read.
    """
    split = [_split(item, every_cell) for item in found]
    readings = [_readings(item, own, sheet, conventions) for item, (own, _) in zip(found, split, strict=True)]
    columns = []
    for item, own, (_, examples) in zip(found, readings, split, strict=True):
        column = item.offer.column
        values: dict[Cell, Any]
        if column.kind in OPTIONS:
            kin = [
                r for other, r in zip(found, readings, strict=True) if other.offer.column.kind == column.kind
            ]
            values = _settled(item, own, kin, sheet, name, conventions)
            values = _numbers(item, values) if column.kind == "number" else _dates(column, own, values, name)
            if column.tenors:
                values |= _tenors([cell for cell in own if not own[cell]], conventions.today)
        else:
            values = {cell: _value(item, cell) for cell in own}
        if any(values[cell] != float(cell) for cell in examples):
            return read_columns(found, sheet, name, conventions, every_cell=True)
        values |= dict.fromkeys(item.raw.empty(column))
        plain: Any = str if column.kind == "text" else float
        columns.append([values[cell] if cell in values else plain(cell) for cell in item.raw.cells])
    return columns


def _split(found: Match, every_cell: bool) -> tuple[list[Cell], list[Any]]:
    """The distinct cells to read one by one, and those among them that stand for many plain numbers.

    A name that needs no tidying is left out too.
    """
    column, filled = found.offer.column, found.raw.given(found.offer.column)
    if column.kind == "text":
        return [cell for cell in filled if not (type(cell) is str and PLAIN_NAME(cell))], []
    if every_cell or column.kind != "number" or column.count or len(filled) < MANY:
        return filled, []
    is_usual, most = cells.USUAL_NUMBER.fullmatch, column.largest or 1e15
    examples, others = dict[bool, Cell](), list[Cell]()
    for cell in filled:
        if (type(cell) is float or (type(cell) is str and is_usual(cell))) and 0 < float(cell) <= most:
            examples[type(cell) is str and "." in cell] = cell  # only one with a point shows the convention
        else:
            others.append(cell)
    return [*others, *examples.values()], list(examples.values())


def _readings(found: Match, filled: list[Cell], sheet: Sheet, conventions: Conventions) -> Readings:
    column = found.offer.column
    if column.kind == "date":
        return _date_readings(filled, sheet, conventions)
    if column.kind != "number":
        return dict.fromkeys(filled, NO_READING)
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
    found: Match, own: Readings, kin: list[Readings], sheet: Sheet, name: str, conventions: Conventions
) -> dict[Cell, Any]:
    """Each cell's reading by the convention of its column."""
    kind, label = found.offer.column.kind, found.offer.column.name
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
            # Round thousands are the exception: nobody writes ten as 10,000 beside 99.5.
            round_ = any(str(cell).endswith("000") for cell in unclear)
            shown = {form for form in shown if round_ or not ways[form].grouped} if len(shown) == 1 else set()
            if not shown and not said and sheet.separator == "," and _fitting(kin, kind) == forms:
                shown = {"point"} - {form for cell in unclear for form in forms if own[cell][form].grouped}
        elif len(shown) != 1 and said not in forms and found.offer.column.daily_past:
            shown = _daily_past(own, forms, conventions.today)
        if len(shown) != 1 and said not in forms:
            meanings = dict.fromkeys(_meaning(way) for form, way in ways.items() if form in forms)
            raise InputError(
                f"{name}, column {label}: {check.shown(unclear[0])} could be {' or '.join(meanings)}. "
                f"Say which with {OPTIONS[kind]}."
            )
        forms = shown if len(shown) == 1 else {str(said)}
    form = min(forms)
    return {cell: ways[form] if ways else _unreadable(found.offer.column, cell) for cell, ways in own.items()}


def _daily_past(dates: Readings, forms: set[str], today: dt.date) -> set[str]:
    """The one order in which a history has no future, if it then runs from day to day."""
    days = {form: sorted(ways[form] for ways in dates.values() if ways) for form in forms}
    past = [form for form in forms if days[form][-1] <= today]
    steps = [(later - day).days for day, later in itertools.pairwise(days[past[0]])] if len(past) == 1 else []
    return set(past) if steps.count(1) > max(len(steps) / 2, 2) else set()


def _fitting(columns: list[Readings], kind: str) -> set[str]:
    """The conventions that read every cell that any can."""
    forms = set(cells.DECIMALS if kind == "number" else cells.DATE_ORDERS)
    return forms.intersection(*(ways for column in columns for ways in column.values() if ways))


def _mixed(found: Match, own: Readings, said: str | None) -> dict[Cell, Any]:
    """Where no one convention reads a column, the cells that go against most fail, and so do any in doubt."""
    column = found.offer.column
    (usual, most), (_, fewer) = Counter(
        form for cell in found.raw.cells for form in own.get(cell, ())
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
    return Fault(f"{column.name} {shown} is not {f'a {column.kind}' if column.kind in OPTIONS else 'known'}.")


def _dates(column: Column, own: Readings, dates: dict[Cell, Any], name: str) -> dict[Cell, Any]:
    if _half_converted({cell: ways for cell, ways in own.items() if not isinstance(cell, cells.Month)}):
        raise InputError(
            f"{name}, column {column.name}: the days up to the 12th are date cells and the others "
            "text. A spreadsheet has probably swapped their days and months. Write them all alike."
        )
    for cell, day in dates.items() if column.month else ():
        if (isinstance(cell, cells.Month) or type(day) is Fault) and (period := cells.period_reading(cell)):
            label = f"{column.name} {check.shown(f'{cell:%b-%y}' if isinstance(cell, cells.Month) else cell)}"
            if column.month == "none":  # a later day than the first was put there on purpose
                given = type(day) is not Fault and day != period.start
                dates[cell] = day if given else Fault(f"{label} is a period, and not a date. Give the day.")
            elif type(day) is Fault or min(day - period.start, period.end - day).days < 4:
                dates[cell] = getattr(period, column.month)
            else:
                dates[cell] = Fault(f"{label} shows a month, but holds {day}. Make it one or the other.")
    return dates


def _tenors(undated: list[Cell], today: dt.date) -> dict[Cell, Any]:
    """A column of numbers is in years, unless one is so large that they may be days."""
    years = {
        cell: min(n.value for n in ways.values()) for cell in undated if (ways := cells.number_readings(cell))
    }
    found: dict[Cell, Any] = dict(years) if max(years.values(), default=0) < FEWEST_DAYS else {}
    return found | {cell: day for cell in undated if (day := after_tenor(today, cells.as_text(cell)))}


def _numbers(found: Match, numbers: dict[Cell, Any]) -> dict[Cell, Any]:
    """Sizes and prices are left in their units, which may differ from row to row."""
    column, unit, heading = found.offer.column, found.offer.unit, found.raw.heading
    if column.count:
        counts = {cell: count for cell in numbers if (count := count_of(column, cell)) is not None}
        numbers |= {cell: cells.Number(count) for cell, count in counts.items()}
    scaled = unit.scale != 1 or unit.per not in ("", "year") or re.search("calendar|week|month", unit.unknown)
    if scaled and not column.unit and not (column.largest and unit.scale == 0.01):
        return dict.fromkeys(
            numbers, Fault(f"The unit of {heading!r} cannot be converted. Give plain numbers.")
        )
    if column.largest:
        return _rates(found, numbers)
    values: dict[Cell, Any] = {}
    for cell, number in numbers.items():
        if isinstance(number, Fault):
            values[cell] = number
        elif (number.percent or unit.measure == "%") and not column.percent:
            values[cell] = Fault(f"{column.name} must be an amount, not a percentage.")
        elif column.count and number.value != int(number.value):
            values[cell] = Fault(f"{column.name} {number.value:g} must be a whole number.")
        elif column.name != "weight" and unit.measure == "%" and not number.percent:
            values[cell] = number.value / 100
        else:
            values[cell] = int(number.value) if column.count else number.value
    return values


def _rates(found: Match, numbers: Mapping[Cell, Any]) -> dict[Cell, Any]:
    column, unit = found.offer.column, found.offer.unit
    given = map(numbers.get, found.raw.cells)
    bare = [abs(n.value) for n in given if isinstance(n, cells.Number) and not n.percent]
    large = sum(size > column.largest for size in bare)
    headed = unit.measure == "%"
    # Among rates that are mostly bare percentages, 0.5 is no safer than 4.
    suspect = headed or 2 * large > len(bare) - bare.count(0)
    values: dict[Cell, Any] = {}
    for cell, number in numbers.items():
        if isinstance(number, Fault):
            values[cell] = number
        elif number.percent or number.value == 0:
            values[cell] = number.value
        elif headed and large:
            values[cell] = unit.apply(number.value) / 100
        elif suspect or abs(number.value) > column.largest:
            size = number.value
            values[cell] = Fault(
                f"{column.name} {size:g} could be {size:g}% or {100 * size:g}%. Write which."
            )
        else:
            values[cell] = number.value
    return values


def _value(found: Match, cell: Cell) -> Any:
    """Of a cell that no convention bears on."""
    column, text = found.offer.column, cells.as_text(cell)
    if column.kind == "text":
        text = f"{cell:%b-%Y}" if column.name == "contract" and isinstance(cell, cells.Month) else text
        too_long = len(text) > LONGEST_TEXT
        return Fault(f"{column.name} is longer than {LONGEST_TEXT} characters.") if too_long else text
    if cells.is_error(cell):
        return _unreadable(column, cell)
    label = f"{found.raw.heading if found.offer.rank > OWN_NAME else column.name} {check.shown(text)}"
    match column.kind:
        case "unit":
            return unit_of(column, cell)
        case "currency":
            code = read_currency(text) or (text.upper() if re.fullmatch("[A-Za-z]{3}", text) else None)
            return code or Fault(f"{label} is not a currency. Give a code such as USD.")
        case "period":
            return cells.period_reading(cell) or Fault(f"{label} is not a period such as {EXAMPLES}.")
    if text == "-" and "+" in found.raw.filled:  # alone, a dash stands for an empty cell
        cell = "-1"
    if keyword := keyword_of(column, cell):
        return keyword
    problem = "is not known" if keyword is None else "cannot be valued"
    return Fault(f"{label} {problem}.{check.suggestion(cell if keyword is None else '', column.words)}")
