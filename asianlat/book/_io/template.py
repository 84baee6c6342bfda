"""A workbook to fill in: a sheet for each input, a note on each column, and sample rows."""

import datetime as dt
import io
import os
from pathlib import Path
from typing import Any

from asianlat.book._io import layouts, writers
from asianlat.book._io.schema import Column
from asianlat.book.calendars import ONE_DAY, Calendar
from asianlat.book.periods import month_of
from asianlat.errors import InputError

ROWS = 1000  # that offer a list of choices


def write_template(path: str | os.PathLike[str], today: dt.date) -> None:
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path} must end in .xlsx.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may have been filled in. Choose another name.")
    writers.save(path, (), lambda: [_workbook(today)])


def _samples(today: dt.date) -> dict[str, list[dict[str, Any]]]:
    """The trades start in the year after next, so that they need no history for a long while."""
    year, london = today.year + 2, Calendar("LME")
    yy, months = f"{year % 100:02}", [month_of(dt.date(year, month, 1)) for month in (1, 2, 3)]
    start, end = months[0].start, months[-1].end
    past = london.business_days(today - 7 * ONE_DAY, today - ONE_DAY)
    tables: dict[str, tuple[str, list[list[Any]]]] = {
        "trades": (
            "id underlying type strike start end period settlement side quantity lots frequency status",
            [
                ["MONTH", "WTI", "call", 70, None, None, f"Apr-{yy}", None, "buy", 10_000],
                ["STRIP", "WTI", "put", 65, None, None, f"Q2-{yy}", "monthly", "sell", None, 5],
                ["LISTED", "COPPER", "call", 9800, start, end, None, None, "buy", 250, None, "schedule"],
                ["UNDONE", "COPPER", "put", 9000, start, end, None, None, "buy", 25, None, None, "cancelled"],
            ],
        ),
        "market": (
            "underlying rate vol calendar currency lot_size spot dividend",
            [["WTI", 0.04, 0.33, "NYMEX", "USD", 1000], ["COPPER", 0.04, 0.22, "LME", "USD", 25, 9650, 0.02]],
        ),
        "futures": (
            "underlying contract price",
            [["WTI", f"CL{month}{yy}", 70 - n / 2] for n, month in enumerate("JKMNQ")],
        ),
        "history": ("underlying date price", [["COPPER", day, 9600 + 10 * n] for n, day in enumerate(past)]),
        "correlations": ("underlying underlying_2 correlation", [["WTI", "COPPER", 0.3]]),
        "vols": ("", []),  # a sample that was left in would replace the user's own vol
        "schedule": (
            "id date weight",
            [["LISTED", london.business_days(*month)[-1], n] for n, month in enumerate(months, 1)],
        ),
    }
    return {
        name: [dict(zip(header.split(), row, strict=False)) for row in rows]
        for name, (header, rows) in tables.items()
    }


def _workbook(today: dt.date) -> bytes:
    from openpyxl import Workbook

    book, samples = Workbook(), _samples(today)
    book.remove(book.active)
    for layout in layouts.INPUTS:
        sheet = book.create_sheet(layout.name)
        sheet.freeze_panes = "B2"
        for place, column in enumerate((column for column in layout.columns if not column.rare), 1):
            _add_column(sheet, place, column, [row.get(column.name) for row in samples[layout.name]])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add_column(sheet: Any, place: int, column: Column, values: list[Any]) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    heading = sheet.cell(1, place, column.name)
    required = column.required and not column.instead
    heading.font = Font(name="Calibri", size=11, bold=required)
    heading.fill = PatternFill("solid", fgColor="DDE6F0")
    heading.comment = Comment(f"{'Required. ' * required}{column.note}", "asianlat", height=110, width=320)
    # As text, or a spreadsheet would take Apr-26 for the 26th of April, and drop the zeros of an id.
    formats = {
        "date": "yyyy-mm-dd",
        "text": "@",
        "period": "@",
        "number": "0.00%" if column.largest else "General",
    }
    letter, style = heading.column_letter, formats.get(column.kind, "General")
    sheet.column_dimensions[letter].width = max(len(column.name), 10) + 2
    sheet.column_dimensions[letter].number_format = style
    for row, value in enumerate(values, 2):
        sheet.cell(row, place, value).number_format = style
    if column.kind == "word":
        choices = DataValidation(type="list", formula1=f'"{",".join(column.words)}"', allow_blank=True)
        choices.add(f"{letter}2:{letter}{ROWS}")
        sheet.add_data_validation(choices)
