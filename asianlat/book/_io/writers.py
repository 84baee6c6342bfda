"""Writes a table as CSV, xlsx or JSON, so that nothing is lost and text stays text."""

import csv
import datetime as dt
import io
import json
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from asianlat._utils import checks as check
from asianlat._utils.extras import require
from asianlat.errors import InputError

Records: TypeAlias = Sequence[Sequence[Any]]

XLSX_ROWS = 1_048_575  # below the header
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# How a workbook shows its numbers. The cells hold every digit.
STYLES = {"value": "#,##0.00", "price": "#,##0.000000", "error": "0.0E+00", "future": "yyyy-mm-dd"}
USUAL_STYLE = "#,##0.0000"
MAX_WIDTH = 100


def check_target(path: str | os.PathLike[str], inputs: Iterable[Path]) -> Path:
    """The file that writing to `path` would replace, if it may be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path={check.shown(path)} must be a path.")
    suffix = Path(path).suffix.lower()
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input, and will not be overwritten. Choose another name.")
        if suffix not in FORMATS:
            raise InputError(f"{path} must end in one of {', '.join(FORMATS)}.")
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


def save(path: str | os.PathLike[str], inputs: Iterable[Path], make: Callable[[], bytes]) -> None:
    """The file is either replaced whole or left as it was."""
    target = check_target(path, inputs)
    draft = target.with_name(f".asianlat-{secrets.token_hex(8)}.tmp")
    try:
        content = make()
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _csv(header: Sequence[str], rows: Records) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    # A spreadsheet would run such text as a formula, even in quotes. An apostrophe makes it text.
    writer.writerows(
        [f"'{cell}" if type(cell) is str and cell.startswith(FORMULA_STARTS) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(errors="backslashreplace")


def _json(header: Sequence[str], rows: Records) -> bytes:
    encode = json.JSONEncoder(default=dt.date.isoformat, allow_nan=False).encode
    lines = ",".join(f"\n  {encode(dict(zip(header, row, strict=True)))}" for row in rows)
    return f"[{lines}\n]\n".encode()


def _xlsx(header: Sequence[str], rows: Records) -> bytes:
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
    for number, column in enumerate(zip(header, *rows, strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = (
            min(max(map(_width, column)), MAX_WIDTH) + 3
        )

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
    return content.getvalue()


def _width(value: Any) -> int:
    return len(f"{value:,.6f}" if isinstance(value, float) else str(value or ""))


FORMATS: dict[str, Callable[[Sequence[str], Records], bytes]] = {".csv": _csv, ".xlsx": _xlsx, ".json": _json}
