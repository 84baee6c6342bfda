"""Opens a text file, a workbook or a DataFrame as rows of cells. It knows nothing of their meaning."""

import codecs
import csv
import datetime as dt
import io
import numbers
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from asianlat import _checks as check
from asianlat._extras import require
from asianlat.errors import AsianlatError, InputError, ResourceError

MAX_BYTES = 200_000_000
MAX_UNPACKED = 500_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 50_000_000

SEPARATORS = ",;\t|"
MARKS = {  # UTF-32 comes first, as its mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Percent:
    """A number that a workbook shows as a percentage: 0.3 for 30%."""

    value: float


Cell: TypeAlias = str | int | float | Percent | dt.date  # an empty one is ""
Rows: TypeAlias = Iterator[tuple[object, list[Cell]]]  # each with its number, as the user would find it
Source: TypeAlias = Any  # a path or a DataFrame


class Sheet(NamedTuple):
    """One place where a table may be: a worksheet, or a text file as split by one separator."""

    rows: Rows
    title: str = ""  # of a worksheet
    separator: str = ""  # of a text file
    unfinished: bool = False  # whether its last line has no end
    epoch: dt.date = dt.date(1899, 12, 30)  # from which it numbers days


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def sheets(source: Source, name: str, encoding: str | None) -> list[Sheet]:
    """The kind of a file is told from its content, as extensions lie."""
    if hasattr(source, "itertuples"):
        return [Sheet(_frame_rows(source), separator=",")]
    if not is_path(source):
        raise InputError(f"{name} must be a path or a pandas DataFrame, not {check.shown(source)}.")
    data = _read(source, name)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as plain xlsx or as CSV.")
    text = _decode(data, name, encoding)
    _limit(name, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    _limit(name, max(map(text.count, SEPARATORS)), MAX_CELLS, "cells")
    unfinished = not text.endswith(("\n", "\r"))
    return [Sheet(_text_rows(text, mark, name), separator=mark, unfinished=unfinished) for mark in SEPARATORS]


def _limit(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ResourceError(f"{name} has more than {limit:,} {unit}, which is the limit. Split it.")


def _read(path: str | os.PathLike[str], name: str) -> bytes:
    try:
        with open(path, "rb") as file:
            _limit(name, os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to check beforehand
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}.") from None
    _limit(name, len(data), MAX_BYTES, "bytes")
    return data


def _decode(data: bytes, name: str, code_page: str | None) -> str:
    encoding = next((encoding for mark, encoding in MARKS.items() if data.startswith(mark)), "utf-8-sig")
    head = data[:200]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{name} is damaged, or is not text: it is not valid {encoding}.") from None
    if code_page is None:
        # Digits and separators are the same in all code pages, so only names can come out wrong.
        warnings.warn(
            f"{name} is not UTF-8, and was read as Western European (cp1252). "
            "If names look wrong, give its code page with --encoding.",
            stacklevel=2,
        )
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    try:
        return data.decode(code_page)
    except (UnicodeError, LookupError):
        raise InputError(f"{name} is neither UTF-8 nor {code_page}. Check --encoding.") from None


def _text_rows(text: str, separator: str, name: str) -> Rows:
    # Were it not strict, one stray quote would swallow the rows after it.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for row in reader:
            yield line, list(row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line} has a stray quote or a huge cell: {error}.") from None


def _frame_rows(frame: Any) -> Rows:
    labels = frame.index
    if any(level is not None and level not in frame.columns for level in labels.names):
        frame = frame.reset_index(allow_duplicates=True)
    yield "header", [_cell(label) for label in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    for label, row in zip(labels, cells, strict=True):
        yield label, [_cell(value) for value in row]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return "" if value is None else str(value)


def _worksheets(data: bytes, name: str) -> list[Sheet]:
    openpyxl = require("openpyxl", "book", "Reading xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # No member is ever unpacked beyond the size that it declares.
            _limit(name, sum(item.file_size for item in archive.infolist()), MAX_UNPACKED, "bytes unpacked")

            @cache
            def load(*, data_only: bool) -> Any:
                return openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
                )

            book, found = load(data_only=True), []
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    xml = archive.read(sheet._worksheet_path)
                    _limit(name, xml.count(b"row>"), MAX_ROWS, "rows")
                    formulas = load(data_only=False)[sheet.title] if re.search(rb"[<:]f[ >]", xml) else None
                    rows = _worksheet_rows(sheet, formulas, _merges(xml), name)
                    found.append(Sheet(rows, sheet.title, epoch=book.epoch.date()))
            return found
    except AsianlatError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise _damaged(name, error) from None


def _merges(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column and the last row of each merged range. openpyxl's fast mode hides them."""
    from openpyxl.utils import column_index_from_string

    merges: dict[int, list[tuple[int, int]]] = {}
    for column, top, bottom in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"', xml):
        merges.setdefault(int(top), []).append((column_index_from_string(column.decode()) - 1, int(bottom)))
    return merges


def _worksheet_rows(sheet: Any, formulas: Any, merges: dict[int, list[tuple[int, int]]], name: str) -> Rows:
    spread: dict[int, tuple[Cell, int]] = {}  # by column, a merged cell and the last row that it covers
    count = 0
    try:
        sheet.reset_dimensions()  # some programs declare too few rows
        if formulas is not None:
            formulas.reset_dimensions()
            formulas = formulas.iter_rows(values_only=True)
        for number, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            _limit(name, number, MAX_ROWS, "rows")
            _limit(name, count, MAX_CELLS, "cells")
            written = next(formulas) if formulas is not None else [None] * len(cells)
            row = list(map(_worksheet_cell, cells, written))
            for column, last in merges.get(number, ()):
                spread[column] = (row[column] if column < len(row) else "", last)
            spread = {column: merged for column, merged in spread.items() if number <= merged[1]}
            for column, (cell, _) in spread.items():
                row += [""] * (column + 1 - len(row))
                row[column] = cell
            yield number, row
    except AsianlatError:
        raise
    except Exception as error:
        raise _damaged(name, error) from None


def _worksheet_cell(cell: Any, formula: object) -> Cell:
    value = cell.value
    if value is None:  # a formula that was never calculated must not pass for an empty cell
        return _cell(formula) if cell.data_type == "n" else ""
    style = cell.number_format if cell.data_type == "n" else ""
    if "%" in style and not re.search(r'["\\]\s*%', style):  # a quoted % is only a label
        return Percent(value)
    return _cell(value)


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged, or is not an xlsx workbook: {check.shown(str(error))}.")
