"""Decides which column of a file is which, by its heading and by its cells."""

import difflib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from asianlat._utils import checks as check
from asianlat.book._io import layouts, vocabulary
from asianlat.book._io.cells import as_keyword, as_word, is_error
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.fitting import Raw
from asianlat.book._io.headers import Grid, lacking
from asianlat.book._io.headings import Offer, offers
from asianlat.book._io.schema import LIKELY, POSSIBLE, TOLD, Column, Layout
from asianlat.book._io.units import PLAIN
from asianlat.errors import InputError

BY_CELLS = POSSIBLE + 1  # the rank of a column whose heading says nothing


class Match(NamedTuple):
    raw: Raw
    offer: Offer


@dataclass
class Matching:
    """Every column of a file is in one of these."""

    read: dict[str, Match] = field(default_factory=dict)  # by the name of the column
    rivals: list[Match] = field(default_factory=list)  # that lost to another for the same column
    unread: list[Raw] = field(default_factory=list)
    ignored: list[Raw] = field(default_factory=list)  # as the user asked


def match(grid: Grid, layout: Layout, conventions: Conventions, names: Collection[str]) -> Matching:
    """Raises an InputError if a required column is missing, or two have an equal claim to a vital one."""
    matching = Matching()
    contenders: dict[str, list[tuple[bool, Match]]] = {}
    for heading, cells in zip(grid.headings, grid.columns, strict=True):
        raw = Raw(heading, cells, grid.header.sheet, names)
        offered = offers(heading, layout, conventions)
        if conventions.meaning(heading, layout.name) == "" and not _indispensable(
            offered, grid, layout, conventions
        ):
            conventions.note_use(heading, layout.name)
            matching.ignored.append(raw)
            continue
        fitting = [offer for offer in offered if offer.rank == TOLD or _fits(raw, offer)]
        # A heading that holds whatever its cells are gives way only if they fit another of its meanings.
        kept = fitting or [offer for offer in offered if _is_needed(raw, offer, grid, layout, conventions)]
        if not kept:
            matching.unread.append(raw)
            continue
        if kept[0].rank == TOLD:
            conventions.note_use(heading, layout.name)
        contenders.setdefault(kept[0].column.name, []).append((bool(fitting), Match(raw, kept[0])))
    for name, entries in contenders.items():
        _choose(matching, name, entries, grid.name)
    _drop_needless(matching)
    for column in layout.columns:
        if column.by_cells and column.name not in matching.read:
            known = [raw for raw in matching.unread if _known_by_cells(raw, column)]
            matching.unread = [raw for raw in matching.unread if raw not in known]
            if known:
                entries = [(True, Match(raw, Offer(column, BY_CELLS, PLAIN))) for raw in known]
                _choose(matching, column.name, entries, grid.name)
    if lacking(layout, matching.read):
        raise missing_columns(grid.name, layout, matching.read, [raw.heading for raw in matching.unread])
    return matching


def _is_needed(raw: Raw, offer: Offer, grid: Grid, layout: Layout, conventions: Conventions) -> bool:
    """Whether it is read though no cell fits, so that each row says what is wrong with its own."""
    column = offer.column
    if column is layouts.SIDE and raw.words & vocabulary.THEIRS:
        return False
    if offer.firm or column.required or (column.kind == "unit" and offer.rank <= LIKELY and raw.filled):
        return True
    named = {o.column.name for heading in grid.headings for o in offers(heading, layout, conventions)}
    return any(other.instead == column.name and other.name not in named for other in layout.columns)


def _indispensable(offered: list[Offer], grid: Grid, layout: Layout, conventions: Conventions) -> bool:
    """Whether it alone can be a required column. The user then meant its namesake in another file."""
    if not (offered and (column := offered[0].column).required and not column.instead):
        return False
    others = [heading for heading in grid.headings if conventions.meaning(heading, layout.name) != ""]
    return not any(
        offer.column is column for heading in others for offer in offers(heading, layout, conventions)
    )


def _fits(raw: Raw, offer: Offer) -> bool:
    column = offer.column
    if column is layouts.SIDE and raw.words & vocabulary.THEIRS:
        return False
    if offer.rank == POSSIBLE:  # a vague heading needs cells that read well, and some
        return any(raw.reads(column, cell) for cell in raw.given(column))
    return raw.fits(column)


def _choose(matching: Matching, name: str, entries: list[tuple[bool, Match]], file: str) -> None:
    def order(entry: tuple[bool, Match]) -> tuple[int, ...]:
        fits, (raw, offer) = entry
        return (
            offer.rank != TOLD,
            not fits,
            not (raw.filled or offer.firm),
            offer.rank,
            offer.unit.per == "total",
        )

    entries.sort(key=order)
    best = entries[0][1]
    column = best.offer.column
    equals = [entry[1] for entry in entries if order(entry) == order(entries[0])]
    differ = any((other.raw.cells, other.offer.unit) != (best.raw.cells, best.offer.unit) for other in equals)
    if differ and name != "id" and (column.vital or best.offer.firm):
        headings = [other.raw.heading for other in equals]
        raise InputError(
            f"{file} has more than one column for {name}: {check.shown(headings)}. "
            f'Choose one with --column "{headings[0]}={name}", or leave one out with --ignore-column.'
        )
    matching.read[name] = best
    for fits, other in entries[1:]:
        if fits and name != "id":
            matching.rivals.append(other)
        else:
            matching.unread.append(other.raw)


def _drop_needless(matching: Matching) -> None:
    """A multiplier is the size of a lot only where there are lots."""
    size = matching.read.get("lot_size")
    if size and size.offer.rank == POSSIBLE and "id" in matching.read and "lots" not in matching.read:
        matching.unread.append(matching.read.pop("lot_size").raw)


def _known_by_cells(raw: Raw, column: Column) -> bool:
    """Whether most cells are its keywords, and they leave no doubt of it."""
    given = raw.given(column)
    if column.kind != "word":
        return bool(given) and not raw.harmless and all(raw.reads(column, cell) for cell in given)
    known = {cell: column.keywords[word] for cell in given if (word := as_keyword(cell)) in column.keywords}
    if 2 * raw.share(known) < raw.share([cell for cell in given if not is_error(cell)]) or not known:
        return False
    if any(vocabulary.phrase(cell).pure for cell in given if cell not in known):
        return False  # it names products, of which European and APO are two
    # A heading such as Trader or Invoice Status gives way only to cells that leave no other reading.
    if raw.harmless and (len(known) < len(given) - 1 or 2 * raw.share(known) <= 1):
        return False
    if raw.harmless and column is not layouts.SIDE and not raw.words & vocabulary.COMMENTS:
        return False
    told = {known[cell] for cell in known if as_keyword(cell) in column.telling}
    if column is layouts.SIDE:
        letters = {as_keyword(cell) for cell in known}
        told |= set(column.words) if letters in ({"b", "s"}, {"l", "s"}, {"p", "s"}) else set()
        return bool(told) and not raw.words & vocabulary.THEIRS
    return bool(told - {column.default, "ended", ""} if raw.harmless else told)


def missing_columns(file: str, layout: Layout, present: Collection[str], others: list[str]) -> InputError:
    missing = lacking(layout, present)
    absent = [column for column in layout.columns if column.name in missing]
    hints = "".join(
        f" Is {text!r} meant to be {column.name}?"
        for text in others
        for column in absent
        if resembles(text, column, 0.75)
    )
    instead = "".join(sorted({f" (or {column.instead})" for column in absent if column.instead}))
    listed = (
        f" It also has {check.shown(others[:6])[1:-1]}{' and more' * (len(others) > 6)}." if others else ""
    )
    return InputError(
        f"{file} has no column {', '.join(missing)}{instead}, which the {layout.name} file needs."
        f'{hints or listed} To say what a column is, give --column "HEADING={missing[0]}".'
    )


def resembles(heading: str, column: Column, cutoff: float) -> bool:
    """Whether it could be a misspelling."""
    word = as_word(vocabulary.bare(heading))
    spellings = [as_word(name) for name in (column.name, *column.synonyms.split())]
    jumbled = any(
        len(name) > 2 and sorted(name) == sorted(word) != list(name) for name in spellings if name != word
    )
    return jumbled or bool(difflib.get_close_matches(word, set(spellings) - {word}, n=1, cutoff=cutoff))
