"""The columns that a file lacks. A default stands in for one only if no other column could be it."""

import contextlib
from collections.abc import Sequence

from asianlat.book._io import cells, layouts, vocabulary
from asianlat.book._io.cells import Cell, as_keyword, as_text, as_word
from asianlat.book._io.fitting import Raw
from asianlat.book._io.remarks import Context
from asianlat.book._io.schema import Column
from asianlat.book._io.unread import is_numbering, number_in
from asianlat.book.calendars import Calendar
from asianlat.errors import AsianlatError, InputError

SAMPLE = 50  # distinct cells are enough to tell what a column could be
# The largest that each is likely to be. Without one, any number could be a price.
LARGEST = {"gearing": 20, "nearby": 24, "payment_lag": 100, "weight_2": 0, "lots": 0, "lot_size": 0}


def defaults_of_trades(file: str, unread: Sequence[Raw], context: Context) -> list[str]:
    """What to say of a missing side or quantity. Raises an InputError if another column may be it."""
    values, notes = context.values, []
    others = [raw for raw in unread if raw.filled and not vocabulary.term_in(raw.heading, "trades")]
    if "quantity" not in values and "lots" not in values:
        _refuse(file, [raw for raw in unread if _may_be_quantity(raw, raw in others)], "quantity", context)
        notes.append(f"{file} has no column quantity, so each trade is for 1 unit.")
    if "side" not in values:
        sizes = {
            size for name in ("quantity", "lots") for size in values.get(name, ()) if type(size) is float
        }
        if min(sizes, default=0) >= 0:
            _refuse(file, [raw for raw in others if _may_be_side(raw, sizes)], "side", context)
        notes.append(f"{file} has no column side, so each trade is a buy unless its quantity is negative.")
    return notes


def _refuse(file: str, suspects: list[Raw], name: str, context: Context) -> None:
    if suspects:
        headings = " or ".join(repr(raw.heading) for raw in suspects[:10])
        remedy = context.remedy(suspects[0].heading, name)
        if name == "side" and suspects[0].words & vocabulary.THEIRS:
            remedy = f"It may be the opposite of ours, and is never reversed. {remedy}"
        raise InputError(f"{file} has no column {name}, but {headings} could be it. {remedy}")


def _may_be_quantity(raw: Raw, unexplained: bool) -> bool:
    if (raw.harmless or not unexplained) and not raw.words & vocabulary.SIZES:
        return False
    amounts = [
        cell
        for cell in raw.filled
        if cells.is_error(cell) or (cells.is_numeric(cell) and not as_text(cell)[:1].isalpha())
        if not cells.period_reading(cell)
    ]
    return raw.share(amounts) >= 0.5 and any(number_in(c) != 0 for c in amounts) and not is_numbering(raw)


def _may_be_side(raw: Raw, sizes: set[float]) -> bool:
    words = {cell: layouts.SIDE.keywords.get(as_keyword(cell)) for cell in raw.filled}
    sides = [cell for cell, word in words.items() if word or cell == "-"]
    if raw.words & vocabulary.THEIRS and raw.share(sides) >= 0.5:
        return any(as_word(cell).isalpha() for cell in sides)
    if raw.harmless:
        return False
    if raw.words & vocabulary.SIDES and not raw.words & {
        "name",
        "description",
        "desc",
        "code",
        "form",
        "term",
    }:
        return True
    if raw.share(sides) >= 0.5 and ("sell" in words.values() or {"+", "-"} <= raw.filled.keys()):
        return True
    # The quantity again, but with a sign.
    return any((number := number_in(cell)) and number < 0 and -number in sizes for cell in raw.filled)


def could_be(raw: Raw, context: Context) -> list[str]:
    """The missing columns that this one might be, if its heading does not rule them out."""
    sample = list(raw.filled)[:SAMPLE]
    if raw.harmless or not sample:
        return []
    absent = [column for column in context.absent if column.instead not in context.values and not column.rare]
    headed = [column.name for column in absent if column.rank(as_word(raw.heading)) is not None]
    return headed or [column.name for column in absent if _might_be(raw, column, sample)]


def _might_be(raw: Raw, column: Column, sample: list[Cell]) -> bool:
    if column is layouts.SIDE and len(sample) <= 3 and all(as_word(cell).isalpha() for cell in sample):
        return True  # in words that are not known here
    if column.name in ("underlying_2", "fx"):
        return any(cells.as_key(as_text(cell)) in raw.names for cell in sample)
    if column.name == "calendar":
        return any(map(_is_calendar, map(as_text, sample)))
    if column.name in LARGEST and any(abs(number_in(cell) or 0) > LARGEST[column.name] for cell in sample):
        return False
    return 2 * sum(raw.reads(column, cell) for cell in sample) >= len(sample)


def _is_calendar(name: str) -> bool:
    with contextlib.suppress(AsianlatError):
        return name.lower().endswith((".csv", ".txt", ".xlsx")) or bool(Calendar(name))
    return False
