"""The one reader: gives the rows of a table by column name, and accounts for every column."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from asianlat.book._io import layouts, notes, unread, vocabulary
from asianlat.book._io.cells import Cell, as_key, as_text, tokens
from asianlat.book._io.columns import Fault, read_columns
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.defaults import could_be, defaults_of_trades
from asianlat.book._io.fitting import Raw
from asianlat.book._io.headers import Grid
from asianlat.book._io.matching import Match, Matching, match
from asianlat.book._io.records import Records, Table
from asianlat.book._io.remarks import Context, Remark, doubt
from asianlat.book._io.schema import LIKELY, SYNONYM, TOLD, Layout
from asianlat.book._io.units import PLAIN, split_unit
from asianlat.errors import InputError


def read_table(grid: Grid, layout: Layout, conventions: Conventions, names: Collection[str]) -> Records:
    """`names` are the keys of the market's underlyings.

    Raises:
        InputError: The file lacks a column, or leaves open what one is or how it is written.
    """
    return records(grid, layout, match(grid, layout, conventions, names), conventions)


def records(grid: Grid, layout: Layout, matching: Matching, conventions: Conventions) -> Records:
    found = list(matching.read.values())
    values = read_columns(found, grid.header.sheet, grid.name, conventions)
    context = Context(layout, columns := dict(zip(matching.read, values, strict=True)))
    remarks: dict[int, tuple[Remark, ...]] = {}
    bearing: set[Raw] = set()  # the columns that fail a row, and are named there
    for raw, index, remark in _remarks(grid, matching, context, conventions):
        remarks[index] = (*remarks.get(index, ()), remark)
        if raw and remark.fails and not remark.unless:
            bearing.add(raw)
    for note in _notes(grid.name, matching, context, bearing) if grid.numbers else ():
        notes.warn(note)
    for index, cause in grid.misplaced.items():
        for _, offer in found:
            if offer.column.kind != "text":  # names stay, to tell whose row it was
                columns[offer.column.name][index] = Fault(cause)
    scaled = [raw.heading for raw, offer in found if offer.column.unit == "price" and offer.unit.scale != 1]
    table = Table(
        grid.name,
        {offer.column.name: raw.heading for raw, offer in found},
        {offer.column.name: offer.unit for _, offer in found if offer.unit != PLAIN},
        scaled[0] if scaled else "",
        grid.folder,
    )
    return Records(table, grid.numbers, columns, remarks)


def _remarks(
    grid: Grid, matching: Matching, context: Context, conventions: Conventions
) -> Iterator[tuple[Raw | None, int, Remark]]:
    """Each with the column that it is about, if any, and the index of its row."""
    for raw in matching.unread:
        yield from ((raw, *found) for found in unread.remarks(raw, context))
    for rival in matching.rivals:
        chosen = matching.read[rival.offer.column.name]
        yield from ((None, *found) for found in _disagreements(rival, chosen, grid, context, conventions))
    marked, titled = grid.header.sheet.marked, list(_scales_in_titles(grid, matching))
    for index, number in enumerate(grid.numbers) if marked or titled else ():
        yield from ((None, index, remark) for remark in titled)
        if number in marked:
            yield None, index, Remark(f"The row is {marked[number]}, and is read all the same.")


def _disagreements(
    rival: Match, chosen: Match, grid: Grid, context: Context, conventions: Conventions
) -> Iterator[tuple[int, Remark]]:
    """Where a second column for the same term says something else."""
    column = chosen.offer.column
    if column.name in ("price", "spot") or (chosen.offer.rank == TOLD and column.name != "strike"):
        return
    try:
        (theirs,) = read_columns([rival], grid.header.sheet, grid.name, conventions)
    except InputError:  # a column that is not read must not stop the file
        theirs = [as_text(cell) or None for cell in rival.raw.cells]
    # A quantity or a date is often given twice with two meanings, and the surer heading settles that.
    must_agree = column.kind in ("word", "unit", "currency") or column.name in ("strike", "underlying")
    must_agree |= rival.offer.rank == chosen.offer.rank
    why = f"but {column.name} is read from {chosen.raw.heading!r}"
    for index, (ours, other) in enumerate(zip(context.values[column.name], theirs, strict=True)):
        cell = rival.raw.cells[index]
        if meant := _other_term(column.name, ours, other, context, index):
            yield index, context.fault(rival.raw.heading, cell, why, meant)
            continue
        if other is None or (
            ours is not None and (not must_agree or _alike(ours, other, cell, chosen, rival))
        ):
            continue
        if ours is not None and chosen.offer.rank <= SYNONYM and column is layouts.SIDE:
            yield index, doubt(rival.raw.heading, cell, why)
        else:
            yield index, context.fault(rival.raw.heading, cell, why, column.name)


def _other_term(name: str, ours: Any, other: Any, context: Context, index: int) -> str:
    """The column that a rival's cell belongs in, if it says more than the one that was read."""
    if type(ours) is not type(other):
        return ""
    if name == "quantity" and type(ours) is float and other == -ours < 0:
        return "" if context.values.get("side", {index: None})[index] else "quantity"
    if name == "end" and isinstance(ours, dt.date) and (ours - other).days > 5:  # an early termination
        return "end"
    return "dividend" if name == "rate" and ours != other and "dividend" not in context.values else ""


def _alike(ours: Any, other: Any, cell: Cell, chosen: Match, rival: Match) -> bool:
    if chosen.offer.column is layouts.UNDERLYING:
        return as_key(str(other)) == as_key(str(ours)) or as_key(str(other)) not in chosen.raw.names
    if chosen.offer.column is layouts.STATUS:
        return bool(other != "cancelled")
    if type(ours) is type(other) is float:  # the same strike may be given again in another unit
        one, two = chosen.offer.unit, rival.offer.unit
        return ours == other or one.scale != two.scale or bool(one.per and two.per and one.per != two.per)
    if type(other) is Fault:
        return vocabulary.phrase(cell).product in ("", "asian", "option")
    return bool(ours == other)


def _scales_in_titles(grid: Grid, matching: Matching) -> Iterator[Remark]:
    """A title such as 'Volumes in thousands' does not say which columns it means."""
    headed = [offer.unit for _, offer in matching.read.values()]
    for title in grid.header.titles:
        words = [word for word in tokens(title) if len(word) > 2 or word in ("kb", "kt", "/")]
        unit = split_unit(
            word for word in words if word not in ("daily", "monthly", "contracts", "1000", "miles", "mill")
        )[0]
        if (
            (unit.is_scaled and all(other.scale != unit.scale for other in headed))
            or (unit.measure == "lot" and "quantity" in matching.read)
            or (unit.per in ("day", "month") and unit.measure and all(o.per != unit.per for o in headed))
        ):
            yield Remark(
                f"The title {title!r} may give a unit, but only those in the headings are converted."
            )


def _notes(file: str, matching: Matching, context: Context, bearing: set[Raw]) -> Iterator[str]:
    """How the columns were taken, and which were not."""
    if context.layout is layouts.TRADES:
        yield from defaults_of_trades(file, matching.unread, context)
    if readings := [text for found in matching.read.values() if (text := _reading(found, matching.rivals))]:
        yield f"{file}: Reading {', '.join(readings)}."
    others = [raw for raw in matching.unread if raw.filled or raw.heading[0] != "#"]
    suspects = {
        raw.heading: names for raw in others if raw not in bearing and (names := could_be(raw, context))
    }
    harmless = [
        r.heading for r in (*others, *matching.ignored) if r.heading not in suspects and r not in bearing
    ]
    parts = [f"Not used: {listed(harmless, 'and')}."] if harmless else []
    if bearing:
        parts.append(f"Cannot be valued: {listed((raw.heading for raw in others if raw in bearing), 'and')}.")
    if suspects:
        lacking = ", ".join(dict.fromkeys(name for names in suspects.values() for name in names))
        parts.append(
            f"Not understood, and not used: {listed(suspects, 'and')}. Defaults stand for {lacking}, "
            'unless --column "HEADING=name" says that a column is one of these.'
        )
    if parts:
        yield f"{file}: {' '.join(parts)}"


def _reading(found: Match, rivals: list[Match]) -> str:
    """Empty if it goes without saying."""
    raw, (column, rank, unit) = found
    losers = [rival.raw.heading for rival in rivals if rival.offer.column is column]
    if not losers and (rank == TOLD or (rank < LIKELY and unit.scale == 1 and not unit.unknown)):
        return ""
    scale = f" (× {unit.scale:,.15g})" if unit.is_scaled else ""
    rather = f" rather than {listed(losers, 'or')}" if losers else ""
    return f"{raw.heading!r}{scale}{rather} as {column.name}"


def listed(names: Iterable[str], last: str) -> str:
    *most, final = map(repr, names)
    return f"{', '.join(most)} {last} {final}" if most else final
