"""Writes a table as CSV, xlsx or JSON, so that nothing is lost and text stays text."""

import datetime as dt
import io
import itertools
import json
import os
import re
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from asianlat._utils import checks as check
from asianlat._utils.extras import require
from asianlat.errors import InputError

Records: TypeAlias = Collection[Sequence[Any]]
Format: TypeAlias = Callable[[Sequence[str], Records], Iterable[bytes]]

XLSX_ROWS = 1_048_575  # below the header
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NEEDS_QUOTES = re.compile('[",\r\n]')
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# How a workbook shows its numbers. The cells hold every digit.
STYLES = {"value": "#,##0.00", "price": "#,##0.000000", "error": "0.0E+00", "future": "yyyy-mm-dd"}
STYLES |= {"price_move": "0.0%", "vol_move": "0.0%", "change": "#,##0.00", "left_out": "0"}
USUAL_STYLE = "#,##0.0000"
MAX_WIDTH = 100
BLOCK = 2048  # rows that are turned into text at a time


def check_target(path: str | os.PathLike[str], inputs: Iterable[Path], also: str = "") -> Path:
    """The file that writing to `path` would replace, if it may be written. `also` is a further extension."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path={check.shown(path)} must be a path.")
    suffix = Path(path).suffix.lower()
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and will not be overwritten. Choose another name.")
        if suffix not in (known := [*FORMATS, *also.split()]):
            raise InputError(f"{path} must end in one of {', '.join(known)}.")
        if not target.parent.is_dir():
            raise InputError(f"{path} cannot be written: its folder does not exist.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{path} cannot be written: it is read-only, or is not a file.")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    if suffix == ".xlsx":
        require("openpyxl", "book", "Writing xlsx")
    return target


def write(path: str | os.PathLike[str], header: Sequence[str], rows: Records, inputs: Iterable[Path]) -> None:
    save(path, inputs, lambda: FORMATS[Path(path).suffix.lower()](header, rows))


def save(
    path: str | os.PathLike[str], inputs: Iterable[Path], make: Callable[[], Iterable[bytes]], also: str = ""
) -> None:
    """The file is either replaced whole or left as it was."""
    target = check_target(path, inputs, also)
    draft = target.with_name(f".asianlat-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.writelines(make())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _blocks(rows: Iterable[Sequence[Any]]) -> Iterator[list[Sequence[Any]]]:
    rest = iter(rows)
    return iter(lambda: list(itertools.islice(rest, BLOCK)), [])


def _csv(header: Sequence[str], rows: Records) -> Iterator[bytes]:
    for block in itertools.chain([[header]], _blocks(rows)):
        lines = map(",".join, zip(*map(_csv_cells, zip(*block, strict=True)), strict=True))
        yield "\r\n".join([*lines, ""]).encode(errors="backslashreplace")


def _csv_cells(column: Sequence[Any]) -> Iterable[str]:
    """As RFC 4180 has them. The csv module would look at each character of every number."""
    if set(map(type, column)) == {float}:
        return map(repr, column)
    texts = {cell: _csv_text(cell) for cell in set(column) if type(cell) is str}
    return [texts[cell] if type(cell) is str else "" if cell is None else str(cell) for cell in column]


def _csv_text(text: str) -> str:
    # A spreadsheet would run such text as a formula, even in quotes. An apostrophe makes it text.
    text = f"'{text}" if text.startswith(FORMULA_STARTS) else text
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text


def _json(header: Sequence[str], rows: Records) -> Iterator[bytes]:
    encode = json.JSONEncoder(default=dt.date.isoformat, allow_nan=False).encode
    yield b"["
    for index, block in enumerate(_blocks(rows)):
        lines = ",".join(f"\n  {encode(dict(zip(header, row, strict=True)))}" for row in block)
        yield f"{',' * bool(index)}{lines}".encode()
    yield b"\n]\n"


def _xlsx(header: Sequence[str], rows: Records) -> Iterator[bytes]:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if len(rows) > XLSX_ROWS:
        raise InputError(f"A worksheet holds at most {XLSX_ROWS:,} rows. Write CSV instead.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("book")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
    widths = list(map(len, header))
    for block in _blocks(rows):
        widths = [max(most, *map(_width, column)) for most, *column in zip(widths, *block, strict=True)]
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(width, MAX_WIDTH) + 3

    def cell(name: str, value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, NOT_XML.sub("\ufffd", value))
            made.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        else:
            made = WriteOnlyCell(sheet, value)
            made.number_format = STYLES.get(name, USUAL_STYLE)
        return made

    titles = [cell(name, name) for name in header]
    for title in titles:
        title.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(titles)
    for row in rows:
        sheet.append(list(map(cell, header, row)))
    content = io.BytesIO()
    book.save(content)
    yield content.getvalue()


def _width(value: Any) -> int:
    return len(f"{value:,.6f}" if isinstance(value, float) else str(value or ""))


FORMATS: dict[str, Format] = {".csv": _csv, ".xlsx": _xlsx, ".json": _json}
