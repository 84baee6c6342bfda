"""Finds a table's header below the titles of a sheet, and takes the rows under it as columns."""

import itertools
import operator
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from asianlat.book._io.cells import BLANK, LONGEST, Cell, as_text, date_readings, number_readings
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.headings import offers
from asianlat.book._io.schema import SYNONYM, Layout
from asianlat.book._io.sheets import Rows, Sheet
from asianlat.errors import InputError

TITLE_ROWS = 100  # how far down the header may be
MAX_COLUMNS = 16_384  # as in a worksheet
BLOCK = 200  # rows that are turned into columns at a time. More would outlive the collector's first passes.
MOST_SHARED = 50_000  # different cells of a column that are looked for again
FOOTER = re.compile(r"(?:grand |sub-?)?totals?:?|sum:?|```", re.IGNORECASE)
CUT_NUMBER = re.compile(r"(?:^|,)[-+]?[1-9]\d{0,2},\d{3}(?:\.\d*)?,")


class Header(NamedTuple):
    sheet: Sheet
    depth: int  # how many of the sheet's rows come before the body
    cells: list[Cell]
    headings: list[str]  # the same as text, with any units from the row below
    titles: list[str]  # the text above it


class Grid(NamedTuple):
    """A table whose cells are still as the file has them."""

    name: str  # for messages
    header: Header
    headings: list[str]
    columns: list[Sequence[Cell]]
    numbers: Sequence[object]  # of its rows
    misplaced: dict[int, str]  # by index, why a row's cells are not under their headings
    folder: Path  # of its file


def top_rows(sheet: Sheet) -> list[list[Cell]]:
    """Those that may be the header, and one more."""
    rows: list[list[Cell]] = []
    try:
        for _, row in itertools.islice(sheet.rows(), TITLE_ROWS + 1):
            rows.append(row[:MAX_COLUMNS])
    except InputError:
        if not (sheet.separator and rows):  # or else the body raises it, if this is the right separator
            raise
    return rows


def texts(row: Sequence[Cell]) -> list[str]:
    return [as_text(cell)[:LONGEST] for cell in row]


def header_at(sheet: Sheet, top: list[list[Cell]], index: int) -> Header:
    titles = [text for row in top[:index] for text in texts(row) if text]
    return Header(sheet, index + 1, top[index], texts(top[index]), titles)


def lacking(layout: Layout, names: Collection[str]) -> list[str]:
    return [c.name for c in layout.columns if c.required and c.name not in names and c.instead not in names]


def find_header(
    sheet: Sheet, top: list[list[Cell]], layout: Layout, conventions: Conventions
) -> tuple[Header | None, bool]:
    """The row that is most like the header, and whether it has all the required columns."""
    best, most = None, (False, False, -1)
    for index, row in enumerate(top[:TITLE_ROWS]):
        if not any(headings := texts(row)):
            continue
        offered = [offers(text, layout, conventions) if _is_label(text) else [] for text in headings]
        names = {offer.column.name for each in offered for offer in each}
        sure = {offer.column.name for each in offered for offer in each if offer.rank <= SYNONYM}
        score = (not lacking(layout, sure), not lacking(layout, names), len(names))
        if score > most:
            best, most = (index, offered), score
        if score[0] or (most[1] and not names):  # the rows of the body have begun
            break
    if best is None:
        return None, False
    index, offered = best
    header = header_at(sheet, top, index)
    keys = [
        place
        for name in ("id", "underlying")
        for place, each in enumerate(offered)
        if any(offer.column.name == name for offer in each)
    ]
    return with_units(header, top[index + 1 : index + 2], keys[0]) if keys else header, most[1]


def _is_label(text: str) -> bool:
    return any(map(str.isalpha, text))


def with_units(header: Header, below: list[list[Cell]], key: int) -> Header:
    """A row below the header with no name and no number or date holds units."""
    units = texts(below[0][: len(header.headings)]) if below else []
    units += [""] * (len(header.headings) - len(units))
    numeric = [unit for unit in units if re.search("[1-9]", unit)]
    if units[key] or any(number_readings(unit) or is_date(unit, header.sheet) for unit in numeric):
        return header
    pairs = zip(header.headings, units, strict=True)
    headings = [f"{heading} ({unit})" if unit else heading for heading, unit in pairs]
    return header._replace(depth=header.depth + 1, headings=headings)


def is_date(cell: Cell, sheet: Sheet) -> bool:
    return bool(date_readings(cell, sheet.epoch, near=None))


def list_of_dates(sheet: Sheet, top: list[list[Cell]]) -> Header | None:
    """A file of nothing but dates needs no header. A mistyped first date must not pass for its title."""
    for index, row in enumerate(top):
        first = next(filter(None, texts(row)), "")
        if re.fullmatch(r"\d[-\d/. ]{5,}", first) or is_date(first, sheet):
            listed = sheet._replace(rows=lambda: _dates(itertools.islice(sheet.rows(), index, None), sheet))  # noqa: B023
            return Header(listed, 0, ["date"], ["date"], [])
    return None


def _dates(rows: Rows, sheet: Sheet) -> Rows:
    """The first cell of each row but comments, and any other cell that is a date."""
    for number, row in rows:
        filled = [cell for cell in row if as_text(cell)]
        if filled and not as_text(filled[0]).startswith("#"):
            others = [cell for cell in filled[1:] if is_date(cell, sheet)]
            yield from ((number, [cell]) for cell in [filled[0], *others])


def grid_below(header: Header, name: str, folder: Path) -> Grid:
    """All rows but empty ones and totals. A column without a heading is called by its place: #3."""
    sheet, width = header.sheet, len(header.cells)
    columns: list[list[Cell]] = [[] for _ in range(width)]
    seen: dict[int, dict[Cell, Cell]] = {}  # by place: equal cells are kept as one object
    numbers: list[object] = []
    odd: dict[int, list[Cell]] = {}  # by index, the rows of another width than the header
    body = _body(header)
    while block := list(itertools.islice(body, BLOCK)):
        own, rows = zip(*block, strict=True)
        if not sheet.separator:
            columns += [[""] * len(numbers) for _ in range(len(columns), max(map(len, rows)))]
        elif set(map(len, rows)) != {width}:
            odd |= {len(numbers) + place: row for place, row in enumerate(rows) if len(row) != width}
        found = itertools.chain(
            itertools.zip_longest(*rows, fillvalue=""), itertools.repeat([""] * len(rows))
        )
        for place, (column, cells) in enumerate(zip(columns, found, strict=False)):
            known = seen.setdefault(place, {})
            column += map(known.setdefault if len(known) < MOST_SHARED else known.get, cells, cells)
        numbers += own
    misplaced, width = _misplaced(odd, len(numbers), width, sheet), len(columns)
    headings = [*header.headings, *[""] * (width - len(header.headings))]
    headings = [heading or f"#{place}" for place, heading in enumerate(headings, 1)]
    return Grid(name, header, headings, list(columns), _compact(numbers), misplaced, folder)


def _compact(numbers: list[object]) -> Sequence[object]:
    run = range(first, first + len(numbers)) if numbers and type(first := numbers[0]) is int else range(0)
    return run if set(map(type, numbers)) == {int} and all(map(operator.eq, numbers, run)) else numbers


def _body(header: Header) -> Iterator[tuple[object, list[Cell]]]:
    for number, row in itertools.islice(header.sheet.rows(), header.depth, None):
        for first in row:
            if not isinstance(first, str) or first.strip(BLANK):
                if row != header.cells and not _is_footer(first, row):
                    yield number, row
                break


def _is_footer(first: Cell, row: list[Cell]) -> bool:
    """A row of totals has only numbers after its label, where a trade called Total has words and dates."""
    if not (isinstance(first, str) and FOOTER.fullmatch(first.strip(BLANK))):
        return False
    return all(re.fullmatch(r"[-(]?[\d.,' \xa0]*\)?|=.*", as_text(cell)) for cell in row if cell is not first)


def _misplaced(rows: dict[int, list[Cell]], count: int, width: int, sheet: Sheet) -> dict[int, str]:
    """Of a text file with so many rows, given those that are too long or too short."""
    long = [index for index, row in rows.items() if len(row) > width]
    # An empty cell too many is harmless, unless other rows have none and a number may have been cut in two.
    uneven = sheet.separator == "," and len(long) < count
    faults = {}
    for index in long:
        row = rows[index]
        if any(map(as_text, row[width:])) or (uneven and CUT_NUMBER.search(",".join(map(as_text, row)))):
            faults[index] = (
                f"It has {len(row)} cells, but the header has {width}. "
                f"A cell that contains {sheet.separator!r} needs quotes."
            )
    short = [index for index, row in rows.items() if len(row) < width]
    if sheet.unfinished and count > 1 and short == [count - 1]:
        faults[short[0]] = "The file ends in the middle of this row."
    return faults
