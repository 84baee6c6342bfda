"""Opens a text file, a workbook or a DataFrame as sheets. It knows nothing of their meaning."""

import codecs
import csv
import io
import os
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeAlias, cast

from asianlat._utils import checks as check
from asianlat.book._io import notes
from asianlat.book._io.cells import Cell
from asianlat.book._io.sheets import MAX_CELLS, MAX_ROWS, Rows, Sheet, as_cell, check_size
from asianlat.book._io.workbooks import worksheets
from asianlat.errors import InputError

MAX_BYTES = 200_000_000

SEPARATORS = ",;\t|"
MARKS = {  # UTF-32 comes first, as its mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


Source: TypeAlias = Any  # a path or a DataFrame


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def open_sheets(source: Source, name: str, encoding: str | None) -> list[Sheet]:
    """The kind of a file is told from its content, as extensions lie."""
    if hasattr(source, "to_frame"):  # a Series of prices by date
        source = source.rename_axis("date").to_frame(source.name if isinstance(source.name, str) else "price")
    if isinstance(source, Mapping):  # likewise
        rows = [(day, [as_cell(day), as_cell(price)]) for day, price in source.items()]
        return [Sheet(lambda: iter([("header", ["date", "price"]), *rows]), separator=",")]
    if hasattr(source, "itertuples"):
        return [Sheet(partial(_frame_rows, source), separator=",")]
    if not is_path(source):
        raise InputError(f"{name} must be a path or a pandas DataFrame, not {check.shown(source)}.")
    data = _read(source, name)
    if data.startswith(b"PK\x03\x04"):
        return worksheets(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected workbook. Save it as plain xlsx or as CSV.")
    text = _decode(data, name, encoding)
    check_size(name, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    check_size(name, max(map(text.count, SEPARATORS)), MAX_CELLS, "cells")
    unfinished = not text.endswith(("\n", "\r"))
    data = text.encode(errors="surrogatepass")  # a StringIO would take four bytes a character
    return [
        Sheet(partial(_text_rows, data, mark, name), separator=mark, unfinished=unfinished)
        for mark in SEPARATORS
    ]


def _read(path: str | os.PathLike[str], name: str) -> bytes:
    try:
        with open(path, "rb") as file:
            check_size(name, os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to check beforehand
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}.") from None
    check_size(name, len(data), MAX_BYTES, "bytes")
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
        notes.warn(
            f"{name} is not UTF-8, and was read as Western European (cp1252). "
            "If names look wrong, give its code page with --encoding."
        )
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    try:
        return data.decode(code_page)
    except (UnicodeError, LookupError):
        raise InputError(f"{name} is neither UTF-8 nor {code_page}. Check --encoding.") from None


def _text_rows(data: bytes, separator: str, name: str) -> Rows:
    # Were it not strict, one stray quote would swallow the rows after it.
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "surrogatepass", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, cast("list[Cell]", row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line} has a stray quote or a huge cell: {error}.") from None


def _frame_rows(frame: Any) -> Rows:
    labels = frame.index
    if labels.name is None and len(labels) > 1 and set(labels) == set(frame.columns):  # as `corr()` gives
        frame = frame.rename_axis("underlying")
    if labels.dtype.kind == "M" and labels.name is None and "date" not in frame.columns:
        frame = frame.rename_axis("date")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # Yahoo's columns are pairs of a field and a ticker.
    pairs = (
        f"{label[0]} ({label[-1]})".removesuffix(" ()") if isinstance(label, tuple) else label
        for label in frame.columns
    )
    yield "header", [as_cell(label) for label in pairs]
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    for label, row in zip(labels, cells, strict=True):
        yield label, [as_cell(value) for value in row]
