"""Histories as they are downloaded, and inputs in several files. The prices are made up."""

import datetime as dt
from unittest import mock

import pandas as pd
import pytest
from books import Desk, run_book

from asianlat.book import value_book

DAYS = [day.date() for day in pd.bdate_range("2026-03-02", "2026-03-12")]
PRICES = dict(zip(DAYS, [69.8, 70.4, 71.1, 70.6, 71.9, 72.3, 71.77, 70.9, 71.05], strict=True))
FILES = {
    "trades.csv": "id,underlying,type,side,quantity,strike,period\nA,WTI,call,buy,1000,70,Mar-26\n",
    "market.csv": "underlying,spot,rate,vol\nWTI,71.2,4%,33%\nBRENT,75,4%,30%\n",
}


def lines(form, prices=PRICES, order=1):
    return "".join(
        form.format(day=d, price=p, cents=round(100 * p)) + "\n" for d, p in list(prices.items())[::order]
    )


@pytest.fixture
def run(tmp_path):
    return lambda text, given: run_book(
        tmp_path,
        FILES | {"CL=F.csv": text},
        f"trades.csv --market market.csv --date 2026-03-13 --history {given}",
    )


LONG = "underlying,date,price\n" + lines("WTI,{day},{price}")
DOWNLOADS = {
    "FRED": ("DATE,DCOILWTICO\n2026-02-16,.\n" + lines("{day},{price}") + "2026-03-13,.\n", ""),
    "EIA": (
        'Crude spot price\n"Source: an agency"\nDay,Spot Price FOB Dollars per Barrel\n'
        + lines("{day:%m/%d/%Y},{price}", order=-1),
        "",
    ),
    "EIA in cents": ("Day,Spot Price Cents per Gallon\n" + lines("{day},{cents}"), ""),
    "ECB": ("Date,USD,JPY,CYP,\n" + lines("{day},{price},160.2,N/A,", order=-1), ":USD"),
    "ECB portal": (
        '"DATE","TIME PERIOD","Rate (EXR.D.USD.EUR.SP00.A)"\n' + lines('"{day}","{day:%d %b %Y}","{price}"'),
        "",
    ),
    "SDMX": ("KEY,FREQ,TIME_PERIOD,OBS_VALUE,DECIMALS\n" + lines("EXR.D,D,{day},{price},4"), ""),
    "Yahoo": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2026-02-16,null,null,null,null,null,null\n"
        + lines("{day},60,80,50,{price},65,46094"),
        "",
    ),
    "yfinance": (
        "Price,Close,High,Volume\nTicker,CL=F,CL=F,CL=F\nDate,,,\n"
        + lines("{day} 00:00:00-05:00,{price},80,9"),
        "",
    ),
    "Bloomberg": (
        "Security,CL1 Comdty,\nStart Date,2/16/2026,\nEnd Date,3/12/2026,\n,,\nDate,PX_LAST,PX_SETTLE\n"
        "2/16/2026,#N/A N/A,#N/A N/A\n" + lines("{day:%m/%d/%Y},60,{price}"),
        "",
    ),
    "yfinance, two tickers": (
        "Price,Close,Close,High,High\nTicker,BZ=F,CL=F,BZ=F,CL=F\nDate,,,,\n"
        + lines("{day},75,{price},80,80"),
        ":CL=F",
    ),
    "dates last": ("X,date\n" + lines("{price},{day}"), ""),
    "with an expiry": ("Date,Expiry,Settle\n" + lines("{day},2026-03-20,{price}"), ""),
    "with a unit": ("Date,Price,Unit\n" + lines("{day},{cents},USc/bbl"), ""),
    "one to ignore": ("Date,Settle,Last\n" + lines("{day},60,{price}"), " --ignore-column Settle"),
    "no header": (lines("{day:%d.%m.%Y};{price}"), ""),
    "compact dates": ("Date,Value\n" + lines("{day:%Y%m%d},{price}"), ""),
    "with its ticker": (LONG.replace("WTI", "CL1"), ""),
}


@pytest.mark.parametrize("source", DOWNLOADS)
def test_one_series(run, source):
    text, heading = DOWNLOADS[source]
    found = run(text, f"WTI=CL=F.csv{heading}")
    assert found.rows == run(LONG, "CL=F.csv").rows, found.said
    assert found.status == 0


@pytest.mark.parametrize(
    "text",
    [
        "Day,Brent,wti,Gas\n" + lines("{day},75,{price},3"),
        "date,WTI Settle,BRENT\n,c/bbl,$/bbl\n" + lines("{day},{cents},ND"),
        "Date,BRENT,Date,WTI\n" + lines("2026-01-05,75,{day},{price}"),
    ],
)
def test_a_column_for_each_underlying(run, text):
    assert run(text, "CL=F.csv").rows == run(LONG, "CL=F.csv").rows


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        (DOWNLOADS["ECB"][0], "WTI=CL=F.csv", "WTI=FILE:HEADING, from 'USD' and 'JPY'"),
        (DOWNLOADS["ECB"][0], "WTI=CL=F.csv:GBP", "no column 'GBP'"),
        (DOWNLOADS["Yahoo"][0], "CL=F.csv", "--history NAME=FILE"),
        (LONG + "BRENT,2026-02-02,75\n", "WTI=CL=F.csv", "is not one series"),
        ("just,words\n", "WTI=CL=F.csv", "no column of dates"),
        ("Date,Price\n01/01/2026,70\n01/02/2026,70\n01/03/2026,70\n", "WTI=CL=F.csv", "--date-order"),
        (FILES["trades.csv"].replace("period", "period,date,price"), "CL=F.csv", "holds trades"),
    ],
)
def test_what_is_open_is_asked(run, text, given, cause):
    found = run(text, given)
    assert (found.status, cause in found.stderr) == (2, True), found.said


@pytest.mark.parametrize(
    ("heading", "cell", "given"), [("WTI (EUR/bbl)", "", ""), ("Price,Ccy", ",EUR", "WTI=")]
)
def test_a_series_in_another_currency_fails(run, heading, cell, given):
    market = "underlying,spot,rate,vol,currency\nWTI,71.2,4%,33%,USD\n"
    with mock.patch.dict(FILES, {"market.csv": market}):
        found = run(f"Date,{heading}\n" + lines("{day},{price}" + cell), f"{given}CL=F.csv")
    assert "EUR differs from USD" in found.rows["A"]["message"]


def test_a_day_that_is_marked_as_missing_is_never_filled_in(run):
    found = run("DATE,X\n" + lines("{day},{price}").replace("70.6", "."), "WTI=CL=F.csv")
    assert "no price for WTI on 2026-03-05" in found.rows["A"]["message"]


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({DAYS[0]: 698.0}, "698 on 2026-03-02."),
        ({DAYS[1]: 7.04}, "neighbours: 7.04 on 2026-03-03."),
        ({DAYS[4]: 0}, "neighbours: 0 on 2026-03-06."),
        ({DAYS[-1]: 17.05}, "17.05 on 2026-03-12"),
        ({day: 100 * price for day, price in PRICES.items()}, "far from today's price"),
        ({dt.date(2026, 3, 7): 71.9}, "2026-03-07, when the calendar is closed"),
        ({DAYS[4]: 90.0, dt.date(2026, 2, 7): 0}, ""),
    ],
)
def test_doubts_about_past_fixings(run, changes, doubt):
    row = run("DATE,X\n" + lines("{day},{price}", PRICES | changes), "WTI=CL=F.csv").rows["A"]
    assert (row["status"], bool(row["message"]), doubt in row["message"]) == ("ok", bool(doubt), True)


def test_from_python(run, tmp_path):
    expected = run(LONG, "CL=F.csv").outcomes["A"]
    series = pd.Series(list(PRICES.values()), pd.DatetimeIndex(DAYS))
    for history in (
        {"WTI": series},
        {"WTI": PRICES},
        series.rename("WTI"),
        series.to_frame("WTI"),
        [{"wti": series[:4]}, series[4:].to_frame("WTI")],
    ):
        valuation = value_book(
            tmp_path / "trades.csv", tmp_path / "market.csv", history=history, date="2026-03-13"
        )
        assert valuation.rows[0].value == expected


def test_every_input_may_be_in_several_files(tmp_path):
    desk, arguments = Desk(tmp_path), []
    clean = [(row.id, row.value) for row in desk.value().rows]
    for name, path in desk.paths.items():
        header, *rows = path.read_text().splitlines(keepends=True)
        for part, some in enumerate((rows[:3], rows[3:])):
            (tmp_path / f"{name}{part}.csv").write_text("".join([header, *some]))
            arguments.append(f"{name}{part}.csv" if name == "trades" else f"--{name} {name}{part}.csv")
    run = run_book(tmp_path, {}, f"{' '.join(arguments)} --date 2026-03-13")
    assert [(label, row["value"]) for label, row in run.rows.items()] == clean
    late = {"late.csv": "underlying,expiry,price\nWTI,2026-04-21,70.7\n"}
    run = run_book(tmp_path, late, f"{' '.join(arguments)} --futures late.csv --date 2026-03-13")
    assert "late.csv, row 2: The price 70.7 differs from 70.65 in futures0.csv, row 3" in run.said
