"""The terms that desks trade on, each against the same contract written without it."""

import dataclasses
import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import asianlat as al
from asianlat.book import Trade, Underlying, value_book

pytestmark = pytest.mark.filterwarnings("ignore:.*has no column (side|quantity)")

DATE = "2026-03-13"
STRIP = {"2026-03-20": 71.2, "2026-04-21": 70.65, "2026-05-19": 70.1, "2026-06-22": 69.55, "2026-07-21": 69}
MARCH = {day.date(): 70 + day.day / 10 for day in pd.bdate_range("2026-02-02", "2026-03-12")}
OIL = Underlying("WTI", rate=0.04, vol=0.33, futures=STRIP, history=MARCH)
GREEKS = ("value", "delta", "gamma", "vega", "theta", "rho")


def price(trade, underlying=OIL, date=DATE):
    return al.price(*trade.resolve(underlying, date)).value


def book(*trades, market=({},), futures=STRIP, **options):
    base = {"underlying": "WTI", "type": "call", "strike": 70}
    frames = {
        "trades": [base | {"id": f"T{n}"} | trade for n, trade in enumerate(trades)],
        "market": [{"underlying": "WTI", "rate": 0.04, "vol": 0.33} | row for row in market],
        "futures": [{"underlying": "WTI", "expiry": day, "price": level} for day, level in futures.items()],
    }
    frames = {name: pd.DataFrame(rows) for name, rows in frames.items() if rows}
    return value_book(**frames | {"history": {"WTI": pd.Series(MARCH)}, "date": DATE, "workers": 1} | options)


@pytest.mark.parametrize(
    ("names", "start", "end"),
    [
        (["Apr-26", "April 2026", "2026-04", "APR26", "04/2026", "apr '26"], "2026-04-01", "2026-04-30"),
        (["Q3-26", "3Q26", "Q3 2026", "2026Q3", "Jul-Sep 26", "Jul26 to Sep26"], "2026-07-01", "2026-09-30"),
        (["H1-27", "1H27", "Q1-Q2 27"], "2027-01-01", "2027-06-30"),
        (["Cal27", "CAL-2027", "CY27"], "2027-01-01", "2027-12-31"),
        (["Nov-Feb 28"], "2027-11-01", "2028-02-29"),
    ],
)
def test_periods(names, start, end):
    expected = Trade(70, start, end).dates()
    for name in names:
        assert (
            Trade(70, name, name).dates() == Trade(70, period=name, settlement="single").dates() == expected
        )


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        *(
            ({"period": name}, "must be a period")
            for name in ("Q5-26", "Win-26", "2026-13", "26", "2026-04-01")
        ),
        ({"period": "Q2-26"}, "settlement must say"),
        ({"period": "Apr-26", "end": "2026-04-15"}, "disagrees"),
        ({}, "Give start and end"),
        ({"period": "Q2-26", "settlement": "monthly"}, r"Resolve each of trade\.months"),
        ({"period": "Q2-26", "settlement": "monthly", "payment_date": "2026-07-07"}, "Give payment_lag"),
        ({"period": "Q2-26", "settlement": "monthly", "frequency": "monthly"}, "one fixing"),
        ({"period": "Apr-26", "payment_date": "2026-04-29"}, "before the expiry"),
        ({"period": "Apr-26", "payment_date": "2026-05-07", "exercise": "american"}, "pays at once"),
        ({"period": "Apr-26", "gearing": 0}, "must not be 0"),
        ({"period": "Apr-26", "spread": 80, "average": "geometric"}, "below 0"),
        ({"period": "Jun-26", "nearby": 2}, "no future for nearby 2 on 2026-06-23"),
        ({"period": "Apr-26", "currency": "eur"}, "in EUR, but WTI is priced in USD"),
    ],
)
def test_bad_terms_are_named(terms, cause):
    with pytest.raises(al.InputError, match=cause):
        Trade(70, **terms).resolve(dataclasses.replace(OIL, currency="USD"), DATE)


def test_a_strip_is_the_sum_of_its_months():
    terms = {"payment_lag": "T+5", "side": "sell", "bbl/day": 100}
    strip = book({"period": "Jan-May 26", "settlement": "monthly"} | terms, columns={"bbl/day": "quantity"})
    months = [{"period": f"2026-0{month}"} | terms for month in range(1, 6)]
    apart = book(*months, columns={"bbl/day": "quantity"})
    assert [row.status for row in apart.rows] == ["expired", "expired", "ok", "ok", "ok"]
    assert apart.rows[3].value == pytest.approx(-3000 * price(Trade(70, "Apr-26", "Apr-26", payment_lag=5)))
    for name in GREEKS:
        assert getattr(strip.rows[0], name) == pytest.approx(sum(getattr(row, name) for row in apart.rows))
    assert strip.rows[0].price == pytest.approx(np.mean([row.price for row in apart.rows]))
    assert [d.delta for d in strip.deltas] == pytest.approx([d.delta for d in apart.deltas])
    assert "April 2026: a quantity of 3,000, which pays on 2026-05-07" in strip.explain("T0")


def test_the_average_so_far_of_a_strip_is_that_of_its_running_month():
    strip = Trade(70, "Feb-26", "Apr-26", settlement="monthly", past_average=71)
    assert [month.past_average for month in strip.months(date=DATE)] == [None, 71, None]


@pytest.mark.parametrize("terms", [{}, {"average": "geometric"}, {"frequency": "continuous"}])
def test_the_average_so_far_stands_for_the_history(terms):
    prices = np.array([level for day, level in MARCH.items() if day.month == 3])
    so_far = math.exp(np.log(prices).mean()) if terms.get("average") else prices.mean()
    given = Trade(70, "Mar-26", "Mar-26", past_average=so_far, **terms)
    assert price(given, dataclasses.replace(OIL, history={})) == pytest.approx(
        price(Trade(70, "Mar-26", "Mar-26", **terms))
    )


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(("gearing", "spread"), [(0.9, 4.5), (-1, 140), (0.1, 75), (-0.5, 60)])
def test_gearing_and_spread_against_integration(kind, gearing, spread):
    """With one fixing to come, the payoff is a function of one normal variable."""
    trade = Trade(
        70, "2026-03-12", "2026-04-09", kind, frequency="schedule", schedule=["2026-03-12", "2026-04-09"]
    )
    time, z = 27 / 365, np.linspace(-9, 9, 400_001)
    average = (71.2 + 70.65 * np.exp(0.33 * math.sqrt(time) * z - 0.33**2 * time / 2)) / 2
    payoff = np.maximum((1 if kind == "call" else -1) * (gearing * average + spread - 70), 0)
    expected = math.exp(-0.04 * time) * np.average(payoff, weights=np.exp(-z * z / 2))
    assert price(dataclasses.replace(trade, gearing=gearing, spread=spread)) == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("terms", [{"gearing": 0.9, "spread": 4.5}, {"spread": 75}, {"nearby": 2}], ids=str)
@pytest.mark.filterwarnings("ignore:.*is far from")
def test_deltas_are_by_the_files_own_prices(terms):
    trade = {"period": "Apr-26"} | terms
    valuation = book(trade)

    def value(moves):
        return (
            book(trade, futures={day: level + moves.get(day, 0) for day, level in STRIP.items()})
            .rows[0]
            .value
        )

    for _, future, delta in valuation.deltas:
        assert delta == pytest.approx(
            (value({str(future): 0.01}) - value({str(future): -0.01})) / 0.02, abs=1e-6
        )
    down, centre, up = (
        value({day: by * level / 71.2 for day, level in STRIP.items()}) for by in (-0.02, 0, 0.02)
    )
    assert valuation.rows[0].delta == pytest.approx((up - down) / 0.04, abs=1e-6)
    assert valuation.rows[0].gamma == pytest.approx((up - 2 * centre + down) / 0.0004, abs=1e-4)


def test_an_expired_geometric_average_strike_pays_what_is_known():
    terms = {"payoff": "average-strike", "average": "geometric", "gearing": 0.9, "payment_date": DATE}
    trade = Trade(None, "2026-03-10", "2026-03-11", expiry="2026-03-12", **terms)
    assert price(trade) == pytest.approx(71.2 - 0.9 * math.sqrt(71 * 71.1))


def test_quarterly_fixings_agree_with_quantlib():
    rule = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Forward, False)
    theirs = ql.Schedule(
        ql.Date(31, 1, 2026), ql.Date(31, 1, 2029), ql.Period(3, ql.Months), ql.TARGET(), *rule
    )
    ours = Trade(1, "2026-01-31", "2029-01-31", frequency="quarterly").dates("ECB").fixings
    assert list(ours) == [day.to_date() for day in theirs]


def test_ways_to_write_the_payment():
    lags = [{"period": "Apr-26", "payment_lag": lag} for lag in (5, "5D", "5BD", "T+5", "5 business days")]
    rows = book(*lags, {"period": "Apr-26", "payment_date": "2026-05-07"}).rows
    assert {row.value for row in rows} == {price(Trade(70, period="Apr-26", payment_lag="T+5"))}
    assert book({"period": "Apr-26", "payment_lag": "5 calendar days"}).rows[0].status == "failed"


def test_a_forward_curve_is_log_linear_whatever_the_rates():
    rates, forwards = {"2026-04-01": 0.01, "2026-05-01": 0.2}, {"2026-04-21": 66, "2026-05-19": 64}
    metal = Underlying("X", spot=71.2, rate=rates, vol=0.3, forward=forwards)
    problem = al.Problem(*Trade(70, "2026-03-16", "2026-05-19").resolve(metal, DATE))
    expected = np.exp(np.interp(problem.times, [0, 39 / 365, 67 / 365], np.log([71.2, 66, 64])))
    assert problem.forwards == pytest.approx(expected, rel=1e-13)
    with pytest.raises(al.InputError, match="no forward for 2026-05-20"):
        Trade(70, "2026-03-16", "2026-05-20").resolve(metal, DATE)


def test_rho_holds_a_forward_curve_still():
    curve = [{"spot": 71.2}, {"pillar": "2026-05-19", "forward": 64, "rate": None, "vol": None}]
    (row,) = book({"period": "Apr-26"}, market=curve, futures={}).rows
    assert row.rho == pytest.approx(-48 / 365 * row.value)


def test_a_dividend_overrules_a_forward_with_a_doubt():
    market = [{"spot": 71.2, "dividend": 0.01, "pillar": "2026-05-19", "forward": 64}]
    with pytest.warns(UserWarning, match="forward 64 is not used"):
        (row,) = book({"period": "Apr-26"}, market=market, futures={}).rows
    plain = Underlying("X", spot=71.2, rate=0.04, vol=0.33, dividend=0.01)
    assert row.value == price(Trade(70, period="Apr-26"), plain)


def test_a_year_of_360_days():
    trade, ratio = Trade(70, period="Apr-26", payment_lag=5), 365 / 360
    scaled = dataclasses.replace(OIL, rate=0.04 * ratio, vol=0.33 * math.sqrt(ratio))
    assert price(trade, dataclasses.replace(OIL, day_count="ACT/360")) == pytest.approx(price(trade, scaled))


def test_totals_are_by_currency():
    market = [
        {"underlying": n, "spot": 70, "currency": c} for n, c in (("WTI", "USD"), ("A", "USD"), ("B", "€"))
    ]
    valuation = book(
        *({"underlying": row["underlying"], "period": "Apr-26"} for row in market), market=market, futures={}
    )
    totals = {
        line.split()[2]: float(line.split()[3]) for line in str(valuation).splitlines() if " in " in line
    }
    assert totals == pytest.approx(
        {"USD": 2 * valuation.rows[0].value, "EUR": valuation.rows[0].value}, abs=0.01
    )


def test_without_the_markets_currency_the_trades_must_agree():
    with pytest.warns(UserWarning, match="taken from the trades: WTI in EUR"):
        assert book({"period": "Apr-26", "currency": "EUR"}).rows[0].status == "ok"
    mixed = book({"period": "Apr-26", "currency": "EUR"}, {"period": "Apr-26", "currency": "USD"})
    assert [row.status for row in mixed.rows] == ["failed", "failed"]


def test_an_expiry_overrules_a_contract_with_a_doubt():
    rows = [["WTI", "2026-04-22", "CLK26", 70.65], ["WTI", None, "CLM26", 70.1]]
    futures = pd.DataFrame(rows, columns=["underlying", "expiry", "contract", "price"])
    with pytest.warns(UserWarning, match="CLK26 expires on 2026-04-21"):
        found = value_book(
            pd.DataFrame([{"id": 1, "underlying": "WTI", "type": "C", "strike": 70, "period": "Apr-26"}]),
            pd.DataFrame([{"underlying": "WTI", "rate": 0.04, "vol": 0.33}]),
            futures=futures,
            date=DATE,
        )
    assert [delta.future for delta in found.deltas] == [dt.date(2026, 4, 22), dt.date(2026, 5, 19)]


@pytest.mark.parametrize(
    ("missing", "period", "doubt"),
    [
        ("2026-05-19", "May-26", "gap from 2026-04-21 to 2026-06-22"),
        ("2026-05-19", "Jun-26", ""),
        ("2026-03-20", "Mar-26", "An earlier one may be missing"),
        ("2026-03-20", "Apr-26", ""),
    ],
)
@pytest.mark.filterwarnings("ignore:.*may be missing")
def test_a_missing_future_is_a_doubt_for_the_trades_that_it_would_serve(missing, period, doubt):
    (row,) = book({"period": period}, futures={day: v for day, v in STRIP.items() if day != missing}).rows
    assert (row.status, bool(row.message), doubt in row.message) == ("ok", bool(doubt), True)


def test_a_future_far_from_its_neighbours_is_a_doubt():
    with pytest.warns(UserWarning, match="future of 2026-04-21, at 7.065, is far"):
        book({"period": "Apr-26"}, futures=STRIP | {"2026-04-21": 7.065})


def test_a_strip_may_start_on_a_months_last_weekend():
    assert (
        Trade(70, "2026-05-30", "2026-06-30", settlement="monthly").dates()
        == Trade(70, period="Jun-26").dates()
    )


def test_a_file_of_holidays_joins_a_name_and_may_end_too_soon(tmp_path):
    (tmp_path / "own.txt").write_text("2026-04-02\n")
    calendar = f"NYMEX + {tmp_path / 'own.txt'}"
    with pytest.warns(UserWarning, match="holidays ends on 2026-04-02"):
        valuation = book(
            {"period": "Apr-26", "calendar": calendar}, {"period": "May-26", "calendar": calendar}
        )
    assert [bool(row.message) for row in valuation.rows] == [False, True]
    assert [day in valuation.explain("T0") for day in ("04-01", "04-02", "04-03")] == [True, False, False]


def test_explain_shows_the_terms():
    terms = {"period": "Mar-26", "lots": 3, "average": "geometric", "gearing": 0.9, "spread": -1, "nearby": 2}
    market = [{"lot_size": 1000, "day_count": "Act/360", "currency": "USD"}]
    text = book(terms | {"past_average": 70.5}, market=market).explain("T0")
    for shown in ("3,000 WTI (3 lots of 1,000)", "70 USD", "geometric", "0.9 × average - 1", "ACT/360"):
        assert shown in text
    lines = [line.split() for line in text.splitlines()]
    assert ["1", "2026-03-02", "Mon", "0.045455", "70.500000", "past_average"] in lines
    assert ["11", "2026-03-16", "Mon", "0.045455", "70.650000", "forward", "2026-04-21"] in lines
