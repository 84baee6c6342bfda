"""Opens an xlsx workbook. openpyxl gives the cells; what its fast mode leaves out is taken from the XML."""

import datetime as dt
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from asianlat._utils import checks as check
from asianlat._utils.extras import require
from asianlat.book._io.cells import Cell, Month, Percent
from asianlat.book._io.sheets import MAX_CELLS, MAX_ROWS, Rows, Sheet, as_cell, check_size
from asianlat.book._io.units import read_unit
from asianlat.errors import AsianlatError, InputError

MAX_UNPACKED = 500_000_000
TRUE = ("1", "true")
HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*\bhidden=["'](?:1|true))(?:[^>]*\s)?r=["'](\d+)""")
MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


def worksheets(data: bytes, name: str) -> list[Sheet]:
    openpyxl = require("openpyxl", "book", "Reading xlsx")

    @cache
    def load(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    with _reading(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # No member is ever unpacked beyond the size that it declares.
        check_size(name, sum(item.file_size for item in archive.infolist()), MAX_UNPACKED, "bytes unpacked")
        book, found = load(True), []
        parts, uncalculated = _contents(archive)
        styles = [archive.read(part) for part in archive.namelist() if part.endswith("styles.xml")]
        strikes = any(re.search(rb"[<:]strike\b", xml) for xml in styles)
        for sheet in book.worksheets:
            worksheet = _Worksheet(load, sheet.title, archive.read(parts[sheet.title]), name)
            worksheet.uncalculated, worksheet.strikes = uncalculated, strikes
            hidden, epoch = sheet.sheet_state != "visible", book.epoch.date()
            found.append(
                Sheet(worksheet.rows, sheet.title, epoch=epoch, hidden=hidden, marked=worksheet.marked)
            )
        return found


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", module="openpyxl"
            )  # of styles and extensions, which play no part
            yield
    except AsianlatError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        shown = check.shown(str(error))
        raise InputError(f"{name} is damaged, or is not an xlsx workbook: {shown}.") from None


def _contents(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """The file of each sheet by its title, and whether the workbook asks to be calculated when opened."""

    def links(part: str) -> Iterator[tuple[ElementTree.Element, str]]:
        folder, file = posixpath.split(part)
        for link in ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{file}.rels"))):
            yield link, posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")

    main = next(path for link, path in links("") if link.attrib["Type"].endswith("/officeDocument"))
    paths, root = (
        {link.get("Id"): path for link, path in links(main)},
        ElementTree.fromstring(archive.read(main)),
    )
    parts = {
        sheet.attrib["name"]: paths[value]
        for sheet in root.iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id") and value in paths
    }
    return parts, any(item.get("fullCalcOnLoad") in TRUE for item in root.iterfind("{*}calcPr"))


class _Worksheet:
    uncalculated = False  # a program that cannot calculate then stores 0 for each formula
    strikes = False  # whether any font of the workbook is struck through

    def __init__(self, load: Callable[[bool], Any], title: str, xml: bytes, name: str) -> None:
        from openpyxl.utils import column_index_from_string

        self.load, self.title, self.name = load, title, name
        self.length = xml.count(b"row>")
        self.has_formulas = bool(re.search(rb"[<:]f[ >]", xml))
        hidden = HIDDEN_ROW.findall(xml) if b"hidden=" in xml else ()
        self.marked: dict[object, str] = dict.fromkeys(map(int, hidden), "hidden")
        self.merges: dict[int, list[tuple[int, int]]] = {}  # by first row, the column and the last row
        for column, top, bottom in MERGE.findall(xml):
            merge = column_index_from_string(column.decode()) - 1, int(bottom)
            self.merges.setdefault(int(top), []).append(merge)

    def rows(self) -> Rows:
        rows = self._rows()
        while True:
            with _reading(self.name):  # left before each yield, so that it hides no warning of the caller's
                block = list(islice(rows, 200))
            if not block:
                return
            yield from block

    def _open(self, *, data_only: bool) -> Any:
        sheet = self.load(data_only)[self.title]
        sheet.reset_dimensions()  # some programs declare too few rows
        return sheet

    def _rows(self) -> Rows:
        check_size(self.name, self.length, MAX_ROWS, "rows")
        formulas = self._open(data_only=False).iter_rows() if self.has_formulas else None
        spread: dict[int, tuple[Cell, int]] = {}  # by column, a merged cell and the last row that it covers
        count = 0
        for number, cells in enumerate(self._open(data_only=True).iter_rows(), 1):
            count += len(cells)
            check_size(self.name, number, MAX_ROWS, "rows")
            check_size(self.name, count, MAX_CELLS, "cells")
            row = list(map(self._cell, cells, cells if formulas is None else next(formulas)))
            if self.strikes and any(cell.value is not None and cell.font.strike for cell in cells):
                self.marked[number] = "struck out"
            for column, last in self.merges.get(number, ()):
                spread[column] = (row[column] if column < len(row) else "", last)
            spread = {column: merged for column, merged in spread.items() if number <= merged[1]}
            for column, (cell, _) in spread.items():
                row += [""] * (column + 1 - len(row))
                row[column] = cell
            yield number, row

    def _cell(self, cell: Any, written: Any) -> Cell:
        value = cell.value
        if (
            written.data_type == "f"
        ):  # one that was never calculated must not pass for 0, or for an empty cell
            zero = value in (0, dt.time(0)) and self.uncalculated  # in a date's format, 0 reads as midnight
            if zero or (value is None and cell.data_type == "n"):
                return str(getattr(written.value, "text", written.value))
        if isinstance(value, dt.date) and _shows_no_day(cell.number_format):
            return Month(value.year, value.month, value.day)
        style = cell.number_format if cell.data_type == "n" and value is not None else ""
        if "%" in style and not re.search(r'["\\]\s*%', style):  # a quoted % is only a label
            return Percent(value)
        if '"' in style and (unit := _unit_shown(style)):
            return f"{value} {unit}"  # the number alone would be in the wrong unit
        return as_cell(value)


@lru_cache(maxsize=256)
def _shows_no_day(style: str) -> bool:
    codes = re.sub(r'"[^"]*"|\[[^]]*\]|\\.', "", style.partition(";")[0]).lower()
    return "m" in codes and not re.search("[dhs]", codes)


@lru_cache(maxsize=256)
def _unit_shown(style: str) -> str:
    """The kb of the format 0 "kb". After a comma, as in 0,"k", the format does the scaling itself."""
    label = re.search(r'[0#](?:\\? )*"([^"]*)"', style.partition(";")[0])
    unit = read_unit(label[1] if label else "")
    return (
        label[1].strip()
        if label and (unit.is_scaled or unit.measure == "lot" or (unit.per and unit.measure))
        else ""
    )
