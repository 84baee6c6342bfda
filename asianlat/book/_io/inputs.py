"""Finds the table for each input among the files and sheets that were given."""

import dataclasses
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from asianlat.book._io import headers, layouts, notes, series, squares, vol_grids
from asianlat.book._io.cells import Cell, as_key, as_word
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.files import Source, is_path, open_sheets
from asianlat.book._io.headers import Header, grid_below
from asianlat.book._io.headings import offers
from asianlat.book._io.layouts import CORRELATIONS, HISTORY, HOLIDAYS, INPUTS, MARKET, TRADES, VOLS
from asianlat.book._io.matching import missing_columns
from asianlat.book._io.records import Record, Records
from asianlat.book._io.schema import Layout
from asianlat.book._io.sheets import Sheet
from asianlat.book._io.tables import listed, read_table
from asianlat.errors import InputError

NAMED = (HISTORY, VOLS)  # the inputs that may be given for one underlying


class Given(NamedTuple):
    """One file or DataFrame. A history, or a table of volatilities, may be that of one underlying."""

    source: Source
    series: str = ""
    heading: str = ""  # of that series, among the file's columns
    optional: bool = False  # a workbook that is the whole book need not have every input


class Page:
    """A sheet, with the rows among which its header must be."""

    def __init__(self, sheet: Sheet, conventions: Conventions) -> None:
        self.sheet, self.conventions = sheet, conventions
        self.top: list[list[Cell]] = headers.top_rows(sheet)
        self.serves = ""  # the input that it was read as
        self._headers: dict[str, tuple[Header | None, bool]] = {}

    def nearest(self, layout: Layout) -> tuple[Header | None, bool]:
        if layout.name not in self._headers:
            self._headers[layout.name] = headers.find_header(self.sheet, self.top, layout, self.conventions)
        return self._headers[layout.name]

    def header(self, layout: Layout) -> Header | None:
        """None if it lacks a required column."""
        header, complete = self.nearest(layout)
        if layout is HOLIDAYS:
            above = self.top[: header.depth - 1] if header and complete else self.top
            return headers.list_of_dates(self.sheet, above) or (header if complete else None)
        return header if complete else None

    def is_titled(self, layout: Layout) -> bool:
        return as_word(self.sheet.title) in (layout.name, *layout.titles.split())

    def _has_vol(self) -> bool:
        header = self.header(MARKET)
        found = (offers(text, MARKET, self.conventions) for text in (header.headings if header else ()))
        return any(offer.column.name == "vol" for each in found for offer in each)

    def kind(self, names: Collection[str]) -> Layout | None:
        """The input that it looks like. A sheet of trades has the columns of futures too."""
        fitting = [layout for layout in INPUTS if self.header(layout)]
        if len(fitting) > 1 and MARKET in fitting and not self.is_titled(MARKET) and not self._has_vol():
            fitting.remove(MARKET)  # its rate is a price
        if not fitting and self.is_titled(VOLS) and vol_grids.find_grid(self.sheet, self.top):
            return VOLS
        if not fitting and squares.find_square(self.sheet, self.top):
            return CORRELATIONS
        if not fitting and (table := series.find_series(self.sheet, self.top, self.conventions)):
            wide = any(series.underlying_of(heading, names) for heading in table.headings)
            if wide or self.is_titled(HISTORY):
                return HISTORY
        if not fitting and vol_grids.find_grid(self.sheet, self.top):
            return VOLS
        titled = [layout for layout in fitting if self.is_titled(layout) and TRADES not in fitting]
        return next(iter(titled or fitting), None)


class Inputs:
    """The files of a book.

    Attributes:
        paths: Every file that was read.
        names: The keys of the market's underlyings, once they are known.
    """

    def __init__(self, sources: Mapping[str, Any], conventions: Conventions) -> None:
        self.conventions = conventions
        self.paths: list[Path] = []
        self.names: Collection[str] = ()
        self._given = {layout.name: list(_listed(sources.get(layout.name), layout)) for layout in INPUTS}
        self._read: dict[str, list[str]] = {layout.name: [] for layout in INPUTS}
        self._workbooks: dict[str, tuple[str, list[Page]]] = {}  # by real path, with its name
        if TRADES.name in sources and not self._given[TRADES.name]:
            raise InputError("No trades were given.")
        if not self._given[MARKET.name]:
            for layout in INPUTS[1:]:
                whole = [Given(given.source, optional=True) for given in self._given[TRADES.name]]
                self._given[layout.name] = whole + self._given[layout.name]

    def name(self, layout: Layout) -> str:
        """Of the files that served as an input, for messages. Empty if none did."""
        return " or ".join(self._read[layout.name])

    def trades(self) -> list[Records]:
        found = [self._records(given, TRADES) for given in self._given[TRADES.name]]
        return [rows for rows in found if isinstance(rows, Records)]

    def records(self, layout: Layout) -> Iterator[Record]:
        for given in self._given[layout.name]:
            yield from self._records(given, layout)
        if layout is MARKET and not self.name(MARKET):
            raise InputError(
                "No market was given. Add --market FILE, or give one workbook with sheets for the trades and "
                "the market. `asianlat book --template FILE.xlsx` writes one to fill in."
            )

    def holidays(self, path: Path) -> Iterable[Record]:
        return self._records(Given(path), HOLIDAYS)

    def warn_of_unused_sheets(self) -> None:
        for name, pages in self._workbooks.values():
            others = []
            for page in pages:
                if page.serves or not any(any(headers.texts(row)) for row in page.top):
                    continue
                if kind := page.kind(self.names):
                    notes.warn(
                        f"{name}: the {'hidden ' * page.sheet.hidden}sheet {page.sheet.title!r} looks like "
                        f"{kind.name}, but is not used."
                    )
                else:
                    others.append(page.sheet.title)
            if others:
                notes.warn(f"{name}: Sheets not used: {listed(others, 'and')}.")

    def _records(self, given: Given, layout: Layout) -> Iterable[Record]:
        name = str(given.source) if is_path(given.source) else f"the {given.series or layout.name} table"
        if (page := self._page(given, layout, name)) is None:
            return ()
        if page.sheet.title and len(self._workbooks[os.path.realpath(given.source)][1]) > 1:
            name = f"{name}, sheet {page.sheet.title!r}"
        page.serves = layout.name
        folder = Path(given.source).parent if is_path(given.source) else Path()
        self._read.setdefault(layout.name, []).append(name)
        if layout is VOLS:
            return self._quotes(page, given.series, name, folder)
        if not given.series and (header := page.header(layout)):
            return read_table(grid_below(header, name, folder), layout, self.conventions, self.names)
        if layout is CORRELATIONS and (header := squares.find_square(page.sheet, page.top)):
            return squares.pairs(grid_below(header, name, folder), self.conventions, self.names)
        header = series.find_series(page.sheet, page.top, self.conventions)
        assert header is not None
        grid = grid_below(header, name, folder)
        if given.series:
            return series.one_series(grid, given.series, given.heading, self.conventions, self.names)
        return series.wide(grid, self.conventions, self.names)

    def _quotes(self, page: Page, underlying: str, name: str, folder: Path) -> Iterator[Record]:
        """Of a table of volatilities. `underlying` is the one that it was given for, if any."""
        rows: Iterable[Record]
        if header := page.header(VOLS):
            rows = read_table(grid_below(header, name, folder), VOLS, self.conventions, self.names)
        else:
            header = vol_grids.find_grid(page.sheet, page.top)
            assert header is not None
            rows = vol_grids.quotes(grid_below(header, name, folder), self.conventions, self.names)
        for row in rows:
            own = row.cells.get("underlying")
            if underlying and own and as_key(str(own)) != as_key(underlying):
                raise row.error(f"The underlying is {own}, but the file was given for {underlying}.")
            yield (
                dataclasses.replace(row, cells=row.cells | {"underlying": underlying}) if underlying else row
            )

    def _page(self, given: Given, layout: Layout, name: str) -> Page | None:
        key = os.path.realpath(given.source) if is_path(given.source) and "\0" not in name else ""
        if key not in self._workbooks:
            sheets = open_sheets(given.source, name, self.conventions.encoding)
            self.paths += [Path(given.source).absolute()] if key else []
            if sheets and sheets[0].separator:
                return None if given.optional else self._split(sheets, given, layout, name)
            self._workbooks[key] = name, [Page(sheet, self.conventions) for sheet in sheets]
        return self._worksheet(
            [page for page in self._workbooks[key][1] if not page.sheet.hidden], given, layout, name
        )

    def _holds(self, page: Page, given: Given, layout: Layout) -> bool:
        if layout is VOLS:  # in a workbook that is the whole book, other sheets may have strikes and vols too
            found = page.header(VOLS) or vol_grids.find_grid(page.sheet, page.top)
            return found is not None and (not given.optional or page.is_titled(VOLS))
        if not given.series and page.header(layout):
            return True
        if layout is CORRELATIONS:
            return squares.find_square(page.sheet, page.top) is not None
        return layout is HISTORY and series.find_series(page.sheet, page.top, self.conventions) is not None

    def _split(self, sheets: list[Sheet], given: Given, layout: Layout, name: str) -> Page:
        """A text file, by the first separator that gives it the right columns."""
        pages, errors = [], []
        for sheet in sheets:
            try:
                pages.append(Page(sheet, self.conventions))
            except InputError as error:
                errors.append(error)  # perhaps it was only split by the wrong separator
            if pages and not given.series and pages[-1].header(layout):
                del pages[:-1]
                break
        for page in (page for page in pages if self._holds(page, given, layout)):
            if layout in (layouts.FUTURES, HISTORY, VOLS) and page.header(TRADES):
                raise InputError(f"{name} holds trades, so it cannot be the {layout.name}.")
            return page
        raise errors[0] if errors and not pages else self._lacking(pages, given, layout, name)

    def _worksheet(self, pages: list[Page], given: Given, layout: Layout, name: str) -> Page | None:
        holding = [page for page in pages if self._holds(page, given, layout)]
        if layout is HOLIDAYS or (given.series and layout is HISTORY):
            fitting = [page for page in holding if page.kind(self.names) in (None, HISTORY)] or holding
        else:
            fitting = [page for page in holding if page.kind(self.names) is layout]
        # A sheet that was given by itself may be any input that it has the columns of, if it is no other.
        if not fitting and len(pages) == 1 and not given.optional:
            fitting = [page for page in holding if not page.serves and not page.header(TRADES)]
        named = [p for p in fitting if as_key(p.sheet.title) == as_key(given.series)] or [
            page for page in fitting if as_word(page.sheet.title) == layout.name
        ]
        fitting = named or [page for page in fitting if page.is_titled(layout)] or fitting
        if len(fitting) > 1:
            titles, wanted = (
                ", ".join(repr(page.sheet.title) for page in fitting),
                given.series or layout.name,
            )
            raise InputError(f"{name} has several sheets that fit: {titles}. Name the right one {wanted!r}.")
        if fitting:
            return fitting[0]
        meant = [
            p
            for p in pages
            if as_word(p.sheet.title) == layout.name and p not in holding and p.nearest(layout)[0]
        ]
        if meant:
            raise self._lacking(meant, given, layout, f"{name}, sheet {meant[0].sheet.title!r},")
        if given.optional:
            return None
        if taken := [(page.sheet.title, kind.name) for page in holding if (kind := page.kind(self.names))]:
            raise InputError(
                f"{name} has no sheet for the {layout.name}: {taken[0][0]!r} holds the {taken[0][1]}, "
                "and a sheet serves as one input only."
            )
        raise self._lacking(pages, given, layout, name)

    def _lacking(self, pages: list[Page], given: Given, layout: Layout, name: str) -> InputError:
        if given.series and layout is HISTORY:
            return InputError(f"{name} has no column of dates with prices beside it.")
        closest: tuple[set[str], list[str]] | None = None
        for header in filter(None, (page.nearest(layout)[0] for page in pages)):
            offered = {heading: offers(heading, layout, self.conventions) for heading in header.headings}
            present = {offer.column.name for each in offered.values() for offer in each}
            if closest is None or len(present) > len(closest[0]):
                closest = present, [heading for heading, each in offered.items() if heading and not each]
        return missing_columns(name, layout, *closest) if closest else InputError(f"{name} is empty.")


def _listed(sources: Any, layout: Layout) -> Iterator[Given]:
    """From one source or a list of them. A history or vols may also be NAME=FILE, or a dict by name."""
    if isinstance(sources, list | tuple):
        for source in sources:
            yield from _listed(source, layout)
    elif layout in NAMED and isinstance(sources, Mapping):
        yield from (_series(str(name), source) for name, source in sources.items())
    elif layout in NAMED and isinstance(sources, str) and "=" in sources and not os.path.exists(sources):
        yield _series(*sources.split("=", 1))
    elif sources is not None:
        yield Given(sources)


def _series(name: str, source: Source) -> Given:
    if not name.strip():
        raise InputError(f"={source} needs an underlying's name before the =.")
    if isinstance(source, str) and not os.path.exists(source):
        for place in (place for place, mark in enumerate(source) if mark == ":"):
            if os.path.isfile(source[:place]):
                return Given(source[:place], name.strip(), source[place + 1 :])
    return Given(source, name.strip())
