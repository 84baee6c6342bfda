"""Histories with no column of names: one series as it is downloaded, or a column for each underlying."""

from collections.abc import Collection, Iterator, Sequence

from asianlat._utils import checks as check
from asianlat.book._io import cells, headers, notes
from asianlat.book._io.cells import Cell, as_key, as_text, as_word
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.fitting import Raw
from asianlat.book._io.headers import Grid, Header, is_date
from asianlat.book._io.headings import Offer, offers, unit_in
from asianlat.book._io.layouts import HISTORY
from asianlat.book._io.matching import Match, Matching
from asianlat.book._io.records import Record
from asianlat.book._io.schema import TOLD
from asianlat.book._io.sheets import Sheet
from asianlat.book._io.tables import listed, records
from asianlat.book._io.units import MEASURES, PLAIN, Unit, read_unit, split_unit
from asianlat.book._io.vocabulary import bare
from asianlat.errors import InputError

HEADER_ROWS = 3  # Yahoo's downloads have one for the field, one for the ticker and one for the date


def _rank(heading: str, name: str, conventions: Conventions) -> int | None:
    found = offers(heading, HISTORY, conventions) if any(map(str.isalpha, heading)) else []
    return next((offer.rank for offer in found if offer.column.name == name), None)


def _is_day(cell: Cell, sheet: Sheet) -> bool:
    """A number such as 46094 could be a price, so only a heading makes it a date."""
    return is_date(cell, sheet) and not cells.number_readings(cell)


def find_series(sheet: Sheet, top: list[list[Cell]], conventions: Conventions) -> Header | None:
    """The header above the first row that has a date and a number."""
    dated: set[int] = set()  # the places under a heading for dates
    for index, row in enumerate(top):
        days = [
            p for p, cell in enumerate(row) if _is_day(cell, sheet) or (p in dated and is_date(cell, sheet))
        ]
        if days and any(cells.number_readings(cell) for place, cell in enumerate(row) if place not in days):
            while index and len(top[index - 1]) > days[0] and is_date(top[index - 1][days[0]], sheet):
                index -= 1  # days without a price
            return _header_above(sheet, top, index, days[0], conventions)
        dated |= {
            p for p, text in enumerate(headers.texts(row)) if _rank(text, "date", conventions) is not None
        }
    return None


def _header_above(
    sheet: Sheet, top: list[list[Cell]], body: int, day: int, conventions: Conventions
) -> Header:
    above = {index: headers.texts(top[index]) for index in reversed(range(max(body - HEADER_ROWS, 0), body))}
    labelled = [index for index, row in above.items() if len(row) > day and any(row[:day] + row[day + 1 :])]
    dated = [index for index in labelled if _rank(above[index][day], "date", conventions) is not None]
    priced = [i for i in labelled if any(_rank(text, "price", conventions) is not None for text in above[i])]
    if not labelled:
        blank = [""] * len(top[body])
        return Header(sheet, body, list(blank), blank, [])
    index = (dated or priced or labelled)[0]
    header = headers.with_units(headers.header_at(sheet, top, index), top[index + 1 : body], day)
    headings = list(header.headings)
    if len(set(headings)) < len(headings) and index + 1 < body and header.depth == index + 1:
        tickers = [*headers.texts(top[index + 1]), *[""] * len(headings)]
        headings = [f"{text} ({ticker})" for text, ticker in zip(headings, tickers, strict=False)]
    headings[day] = headings[day] if _rank(headings[day], "date", conventions) is not None else "date"
    return header._replace(depth=body, headings=headings)


def underlying_of(heading: str, names: Collection[str]) -> str | None:
    """The name in a heading such as 'WTI (USD/bbl)' or 'WTI Settle'."""
    name = bare(heading).strip()
    words = name.replace("_", " ").split()
    for text in (heading, name, *(" ".join(words[:count]) for count in range(len(words) - 1, 0, -1))):
        others = split_unit(cells.tokens(name[len(text) :]))[1]
        if as_key(text) in names and set(others) <= {"price", "settle", "settlement", "close", "fixing"}:
            return text
    return None


def _columns(grid: Grid, conventions: Conventions) -> tuple[list[Raw], dict[Raw, Raw]]:
    """All but those of dates, and for each the dates that go with it: the nearest on its left."""
    sheet = grid.header.sheet
    raws = [
        Raw(heading, column, sheet, ()) for heading, column in zip(grid.headings, grid.columns, strict=True)
    ]

    def holds_days(raw: Raw) -> bool:
        headed = _rank(raw.heading, "date", conventions) is not None
        return any(
            _is_day(c, sheet) or (headed and is_date(c, sheet)) for c in raw.cells[: headers.TITLE_ROWS]
        )

    days = [raw for raw in raws if holds_days(raw)]
    days = [
        raw for raw in days if _rank(raw.heading, "date", conventions) is not None
    ] or days  # not an expiry
    if not days:
        raise InputError(f"{grid.name} has no column of dates with prices beside it.")
    dates_of, dates = {}, days[0]
    for before, raw in zip([None, *raws], raws, strict=False):
        if raw in days:
            dates = dates if before in days else raw  # the ECB gives each date twice, side by side
        elif raw.filled or not raw.heading.startswith("#"):
            dates_of[raw] = dates
    return list(dates_of), dates_of


def _unit(heading: str, name: str) -> Unit:
    """A download's heading is mostly its source's words, so only what is plainly a price's unit counts."""
    text = heading.removeprefix(name)
    unit, bracket = unit_in(text), read_unit(text[len(bare(text)) :])
    plain = unit.per in MEASURES or (bracket.currency and not bracket.unknown)
    per = unit.per if unit.per in MEASURES else ""
    return Unit(0.01 if unit.scale == 0.01 else 1.0, per=per, currency=unit.currency if plain else "")


def _about_prices(raws: Sequence[Raw], conventions: Conventions) -> dict[str, Match]:
    """The columns that give the prices' currency or unit."""
    return {
        offer.column.name: Match(raw, offer)
        for raw in raws
        if raw.filled and conventions.meaning(raw.heading, HISTORY.name) != ""
        for offer in offers(raw.heading, HISTORY, conventions)
        if offer.column.kind in ("currency", "unit") and raw.fits(offer.column)
    }


def _records(
    grid: Grid, name: str, dates: Raw, prices: Raw, about: dict[str, Match], conventions: Conventions
) -> Iterator[Record]:
    names = Raw("", [name] * len(grid.numbers), prices.sheet, ())
    read = {
        "underlying": (names, PLAIN),
        "date": (dates, PLAIN),
        "price": (prices, _unit(prices.heading, name)),
    }
    matching = Matching(dict(about))
    for column in HISTORY.columns:
        if column.name in read:
            raw, unit = read[column.name]
            matching.read[column.name] = Match(raw, Offer(column, TOLD, unit))
    return iter(records(grid, HISTORY, matching, conventions))


def _warn_of_others(grid: Grid, others: Sequence[Raw], about: dict[str, Match], start: str = "") -> None:
    if others := [raw for raw in others if all(raw is not found.raw for found in about.values())]:
        headings = listed((raw.heading for raw in others), "and")
        notes.warn(f"{grid.name}: {start}Not used: {headings}.")


def wide(grid: Grid, conventions: Conventions, names: Collection[str]) -> Iterator[Record]:
    raws, dates_of = _columns(grid, conventions)
    wanted = [raw for raw in raws if conventions.meaning(raw.heading, HISTORY.name) != ""]
    named = {raw: name for raw in wanted if (name := underlying_of(raw.heading, names))}
    if not named:
        raise InputError(
            f"{grid.name} has no column underlying, and none that is named after one: it has "
            f"{check.shown([raw.heading for raw in raws])[1:-1]}. "
            "For one of its series, give --history NAME=FILE or NAME=FILE:HEADING. "
            'For a column of names, give --column "HEADING=underlying".'
        )
    for raw in raws:
        conventions.note_use(raw.heading, HISTORY.name)
    about = _about_prices(raws, conventions)
    _warn_of_others(grid, [raw for raw in raws if raw not in named], about)
    for raw, name in named.items():
        yield from _records(grid, name, dates_of[raw], raw, about, conventions)


def one_series(
    grid: Grid, name: str, heading: str, conventions: Conventions, names: Collection[str]
) -> Iterator[Record]:
    if as_key(name) not in names:
        notes.warn(f"{grid.name} is the history of {name!r}, which is not in the market.")
    raws, dates_of = _columns(grid, conventions)
    wanted = [raw for raw in raws if conventions.meaning(raw.heading, HISTORY.name) != ""]
    numeric = [raw for raw in wanted if any(map(cells.number_readings, raw.filled))]
    numeric = [raw for raw in numeric if not raw.words & {"volume", "vol", "interest"}]
    chosen = [raw for raw in raws if as_key(raw.heading) == as_key(heading)]
    if heading and not chosen:  # by its name without a unit, or by its ticker
        chosen = [
            r for r in raws if as_word(bare(r.heading)) == as_word(heading) or f"({heading})" in r.heading
        ]
    elif not heading:
        chosen = [raw for raw in numeric if underlying_of(raw.heading, [as_key(name)])] or numeric
    ranks = {raw: rank for raw in chosen if (rank := _rank(raw.heading, "price", conventions)) is not None}
    chosen = [raw for raw, rank in ranks.items() if rank == min(ranks.values())] or chosen
    if len(chosen) != 1:
        problem = "more than one column that could be the price" if chosen else f"no column {heading!r}"
        raise InputError(
            f"{grid.name} has {problem}. Choose one with --history {name}=FILE:HEADING, from "
            f"{listed((raw.heading for raw in (chosen or numeric or raws)[:50]), 'and')}."
        )
    (prices,) = chosen
    for raw in raws:
        conventions.note_use(raw.heading, HISTORY.name)
        if (
            _rank(raw.heading, "underlying", conventions) is not None
            and len(set(map(as_text, raw.filled))) > 1
        ):
            raise InputError(f"{grid.name} is not one series: its column {raw.heading!r} has several names.")
    about = _about_prices(raws, conventions)
    others = [raw for raw in raws if raw is not prices]
    _warn_of_others(grid, others, about, f"Reading {prices.heading!r} as {name}. ")
    return _records(grid, name, dates_of[prices], prices, about, conventions)
