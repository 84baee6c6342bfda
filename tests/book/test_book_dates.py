"""Dated contracts: calendars, schedules, futures, curves, and a trade's whole life."""

import datetime as dt
import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import asianlat as al
from asianlat.book import Calendar, Trade, Underlying

D = dt.date.fromisoformat
CALENDARS = {
    "weekdays": ql.WeekendsOnly(),
    "NYSE": ql.UnitedStates(ql.UnitedStates.NYSE),
    "ECB": ql.TARGET(),
    "XLON": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "GB": ql.UnitedKingdom(),
    "uk": ql.UnitedKingdom(),
}
STRIP = {"2026-03-20": 71.0, "2026-04-21": 70.0, "2026-05-19": 69.0}


def days(start, end):
    return [D(start) + dt.timedelta(n) for n in range((D(end) - D(start)).days + 1)]


def stock(**terms):
    return Underlying("X", **{"spot": 100, "rate": 0.04, "vol": 0.3} | terms)


def value(trade, underlying, date):
    return al.price(*trade.resolve(underlying, date)).value


@pytest.mark.parametrize("name", CALENDARS)
def test_business_days_agree_with_quantlib(name):
    theirs = CALENDARS[name].businessDayList(ql.Date(1, 1, 2019), ql.Date(31, 12, 2030))
    assert list(Calendar(name).business_days("2019-01-01", "2030-12-31")) == [d.to_date() for d in theirs]


@pytest.mark.parametrize("name", ["NYSE", "ECB", "XLON"])
@pytest.mark.parametrize(("frequency", "unit"), [("weekly", ql.Weeks), ("monthly", ql.Months)])
def test_schedules_and_payments_agree_with_quantlib(name, frequency, unit):
    theirs = CALENDARS[name]
    for lag, start in enumerate(days("2024-01-25", "2024-02-03")):
        first = ql.Date.from_date(start)
        last = first + ql.Period(48 if unit == ql.Months else 208, unit)
        rule = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Forward, False)
        expected = list(ql.Schedule(first, last, ql.Period(1, unit), theirs, *rule))
        dates = Trade(1, start, last.to_date(), frequency=frequency, payment_lag=lag).dates(name)
        assert list(dates.fixings) == [day.to_date() for day in expected]
        assert dates.payment == theirs.advance(expected[-1], lag, ql.Days).to_date()


def test_a_fixing_may_move_past_the_end():
    dates = Trade(1, "2026-06-26", "2026-07-03", frequency="weekly").dates("NYSE")
    assert dates == ((D("2026-06-26"), D("2026-07-06")), D("2026-07-06"), D("2026-07-06"))


def test_calendars_have_their_own_weekends_and_extra_holidays():
    assert [day.day for day in Calendar("SA").business_days("2026-01-08", "2026-01-11")] == [8, 11]
    closed = Calendar("NYSE", ["2026-04-02"])
    assert closed.business_days("2026-04-02", "2026-04-06") == (D("2026-04-06"),)


def test_a_calendar_refuses_years_that_it_does_not_know():
    with pytest.raises(al.InputError, match="not in 2150"):
        Calendar("NYSE").business_days("2150-01-01", "2150-01-31")


@pytest.mark.parametrize(("roll", "forwards"), [("after-expiry", [71, 71, 70]), ("on-expiry", [71, 70, 70])])
def test_roll_rules(roll, forwards):
    oil = stock(futures=STRIP, roll=roll)
    problem = al.Problem(*Trade(70, "2026-03-19", "2026-03-23").resolve(oil, "2026-03-13"))
    assert problem.forwards.tolist() == pytest.approx(forwards)
    assert value(Trade(0, "2026-03-20", "2026-03-20"), oil, "2026-03-20") == forwards[1]


def test_only_a_future_that_is_needed_must_be_positive():
    oil = stock(futures=STRIP | {"2026-03-20": -37.63})
    april = Trade(70, "2026-04-01", "2026-04-30")
    assert value(april, oil, "2026-03-13") == pytest.approx(value(april, stock(futures=STRIP), "2026-03-13"))
    with pytest.raises(al.InputError, match=r"future of 2026-03-20 is at -37\.63"):
        Trade(70, "2026-03-16", "2026-03-31").resolve(oil, "2026-03-13")


def test_pillars_that_are_not_ahead_are_dropped():
    rates = {"2026-03-13": 0.5, "2026-06-15": 0.04, "2026-09-14": 0.05}
    trade = Trade(100, "2026-10-01", "2026-10-31")
    assert trade.resolve(stock(rate=rates), "2026-03-13")[1].rate == al.Curve(
        [94 / 365, 185 / 365], [0.04, 0.05]
    )
    assert trade.resolve(stock(rate=rates), "2026-06-15")[1].rate == 0.05
    with pytest.raises(al.InputError, match="rate has no pillar after 2026-09-14"):
        trade.resolve(stock(rate=rates), "2026-09-14")


def test_todays_fixing_comes_from_the_history_if_it_is_there():
    trade = Trade(0, "2026-03-12", "2026-03-13")
    assert value(trade, stock(history={"2026-03-12": -40}), "2026-03-13") == 30
    assert value(trade, stock(history={"2026-03-12": -40, "2026-03-13": 50}), "2026-03-13") == 5


def test_a_continuous_average_takes_its_past_from_the_business_days_so_far():
    trade = Trade(100, "2026-03-11", "2026-04-10", frequency="continuous", expiry="2026-04-17")
    underlying = stock(history={"2026-03-11": 91, "2026-03-12": 99, "2026-03-16": 1})
    option, _ = trade.resolve(underlying, "2026-03-13")
    assert option == al.AsianOption(
        100, 28 / 365, averaging_start=-2 / 365, past_average=95, payment=35 / 365
    )


@pytest.mark.parametrize(("kind", "final", "payoff"), [("call", 110, 15), ("put", -5, 100), ("put", 110, 0)])
@pytest.mark.parametrize("expiry", ["2026-03-13", "2026-03-14"])
def test_an_expired_average_strike_takes_its_final_price_from_the_history(kind, final, payoff, expiry):
    trade = Trade(
        None, "2026-03-10", "2026-03-11", kind, payoff="average-strike", expiry=expiry, payment_lag=2
    )
    history = {"2026-03-10": 90, "2026-03-11": 100}
    with pytest.raises(al.InputError, match="no price for X on 2026-03-13"):
        trade.resolve(stock(history=history), "2026-03-16")
    found = value(trade, stock(history=history | {"2026-03-13": final}), "2026-03-16")
    assert found == pytest.approx(payoff * math.exp(-0.04 / 365))


LISTED = {
    "frequency": "schedule",
    "schedule": ["2026-03-07", "2026-03-20", "2026-04-04"],
    "weights": [1, 2, 4],
}


@pytest.mark.parametrize("terms", [{}, {"frequency": "weekly"}, {"frequency": "continuous"}, LISTED])
@pytest.mark.parametrize("payoff", [{"strike": 98}, {"strike": None, "payoff": "average-strike"}])
@pytest.mark.parametrize("futures", [{}, {"2026-03-20": 100, "2026-04-07": 100}])
def test_the_value_never_jumps_in_a_trades_life_when_prices_stay_still(terms, payoff, futures):
    trade = Trade(start="2026-03-07", end="2026-04-04", payment_lag=5, **terms, **payoff)
    life = days("2026-03-02", str(trade.dates("NYSE").payment))

    def on(day, with_today):
        history = {past: 100 for past in life if past < day or (with_today and past == day)}
        return value(trade, stock(rate=0.0, calendar="NYSE", futures=futures, history=history), day)

    values = [on(day, with_today=False) for day in life]
    assert [on(day, with_today=True) for day in life] == pytest.approx(values, abs=1e-7)
    assert values[-1] == pytest.approx(0 if trade.strike is None else 2, abs=1e-12)
    # An option can lose in a day no more than a straddle on one day's move is worth.
    for before, after in itertools.pairwise(values):
        assert -1e-7 <= before - after <= 100 * 0.3 * math.sqrt(1 / 365 / (2 * math.pi)) + 1e-7
    with pytest.raises(al.InputError, match="was paid on"):
        on(life[-1] + dt.timedelta(1), with_today=True)


def test_dates_may_be_of_any_usual_type():
    trade = Trade(100, np.datetime64("2026-03-12"), pd.Timestamp("2026-03-31 17:00"))
    assert trade == Trade(100, "2026-03-12", dt.datetime(2026, 3, 31)) == pickle.loads(pickle.dumps(trade))
    underlying = stock(history=pd.Series([99.0], pd.to_datetime(["2026-03-12"])))
    assert trade.resolve(pickle.loads(pickle.dumps(underlying)), "2026-03-13")[0].past_fixings == (99,)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"start": "03/04/2026"}, "must be a date"),
        ({"start": pd.NaT}, "must be a date"),
        ({"end": "9999-12-31"}, "must be in the years"),
        ({"start": "2026-04-04", "end": "2026-04-05"}, "no business day"),
        ({"expiry": "2026-04-29"}, "before the last fixing"),
        ({"strike": None}, "strike is missing"),
        ({"payoff": "average-strike"}, "must be left out"),
        ({"exercise": "american", "payment_lag": 2}, "pays at once"),
        ({"payment_lag": 10**9}, "at most 1000"),
        ({"frequency": "schedule"}, "need each other"),
        ({"frequency": "schedule", "schedule": ["2026-05-01"]}, "outside start"),
        ({"frequency": "schedule", "schedule": ["2026-04-02", "2026-04-01"]}, "ascending"),
        ({"frequency": "continuous", "exercise": "american", "expiry": "2026-05-01"}, "must be end"),
        ({"frequency": "continuous", "exercise": "bermudan"}, "no fixings"),
        ({"weights": [1, 2]}, "22 fixings"),
        ({"calendar": "Narnia"}, "is not known"),
    ],
)
def test_bad_terms_are_named(terms, cause):
    terms = {"strike": 100, "start": "2026-04-01", "end": "2026-04-30"} | terms
    with pytest.raises(al.InputError, match=cause):
        Trade(**terms).resolve(stock(), "2026-03-13")
