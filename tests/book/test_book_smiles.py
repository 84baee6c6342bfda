"""Smiles, models and barriers in the book."""

import csv
import dataclasses
import datetime as dt
import json

import openpyxl
import pandas as pd
import pytest
from books import run_book
from click.testing import CliRunner

import asianlat as al
from asianlat.book import Trade, Underlying, value_book
from asianlat.cli import main

DATE = "2026-03-13"
HEAD = "id,underlying,type,strike,start,end,frequency,side,quantity"
FUTURES = {"2026-03-20": 71.2, "2026-04-21": 70.65, "2026-05-19": 70.1, "2026-06-22": 69.5}
SMILES = {day: {60: 0.5 - n / 50, 70: 0.4 - n / 50, 80: 0.44 - n / 50} for n, day in enumerate(FUTURES)}
LONG = "underlying,expiry,strike,vol\n" + "".join(
    f"WTI,{day},{strike},{vol:.2f}\n" for day, smile in SMILES.items() for strike, vol in smile.items()
)
OIL = {
    "trades.csv": f"{HEAD}\nAPR,WTI,put,62,2026-04-01,2026-04-30,daily,buy,1\n"
    "JUN,WTI,put,62,2026-06-01,2026-06-19,daily,buy,1\n",
    "market.csv": "underlying,rate\nWTI,4%\nGOLD,4%\n",
    "futures.csv": "underlying,expiry,price\n" + "".join(f"WTI,{d},{p}\n" for d, p in FUTURES.items()),
    "vols.csv": LONG,
}
WTI = Underlying("WTI", rate=0.04, futures=FUTURES, vols=SMILES)
GRID = "expiry,85,100,115\n2026-06-13,34%,30%,28%\n2026-09-13,33%,30%,\n"
SHARE = {
    "trades.csv": f"{HEAD}\nA,ACME,call,100,2026-05-13,2026-07-13,monthly,buy,1\n",
    "market.csv": "underlying,spot,rate\nACME,100,4%\n",
}
SHARE_OPTION = al.AsianOption(100, 122 / 365, fixings=[61 / 365, 94 / 365, 122 / 365])
SURFACE = al.Surface([92 / 365, 184 / 365], [[85, 100, 115], [85, 100]], [[0.34, 0.3, 0.28], [0.33, 0.3]])


@pytest.fixture
def book(tmp_path):
    def run(files, more="", **changed):
        files = files | {f"{name}.csv": text for name, text in changed.items()}
        given = " ".join(
            f"--{name[:-4]} {name}" for name in files if name != "trades.csv" and name not in more
        )
        return run_book(tmp_path, files, f"trades.csv {given} --date {DATE} {more}")

    return run


def vols_taken(trade, underlying=WTI):
    return trade.resolve(underlying, DATE)[1].vol.vols


def test_a_future_takes_its_smile_at_the_effective_strike():
    april = Trade(62, "2026-04-01", "2026-04-30")
    assert vols_taken(april) == pytest.approx([0.48, 0.46, 0.44, 0.42])
    assert vols_taken(dataclasses.replace(april, strike=200))[0] == 0.44
    assert vols_taken(dataclasses.replace(april, strike=129, gearing=2, spread=5))[0] == pytest.approx(0.48)
    assert vols_taken(dataclasses.replace(april, strike=None, payoff="average-strike"))[0] == pytest.approx(
        0.4048
    )
    # Two of its four fixings are past, at 70, so the others must average 64.
    running = Trade(67, "2026-03-11", "2026-03-16", past_average=70)
    assert vols_taken(running)[0] == pytest.approx(0.46)
    assert vols_taken(dataclasses.replace(running, strike=(70 * 64) ** 0.5, average="geometric"))[
        0
    ] == pytest.approx(0.46)
    continuous = Trade(67, "2026-03-10", "2026-03-16", frequency="continuous", past_average=70)
    assert vols_taken(continuous)[0] == pytest.approx(0.46)


def test_each_month_of_a_strip_has_its_own_effective_strike(book):
    trades = f"{HEAD},settlement,past_average\nS,WTI,call,70,2026-03-01,2026-04-30,daily,buy,1,monthly,75\n"
    months = Trade(70, "Mar-26", "Apr-26", settlement="monthly", past_average=75).months(date=DATE)
    assert vols_taken(months[0]) != vols_taken(months[1])
    total = sum(al.price(*month.resolve(WTI, DATE)).value for month in months)
    assert book(OIL, trades=trades).outcomes == {"S": pytest.approx(total)}


def as_grid(corner, across, rows):
    return "\n".join(",".join(map(str, row)) for row in [[*corner, *across], *rows])


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (
            as_grid(
                ["underlying", "expiry"], [60, 70, 80], [["WTI", d, *s.values()] for d, s in SMILES.items()]
            ),
            "",
        ),
        (as_grid([""], [60, 70, 80], [[d, *s.values()] for d, s in SMILES.items()]), "--vols WTI=vols.csv"),
        (
            as_grid(
                ["Expiry/Strike (%)"],
                [60, 70, 80],
                [[d, *(100 * v for v in s.values())] for d, s in SMILES.items()],
            ),
            "--vols WTI=vols.csv",
        ),
        (
            as_grid(
                ["underlying", "Strike"],
                SMILES,
                [["WTI", k, *(s[k] for s in SMILES.values())] for k in (60, 70, 80)],
            ),
            "",
        ),
        (
            LONG.replace("expiry", "contract")
            .replace("2026-03-20", "CLJ26")
            .replace("2026-04-21", "CLK26")
            .replace("2026-05-19", "CLM26")
            .replace("2026-06-22", "CLN26"),
            "",
        ),
        (
            LONG.replace("underlying,expiry,strike,vol", "Ticker,Maturity,Strike Price,Mid IV")
            + "WTI,2026-04-21,65,\n",
            "",
        ),
    ],
)
def test_ways_to_write_the_quotes(book, text, more):
    assert book(OIL, more, vols=text).outcomes == pytest.approx(book(OIL).outcomes)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("2026-06-22,70,0.34", "2026-06-22,70,34", "34% or 3400%"),
        ("2026-06-22,70,0.34", "2026-06-22,70,#N/A", "not a number"),
        ("2026-06-22,70,0.34", "2026-06-22,70,0", "must be positive"),
        ("2026-06-22,70,0.34", "2026-06-22,60,0.34", "differs from 0.44"),
        ("2026-06-22,70,0.34", "2026-06-22,100%,0.34", "not a percentage"),
        ("2026-06-22", "2026-06-16", "give its own expiry"),
        ("WTI,2026-06-22", "WTI,2027-06-22", "future of 2026-06-22 has no vol"),
    ],
)
def test_a_bad_smile_fails_only_the_trades_that_take_it(book, old, new, said):
    run = book(OIL, vols=LONG.replace(old, new))
    assert run.outcomes == {"APR": book(OIL).outcomes["APR"], "JUN": "failed"}
    assert said in run.rows["JUN"]["message"]


def test_what_is_not_used_is_named(book):
    run = book(
        OIL, vols=LONG.replace("WTI,2026-06-22", "GAS,2026-06-22"), market="underlying,rate,vol\nWTI,4%,30%\n"
    )
    assert "'GAS' is not in market.csv" in run.stderr
    assert "replace the vol of WTI" in run.stderr
    assert (run.rows["APR"]["message"], "has no smile" in run.rows["JUN"]["message"]) == ("", True)
    assert "NAME=FILE" in book(OIL, vols=GRID).stderr
    shifted = LONG.replace("\n", ",3\n").replace("vol,3", "vol,Shift")
    assert set(book(OIL, vols=shifted).outcomes.values()) == {"failed"}


@pytest.mark.parametrize("text", [GRID, GRID.replace("2026-06-13", "3M").replace("2026-09-13", "6m")])
def test_a_spot_takes_a_surface(book, text):
    true = al.greeks(SHARE_OPTION, al.Market(100, 0.04, SURFACE))
    row = book(SHARE, vols=text).rows["A"]
    assert [row[name] for name in ("value", "delta", "vega")] == pytest.approx(
        [true.value, true.delta, true.vega]
    )


@pytest.mark.parametrize(
    "terms", [{"vols": {"2026-09-13": {85: 0.34, 100: 0.3, 115: 0.28}}}, {"vol": al.CEV(0.3, 0.2, 100)}]
)
def test_gearing_scales_a_local_volatility_and_a_barrier(terms):
    share = Underlying("ACME", rate=0.04, spot=100, **terms)
    plain = Trade(95, "2026-05-13", "2026-07-13", frequency="monthly", barrier=al.Barrier(125, "up-and-out"))
    geared = dataclasses.replace(plain, strike=3 * 95 + 4, gearing=3, spread=4)
    one, three = (al.price(*trade.resolve(share, DATE)).value for trade in (plain, geared))
    assert three == pytest.approx(3 * one, abs=0.01)


def test_arbitrage_is_a_doubt_for_the_trades_that_reach_it(book):
    trades = SHARE["trades.csv"] + "B,ACME,call,100,2026-04-13,2026-05-13,monthly,buy,1\n"
    run = book(SHARE, "--strict", trades=trades, vols=GRID.replace("33%,30%", "15%,30%"))
    assert (run.rows["A"]["status"], run.rows["B"]["status"]) == ("failed", "ok")
    assert "2026-09-13, strike 85" in run.rows["A"]["message"]
    assert "Warning" not in run.stderr


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("heston:v0=0.04,kappa=2,theta=0.05,xi=0.4,rho=-0.6", al.Heston(0.04, 2, 0.05, 0.4, -0.6)),
        ("Variance Gamma: vol=20%; nu=0.2; theta=-0.1", al.VarianceGamma(0.2, 0.2, -0.1)),
        ("cev:vol=0.3,beta=0.5,level=100", al.CEV(0.3, 0.5, 100)),
        ("nig:alpha=15,beta=-5,delta=0.5", al.NIG(15, -5, 0.5)),
    ],
)
def test_a_model_in_the_market(book, tmp_path, text, model):
    true = al.greeks(SHARE_OPTION, al.Market(100, 0.04, model))
    row = book(SHARE, "--deltas d.csv", market=f'underlying,spot,rate,model\nACME,100,4%,"{text}"\n').rows[
        "A"
    ]
    assert [row[name] for name in ("value", "delta", "vega")] == pytest.approx(
        [true.value, true.delta, true.vega]
    )
    (hedge,) = csv.DictReader((tmp_path / "d.csv").read_text().splitlines())
    assert (hedge["vega"] == "") == (true.vega is None)


def test_under_a_model_the_deltas_are_by_future(book, tmp_path):
    files = {name: text for name, text in OIL.items() if name != "vols.csv"}
    files["market.csv"] = (
        "underlying,rate,model\nWTI,4%,merton:vol=0.3;intensity=1;jump_mean=-0.1;jump_vol=0.1\n"
    )
    book(files, "--deltas d.csv")
    deltas = {
        row["future"]: float(row["delta"])
        for row in csv.DictReader((tmp_path / "d.csv").read_text().splitlines())
    }
    up, down = (
        book(files, futures=files["futures.csv"].replace("70.65", p)).outcomes["APR"]
        for p in ("70.75", "70.55")
    )
    assert deltas["2026-04-21"] == pytest.approx((up - down) / 0.2, rel=2e-3)


@pytest.mark.parametrize(
    ("cells", "more", "said"),
    [
        ("hestn:v0=1", {}, "Did you mean 'heston'?"),
        ("cev:vol=0.3", {}, "needs a value for beta, level"),
        ("cev:vol=0.3,beta=1,level=100", {}, "needs quotes"),
        ("cev:vol=0.3;beta=1;level=100", {"vols": GRID}, "takes the place of vols"),
    ],
)
def test_a_model_that_cannot_be_used_fails(book, cells, more, said):
    run = book(SHARE, market=f"underlying,spot,rate,model\nACME,100,4%,{cells}\n", **more)
    assert (run.outcomes, said in run.said) == ({"A": "failed"}, True)


def barrier_book(book, rows, columns="barrier,barrier_type", history=(100, 111, 104)):
    trades = "".join(
        f"{n},ACME,call,100,2026-02-24,2026-03-31,weekly,buy,1,{row}\n" for n, row in enumerate(rows)
    )
    days = (dt.date(2026, 2, 24) + dt.timedelta(7 * n) for n in range(3))
    past = "".join(f"ACME,{day},{price}\n" for day, price in zip(days, history, strict=False))
    files = {
        "market.csv": "underlying,spot,rate,vol\nACME,100,4%,30%\n",
        "history.csv": f"underlying,date,price\n{past}",
    }
    return book(files, trades=f"{HEAD},{columns}\n{trades}")


def test_a_past_fixing_decides_a_barrier(book):
    rows = [",", "111,up-and-out", "111,Up & In", "112,UO", "112,up-and-in", "0,none"]
    plain, out, knocked_in, live_out, live_in, none = barrier_book(book, rows).outcomes.values()
    assert (out, knocked_in, none) == (0, plain, plain)
    assert 0 < live_in < live_out
    assert live_in + live_out == pytest.approx(plain, abs=4e-3)


def test_a_past_average_cannot_decide_a_barrier(book):
    rows, columns = ["111,up-and-out,105"], "barrier,barrier_type,past_average"
    assert barrier_book(book, rows, columns).outcomes == {"0": 0}
    assert "A barrier needs each past fixing" in barrier_book(book, rows, columns, history=[100]).said


@pytest.mark.parametrize(
    ("heading", "row", "fails"),
    [
        ("Product", "111,up-and-out,Asian barrier", False),
        ("Product", "111,up-and-out,Knock-out", False),
        ("Product", "111,up-and-out,Knock-in", True),
        ("Product", ",,Asian barrier", True),
        ("Trader", "111,,Al", True),
        ("Trader", ",up-and-out,Al", True),
        ("Trader", "111,KO,Al", True),
        ("Rebate", "111,up-and-out,0", False),
        ("Rebate", "111,up-and-out,2", True),
        ("Barrier Monitoring", "111,up-and-out,continuous", True),
        ("Lower Barrier", "111,up-and-out,80", True),
        ("exercise", "111,up-and-out,american", True),
    ],
)
def test_every_term_of_a_barrier_is_used_or_fails(book, heading, row, fails):
    assert barrier_book(book, [row], f"barrier,barrier_type,{heading}").outcomes == {
        "0": "failed" if fails else 0
    }


def test_from_python_and_from_one_workbook(book, tmp_path):
    values = list(book(OIL).outcomes.values())
    paths = {name: tmp_path / f"{name}.csv" for name in ("trades", "market", "futures")}
    frame = pd.DataFrame(SMILES).T
    valuation = value_book(**paths, vols={"WTI": frame.rename_axis("expiry")}, date=DATE)
    assert [row.value for row in valuation.rows] == pytest.approx(values)
    assert "2026-04-21  0.460000" in valuation.explain("APR")
    assert "effective strike, 62." in valuation.explain("APR")
    assert dataclasses.replace(WTI, vols=frame).vols == WTI.vols
    sheets = openpyxl.Workbook()
    for name, text in OIL.items():
        sheet = sheets.create_sheet(name[:-4])
        for row in csv.reader(text.splitlines()):
            sheet.append(row)
    sheets.save(tmp_path / "book.xlsx")
    assert [row.value for row in value_book(tmp_path / "book.xlsx", date=DATE).rows] == pytest.approx(values)
    sheets["vols"].title = "Last week"
    sheets.save(tmp_path / "book.xlsx")
    with pytest.warns(UserWarning, match="'Last week' looks like vols, but is not used"):
        assert value_book(tmp_path / "book.xlsx", date=DATE).rows[0].status == "failed"


@pytest.mark.parametrize(
    ("text", "date"),
    [
        (GRID, ["--date", DATE]),
        (GRID.replace("2026-06-13", str(92 / 365)).replace("2026-09-13", str(184 / 365)), []),
    ],
)
def test_the_command_fit(tmp_path, text, date):
    (tmp_path / "q.csv").write_text(text)
    market = ["--spot", "100", "--rate", "4%"]
    fit = ["fit", str(tmp_path / "q.csv"), "--model", "nig", *market]
    found = json.loads(CliRunner().invoke(main, [*fit, *date, "--json"]).stdout)
    true = al.fit(al.NIG, al.Market(100, 0.04, SURFACE))
    assert (found["rms"], found["quotes"]) == (pytest.approx(true.rms), 5)
    price = [
        "price",
        "--strike",
        "100",
        "--maturity",
        "1",
        "--fixings",
        "2",
        "--model",
        found["model"],
        "--json",
    ]
    value = json.loads(CliRunner().invoke(main, [*price, *market]).stdout)["value"]
    assert value == pytest.approx(al.price(al.AsianOption(100, 1, fixings=2), true.market).value)
    assert ("--date" in CliRunner().invoke(main, fit).stderr) == bool(date)
