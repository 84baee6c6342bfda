"""Every column is read, fails the trades that it bears on, or is listed."""

import csv
import io
import random
import shlex

import pytest
from books import run_book

import asianlat as al
from asianlat.book import value_book

MARKET = "underlying,spot,rate,vol,calendar\nWTI,71,4%,33%,NYSE\nBRENT,75,4%,30%,ICE\n"
PLAIN = {"underlying": "WTI", "type": "call", "strike": "70", "start": "2026-04-01", "end": "2026-06-30"}
PLAIN |= {"side": "buy", "quantity": "10000"}
ARGUMENTS = "trades.csv --market market.csv --date 2026-03-13"


def as_csv(columns):
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()


@pytest.fixture
def book(tmp_path):
    """Runs the trades A, B, ... with these columns changed. None takes one out."""

    def run(changes=None, options="", market=MARKET, **files):
        changes = changes or {}
        count = max(map(len, filter(None, changes.values())), default=1)
        columns = {"id": "ABCDEF"[:count]} | {name: [cell] * count for name, cell in PLAIN.items()} | changes
        trades = as_csv({name: cells for name, cells in columns.items() if cells is not None})
        files = {f"{name}.csv": text for name, text in (files | {"trades": trades, "market": market}).items()}
        return run_book(tmp_path, files, f"{ARGUMENTS} {options}")

    return run


@pytest.fixture
def sizes(book):
    """The values as multiples of the plain trade's, or else the statuses."""
    plain = book().outcomes["A"]

    def relative(*arguments, **options):
        run = book(*arguments, **options)
        assert run.status < 2, run.stderr
        return [v if isinstance(v, str) else round(v / plain, 9) for v in run.outcomes.values()]

    return relative


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Zork", ["Bought", "Sold"], [1, -1]),
        ("Zork", ["B", "S"], [1, -1]),
        ("Zork", ["Achat", "Vente", "Novated"], [1, -1, "failed"]),
        ("Zork", ["Sell", "??"], [-1, "failed"]),
        ("Zork", ["tbc", "Sold", "n.b.", "tba"], [1, "failed", 1, 1]),
        ("Comment", ["long", "short"], [1, -1]),
        ("Position", ["Long", "Short"], [1, -1]),
        ("P/S", ["P", "S"], [1, -1]),
        ("side", ["+", "-"], [1, -1]),
        ("Details", ["Bought the April", "Sold the April"], [1, "failed"]),
        ("Hedge B/S", ["B", "S"], [1, -1]),
        ("Strategy", ["Long Call", "Short Call"], [1, "failed"]),
        ("Net Position", ["10000", "-10000"], [1, "failed"]),
        ("lots", ["10", "-10"], [1, "failed"]),
        ("Trader", ["Short", "Jones"], [1, 1]),
        ("Rating", ["A", "B", "B"], [1, 1, 1]),
        ("Trader", ["S", "S"], [1, 1]),
    ],
)
def test_sides_under_any_heading(sizes, heading, cells, expected):
    assert sizes({"side": None, heading: cells}) == expected


@pytest.mark.parametrize(
    ("missing", "heading", "cells"),
    [
        ("side", "Zork", ["1", "-1"]),
        ("side", "Zork", ["S", "S"]),
        ("side", "Zork", ["10000", "-10000"]),
        ("side", "Client Side", ["Buy", "Sell"]),
        ("side", "Side (counterparty)", ["Buy", "Sell"]),
        ("side", "Exposure", ["Short", "Short"]),
        ("quantity", "No. of Options", ["5000", "200"]),
        ("quantity", "Exposure (bbl)", ["5000", "200"]),
        ("side", "Seller", ["Us", "Bank A"]),
        ("side", "Is Short", ["Y", "N"]),
        ("quantity", "Zork", ["5000", "200"]),
        ("quantity", "Zork", ["5k", "10 lots"]),
        ("quantity", "quantiy", ["5000", "n/a"]),
        ("quantity", "Client Volume", ["5000", "200"]),
    ],
)
def test_what_could_be_the_missing_side_or_quantity_stops_the_run(book, missing, heading, cells):
    run = book({missing: None, heading: cells})
    assert run.status == 2
    assert f'--column "{heading}={missing}"' in run.stderr
    ignored = book({missing: None, heading: cells}, f"--ignore-column {shlex.quote(heading)}")
    assert (ignored.status, f"has no column {missing}, so" in ignored.stderr) == (0, True)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"MT": ["20000"]}, 2),
        ({"Notional": ["20000"]}, 2),
        ({"Volume kb": ["20"]}, 2),
        ({"quantity (000s)": ["20"]}, 2),
        ({"Vol (bbl)": ["20000"]}, 2),
        ({"Size (MMbbl)": ["0.02"]}, 2),
        ({"kb/d": ["10"]}, 91),
        ({"Daily Volume": ["10000"]}, 91),
        ({"Qty per month": ["10000"], "settlement": ["single"]}, 3),
        ({"Qty": ["20"], "UoM": ["kb"]}, 2),
        ({"Qty": ["10000"], "Volume Basis": ["Day"]}, 91),
        ({"Qty": ["20"], "Unit": ["lots"], "Contract Size": ["1000"]}, 2),
        ({"Qty (lots)": ["-20"], "Multiplier": ["1000"], "side": None}, -2),
        ({"Qty": ["20"], "Multiplier": ["1000"]}, "failed"),
        ({"Qty": ["20"], "Zork": ["lots"]}, "failed"),
        ({"MW": ["20"]}, "failed"),
        ({"lots": ["10"], "Lot Size (bbl/day)": ["1000"]}, 91),
        ({"lots": ["20"], "lot_size": ["1"], "Unit": ["kb"]}, 2),
        ({"lots": ["10"], "Lot Size (MW)": ["5"]}, "failed"),
        ({"Qty (thous. bbl)": ["20"]}, 2),
        ({"Qty (bbl a day)": ["10000"]}, 91),
        ({"Qty (bags)": ["20000"]}, 2),
        ({"Qty (cargoes)": ["2"]}, "failed"),
        ({"Qty": ["2"], "UoM": ["Bcf"]}, "failed"),
        ({"Total Volume": ["30000"], "Monthly Volume": ["10000"], "settlement": ["single"]}, 3),
        ({"Qty (m)": ["20"]}, "failed"),
        ({"Qty (x50)": ["20"]}, "failed"),
        ({"Volume (bbl/year)": ["20"]}, "failed"),
        ({"Qty (kb)": ["20"], "Unit": ["MMbbl"]}, "failed"),
        ({"Notional (USD)": ["700000"]}, "failed"),
        ({"Tonnes": ["100"], "strike": None, "Strike ($/bbl)": ["70"]}, "failed"),
        ({"Total Volume": ["30000"], "settlement": ["monthly"]}, "failed"),
        ({"Qty": ["10000"], "strike": None, "Strike (c/bbl)": ["7000"]}, 1),
        ({"Qty": ["10000"], "strike": ["7000"], "Price Unit": ["USc/bbl"]}, 1),
        ({"Qty": ["10000"], "strike": None, "Strike (cents)": ["7000"], "spread": ["2"]}, "failed"),
    ],
    ids=str,
)
def test_units(sizes, columns, expected):
    assert sizes({"quantity": None} | columns) == [expected]


@pytest.mark.parametrize(
    ("heading", "unset", "setting"),
    [
        ("Price Cap", "", "72"),
        ("Client Barrier", "", "80"),
        ("Max Profit", "", "5"),
        ("KO Ref Level", "", "80"),
        ("Up-and-out", "", "90"),
        ("Barrier", "No barrier", "90"),
        ("Leverage", "", "1:2"),
        ("Hedge Type", "Asian", "Swap"),
        ("Event", "New", "Termination"),
        ("Termination Date", "2026-06-30", "2026-03-01"),
        ("Status", "Awaiting confirmation", "Not confirmed"),
        ("Strike 2", "0", "80"),
        ("Upper Strike", "n/a", "80"),
        ("Leverage", "1", "2"),
        ("Participation", "100%", "50%"),
        ("Max Payout", "-", "5000"),
        ("Barrier Type", "None", "UO"),
        ("IsDigital", "FALSE", "TRUE"),
        ("Active", "Y", "N"),
        ("Unwind Date", "", "2026-03-02"),
        ("underlying_2", "", "GASOIL"),
        ("Zork", "WTI", "BRENT"),
        ("fx", "", "EURUSD"),
        ("Cap", "", "#REF!"),
        ("expirty", "", "2026-07-15"),
        ("Zork", "Asian", "Lookback"),
        ("Zork", "APO", "European"),
        ("Zork", "Asian option", "Napoleon"),
        ("Zork", "", "KO at 80"),
        ("Zork", "Daily", "Weekly"),
        ("Zork", "", "Monthly"),
        ("Instrument", "WTI APO", "WTI swap"),
        ("Product", "Asian call", "Asian put"),
        ("Product", "Asian", "Geometric Asian"),
        ("Structure", "Outright", "Call spread"),
        ("Comment", "fine", "Digital"),
        ("Status", "Live", "Novated"),
        ("Status", "Live", "Expired"),
        ("gearing", "1", "2x"),
    ],
)
def test_a_term_that_cannot_be_valued_fails_its_trade_alone(book, sizes, heading, unset, setting):
    assert sizes({heading: [unset, setting]}) == [1, "failed"]
    assert heading.lower() in book({heading: [unset, setting]}).rows["B"]["message"].lower()
    assert sizes({heading: [unset, setting]}, f"--ignore-column {shlex.quote(heading)}") == [1, 1]


HARMLESS = {
    "Trader": ["Long", "KO"],
    "Settlement Type": ["Physical", "Financial"],
    "Underlying Type": ["Future", "Spot"],
    "Margining": ["Weekly", "Daily"],
    "State": ["TX", "OK"],
    "Origin": ["American", "American"],
    "Base Currency": ["EUR", "EUR"],
    "Premium": ["2.1", "-3"],
    "Trade Date": ["03/02/2026", "04/02/2026"],
    "Market Cap": ["5", "6"],
    "Trading Floor": ["London", "3rd floor, east"],
    "Credit Limit": ["100", "200"],
    "Sulphur Max": ["0.5", "3.5"],
    "Settlement": ["Cash", "Cash"],
    "Charterer": ["Digital Lines", "Barrier Reef Ltd"],
    "Product": ["Crude oil", "Crude oil"],
    "Pricing Model": ["Turnbull-Wakeman", ""],
    "Premium Ccy": ["EUR", "GBP"],
    "Comment": ["cap agreed by phone", "sold too early?"],
    "Spread": ["tight", "wide"],
    "Zork": ["1,250", "17"],
}


def test_harmless_columns_are_listed_once_in_one_line_and_change_nothing(book):
    run = book(HARMLESS, "--strict")
    assert run.rows == book({"side": ["buy", "buy"]}).rows
    (line,) = [line for line in run.stderr.splitlines() if "Trader" in line]
    assert {heading for heading in HARMLESS if line.count(repr(heading)) != 1} == {"Settlement"}


def test_a_trade_that_was_paid_or_cancelled_needs_no_term_valued(sizes):
    paid = {"start": ["2026-01-01"] * 2, "end": ["2026-01-30", "2026-06-30"], "Zork": ["Live", "Void"]}
    assert sizes(paid | {"Cap": ["72", "72"], "strike": ["70", "?"]}) == ["expired", "skipped"]


def test_a_cancelled_trade_leaves_its_id_to_the_one_that_replaced_it(book):
    run = book({"id": ["A", "A"], "status": ["cancelled", "live"]}, "--explain A")
    assert (run.status, run.rows["A"]["status"]) == (0, "ok")


def test_of_two_quantities_one_is_named_or_the_run_asks(book, sizes):
    assert "'quantity' rather than 'Notional' as quantity" in book({"Notional": ["700000"]}).stderr
    assert sizes({"quantity": ["10000", ""], "Notional": ["7", "7"]}) == [1, "failed"]
    both = {"quantity": None, "Barrels": ["20000"], "Tonnes": ["2685"]}
    assert "more than one column for quantity" in book(both).stderr
    assert sizes(both, "--column barrels=quantity") == [2]


def test_two_columns_of_sides_are_not_chosen_between(book):
    assert book({"side": None, "Zork": ["Short"], "Hedge": ["Buy"]}).status == 2


def test_a_keyword_counts_among_other_words(book):
    wordy = {
        "Settlement": ["Monthly in arrears"],
        "Average Type": ["Geometric mean"],
        "Status": ["Pending approval"],
    }
    assert book(wordy).rows == book({"settlement": ["monthly"], "average": ["geometric"]}).rows
    assert book({"Status": ["Early Terminated"]}).outcomes == {"A": "skipped"}


def test_a_period_that_cannot_be_read_is_named(book):
    assert "'J26' is not a period" in book({"start": None, "end": None, "period": ["J26"]}).said


def test_of_two_prices_one_is_named_or_the_run_asks(book):
    futures = "underlying,expiry,{},{}\nWTI,2026-07-21,70,99\n"
    assert (
        "'Settle' rather than 'Last' as price"
        in book({}, "--futures f.csv", f=futures.format("Settle", "Last")).stderr
    )
    assert book({}, "--futures f.csv", f=futures.format("Settle", "Close")).status == 2
    told = book({}, "--futures f.csv --column Settle=price", f=futures.format("Settle", "Close"))
    assert told.outcomes == book({}, "--futures f.csv", f=futures.format("price", "Zork")).outcomes


@pytest.mark.parametrize(
    ("heading", "cells", "is_volatility"),
    [
        ("vol", ("0.4", "0.4"), True),
        ("Implied Vol (%)", ("40", "40"), True),
        ("Vol", ("3", "120500"), False),
        ("Vol.", ("1.2K", "312.5K"), False),
    ],
)
def test_a_futures_volatility_is_told_from_its_volume(book, heading, cells, is_volatility):
    futures = (
        f"underlying,expiry,price,{heading}\nWTI,2026-04-21,70,{cells[0]}\nWTI,2026-05-19,69,{cells[1]}\n"
    )
    trades = {"end": ["2026-04-30"] * 3, "vol": ["", "0.4", "0.33"]}
    taken, own, markets = book(trades, "--futures f.csv", f=futures).outcomes.values()
    assert taken == pytest.approx(own if is_volatility else markets)
    ignoring = book(trades, f"--futures f.csv --ignore-column 'futures:{heading}'", f=futures)
    assert ignoring.outcomes["A"] == pytest.approx(markets)


@pytest.mark.parametrize(("heading", "cell"), [("model", "heston"), ("Storage", "2%")])
def test_a_term_of_the_market_that_cannot_be_valued(book, heading, cell):
    market = f"underlying,spot,rate,vol,{heading}\nWTI,71,4%,33%,{cell}\nBRENT,75,4%,30%,\n"
    run = book({"underlying": ["WTI", "BRENT"]}, market=market)
    assert [row["status"] for row in run.rows.values()] == ["failed", "ok"]
    assert f'--ignore-column "market:{heading}"' in run.said
    assert book({}, f"--ignore-column market:{heading}", market=market).status == 0


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"side": [""]}, "side is empty"),
        ({"quantity": ["-5"]}, "quantity is negative"),
        ({"strike": ["7000"]}, "strike 7000 is far"),
        ({"strike": ["0.7"]}, "strike 0.7 is far"),
        ({"period": ["Q3-26"]}, "start and end are used"),
        ({"lots": ["5"], "lot_size": ["1000"]}, "5 lots of 1,000"),
        ({"payment_lag": ["2"], "payment_date": ["2026-07-31"]}, "payment_lag gives 2026-07-02"),
        ({"Settlement Date": ["2026-02-04"]}, "may be the premium's"),
        ({"past_average": ["70"]}, "no fixing is past"),
        ({"Invoice Status": ["Cancelled"]}, "valued as a live one"),
        ({"Status": ["C"]}, "the default is taken"),
        ({"Strategy": ["collar"]}, "one plain leg"),
        ({"Notes": ["Cancelled by the client"]}, "valued as a live one"),
        ({"quantity": None, "Monthly Volume": ["10"]}, "valued as one average"),
    ],
    ids=str,
)
def test_a_doubt_is_in_the_message_and_strict_fails_it(book, columns, doubt):
    for options, status in (("", "ok"), ("--strict", "failed")):
        row = book(columns, options).rows["A"]
        assert (row["status"], doubt in row["message"]) == (status, True)


def test_a_unit_in_a_title_is_a_doubt(tmp_path):
    trades = as_csv({"id": "A"} | {name: [cell] for name, cell in PLAIN.items()})
    for title, doubted in (("Volumes in thousands", True), ("Daily report 2026", False)):
        run = run_book(tmp_path, {"trades.csv": f"{title}\n{trades}", "market.csv": MARKET}, ARGUMENTS)
        assert (title in run.said) == doubted


def test_options_that_name_no_column_are_named(book):
    run = book({}, "--column Flag=side --ignore-column Cap")
    assert (run.stderr.count("has no effect"), run.status) == (2, 0)
    assert "Did you mean 'side'" in book({}, "--column Flag=sid").stderr
    assert book({}, "--column Flag").status == 2


def test_the_same_from_python(book, tmp_path):
    expected = book({"side": None, "Flag": ["-1"], "Cap": ["72"]}, "--column Flag=side --ignore-column Cap")
    files = {"trades": tmp_path / "trades.csv", "market": tmp_path / "market.csv", "date": "2026-03-13"}
    with pytest.raises(al.InputError, match="'Flag' could be it"):
        value_book(**files)
    with pytest.warns(UserWarning, match="Not used: 'Cap'"):
        (row,) = value_book(**files, columns={"Flag": "side"}, ignore_columns=["Cap"], strict=True).rows
    assert row.value == expected.outcomes["A"] < 0


def good_book(rng):
    """One in which every column changes some value."""
    count = 4

    def some(*cells):
        return rng.sample([*cells, *rng.choices(cells, k=count)][:count], count)

    trades = {
        "id": list("ABCD"),
        "underlying": some("OIL", "FX"),
        "type": some("call", "put"),
        "strike": some("70", "72.5"),
        "start": some("2026-03-02", "2026-03-09"),
        "end": some("2026-06-30"),
        "side": some(*rng.choice([("buy", "sell"), ("B", "S"), ("Long", "Short")])),
        "quantity": some("500", "12000"),
        "past_average": some("71.5", "69"),
    }
    optional = {
        "frequency": some("", "weekly"),
        "settlement": some("single", "monthly"),
        "average": some("", "geometric"),
        "gearing": some("", "0.9"),
        "spread": some("", "2.5"),
        "payment_lag": some("", "5"),
        "vol": some("", "0.45"),
        "calendar": some("", "LME"),
        "status": some("live", "cancelled"),
    }
    trades |= {name: optional[name] for name in rng.sample(sorted(optional), 5)}
    codes = [f"CL{month}26" for month in "JKMNQ"]
    return {
        "trades": trades,
        "market": {
            "underlying": ["OIL", "FX"],
            "spot": ["", "71"],
            "rate": ["0.04", "3%"],
            "dividend": ["", "0.02"],
            "vol": ["0.3", "0.2"],
            "calendar": ["NYMEX", "ECB"],
            "roll": ["on-expiry", ""],
            "day_count": ["", "ACT/360"],
        },
        "futures": {"underlying": ["OIL"] * 5, "contract": codes, "price": ["71", "70", "69", "68.5", "68"]},
    }


ADDED = [
    ("trades", "Way", ["Sold", "Bought", "Sold", "Sold"], "side"),
    ("trades", "Kind of deal", ["Asian", "Digital", "Asian", "Swap"], None),
    ("trades", "Ceiling Price", ["", "80", "", ""], None),
    ("trades", "Stage", ["Live", "Terminated", "Live", "Void"], "status"),
    ("trades", "Mean", ["geometric", "", "", "geometric"], "average"),
    ("trades", "Nr of lots", ["5", "6", "7", "9"], "quantity"),
    ("market", "Cost of carry", ["", "0.02"], None),
    ("futures", "ATM", ["45%", "44%", "43%", "42%", "41%"], None),
]


@pytest.mark.parametrize("seed", range(6))
def test_no_column_changes_a_value_in_silence(tmp_path, seed):
    rng = random.Random(seed)
    tables = good_book(rng)

    def run(changed):
        files = {f"{name}.csv": as_csv(columns) for name, columns in (tables | changed).items()}
        return run_book(tmp_path, files, f"{ARGUMENTS} --futures futures.csv")

    def named(heading, outcome):
        """In an error, a failure or a stated default, and not merely among the columns that are not used."""
        stated = [
            line.partition("Not understood")[2] if "Not " in line else line
            for line in outcome.said.split("\n")
        ]
        return any(repr(heading) in line for line in stated)

    clean = run({})
    assert clean.status == 0, clean.said
    for name, columns in tables.items():
        for column in columns:
            heading = "".join(rng.choices("jqxz", k=5)).title()
            renamed = run(
                {name: {heading if key == column else key: cells for key, cells in columns.items()}}
            )
            assert renamed.outcomes == clean.outcomes or named(heading, renamed), (name, column, renamed.said)
    for name, heading, cells, replaced in ADDED:
        columns = {key: value for key, value in tables[name].items() if key != replaced} | {heading: cells}
        assert (added := run({name: columns})).outcomes == clean.outcomes or named(heading, added), heading
        assert repr(heading) in added.said
