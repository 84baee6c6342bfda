"""One workbook as the whole book, what only a workbook can hide, and the template."""

import datetime as dt
import re
import zipfile

import openpyxl
import pytest
from books import FILES, SAMPLE, Desk, read_csv, run_book, typed
from click.testing import CliRunner
from openpyxl.styles import Font

from asianlat.book import value_book
from asianlat.cli import main


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    rows = Desk(tmp_path_factory.mktemp("clean")).value().rows
    return {row.id: row.value if row.status == "ok" else row.status for row in rows}


@pytest.fixture
def book():
    """The sample book, with a sheet for each file."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in FILES:
        sheet = book.create_sheet(name)
        for row in read_csv(SAMPLE / f"{name}.csv"):
            sheet.append([typed(cell) for cell in row])
    return book


@pytest.fixture
def run(tmp_path):
    def run(book, options="", patch=None):
        book.save(path := tmp_path / "book.xlsx")
        if patch:
            with zipfile.ZipFile(path) as archive:
                members = {name: archive.read(name).decode() for name in archive.namelist()}
            with zipfile.ZipFile(path, "w") as archive:
                for name, text in members.items():
                    archive.writestr(name, patch(text))
        return run_book(tmp_path, {}, f"book.xlsx --date 2026-03-13 {options}")

    return run


def test_one_workbook_is_the_whole_book_whatever_its_sheets_are_called(book, run, clean, tmp_path):
    assert run(book).stderr == "11 trades on 2026-03-13: 10 ok, 1 expired.\n"
    for number, sheet in enumerate(book, 1):
        sheet.title = f"Sheet{number}"
    assert run(book).outcomes == clean
    assert run(book, " ".join(f"--{name} book.xlsx" for name in FILES[1:])).outcomes == clean
    assert value_book(tmp_path / "book.xlsx", date="2026-03-13").rows[0].value == clean["WTI-MAR"]


def test_a_sheet_of_trades_is_never_read_as_the_futures(book, run, clean):
    book["trades"]["N1"], book["trades"]["N11"] = "price", 2.5
    book["futures"].title = "Curve of today"
    assert (
        run(book, "--market book.xlsx --futures book.xlsx --history book.xlsx --schedule book.xlsx").outcomes
        == clean
    )
    book.remove(book["Curve of today"])
    found = run(book, "--market book.xlsx --futures book.xlsx")
    assert (found.status, "a sheet serves as one input only" in found.stderr) == (2, True)
    assert "WTI has neither a spot nor futures" in run(book).said


def test_sheets_that_are_not_used_are_reported(book, run, clean):
    book.copy_worksheet(book["trades"]).title = "Last week"
    book.copy_worksheet(book["futures"]).sheet_state = "hidden"
    book.create_sheet("Notes").append(["Do not edit"])
    book.create_sheet("Empty")
    found = run(book)
    assert found.outcomes == clean
    assert found.stderr.splitlines()[:-1] == [
        "Warning: book.xlsx: the sheet 'Last week' looks like trades, but is not used.",
        "Warning: book.xlsx: the hidden sheet 'futures Copy' looks like futures, but is not used.",
        "Warning: book.xlsx: Sheets not used: 'Notes'.",
    ]
    assert "the sheet 'futures' looks like futures" in run(book, "--market book.xlsx").stderr


def test_a_sheet_named_after_an_input_must_be_one(book, run):
    book["futures"]["C1"] = "Zork"
    found = run(book)
    assert (found.status, "sheet 'futures', has no column price" in found.stderr) == (2, True)


def test_a_wide_history_is_found_among_the_sheets(book, run, clean):
    _, *rows = book["history"].values
    book.remove(book["history"])
    names, sheet = sorted({row[0] for row in rows}), book.create_sheet("Px")
    prices = {(name, day): price for name, day, price in rows}
    sheet.append(["Date", *names])
    for day in sorted({row[1] for row in rows}):
        sheet.append([day, *(prices.get((name, day)) for name in names)])
    assert run(book).outcomes == clean


def test_a_cell_formatted_as_a_month_is_the_whole_month(book, run, clean):
    sheet = book["trades"]
    sheet["G3"] = sheet["H3"] = sheet["N6"] = dt.date(2026, 4, 1)
    sheet["N1"], sheet["G6"], sheet["H6"], sheet["H4"] = "period", None, None, dt.date(2026, 9, 1)
    for cell, style in {
        "G3": "mmm-yy",
        "H3": "mmm\\-yy",
        "H4": "[$-409]mmmm yyyy;@",
        "N6": "mm/yyyy",
    }.items():
        sheet[cell].number_format = style
    assert run(book).outcomes == clean
    sheet["G3"] = sheet["H3"] = dt.date(2026, 4, 30)  # as EOMONTH gives
    assert run(book).outcomes == clean
    sheet["G3"] = dt.date(2026, 4, 15)
    assert "shows a month, but holds 2026-04-15" in run(book).rows["WTI-APR"]["message"]
    book["futures"]["B10"], book["futures"]["B10"].number_format = dt.date(2026, 3, 1), "mmm-yy"
    assert "expiry 'Mar-26' is a period, and not a date" in run(book).rows["BRENT-APR"]["message"]


@pytest.mark.parametrize(("cell", "label"), [("E3", "WTI-APR"), ("M4", "WTI-Q3"), ("H6", "BRENT-APR")])
def test_a_stored_zero_of_a_workbook_that_was_never_calculated_is_not_a_value(book, run, cell, label):
    def with_zeros(xml):
        return re.sub(r"</f><v ?/>|</f><v></v>", "</f><v>0</v>", xml)

    book["trades"][cell] = "=1-1"
    found = run(book, patch=with_zeros)
    assert [key for key, outcome in found.outcomes.items() if outcome == "failed"] == [label]
    assert "is a formula without a value" in found.rows[label]["message"]
    calculated = run(book, patch=lambda xml: with_zeros(xml).replace('fullCalcOnLoad="1"', ""))
    assert "formula" not in calculated.said


def test_hidden_and_struck_out_rows_are_doubts(book, run, clean):
    book["trades"].row_dimensions[3].hidden = True
    book["trades"]["A9"].font = book["futures"]["C12"].font = Font(strike=True)
    book["history"].row_dimensions[31].hidden = True
    found = run(book)
    assert found.outcomes == clean
    doubts = {label: re.findall("row is ([a-z ]+),", row["message"]) for label, row in found.rows.items()}
    assert {label: marks for label, marks in doubts.items() if marks} == {
        "WTI-APR": ["hidden"],
        "BRENT-APR": ["struck out"],
        "CU-FIXED": ["hidden"],
        "CU-TODAY": ["hidden"],
        "ACME-1Y": ["struck out"],
    }
    assert list(run(book, "--strict").outcomes.values()).count("failed") == 5


def test_a_unit_in_a_cells_format_is_not_dropped(book, run, clean):
    book["trades"]["E2"].number_format, book["trades"]["E3"].number_format = '0,"k"', '0 "kb"'
    assert run(book).outcomes == clean | {"WTI-APR": "failed"}


def test_a_column_without_a_heading_is_accounted_for(book, run):
    book["trades"]["P3"] = "digital"
    assert "The column '#16' has 'digital'" in run(book).rows["WTI-APR"]["message"]


def test_the_template_values_as_it_stands_and_is_never_overwritten(tmp_path):
    path = tmp_path / "new.xlsx"
    arguments = ["book", "--template", str(path), "--date", "2026-03-13"]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    for date in ("2026-03-13", "2027-06-01"):
        found = run_book(tmp_path, {}, f"new.xlsx --date {date} --strict")
        assert found.stderr == f"4 trades on {date}: 3 ok, 1 skipped.\n"
    book = openpyxl.load_workbook(path)
    assert set(book.sheetnames) == {*FILES, "correlations", "vols"}
    assert all(cell.comment.text for sheet in book for cell in sheet[1])
    before = path.read_bytes()
    assert (CliRunner().invoke(main, arguments).exit_code, path.read_bytes()) == (2, before)


def test_without_a_market_the_message_says_what_to_give(tmp_path):
    found = run_book(tmp_path, {}, f"{SAMPLE / 'trades.csv'} --date 2026-03-13")
    assert (found.status, "Add --market FILE" in found.stderr) == (2, True)
