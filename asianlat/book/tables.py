"""The one reader: gives the rows of a file by column name."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from asianlat.book.cells import BLANK, as_text
from asianlat.book.columns import Conventions, Fault, Found, read_columns
from asianlat.book.headers import Header, find_header, warn_of_columns
from asianlat.book.layouts import Layout
from asianlat.book.sheets import Cell, Source, is_path, sheets
from asianlat.errors import InputError

FOOTER = re.compile(r"(?:grand |sub-?)?totals?:?|sum:?|```", re.IGNORECASE)
CUT_NUMBER = re.compile(r"(?:^|,)[-+]?[1-9]\d{0,2},\d{3}(?:\.\d*)?,")


@dataclass(frozen=True, slots=True)
class Record:
    """A row of a file. Asking for a cell that could not be read raises the cause."""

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


def name_of(source: Source, kind: str) -> str:
    return str(source) if is_path(source) else f"the {kind} table"


def read_table(source: Source, layout: Layout, conventions: Conventions) -> Iterator[Record]:
    """The rows below the header, but for empty ones and totals.

    Raises:
        InputError: The file cannot be read, lacks a column, or leaves open how a column is written.
        ResourceError: It is past a limit.
    """
    name = name_of(source, layout.name)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which play no part
        header = find_header(sheets(source, name, conventions.encoding), layout, name)
        numbers, rows, faults = _body(header)
    warn_of_columns(header, rows, layout, name)
    found = [
        Found(column, header.headings[place], [row[place] for row in rows])
        for column in layout.columns
        for place in header.places.get(column.name, ())
    ]
    columns = read_columns(found, header.sheet, name, conventions)
    for index, fault in faults.items():
        for item in found:
            if item.column.kind != "text":  # names stay, to tell whose row it was
                columns[item.column.name][index] = fault
    values = zip(numbers, zip(*columns.values(), strict=True), strict=True)
    return (Record(name, number, dict(zip(columns, row, strict=True))) for number, row in values)


def _body(header: Header) -> tuple[list[object], list[list[Cell]], dict[int, Fault]]:
    """The numbers and cells of the rows, and by index the faults of those whose cells are out of place."""
    sheet, width = header.sheet, len(header.cells)
    rows: list[list[Cell]] = []
    numbers, faults, short, long = [], {}, [], []
    for number, row in sheet.rows:
        first = next((cell for cell in row if not isinstance(cell, str) or cell.strip(BLANK)), None)
        if first is None or row == header.cells or _is_footer(first, row):
            continue
        if len(row) < width:
            short.append(len(rows))
            row += [""] * (width - len(row))
        elif sheet.separator and len(row) > width:
            long.append(len(rows))
        numbers.append(number)
        rows.append(row)
    # An empty cell too many is harmless, unless other rows have none and a number may have been cut in two.
    uneven = sheet.separator == "," and len(long) < len(rows)
    for index in long:
        row = rows[index]
        if any(map(as_text, row[width:])) or (uneven and CUT_NUMBER.search(",".join(map(as_text, row)))):
            faults[index] = Fault(
                f"It has {len(row)} cells, but the header has {width}. "
                f"A cell that contains {sheet.separator!r} needs quotes."
            )
    if sheet.unfinished and len(rows) > 1 and short == [len(rows) - 1]:
        faults[short[0]] = Fault("The file ends in the middle of this row.")
    return numbers, rows, faults


def _is_footer(first: Cell, row: list[Cell]) -> bool:
    """A row of totals has only numbers after its label, where a trade called Total has words and dates."""
    if not (isinstance(first, str) and FOOTER.fullmatch(first.strip(BLANK))):
        return False
    return all(re.fullmatch(r"[-(]?[\d.,' \xa0]*\)?|=.*", as_text(cell)) for cell in row if cell is not first)
