"""Volatilities as a grid: expiries down the side and strikes along the top, or the other way round."""

from collections.abc import Collection, Iterator

from asianlat.book._io import cells, headers
from asianlat.book._io.cells import Cell, as_text
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.headers import Grid, Header
from asianlat.book._io.headings import offers
from asianlat.book._io.layouts import VOLS
from asianlat.book._io.records import Record
from asianlat.book._io.sheets import Sheet
from asianlat.book._io.tables import read_table
from asianlat.book.periods import TENOR


def find_grid(sheet: Sheet, top: list[list[Cell]]) -> Header | None:
    """The first row with two or more strikes or expiries, if the rows below begin with the other of those."""
    for index, row in enumerate(top):
        places = [place for place, cell in enumerate(row) if _is_axis(cell, sheet)]
        if len(places) > 1:
            below = [cell for other in top[index + 1 :] for cell in other[: places[0]]]
            if any(_is_axis(cell, sheet) for cell in below):
                return headers.header_at(sheet, top, index)
    return None


def quotes(grid: Grid, conventions: Conventions, names: Collection[str]) -> Iterator[Record]:
    """As if it had a row for each quote."""
    sheet, tops = grid.header.sheet, grid.header.cells
    across = [place for place, cell in enumerate(tops) if _is_axis(cell, sheet)]
    others = [place for place in range(len(grid.headings)) if place not in across]
    meant = {
        offer.column.name: place
        for place in others
        for offer in offers(grid.headings[place], VOLS, conventions)[:1]
    }
    if len(named := meant.keys() & {"expiry", "strike"}) == 1 and not _names_both(grid, meant[min(named)]):
        side = named.pop()
        label = meant[side]
    else:
        side = "expiry" if all(cells.is_numeric(tops[place]) for place in across) else "strike"
        label = next(
            place
            for place in reversed(range(across[0]))
            if any(_is_axis(cell, sheet) for cell in grid.columns[place])
        )
    others.remove(label)
    filled = [
        (row, place)
        for row in range(len(grid.numbers))
        for place in across
        if as_text(grid.columns[place][row])
    ]
    # A grid has no heading for its cells, so their unit is in the corner or in a title.
    percent = any("%" in text for text in (grid.headings[label], *grid.header.titles))
    long = grid._replace(
        headings=[
            *(grid.headings[place] for place in others),
            grid.headings[label] if side == "strike" and "(" in grid.headings[label] else side,
            "strike" if side == "expiry" else "expiry",
            "vol (%)" if percent else "vol",
        ],
        columns=[
            *([grid.columns[place][row] for row, _ in filled] for place in (*others, label)),
            [tops[place] for _, place in filled],
            [grid.columns[place][row] for row, place in filled],
        ],
        numbers=[grid.numbers[row] for row, _ in filled],
        misplaced={i: grid.misplaced[row] for i, (row, _) in enumerate(filled) if row in grid.misplaced},
    )
    return iter(read_table(long, VOLS, conventions, names))


def _names_both(grid: Grid, place: int) -> bool:
    """As the corner Expiry/Strike does."""
    return "/" in grid.headings[place] or "\\" in grid.headings[place]


def _is_axis(cell: Cell, sheet: Sheet) -> bool:
    return bool(cells.number_readings(cell) or headers.is_date(cell, sheet) or TENOR.fullmatch(as_text(cell)))
