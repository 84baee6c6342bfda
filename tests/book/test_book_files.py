"""Files as people save them: each gives the values of the clean one, or a message with the cause."""

import csv
import datetime as dt
import math
import random
import warnings
import zipfile

import pandas as pd
import pytest
from books import FILES, Desk, typed
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import asianlat as al
from asianlat.book._io import files, sheets, workbooks

pytestmark = pytest.mark.filterwarnings("ignore:.*(not used|Reading|has no column side)")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("clean")).value().rows


def respell(desk, kind, spell, **dialect):
    """Writes each number, or each date, of every file in another way."""
    for name in FILES:
        rows = [[spell(v) if isinstance(v := typed(c), kind) else c for c in row] for row in desk.rows(name)]
        desk.save(name, rows, **dialect)


def one_trade(desk, separator=",", **cells):
    terms = {"id": "A", "underlying": "ACME", "type": "call", "strike": "100", "quantity": "1"}
    terms |= {"start": "2026-04-01", "end": "2026-05-29"} | cells
    desk.save("trades", [list(terms), list(terms.values())], delimiter=separator)
    desk.paths["schedule"] = None


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "utf-16-be"},
        {"encoding": "utf-32"},
        {"delimiter": ";", "quoting": csv.QUOTE_ALL},
        {"delimiter": "|", "lineterminator": "\r"},
    ],
    ids=str,
)
def test_encodings_and_separators(desk, clean, form):
    for name in FILES:
        desk.save(name, desk.rows(name), **form)
    assert desk.value().rows == clean


def test_a_code_page_is_named_or_warned_of(desk):
    rows = desk.rows("trades")
    rows[1][0] = "Нефть"
    desk.save("trades", rows, encoding="cp1251")
    assert desk.value(encoding="cp1251").rows[0].id == "Нефть"
    with pytest.warns(UserWarning, match="trades.csv is not UTF-8.*--encoding"):
        assert desk.value().rows[0].status == "ok"


@pytest.mark.parametrize(("decimal", "group"), [(".", ","), (",", "."), (",", "\xa0"), (".", "'"), (",", "")])
def test_decimal_marks_and_thousands(desk, clean, decimal, group):
    marks = str.maketrans({".": decimal, ",": group})
    respell(desk, float, lambda number: f"{number:,.10g}".translate(marks), delimiter=";")
    assert desk.value().rows == clean


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%Y/%m/%d",
            "%Y%m%d",
            "%m/%d/%y",
            "%d/%m/%y",
            "%d-%b-%y",
            "%d%b%Y",
        ),
        *("%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT17:30:00Z", "%m/%d/%Y 12:00 AM"),
    ],
)
def test_spellings_of_dates(desk, clean, form):
    respell(desk, dt.date, lambda day: day.strftime(form))
    # Days of the month from 16 to 31 could be years, and the sample's futures expire on no others.
    assert desk.value(date_order="dmy" if form == "%d/%m/%y" else None).rows == clean


def test_serial_dates(desk, clean):
    respell(desk, dt.date, lambda day: 46094 + (day - dt.date(2026, 3, 13)).days)
    assert desk.value().rows == clean


def test_titles_totals_other_names_and_other_orders(desk, clean):
    for old, new in [
        ("call,buy", " C ,Long"),
        ("put,sell", "p,SHORT"),
        ("quantity", "Qty"),
        ("0.36", "36 %"),
    ]:
        desk.replace("trades", old, new)
    desk.replace("trades", "payment_lag", "Payment Lag")
    desk.replace("trades", "average-strike", "Average Strike")
    desk.replace("history", "WTI", "wti")
    desk.replace("market", "EURUSD,1.092,0.039", "ＥＵＲＵＳＤ.,1.092,0.039")
    desk.replace("futures", "price", "Settlement (USD)")
    for name in FILES:
        header, *rows = ([*row[::-1], "Note"] for row in desk.rows(name))
        desk.save(
            name, [["Book, as of", "today"], [], header, rows[0], ["", " "], header, *rows[1:], ["Total", 7]]
        )
    assert desk.value().rows == clean


def test_a_row_of_units_counts_as_part_of_the_header(desk, clean):
    header, *rows = desk.rows("market")
    in_percent = [[*row[:4], f"{100 * float(row[4]):g}", *row[5:]] for row in rows]
    desk.save("market", [header, ["", "USD", "-", "", "%"], *in_percent])
    assert [row.value for row in desk.value().rows] == pytest.approx([row.value for row in clean], rel=1e-12)


def test_dates_that_a_spreadsheet_has_half_converted_are_refused(desk):
    book = desk.workbook("futures")
    book.active.delete_rows(4, 10)
    book.active["B2"], book.active["B3"] = "20/03/2026", dt.date(2026, 9, 4)
    desk.save_workbook("futures", book)
    with pytest.raises(al.InputError, match=r"column expiry: .* swapped their days and months"):
        desk.value()


def test_dataframes(desk, clean):
    frames = {name: pd.read_csv(path) for name, path in desk.paths.items()}
    frames["trades"] = frames["trades"].convert_dtypes().set_index("id")
    frames["history"]["date"] = pd.to_datetime(frames["history"]["date"])
    assert desk.value(**frames).rows == clean
    frames["trades"].loc["WTI-Q3", "strike"] = None
    assert desk.failures(**frames)["WTI-Q3"].startswith("the trades table, row WTI-Q3: strike is missing")


def test_workbooks(desk, clean):
    for name in FILES:
        book = desk.workbook(name)
        book.active.insert_rows(1, 2)
        book.active.insert_cols(1)
        book.create_sheet("Notes", 0).append(["Do not edit"])
        if name == "history":
            book.epoch = CALENDAR_MAC_1904
        desk.save_workbook(name, book)
    assert desk.value().rows == clean


def test_of_several_sheets_that_fit_the_one_named_after_the_file_is_read(desk, clean):
    book = desk.workbook("trades")
    current = book.copy_worksheet(book.active)
    book.active["F2"] = 1
    desk.save_workbook("trades", book)
    with pytest.raises(al.InputError, match="several sheets"):
        desk.value()
    current.title = "Trades"
    desk.save_workbook("trades", book)
    assert desk.value().rows == clean


def test_merged_cells_hold_for_each_of_their_rows(desk, clean):
    book = desk.workbook("trades")
    book.active.merge_cells("B2:B5")
    book.active.merge_cells("L2:L3")
    desk.save_workbook("trades", book)
    assert desk.value().rows == clean


def test_a_formula_without_a_value_is_not_an_empty_cell(desk):
    book = desk.workbook("trades")
    book.active["M3"] = "=0.3+0.06"
    desk.save_workbook("trades", book)
    assert "is a formula without a value" in desk.failures()["WTI-APR"]


def test_a_workbooks_percentage_is_never_in_doubt(desk):
    book = desk.workbook("trades")
    book.active["M3"] = 6
    desk.save_workbook("trades", book)
    assert "6 could be 6% or 600%" in desk.failures()["WTI-APR"]
    book.active["M3"].number_format = "0%"
    desk.save_workbook("trades", book)
    assert not desk.failures()


@pytest.mark.parametrize(
    ("cells", "message", "settled"),
    [
        (
            {"quantity": "1,250", "strike": "99.5"},
            "quantity: '1,250' could be 1250 or 1.25. Say which with --decimal",
            {("decimal", "point"): {"quantity": "1250"}, ("decimal", "comma"): {"quantity": "1.25"}},
        ),
        (
            {"quantity": "1.250", "separator": ";"},
            "quantity: '1.250' could be 1.25 or 1250. Say which with --decimal",
            {("decimal", "comma"): {"quantity": "1250"}},
        ),
        (
            {"start": "05/04/2026"},
            "start: '05/04/2026' could be 2026-04-05 or 2026-05-04. Say which with --date-order",
            {("date_order", "dmy"): {"start": "2026-04-05"}, ("date_order", "mdy"): {"start": "2026-05-04"}},
        ),
        (
            {"start": "26/04/20"},
            "start: '26/04/20' could be 2020-04-26 or 2026-04-20. Say which with --date-order",
            {("date_order", "ymd"): {"start": "2026-04-20"}},
        ),
    ],
)
def test_what_is_ambiguous_is_never_guessed(desk, cells, message, settled):
    for (option, choice), meant in settled.items():
        one_trade(desk, **cells | meant)
        expected = desk.value().rows
        one_trade(desk, **cells)
        with pytest.raises(al.InputError, match=f"trades.csv, column {message}"):
            desk.value()
        assert desk.value(**{option: choice}).rows == expected


def test_a_year_in_front_may_be_far_back_if_the_order_is_given(desk, clean):
    desk.append("history", "WTI,2012-03-05,100")
    respell(desk, dt.date, lambda day: day.strftime("%y/%m/%d"))
    assert desk.value(date_order="ymd").rows == clean


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ({"start": "01/04/2026", "end": "29/05/2026"}, {}),
        ({"quantity": "1,250", "strike": "99,5", "separator": ";"}, {"quantity": "1.25", "strike": "99.5"}),
        ({"quantity": "1.250"}, {"quantity": "1.25"}),
        ({"quantity": "(12,34,567)", "strike": "$１００"}, {"quantity": "1234567", "side": "sell"}),
        ({"vol (%)": "25"}, {"vol": "0.25"}),
    ],
)
def test_what_the_file_settles(desk, cells, meant):
    one_trade(desk, **meant)
    expected = desk.value().rows
    one_trade(desk, **cells)
    assert desk.value().rows == expected
    assert expected[0].status == "ok"


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        *(
            ("quantity", cell, "is not a number")
            for cell in ("n/a", "nan", "1e999", "5k", "70¹", "1,2,3", "--1")
        ),
        *(("start", cell, "is not a date") for cell in ("2026-02-30", "2026", "1/4")),
        ("vol (1y)", "0.3", "cannot be converted"),
        ("vol", "#N/A", "is not a number"),
        ("vol", "30", "could be 30% or 3000%"),
        ("vol (%)", "0.3", "could be 0.3% or 30%"),
        ("strike", "100%", "not a percentage"),
        ("payment_lag", "1.5", "whole number"),
        ("type", "cal", "Did you mean 'call'"),
        ("side", "-", "is not known"),
    ],
)
def test_a_bad_cell_is_not_taken_for_anything(desk, column, cell, cause):
    one_trade(desk, **{column: cell})
    assert cause in desk.failures()["A"]


def test_a_cell_that_goes_against_its_column_fails_alone(desk):
    desk.replace("history", "9372.7", '"9372,7"')
    failures = desk.failures()
    assert list(failures) == ["CU-FIXED", "CU-TODAY"]
    assert "history.csv, row 31: price '9372,7' is in doubt" in failures["CU-FIXED"]


def test_among_bare_percentages_a_small_one_is_in_doubt_too(desk):
    desk.replace("market", ",0.04,", ",4,")
    desk.replace("market", ",0.041,", ",4.1,")
    desk.replace("market", "101.5,4,", "101.5,0.5,")
    assert "rate 0.5 could be 0.5% or 50%" in desk.failures()["ACME-1Y"]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("trades", "strike,", "strke,", "has no column strike.*Is 'strke' meant to be strike"),
        ("trades", "payment_lag", "Vol", "more than one column for vol"),
        ("trades", "quantity", "qyt", "no column quantity, but 'qyt' could be it"),
        ("trades", "WTI-Q3", '"WTI-Q3', "row 4 has a stray quote"),
        ("futures", "WTI,2026-04-21", ",2026-04-21", "row 3: underlying is empty"),
    ],
)
def test_faults_of_a_whole_file(desk, name, old, new, cause):
    desk.replace(name, old, new)
    with pytest.raises(al.InputError, match=f"{name}.csv.*{cause}"):
        desk.value()


def test_cells_that_are_out_of_place_are_not_read(desk):
    desk.replace("futures", "74.7", "74,7")
    desk.replace("trades", ",schedule,,,2,\n", "")
    failures = desk.failures()
    assert "futures.csv, row 11: It has 4 cells" in failures["BRENT-APR"]
    assert failures["FX-HEDGE"] == "trades.csv, row 12: The file ends in the middle of this row."


@pytest.mark.parametrize(
    "text",
    [
        "2026-04-03\n2026-04-06\n",
        "name;Date\nGood Friday;3 April 2026\nEaster;6 April 2026\n",
        "Closed\n2026-04-03,Good Friday\n# and then\n2026-04-06,Easter Monday",
        "2026-04-03,2026-04-06",
    ],
)
def test_a_calendar_may_be_a_file_of_dates(desk, text):
    one_trade(desk, end="2026-04-30", calendar="ECB")
    expected = desk.value().rows
    (desk.folder / "closed.txt").write_text(text)
    one_trade(desk, end="2026-04-30", calendar="closed.txt")
    assert desk.value().rows == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-04-31\n2026-04-06\n", ", row 1: date '2026-04-31' is not a date"),
        ("date\n", " lists no holidays"),
    ],
)
def test_a_bad_calendar_fails_its_trades(desk, text, cause):
    (desk.folder / "closed.txt").write_text(text)
    one_trade(desk, calendar="closed.txt")
    assert f"closed.txt{cause}" in desk.failures()["A"]


def test_files_past_the_limits_are_refused(desk):
    path = desk.paths["history"]
    with path.open("r+b") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(al.ResourceError, match="200,000,000 bytes"):
        desk.value()
    path.write_bytes(b"\n" * (sheets.MAX_ROWS + 1))
    with pytest.raises(al.ResourceError, match="2,000,000 rows"):
        desk.value()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.filelist[0].file_size = workbooks.MAX_UNPACKED + 1
    with pytest.raises(al.ResourceError, match="bytes unpacked"):
        desk.value()


def damaged(rng, data):
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at],
            data[at:],
            rng.randbytes(200),
            data[:at] + rng.randbytes(3) + data[at + 3 :],
            data[:at] + rng.choice([b'"', b",", b"\n", b"\0", b"-", b"e9", b"%"]) + data[at:],
            data[:at] + rng.choice([b"9", b"x", b" "]) * rng.choice([400, 5000, 200_000]) + data[at:],
        ]
    )


def damage_one_member(rng, path):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([*members, *["xl/worksheets/sheet1.xml"] * 10])
    with zipfile.ZipFile(path, "w") as archive:
        for member, data in members.items():
            archive.writestr(member, damaged(rng, data) if member == name else data)


@pytest.mark.parametrize("workbook", [False, True])
def test_damaged_files_give_a_sound_result_or_our_own_error(tmp_path, workbook):
    rng, outcomes = random.Random(5), set()
    for _ in range(60 if workbook else 200):
        desk, name = Desk(tmp_path), rng.choice(FILES)
        if workbook:
            desk.save_workbook(name, desk.workbook(name))
        if workbook and rng.random() < 0.7:
            damage_one_member(rng, desk.paths[name])
        else:
            desk.paths[name].write_bytes(damaged(rng, desk.paths[name].read_bytes()))
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                rows = desk.value().rows
        except al.AsianlatError:
            outcomes.add("refused")
            continue
        for row in rows:
            outcomes.add(row.status)
            if row.status == "failed":
                assert row.value is None
                assert "Error(" not in row.message
            else:
                assert row.price >= 0
                assert math.isfinite(sum(row[2:10]))
    assert outcomes >= {"refused", "ok"}


def test_a_number_cut_by_its_comma_is_not_hidden_by_an_empty_last_cell(desk):
    desk.paths["trades"].write_text(
        "id,underlying,type,start,end,strike,quantity,comment\n"
        "plain,ACME,call,2026-04-01,2026-04-30,100,500,\n"
        "trailing,ACME,call,2026-04-01,2026-04-30,100,2500,,\n"
        "cut,ACME,call,2026-04-01,2026-04-30,99.5,25,000,\n"
    )
    (label, message), *others = desk.failures(schedule=None).items()
    assert (label, others, "needs quotes" in message) == ("cut", [], True)


def test_month_ends_with_two_digit_years_need_no_option(desk):
    clean = desk.value().rows
    for name in ("futures", "schedule"):
        header, *rows = desk.rows(name)
        desk.save(
            name, [header, *([key, f"{dt.date.fromisoformat(day):%d/%m/%y}", x] for key, day, x in rows)]
        )
    assert desk.value().rows == clean
