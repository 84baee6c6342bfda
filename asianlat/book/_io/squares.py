"""Correlations as a square table, with the underlyings along the top and down the side."""

from collections.abc import Collection, Iterator

from asianlat.book._io import headers
from asianlat.book._io.cells import Cell, as_key, as_text
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.headers import Grid, Header
from asianlat.book._io.layouts import CORRELATIONS
from asianlat.book._io.records import Record
from asianlat.book._io.sheets import Sheet
from asianlat.book._io.tables import read_table


def find_square(sheet: Sheet, top: list[list[Cell]]) -> Header | None:
    """The first row whose later cells begin two or more of the rows below it."""
    rows = [[as_key(text) for text in headers.texts(row)] for row in top]
    firsts = [next(filter(None, row), "") for row in rows]
    for index, row in enumerate(rows):
        names = set(filter(None, row[1:]))
        if len(names & set(firsts[index + 1 :])) > 1 and all(any(map(str.isalpha, name)) for name in names):
            return headers.header_at(sheet, top, index)
    return None


def pairs(grid: Grid, conventions: Conventions, names: Collection[str]) -> Iterator[Record]:
    """As if it had a row for each pair. One triangle is enough."""
    (_, labels), *others = [
        pair for pair in zip(grid.headings, grid.columns, strict=True) if any(map(as_text, pair[1]))
    ]
    rows = [
        (number, label, heading, cell)
        for heading, column in others
        for number, label, cell in zip(grid.numbers, labels, column, strict=True)
        if as_text(cell)
    ]
    numbers, *columns = zip(*rows, strict=True) if rows else [(), (), (), ()]
    faulty = {grid.numbers[index]: cause for index, cause in grid.misplaced.items()}
    long = grid._replace(
        headings=[column.name for column in CORRELATIONS.columns],
        columns=[*columns],
        numbers=list(numbers),
        misplaced={index: faulty[number] for index, number in enumerate(numbers) if number in faulty},
    )
    return iter(read_table(long, CORRELATIONS, conventions, names))
