"""Trades on more than one price, against the same contracts written with the library's own objects."""

import csv
import datetime as dt
from pathlib import Path

import numpy as np
import pytest
from books import run_book

import asianlat as al
from asianlat.book import value_book

SAMPLE = Path(__file__).parents[2] / "examples" / "spreads"
FILES = {path.name: path.read_text() for path in SAMPLE.glob("*.csv")}
ARGUMENTS = (
    "trades.csv --market market.csv --futures futures.csv --correlations correlations.csv --date 2026-03-13"
)
TODAY = dt.date(2026, 3, 13)


def years(*days):
    return np.array([(dt.date.fromisoformat(f"2026-{day}") - TODAY).days / 365 for day in days])


def weekdays(month, last, *closed):
    days = [dt.date(2026, month, day) for day in range(1, last + 1) if day not in closed]
    return np.array([(day - TODAY).days / 365 for day in days if day.weekday() < 5])


def changed(name, old, new):
    assert old in FILES[name]
    return FILES | {name: FILES[name].replace(old, new)}


WTI = al.Market.from_forwards(
    years("03-20", "04-21", "05-19", "06-22"),
    [71.2, 70.65, 70.1, 69.55],
    0.04,
    al.FuturesVols([0.42, 0.38, 0.35, 0.33], 0.3),
)


@pytest.mark.parametrize("quanto", [False, True])
def test_conversion(tmp_path, quanto):
    strike, may = 70 if quanto else 95, weekdays(5, 31, 25)
    trades = f"id,underlying,fx,quanto,type,strike,period\nT,WTI,USDCAD,{quanto},put,{strike},May-26"
    option = al.BasketOption(
        strike, may[-1], "put", legs=[al.Leg("WTI", fixings=may, fx="FX", quanto=quanto)]
    )
    market = al.JointMarket({"WTI": WTI, "FX": al.Market(1.37, 0.028, 0.065, 0.04)}, -0.35, 0.028)
    run = run_book(tmp_path, FILES | {"trades.csv": trades}, ARGUMENTS)
    assert run.outcomes == {"T": pytest.approx(al.price(option, market).value, abs=1e-4)}


def test_past_fixings_are_converted_at_their_own_days_rate(tmp_path):
    trades = (
        "id,underlying,fx,type,strike,start,end,payment_lag\nT,WTI,USDCAD,call,90,2026-03-11,2026-03-12,1"
    )
    history = "date,WTI,USDCAD\n2026-03-11,70,1.35\n2026-03-12,72,1.4"
    files = FILES | {"trades.csv": trades, "history.csv": history}
    assert run_book(tmp_path, files, f"{ARGUMENTS} --history history.csv").outcomes == {
        "T": pytest.approx(7.65)
    }
    run = run_book(
        tmp_path, {"history.csv": history.replace("1.35", "")}, f"{ARGUMENTS} --history history.csv"
    )
    assert run.outcomes == {"T": "failed"}
    assert "USDCAD" in run.said


def test_the_deltas_file_has_every_legs_futures(tmp_path):
    def total(files):
        return sum(run_book(tmp_path, files, ARGUMENTS).outcomes.values())

    run_book(tmp_path, FILES, f"{ARGUMENTS} --deltas deltas.csv")
    with (tmp_path / "deltas.csv").open() as file:
        rows = {(row["underlying"], row["future"]): row for row in csv.DictReader(file)}
    for key, column, name, old, down, up, h in [
        (("WTI", "2026-05-19"), "delta", "futures.csv", "70.10", "70.05", "70.15", 0.05),
        (("WTI", "2026-05-19"), "vega", "futures.csv", "70.10,35%", "70.10,34.9%", "70.10,35.1%", 0.001),
        (("BRENT", "2026-04-30"), "vega", "futures.csv", "34%", "33.9%", "34.1%", 0.001),
        (("USDCAD", ""), "delta", "market.csv", "1.37", "1.369", "1.371", 0.001),
    ]:
        slope = (total(changed(name, old, up)) - total(changed(name, old, down))) / (2 * h)
        assert float(rows[key][column]) == pytest.approx(slope, rel=5e-3)


def test_totals_keep_apart_what_cannot_be_added_and_explain_shows_each_input():
    valuation = value_book(**{Path(name).stem: SAMPLE / name for name in FILES}, date=TODAY)
    totals = [line for line in str(valuation).splitlines() if line.startswith("Total")]
    assert f"{valuation.rows[0].value:,.2f}" in totals[0]  # without the WTI trade that pays in CAD
    text = valuation.explain("BRENT-WTI")
    assert [
        part for part in ("1 × BRENT - 1 × WTI", "0.92, of BRENT and WTI", "vol 0.38") if part not in text
    ] == []


def test_a_square_table_of_correlations(tmp_path):
    square = ",WTI,BRENT,USDCAD\nWTI,1,,\nBRENT,0.92,1,\nUSDCAD,-0.35,-0.3,1\n"
    expected = run_book(tmp_path, FILES, ARGUMENTS).outcomes
    assert run_book(tmp_path, {"correlations.csv": square}, ARGUMENTS).outcomes == expected


@pytest.mark.parametrize(
    ("name", "old", "new", "failed", "said"),
    [
        ("correlations.csv", "0.92", "92", ["BRENT-WTI"], "92"),
        ("correlations.csv", "0.92", "0.92\nWTI,BRENT,0.8", ["BRENT-WTI"], "0.8"),
        ("correlations.csv", "WTI,USDCAD,-0.35\n", "", ["WTI-IN-CAD"], "WTI and USDCAD"),
        ("trades.csv", "BRENT,WTI", "BRENT,DUBAI", ["BRENT-WTI"], "DUBAI"),
        ("futures.csv", "3.55,49%", "3.55,", ["GAS-MAY"], "2026-05-27 has no vol"),
        ("futures.csv", "3.55,49%", "3.55,#N/A", ["GAS-MAY"], "#N/A"),
        ("market.csv", "on-expiry,USD", "on-expiry,EUR", ["BRENT-WTI"], "needs fx"),
    ],
)
def test_a_fault_fails_only_the_trades_that_need_it(tmp_path, name, old, new, failed, said):
    run = run_book(tmp_path, changed(name, old, new), ARGUMENTS)
    assert [label for label, outcome in run.outcomes.items() if outcome == "failed"] == failed
    assert said in run.said


def test_a_falling_variance_fails_only_the_trades_that_reach_it(tmp_path):
    files = {
        "trades.csv": "id,underlying,type,strike,period\nNEAR,G,call,4,Apr-26\nFAR,G,call,4,May-26",
        "market.csv": "underlying,spot,rate,vol,pillar\nG,4,4%,90%,2026-04-30\nG,4,4%,40%,2026-05-30",
    }
    run, april = (
        run_book(tmp_path, files, "trades.csv --market market.csv --date 2026-03-13"),
        weekdays(4, 30),
    )
    expected = al.price(al.AsianOption(4, april[-1], fixings=april), al.Market(4, 0.04, 0.9)).value
    assert run.outcomes == {"NEAR": pytest.approx(expected), "FAR": "failed"}
    assert "futures' column vol" in run.said
