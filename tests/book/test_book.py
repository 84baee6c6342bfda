"""Valuing a book: values, failures, deltas, outputs and the command."""

import datetime as dt
import json
import os
from pathlib import Path

import openpyxl
import pytest
from books import SAMPLE, Desk, read_csv, typed

import asianlat as al
from asianlat.book import Row, Trade, Underlying

HEADER = "id,status,price,value,error,delta,gamma,vega,theta,rho,method,message"
SPOTS = {"WTI": 71.2, "BRENT": 75.4, "CU": 9650, "ACME": 101.5, "FX": 1.092}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_the_sample_book_has_its_true_values(desk):
    expected = read_csv(SAMPLE / "expected.csv")[1:]
    for row, (label, status, price, value) in zip(desk.value().rows, expected, strict=True):
        assert (row.id, row.status) == (label, status)
        assert row.price == pytest.approx(float(price), abs=1e-8 * SPOTS[label.partition("-")[0]])
        assert row.value == pytest.approx(float(value), abs=1e-3)


def test_greeks_are_for_the_position(desk):
    copper = Underlying("copper", spot=9650, rate=0.04, dividend=0.025, vol=0.22)
    unit = al.greeks(*Trade(9400, "2026-04-01", "2026-04-30", "put").resolve(copper, "2026-03-13"))
    desk.append("trades", "NEW,COPPER,put,sell,250,9400,2026-04-01,2026-04-30")
    row = desk.by_id()["NEW"]
    assert (row.price, row.error, row.method) == (unit.value, unit.result.error, "density")
    for name in ("value", "delta", "gamma", "vega", "theta", "rho"):
        assert getattr(row, name) == -250 * getattr(unit, name)


@pytest.mark.filterwarnings("ignore:.*(when the calendar is closed|may be missing)")
def test_rolling_the_date_through_the_book_never_fails(desk):
    days = [dt.date(2026, 1, 12) + dt.timedelta(n) for n in range(362)]
    prices = {"WTI": 70, "BRENT": 75, "COPPER": 9650, "ACME": 101.5, "EURUSD": 1.092}
    for day in [*days[:110], *days[110::9], days[-1]]:
        known = [past for past in days if past < day and (day - past).days < 100]
        history = [[name, past, price] for name, price in prices.items() for past in known]
        history += [[name, past, prices[name]] for name in ("ACME", "EURUSD") for past in days if past < day]
        desk.save("history", [["underlying", "date", "price"], *history])
        statuses = {row.status for row in desk.value(date=day).rows}
        assert "failed" not in statuses, desk.failures(date=day)
    assert statuses == {"expired"}


def test_a_negative_settlement_is_valued(desk):
    before = desk.by_id()["CU-FIXED"].price
    desk.replace("history", "9372.7", "-37.63")
    discount = al.Market(1, 0.04, 0).discount(3 / 365)
    with pytest.warns(UserWarning, match="far from its neighbours: -37.63 on 2026-03-02"):
        after = desk.by_id()["CU-FIXED"].price
    assert after == pytest.approx(before + discount * (9372.7 + 37.63) / 9)


@pytest.mark.parametrize(
    ("name", "old", "new", "label", "message"),
    [
        (
            "history",
            "WTI,2026-03-04,75.25\n",
            "",
            "WTI-MAR",
            "2: history.csv has no price for WTI on 2026-03-04.",
        ),
        (
            "history",
            "WTI,2026-03-13,71.2\n",
            "WTI,2026-03-13,71.2\nWTI,2026-03-13,71.20\nWTI,2026-03-13,71.3\n",
            "WTI-MAR",
            "2: WTI on 2026-03-13: history.csv, row 32: The price 71.3 differs from 71.2 in row 30.",
        ),
        ("trades", "WTI-Q3", "WTI-MAR", "WTI-MAR", "4: The id 'WTI-MAR' is repeated from row 2."),
        ("trades", "Q3,WTI", "Q3,GAS", "WTI-Q3", "4: The underlying 'GAS' is not in market.csv."),
        ("trades", "2026-09-30", "2026-06-30", "WTI-Q3", "4: end=2026-06-30 is before start=2026-07-01."),
        ("trades", "2026-09-30", "2026-10-30", "WTI-Q3", "4: WTI has no future for 2026-10-21"),
        ("trades", "90000,72", "90000,", "WTI-Q3", "4: strike is missing."),
        ("trades", "sell,10000", "sell,-10000", "WTI-APR", "3: A sale of -10000 could be long or short."),
        ("market", "0.31", "31", "BRENT-APR", "6: market.csv, row 3: vol 31 could be 31% or 3100%."),
        (
            "market",
            "0.31,weekdays",
            "0.31,ICE!",
            "BRENT-APR",
            "6: market.csv, row 3: calendar='ICE!' is not known",
        ),
        (
            "market",
            "1.092,0.039",
            "1.1,0.039",
            "FX-HEDGE",
            "12: market.csv, row 7: The spot 1.1 differs from 1.092",
        ),
        ("market", ",2026-09-14", ",", "FX-HEDGE", "12: market.csv, row 7: pillar is empty."),
        ("market", "0.076", "0.01", "FX-HEDGE", "12: EURUSD's vol gives a total variance"),
        (
            "futures",
            "05-29,74.1",
            "04-30,74.1",
            "BRENT-APR",
            "6: futures.csv, row 12: The price 74.1 differs",
        ),
        ("schedule", "06-30,2", "06-30,", "FX-HEDGE", "12: schedule.csv, row 4: weight is empty."),
        (
            "schedule",
            "06-30",
            "03-31",
            "FX-HEDGE",
            "12: schedule.csv, row 4: 2026-03-31 is repeated from row 3.",
        ),
    ],
)
def test_a_fault_fails_one_trade_with_the_file_the_row_and_the_cause(desk, name, old, new, label, message):
    before = desk.value().rows
    desk.replace(name, old, new)
    assert desk.failures()[label].startswith(f"trades.csv, row {message}")
    changed = [row.status for row, clean in zip(desk.value().rows, before, strict=True) if row != clean]
    assert changed == ["failed"]


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("history", "2026-03-13", "2026-03-33", "row 30: date '2026-03-33' is not a date"),
        (
            "trades",
            "weekly,,,0",
            "weekly,,,0,,\nFX-HEDGE,ACME,put,buy,1,98,2026-04-01,2026-04-30",
            "listed dates",
        ),
        ("trades", "side", "Action", "Reading 'Action' as side"),
        ("trades", "expiry", "exercise date", "Reading 'exercise date' as expiry"),
        ("schedule", "weight", "notional", "Reading 'notional' as weight"),
        ("trades", "payment_lag", "average", "Not understood, and not used: 'average'"),
    ],
)
def test_nothing_that_would_change_a_value_is_dropped_in_silence(desk, name, old, new, warning):
    desk.replace(name, old, new)
    with pytest.warns(UserWarning, match=warning):
        desk.value()


@pytest.mark.filterwarnings("ignore:.*The row is ignored")
@pytest.mark.parametrize(
    ("name", "old", "new", "failed"),
    [
        ("futures", "WTI,2026-04-21", "WIT,2026-04-21", ["WTI-MAR", "WTI-APR", "WTI-Q3"]),
        ("schedule", "FX-HEDGE,2026-06", "FX-HEDG,2026-06", ["FX-HEDGE"]),
        ("schedule", "FX-HEDGE,2026-06", "fx hedge,2026-06", ["FX-HEDGE"]),
        ("market", "EURUSD,1.092,0.039", "EURUDS,1.092,0.039", ["FX-HEDGE"]),
        ("futures", "BRENT,2026-05-29", "COPER,2026-12-31,9700\nBRENT,2026-05-29", ["CU-FIXED", "CU-TODAY"]),
    ],
)
def test_no_trade_is_valued_without_a_row_that_looks_misspelt(desk, name, old, new, failed):
    desk.replace(name, old, new)
    failures = desk.failures()
    assert list(failures) == failed
    assert all(f"{name}.csv, row" in text and repr(new.split(",")[0]) in text for text in failures.values())


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("futures", "GOLD,2026-04-28,2900"),
        ("futures", "WTS,2026-04-21,68"),
        ("futures", "WTS,2026-04-24,68\nWTS,2026-05-22,67"),
        ("schedule", "FX-HEDGE2,2026-07-31,1"),
    ],
)
def test_the_rows_of_another_book_only_warn(desk, name, lines):
    before = desk.value().rows
    desk.append(name, lines)
    with pytest.warns(UserWarning, match="is not in .* The row is ignored"):
        assert desk.value().rows == before


def test_a_named_method(desk):
    assert desk.value(method="density").rows == desk.value().rows
    rough, exact = (desk.by_id(method=method)["WTI-Q3"] for method in ("turnbull-wakeman", "auto"))
    assert (rough.method, rough.error) == ("turnbull-wakeman", None)
    assert (rough.value, rough.delta) == pytest.approx((exact.value, exact.delta), rel=1e-2)


def test_a_method_that_cannot_price_a_trade_fails_it_alone(desk):
    assert list(desk.failures(method="geometric")) == [
        row.id for row in desk.value().rows if row.status == "ok"
    ]
    with pytest.raises(al.InputError, match="Did you mean 'density'"):
        desk.value(method="densty")
    with pytest.raises(al.InputError, match="'histroy' is not a setting"):
        desk.value(histroy="history.csv")


def test_a_tolerance_that_is_not_reached_is_reported(desk):
    with pytest.warns(al.ConvergenceWarning, match="row 2: 'density' did not reach"):
        assert desk.value(tol=1e-30).rows[0].status == "ok"


@pytest.mark.parametrize(
    ("terms", "tolerance"),
    [
        ("70,2026-03-13,2026-04-30,daily,,,2,,", 1e-5),
        (",2026-03-02,2026-03-31,daily,average-strike,2026-06-01,2,,", 1e-5),
        ("70,2026-03-02,2026-04-30,continuous,,,2,,", 1e-5),
        ("72,2026-03-16,2026-04-27,weekly,,,0,,bermudan", 5e-3),
    ],
)
def test_deltas_by_future_are_those_of_moving_each_future(desk, terms, tolerance):
    desk.paths["schedule"] = None
    desk.save("trades", [[*desk.rows("trades")[0], "exercise"], f"A,WTI,put,sell,1,{terms}".split(",")])
    desk.replace("history", "WTI,2026-03-13,71.2\n", "")
    deltas = {str(item.future): item.delta for item in desk.value().deltas}
    futures = desk.rows("futures")

    def value(index, by):
        name, expiry, price = futures[index]
        desk.save("futures", [*futures[:index], [name, expiry, float(price) + by], *futures[index + 1 :]])
        return desk.value().rows[0].value

    for index in range(1, 5):
        moved = (value(index, 0.02) - value(index, -0.02)) / 0.04
        assert deltas.pop(futures[index][1], 0.0) == pytest.approx(moved, abs=tolerance)
    assert not deltas


def test_a_narrow_terminal_gets_the_greeks_in_a_second_table(desk, monkeypatch):
    valuation = desk.value()
    wide = str(valuation)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    narrow = str(valuation)
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    assert set(narrow.split()) == set(wide.split())


def test_the_command_prints_a_table_with_totals(desk):
    done = desk.run()
    lines = [line.split() for line in done.stdout.splitlines()]
    assert done.exit_code == 0
    assert lines[1][:4] == ["WTI-MAR", "WTI", "ok", "2.482764"]
    assert [line[:3] for line in lines if line[:2] == ["Total", "WTI"]] == [["Total", "WTI", "398,772.21"]]
    assert done.stderr == "11 trades on 2026-03-13: 10 ok, 1 expired.\n"


def read_back(path):
    if path.suffix == ".json":
        records = json.loads(path.read_text())
        return [list(records[0]), *([cell if cell != "" else None for cell in r.values()] for r in records)]
    if path.suffix == ".csv":
        return [[typed(cell) for cell in row] for row in read_csv(path)]
    return [list(row) for row in openpyxl.load_workbook(path).active.values]


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
def test_outputs(desk, suffix):
    desk.replace("trades", "Q3,WTI", "Q3,GAS")
    output, deltas = desk.folder / f"out{suffix}", desk.folder / f"deltas{suffix}"
    done, valuation = desk.run("-o", output, "--deltas", deltas), desk.value()
    assert (done.exit_code, done.stdout) == (1, "")
    assert "Failed: WTI-Q3: " in done.stderr
    header, *rows = read_back(output)
    assert ",".join(header) == HEADER
    for written, row in zip(rows, valuation.rows, strict=True):
        # A workbook keeps 16 digits.
        assert written == [pytest.approx(c, rel=1e-15) if type(c) is float else c or None for c in row]
    header, first, *_, last = read_back(deltas)
    assert header == ["underlying", "future", "delta", "vega"]
    assert (first[0], str(first[1])[:10]) == ("WTI", "2026-03-20")
    assert last == [
        "EURUSD",
        None,
        pytest.approx(valuation.rows[-1].delta),
        pytest.approx(valuation.rows[-1].vega),
    ]


def test_to_pandas(desk):
    frame = desk.value().to_pandas()
    assert tuple(frame.columns) == Row._fields
    assert frame.set_index("id").loc["WTI-MAR", "value"] == pytest.approx(62069.0981)


def test_users_text_stays_text(desk):
    names = {"WTI-MAR": "=1+1", "WTI-APR": "[red]", "WTI-Q3": "\x1b[31m@x", "WTI-FEB": "007"}
    for old, new in names.items():
        desk.replace("trades", old, new)
    valuation = desk.value()
    for suffix in ("csv", "xlsx", "json"):
        valuation.write(desk.folder / f"out.{suffix}")
    assert [row[0] for row in read_csv(desk.folder / "out.csv")[1:5]] == ["'=1+1", *list(names.values())[1:]]
    assert [row[0] for row in read_back(desk.folder / "out.json")[1:5]] == list(names.values())
    cells = openpyxl.load_workbook(desk.folder / "out.xlsx").active["A"]
    assert (cells[1].value, cells[1].data_type, cells[4].value) == ("=1+1", "s", "007")
    shown = [line.split()[0] for line in desk.run().stdout.splitlines()[1:5]]
    assert shown == ["=1+1", "[red]", r"\x1b[31m@x", "007"]


def test_an_input_is_never_overwritten(desk):
    (desk.folder / "closed.csv").write_text("2026-04-03\n")
    desk.append("market", "UNUSED,1,0,0,0.1,closed.csv,,")
    (desk.folder / "link.csv").symlink_to(desk.paths["market"])
    before = {path: path.read_bytes() for path in desk.folder.iterdir()}
    for path in before:
        for option in ("-o", "--deltas"):
            done = desk.run(option, path)
            assert (done.exit_code, "is an input" in done.stderr) == (2, True)
    with pytest.raises(al.InputError, match="is an input"):
        desk.value().write(desk.paths["trades"])
    assert {path: path.read_bytes() for path in desk.folder.iterdir()} == before


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_interrupted_run_leaves_the_earlier_output_whole(desk, monkeypatch, fault):
    def interrupt(descriptor):
        raise fault

    output = desk.folder / "out.csv"
    output.write_text("earlier")
    before = set(desk.folder.iterdir())
    monkeypatch.setattr(os, "fsync", interrupt)
    assert desk.run("-o", output).exit_code != 0
    assert (output.read_text(), set(desk.folder.iterdir())) == ("earlier", before)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "out.pdf"], "must end in one of .csv, .xlsx, .json"),
        (["-o", Path("nowhere", "out.csv")], "its folder does not exist"),
        (["-o", "out.csv", "--deltas", "./out.csv"], "must be different files"),
        (["--date", "13/03/2026"], "must be a date, such as 2026-03-13"),
        (["--history", "nowhere.csv"], "nowhere.csv cannot be read"),
        (["--explain", "WTI-MRA"], "Did you mean 'WTI-MAR'"),
        (["--tol", "-1"], "must be positive"),
        (["--encoding", "klingon"], "is not known"),
        (["--scheduler", ""], "needs an address"),
    ],
)
def test_bad_usage_has_the_exit_status_2(desk, monkeypatch, options, cause):
    monkeypatch.chdir(desk.folder)
    done = desk.run(*options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_explain_shows_each_fixing(desk):
    lines = [line.split() for line in desk.run("--explain", "WTI-MAR").stdout.splitlines()]
    assert ["10", "2026-03-13", "Fri", "0.045455", "71.200000", "history"] in lines
    assert ["15", "2026-03-20", "Fri", "0.045455", "71.200000", "forward", "2026-03-20"] in lines
    assert ["16", "2026-03-23", "Mon", "0.045455", "70.650000", "forward", "2026-04-21"] in lines
    assert ["payment", "2026-04-02"] in lines


def test_explain_shows_what_a_failed_trade_lacks(desk):
    desk.replace("history", "EURUSD,2026-01-30,1.1034\n", "")
    done = desk.run("--explain", "FX-HEDGE")
    assert done.exit_code == 1
    assert ["1", "2026-01-30", "Fri", "0.095238", "MISSING"] in map(str.split, done.stdout.splitlines())
