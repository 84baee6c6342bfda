"""The one reader: finds the table in a file, and gives its rows by column name."""

import difflib
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from asianlat import _checks as check
from asianlat.book.cells import BLANK, as_text, as_word, date_readings
from asianlat.book.columns import Column, Conventions, Fault, Found, read_columns
from asianlat.book.sheets import Cell, Rows, Sheet, Source, is_path, sheets
from asianlat.errors import InputError

TITLE_ROWS = 100  # how far down the header may be
MAX_COLUMNS = 16_384  # as in a worksheet
UNIT = re.compile(r"[(\[].*[)\]]\s*$|[ _](?:in )?(?:pct|per ?cent)$", re.IGNORECASE)
SCALE = re.compile(r"\d|\b(?:bps?|basis|k|m|mm|mn|thousands?|millions?|lots?|cents?)\b", re.IGNORECASE)
FOOTER = re.compile(r"(?:grand |sub-?)?totals?:?|sum:?|```", re.IGNORECASE)


class Layout(NamedTuple):
    """A kind of file."""

    name: str
    columns: Sequence[Column]
    unread: str = ""  # columns that a user might take to have an effect, apart by spaces


@dataclass(frozen=True, slots=True)
class Row:
    """Asking for a cell that could not be read raises the cause."""

    file: str
    number: object
    cells: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.file}, row {self.number}"

    def get(self, name: str) -> Any:
        """None for an empty cell, or a column that the file lacks."""
        value = self.cells.get(name)
        if type(value) is Fault:
            raise self.error(value.cause)
        return value

    def __getitem__(self, name: str) -> Any:
        if (value := self.get(name)) is None:
            raise self.error(f"{name} is empty.")
        return value

    def error(self, cause: object) -> InputError:
        return InputError(f"{self}: {cause}")


class _Header(NamedTuple):
    sheet: Sheet
    cells: list[Cell]
    places: dict[str, list[int]]  # by the name of a known column


def name_of(source: Source, layout: Layout) -> str:
    return str(source) if is_path(source) else f"the {layout.name} table"


def read_table(source: Source, layout: Layout, conventions: Conventions) -> Iterator[Row]:
    """The rows below the header, but for empty ones and totals.

    Raises:
        InputError: The file cannot be read, lacks a column, or leaves open how a column is written.
        ResourceError: It is past a limit.
    """
    name = name_of(source, layout)
    header = _find_header(sheets(source, name, conventions.encoding), layout, name, conventions)
    _check_headings(header, layout, name)
    numbers, rows, faults = _body(header)
    found = [
        Found(column, as_text(header.cells[place]), [row[place] for row in rows])
        for column in layout.columns
        for place in header.places.get(column.name, ())
    ]
    columns = read_columns(found, header.sheet, name, conventions)
    for index, fault in faults.items():
        for item in found:
            if item.column.kind != "text":  # names stay, to tell whose row it was
                columns[item.column.name][index] = fault
    values = zip(numbers, zip(*columns.values(), strict=True), strict=True)
    return (Row(name, number, dict(zip(columns, row, strict=True))) for number, row in values)


def _find_header(candidates: list[Sheet], layout: Layout, name: str, conventions: Conventions) -> _Header:
    required = {column.name for column in layout.columns if column.required}
    complete, nearest, errors = [], None, []
    for sheet in candidates:
        try:
            for header in _headers(sheet, layout, conventions):
                if required <= header.places.keys():
                    if not sheet.title:
                        return header
                    complete.append(header)
                    break
                if nearest is None or len(header.places) > len(nearest.places):
                    nearest = header
        except InputError as error:
            if sheet.title:
                raise
            errors.append(error)  # perhaps only split by the wrong separator
    named = [header for header in complete if as_word(header.sheet.title) == layout.name]
    if len(named or complete) == 1:
        return (named or complete)[0]
    if complete:
        titles = ", ".join(repr(header.sheet.title) for header in complete)
        raise InputError(f"{name} has several sheets that fit: {titles}. Name the right one {layout.name!r}.")
    if errors and not (nearest and nearest.places):
        raise errors[0]
    if nearest is None:
        raise InputError(f"{name} is empty.")
    missing = [column.name for column in layout.columns if column.name in required - nearest.places.keys()]
    hints = "".join(f" Is {text!r} meant to be {meant}?" for text, meant in _misspelt(nearest, layout))
    raise InputError(f"{name} has no column {', '.join(missing)}, which the {layout.name} file needs.{hints}")


def _headers(sheet: Sheet, layout: Layout, conventions: Conventions) -> Iterator[_Header]:
    """Each of the first rows, as if it were the header."""
    for number, row in itertools.islice(sheet.rows, TITLE_ROWS):
        filled = [cell for cell in row[:MAX_COLUMNS] if as_text(cell)]
        if not filled:
            continue
        if len(layout.columns) == 1 and _starts_a_list(filled[0], sheet, conventions):
            rows = _listed_dates(itertools.chain([(number, row)], sheet.rows), sheet, conventions)
            yield _Header(sheet._replace(rows=rows), ["date"], {"date": [0]})
        words = [as_word(UNIT.sub("", as_text(cell)[:100])) for cell in row[:MAX_COLUMNS]]
        places = {}
        for column in layout.columns:
            own = [place for place, word in enumerate(words) if word == as_word(column.name)]
            synonyms = set(map(as_word, column.synonyms.split()))
            if own := own or [place for place, word in enumerate(words) if word in synonyms]:
                places[column.name] = own
        yield _Header(sheet, row, places)


def _starts_a_list(cell: Cell, sheet: Sheet, conventions: Conventions) -> bool:
    """A file of nothing but dates needs no header. A mistyped first date must not pass for its title."""
    mistyped = re.fullmatch(r"\d[-\d/. ]{5,}", as_text(cell))
    return bool(mistyped or date_readings(cell, sheet.epoch, conventions.today.year))


def _listed_dates(rows: Rows, sheet: Sheet, conventions: Conventions) -> Rows:
    """The first cell of each row but comments, and any other cell that is a date."""
    for number, row in rows:
        filled = [cell for cell in row if as_text(cell)]
        if filled and not as_text(filled[0]).startswith("#"):
            others = [cell for cell in filled[1:] if date_readings(cell, sheet.epoch, conventions.today.year)]
            yield from ((number, [cell]) for cell in [filled[0], *others])


def _check_headings(header: _Header, layout: Layout, name: str) -> None:
    for column, places in header.places.items():
        headings = [as_text(header.cells[place]) for place in places]
        if len(headings) > 1:
            raise InputError(f"{name} has more than one column for {column}: {check.shown(headings)}.")
        if (unit := UNIT.search(headings[0])) and SCALE.search(unit[0]):
            raise InputError(f"{name}, column {headings[0]!r}: give plain numbers, under the name {column}.")
    for text, meant in _misspelt(header, layout):
        warnings.warn(f"{name}: the column {text!r} is ignored. Is it meant to be {meant}?", stacklevel=2)
    for cell in header.cells[:MAX_COLUMNS]:
        if as_word(cell) in map(as_word, layout.unread.split()):
            warnings.warn(f"{name}: the column {as_text(cell)!r} is ignored.", stacklevel=2)


def _misspelt(header: _Header, layout: Layout) -> Iterator[tuple[str, str]]:
    """Each unknown heading that resembles a column which the file lacks, and that column."""
    lacking = {
        as_word(spelling): column.name
        for column in layout.columns
        if column.name not in header.places
        for spelling in (column.name, *column.synonyms.split())
    }
    known = set(itertools.chain(*header.places.values()))
    for place, cell in enumerate(header.cells[:MAX_COLUMNS]):
        if place not in known:
            text = as_text(cell)[:100]
            close = difflib.get_close_matches(as_word(text), lacking, n=1, cutoff=0.75)
            close += [word for word in re.findall(r"[a-z]+", text.lower()) if word in lacking.values()]
            close += [word for word in lacking if len(word) > 2 and sorted(word) == sorted(as_word(text))]
            if close:
                yield text, lacking[close[0]]


def _body(header: _Header) -> tuple[list[object], list[list[Cell]], dict[int, Fault]]:
    """The numbers and cells of the rows, and by index the faults of those whose cells are out of place."""
    sheet, width = header.sheet, len(header.cells)
    rows: list[list[Cell]] = []
    numbers, faults, short = [], {}, []
    for number, row in sheet.rows:
        first = next((cell for cell in row if not isinstance(cell, str) or cell.strip(BLANK)), None)
        if first is None or row == header.cells or _is_footer(first, row):
            continue
        if len(row) < width:
            short.append(len(rows))
            row += [""] * (width - len(row))
        elif sheet.separator and any(map(as_text, row[width:])):
            faults[len(rows)] = Fault(
                f"It has {len(row)} cells, but the header has {width}. "
                f"A cell that contains {sheet.separator!r} needs quotes."
            )
        numbers.append(number)
        rows.append(row)
    if sheet.unfinished and len(rows) > 1 and short == [len(rows) - 1]:
        faults[short[0]] = Fault("The file ends in the middle of this row.")
    return numbers, rows, faults


def _is_footer(first: Cell, row: list[Cell]) -> bool:
    """A row of totals has only numbers after its label, where a trade called Total has words and dates."""
    if not (isinstance(first, str) and FOOTER.fullmatch(first.strip(BLANK))):
        return False
    return all(re.fullmatch(r"[-(]?[\d.,' \xa0]*\)?|=.*", as_text(cell)) for cell in row if cell is not first)
