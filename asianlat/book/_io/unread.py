"""What a column that is not read means for each row. None may change a value in silence."""

import itertools
from collections.abc import Iterator

from asianlat.book._io import cells, layouts, products, units, vocabulary
from asianlat.book._io.cells import Cell, as_text, as_word
from asianlat.book._io.fitting import Raw, holds_vols
from asianlat.book._io.matching import resembles
from asianlat.book._io.remarks import Context, Remark, doubt
from asianlat.book._io.schema import OWN_NAME

MISSPELT = 0.85  # how alike a heading and a column's name must be
MOST_DISTINCT = 1000  # a column with more different cells holds neither units nor underlyings


def remarks(raw: Raw, context: Context) -> Iterator[tuple[int, Remark]]:
    """By the index of their rows."""
    by_cell = dict(_terms(raw, context)) or dict(_unfitting(raw, context))
    if not by_cell and context.layout is layouts.TRADES:
        by_cell = dict(_units(raw, context)) | dict(products.others(raw, context))
        yield from products.stated_terms(raw, context, by_cell)
        yield from _other_legs(raw, context)
    if by_cell:
        yield from ((index, by_cell[cell]) for index, cell in enumerate(raw.cells) if cell in by_cell)


def number_in(cell: Cell) -> float | None:
    """Roughly: it may be a thousand times out."""
    return next((number.value for number in cells.number_readings(cell).values()), None)


def _terms(raw: Raw, context: Context) -> Iterator[tuple[Cell, Remark]]:
    """The cells that set a term, under a heading that names one which is not read."""
    if raw.harmless:
        return
    meant = next((c.name for c in context.absent if resembles(raw.heading, c, MISSPELT) and raw.fits(c)), "")
    # Another volatility than the one that is read, if any is. A trade's own replaces it.
    unless = (
        "vol" if context.layout is layouts.FUTURES and "vol" not in context.values and holds_vols(raw) else ""
    )
    term = "certain" if meant else vocabulary.term_in(raw.heading, context.layout.name)
    if not term and (unless or _may_weigh(raw, context)):
        term = "amount"
    why = f"and may be {meant} misspelt" if meant else "which may bear on the value and cannot be valued"
    meant = meant or next(
        (c.name for c in context.absent if raw.words & vocabulary.PERHAPS.get(c.name, set())), ""
    )
    for cell in raw.filled if term else ():
        if cells.is_error(cell) or _sets(term, cell):
            yield cell, context.fault(raw.heading, cell, why, meant, unless)


def _unfitting(raw: Raw, context: Context) -> Iterator[tuple[Cell, Remark]]:
    """The words under a column's own name, if none of them is known. It may have another meaning here."""
    for column in context.absent:
        if column.kind in ("word", "currency") and column.rank(as_word(raw.heading)) == OWN_NAME:
            for cell in raw.given(column):
                if (
                    isinstance(cell, str)
                    and not cells.is_numeric(cell)
                    and not vocabulary.phrase(cell).product
                ):
                    yield cell, doubt(raw.heading, cell, "which is not known, so the default is taken")


def _sets(term: vocabulary.Term, cell: Cell) -> bool:
    word, number = as_word(cell), number_in(cell)
    no = vocabulary.is_no(cell) or number == 0
    if term == "switch":
        return no
    if no or not word or (term == "factor" and number == 1):
        return False
    if term == "certain" or word in vocabulary.YES or cells.is_numeric(cell):
        return True
    return (
        not isinstance(cell, str)
        or vocabulary.phrase(cell).pure
        or any(map(cells.is_numeric, cell.split("/")))
    )


def _may_weigh(raw: Raw, context: Context) -> bool:
    """Unequal numbers beside a schedule that has no weights."""
    if context.layout is not layouts.SCHEDULE or "weight" in context.values or len(raw.filled) < 2:
        return False
    prices = raw.words & {"price", "fixing", "rate", "settle", "close"}
    return not prices and all(map(cells.is_numeric, raw.filled)) and not is_numbering(raw)


def is_numbering(raw: Raw) -> bool:
    """Whether it counts the rows, perhaps starting again now and then."""
    first, *_ = numbers = [number_in(cell) for cell in raw.cells[:MOST_DISTINCT]]
    counts = all(one is not None and two in (one + 1, first) for one, two in itertools.pairwise(numbers))
    return first in (0, 1) and counts and (len(raw.filled) > 2 or raw.heading.startswith(("#", "Unnamed")))


def _units(raw: Raw, context: Context) -> Iterator[tuple[Cell, Remark]]:
    """The cells of a column of units that would change a size or a price."""
    if raw.harmless or len(raw.filled) > MOST_DISTINCT:
        return
    found = {cell: units.read_unit(as_text(cell)) for cell in raw.filled}
    known = [cell for cell, unit in found.items() if not unit.unknown and not cells.number_readings(cell)]
    for cell in known if raw.share(known) >= 0.5 else ():
        unit = found[cell]
        rate = unit.per in units.SPANS.values() and (unit.measure or "per" in cells.tokens(cell))
        scale = unit.is_scaled and (len(as_word(cell)) > 2 or unit.measure)
        if rate or scale or unit.measure == "lot":
            meant = "price_unit" if units.is_price_unit(unit) else "unit"
            yield cell, context.fault(raw.heading, cell, "which looks like a unit", meant)


def _known_to(index: int, context: Context) -> set[str]:
    """The names of a row's underlyings, and their words."""
    names = [
        values[index] for name, values in context.values.items() if name.startswith(("underlying", "fx"))
    ]
    return {
        word for name in names if isinstance(name, str) for word in (cells.as_key(name), *cells.tokens(name))
    }


def _other_legs(raw: Raw, context: Context) -> Iterator[tuple[int, Remark]]:
    """The cells that name an underlying other than the trade's."""
    if raw.harmless or len(raw.filled) > MOST_DISTINCT:
        return
    named = {
        cell: keys
        for cell in raw.filled
        if (keys := {key for key in (cells.as_key(as_text(cell)), *cells.tokens(cell)) if key in raw.names})
    }
    for index, cell in enumerate(raw.cells) if named else ():
        own = context.values["underlying"][index]
        meant = "" if "underlying_2" in context.values else "underlying_2"
        if cell in named and isinstance(own, str) and named[cell] - _known_to(index, context):
            yield index, context.fault(raw.heading, cell, "which is another underlying", meant)
