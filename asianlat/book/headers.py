"""Finds a table's header among the sheets and the title rows of a file."""

import difflib
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from asianlat import _checks as check
from asianlat.book.cells import LONGEST, as_text, as_word, date_readings
from asianlat.book.columns import keywords
from asianlat.book.layouts import Layout
from asianlat.book.sheets import Cell, Rows, Sheet
from asianlat.errors import InputError

TITLE_ROWS = 100  # how far down the header may be
MAX_COLUMNS = 16_384  # as in a worksheet
UNIT = re.compile(r"[(\[].*[)\]]$|[ _](?:in )?(?:pct|per ?cent)$", re.IGNORECASE)
SCALE = re.compile(r"\d|\b(?:bps?|basis|k|m|mm|mn|thousands?|millions?|lots?|cents?)\b", re.IGNORECASE)


class Header(NamedTuple):
    sheet: Sheet  # whose rows go on below it
    cells: list[Cell]
    headings: list[str]  # the same as text, with any units from the row below
    places: dict[str, list[int]]  # by the name of a known column


def find_header(candidates: list[Sheet], layout: Layout, name: str) -> Header:
    """The first row with all the required columns."""
    required = {column.name for column in layout.columns if column.required}
    complete, nearest, errors = [], None, []
    for sheet in candidates:
        try:
            for header in _each_row(sheet, layout):
                if required <= header.places.keys():
                    complete.append(header)
                    break
                if nearest is None or len(header.places) > len(nearest.places):
                    nearest = header
        except InputError as error:
            if not sheet.separator:
                raise
            errors.append(error)  # perhaps it was only split by the wrong separator
        if complete and sheet.separator:
            break
    complete = [header for header in complete if as_word(header.sheet.title) == layout.name] or complete
    if len(complete) == 1:
        return _checked(_with_units(complete[0]), layout, name)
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


def _each_row(sheet: Sheet, layout: Layout) -> Iterator[Header]:
    """Each of the first rows, as if it were the header."""
    names = {as_word(column.name): column.name for column in layout.columns}
    synonyms = {as_word(word): column.name for column in layout.columns for word in column.synonyms.split()}
    for number, row in itertools.islice(sheet.rows, TITLE_ROWS):
        headings = [as_text(cell)[:LONGEST] for cell in row[:MAX_COLUMNS]]
        if not (first := next(filter(None, headings), "")):
            continue
        # A file of nothing but dates needs no header. A mistyped first date must not pass for its title.
        if len(names) == 1 and (re.fullmatch(r"\d[-\d/. ]{5,}", first) or _is_date(first, sheet)):
            rows = _listed_dates(itertools.chain([(number, row)], sheet.rows), sheet)
            yield Header(sheet._replace(rows=rows), ["date"], ["date"], {"date": [0]})
        words = [heading and as_word(UNIT.sub("", heading)) for heading in headings]
        yield Header(sheet, row, headings, _places(words, synonyms) | _places(words, names))


def _places(words: list[str], known: dict[str, str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, word in enumerate(words):
        if word in known:
            places.setdefault(known[word], []).append(place)
    return places


def _is_date(cell: Cell, sheet: Sheet) -> bool:
    return bool(date_readings(cell, sheet.epoch, near=None))


def _listed_dates(rows: Rows, sheet: Sheet) -> Rows:
    """The first cell of each row but comments, and any other cell that is a date."""
    for number, row in rows:
        filled = [cell for cell in row if as_text(cell)]
        if filled and not as_text(filled[0]).startswith("#"):
            others = [cell for cell in filled[1:] if _is_date(cell, sheet)]
            yield from ((number, [cell]) for cell in [filled[0], *others])


def _with_units(header: Header) -> Header:
    """A row below the header with no name and no number or date holds units."""
    below = list(itertools.islice(header.sheet.rows, 1))
    units = [as_text(cell)[:LONGEST] for _, row in below for cell in row[: len(header.headings)]]
    units += [""] * (len(header.headings) - len(units))
    names = header.places.get("id") or header.places.get("underlying")
    if not names or units[names[0]] or any(re.search("[1-9]", unit) for unit in units):
        return header._replace(sheet=header.sheet._replace(rows=itertools.chain(below, header.sheet.rows)))
    pairs = zip(header.headings, units, strict=True)
    return header._replace(headings=[f"{heading} ({unit})" if unit else heading for heading, unit in pairs])


def _checked(header: Header, layout: Layout, name: str) -> Header:
    for column in layout.columns:
        headings = [header.headings[place] for place in header.places.get(column.name, ())]
        if len(headings) > 1:
            raise InputError(f"{name} has more than one column for {column.name}: {check.shown(headings)}.")
        if (
            headings
            and column.kind == "number"
            and (unit := UNIT.search(headings[0]))
            and SCALE.search(unit[0])
        ):
            raise InputError(f"{name}, column {headings[0]!r}: give plain numbers, without a scale.")
    return header


def warn_of_columns(header: Header, rows: list[list[Cell]], layout: Layout, name: str) -> None:
    """Of those that are ignored, but by their heading or their cells seem meant to count."""
    for text, meant in (dict(_misspelt(header, layout)) | dict(_misnamed(header, rows, layout))).items():
        warnings.warn(f"{name}: the column {text!r} is ignored. Is it meant to be {meant}?", stacklevel=2)
    unread = set(map(as_word, layout.unread.split()))
    for text in header.headings:
        if as_word(text) in unread:
            warnings.warn(f"{name}: the column {text!r} is ignored.", stacklevel=2)


def _misnamed(header: Header, rows: list[list[Cell]], layout: Layout) -> Iterator[tuple[str, str]]:
    """Each unknown heading over the keywords of a column which the file lacks, not all its default."""
    absent = {c.name: keywords(c) for c in layout.columns if c.words and c.name not in header.places}
    for place, text in _unknown(header) if absent else ():
        cells = {row[place] for row in rows} - {""}
        for meant, known in absent.items():
            default = next(iter(known.values()))
            if all(as_word(cell) in known for cell in cells) and any(
                known[as_word(cell)] != default for cell in cells
            ):
                yield text, meant


def _unknown(header: Header) -> list[tuple[int, str]]:
    known = set(itertools.chain(*header.places.values()))
    return [(place, text) for place, text in enumerate(header.headings) if place not in known]


def _misspelt(header: Header, layout: Layout) -> Iterator[tuple[str, str]]:
    """Each unknown heading that resembles a column which the file lacks, and that column."""
    absent = [column for column in layout.columns if column.name not in header.places]
    spellings = {as_word(word): c.name for c in absent for word in (c.name, *c.synonyms.split())}
    lookalikes = {as_word(word): column.name for column in absent for word in column.lookalikes.split()}
    for _, text in _unknown(header):
        if word := as_word(UNIT.sub("", text)):
            close = difflib.get_close_matches(word, spellings, n=1, cutoff=0.75)
            close += [part for part in re.findall(r"[a-z]+", text.lower()) if part in spellings.values()]
            close += [other for other in spellings if len(other) > 2 and sorted(other) == sorted(word)]
            if meant := lookalikes.get(word) or (close and spellings[close[0]]):
                yield text, meant
