"""Settlement calendars, and the last trading days of futures."""

import datetime as dt
import pickle

import holidays
import pytest
import QuantLib as ql

import asianlat as al
from asianlat.book import Calendar
from asianlat.book.contract_codes import expiry_of, is_code, last_trading_day, root_of

D = dt.date.fromisoformat
TODAY = D("2026-03-13")
NYSE = ql.UnitedStates(ql.UnitedStates.NYSE)


def ours(name, first=2010, last=2040):
    return set(Calendar(name).business_days(f"{first}-01-01", f"{last}-12-31"))


def theirs(calendar, first=2010, last=2040):
    return {day.to_date() for day in calendar.businessDayList(ql.Date(1, 1, first), ql.Date(31, 12, last))}


def closed(name, year):
    return " ".join(f"{day:%m-%d}" for day in sorted(ours("weekdays", year, year) - ours(name, year, year)))


@pytest.mark.parametrize("name", ["NYMEX", "comex", "Cbot", "CME", "xcme", "ChicagoMercantileExchange"])
def test_cme_settles_on_quantlibs_nyse_days_and_through_its_special_closures(name):
    sandy_and_mourning = {D("2012-10-29"), D("2012-10-30"), D("2018-12-05"), D("2025-01-09")}
    assert ours(name) == theirs(NYSE) | sandy_and_mourning
    assert not ours("NYSE") & sandy_and_mourning


def test_every_name_of_the_holidays_package_for_cme_means_the_settlement_days():
    names = holidays.list_supported_financial()
    cme = [name for name in names if holidays.financial_holidays(name).market == "XCME"]
    assert {closed(name, 2025) for name in cme} == {closed("NYMEX", 2025)}


@pytest.mark.parametrize(
    ("name", "year", "expected"),
    [
        # From the holiday table of the R package RTL.
        ("NYMEX", 2012, "01-02 01-16 02-20 04-06 05-28 07-04 09-03 11-22 12-25"),
        ("NYMEX", 2018, "01-01 01-15 02-19 03-30 05-28 07-04 09-03 11-22 12-25"),
        ("NYMEX", 2021, "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24"),
        ("ICE", 2016, "01-01 03-25 12-26"),
        ("ICE", 2023, "01-02 04-07 12-25"),
        ("ICE", 2025, "01-01 04-18 12-25"),
        # By ORE's rules for ICE Futures Europe, a holiday on a Saturday is not made up.
        ("ICE", 2021, "01-01 04-02"),
    ],
)
def test_published_holidays(name, year, expected):
    assert closed(name, year) == expected


def test_lme_agrees_with_quantlibs_metals_calendar():
    assert ours("lme") == theirs(ql.UnitedKingdom(ql.UnitedKingdom.Metals))


def test_a_joint_calendar_agrees_with_quantlibs():
    assert ours("nyse + GB+target") == theirs(ql.JointCalendar(NYSE, ql.UnitedKingdom(), ql.TARGET()))


def test_a_joint_calendar_has_the_weekends_of_all_and_its_own_holidays():
    days = Calendar("SA+weekdays", ["2026-01-07"]).business_days("2026-01-06", "2026-01-12")
    assert [day.day for day in days] == [6, 8, 12]


def test_spellings_of_one_calendar_are_equal():
    joint = Calendar("nymex + ice")
    assert len({joint, Calendar("IFEU+NYMEX+ICE"), pickle.loads(pickle.dumps(joint))}) == 1


def test_the_unknown_part_of_a_joint_calendar_is_named():
    with pytest.raises(al.InputError, match="part 'Narnia', which is not known"):
        Calendar("NYMEX + Narnia")
    with pytest.raises(al.InputError, match="part '', which is not known"):
        Calendar("NYMEX+")
    with pytest.raises(al.InputError, match="IFEU is known from 2014"):
        ours("NYMEX+ICE", 2013, 2013)


# From the expiry table of the R package RTL (github.com/risktoollib/RTL), with the months
# in which a holiday matters.
RTL = """
CLZ10 2010-11-19  CLF11 2010-12-20  CLK11 2011-04-19  CLZ11 2011-11-18  CLF12 2011-12-20  CLZ12 2012-11-16
CLF13 2012-12-19  CLZ13 2013-11-20  CLF14 2013-12-19  CLZ14 2014-11-20  CLM15 2015-05-19  CLZ15 2015-11-20
CLF16 2015-12-21  CLJ16 2016-03-21  CLZ16 2016-11-21  CLF17 2016-12-20  CLZ17 2017-11-20  CLF18 2017-12-19
CLZ18 2018-11-19  CLF19 2018-12-19  CLZ19 2019-11-20  CLF20 2019-12-19  CLG20 2020-01-21  CLK20 2020-04-21
CLZ20 2020-11-20  CLZ21 2021-11-19  CLZ22 2022-11-21  CLZ23 2023-11-20  CLF24 2023-12-19  CLN24 2024-06-20
CLZ24 2024-11-20  CLF25 2024-12-19  CLG25 2025-01-21  CLZ25 2025-11-20  CLF26 2025-12-19  CLG26 2026-01-20
CLH26 2026-02-20  CLJ26 2026-03-20  CLK26 2026-04-21  CLM26 2026-05-19  CLN26 2026-06-22  CLQ26 2026-07-21
CLU26 2026-08-20  CLV26 2026-09-22  CLX26 2026-10-20  CLZ26 2026-11-20  CLF27 2026-12-21  CLZ27 2027-11-19
CLF28 2027-12-20  CLZ28 2028-11-20  CLZ29 2029-11-19  CLF30 2029-12-19  CLG31 2031-01-21

NGF10 2009-12-29  NGZ10 2010-11-24  NGF11 2010-12-28  NGZ11 2011-11-28  NGF12 2011-12-28  NGX12 2012-10-29
NGZ12 2012-11-28  NGF13 2012-12-27  NGJ13 2013-03-26  NGZ13 2013-11-26  NGZ14 2014-11-25  NGZ15 2015-11-25
NGZ16 2016-11-28  NGM17 2017-05-26  NGJ18 2018-03-27  NGZ19 2019-11-26  NGF20 2019-12-27  NGZ20 2020-11-25
NGM21 2021-05-26  NGZ21 2021-11-26  NGF22 2021-12-29  NGF24 2023-12-27  NGJ24 2024-03-26  NGZ24 2024-11-26
NGZ25 2025-11-25  NGF26 2025-12-29  NGH26 2026-02-25  NGZ26 2026-11-25  NGZ27 2027-11-26

HOM10 2010-05-28  HOF11 2010-12-31  HOJ13 2013-03-28  HOZ13 2013-11-29  HOZ14 2014-11-28  HOH16 2016-02-29
HOJ18 2018-03-29  HOM21 2021-05-28  HOF22 2021-12-31  HOF23 2022-12-30
RBJ18 2018-03-29  RBF19 2018-12-31  RBZ19 2019-11-29  RBH20 2020-02-28  RBM21 2021-05-28  RBF22 2021-12-31

GCX10 2010-11-26  GCZ10 2010-12-29  GCV12 2012-10-29  GCH13 2013-03-26  GCX14 2014-11-25  GCG16 2016-02-25
GCZ17 2017-12-27  GCM19 2019-06-26  GCZ20 2020-12-29
SIX10 2010-11-26  SIH13 2013-03-26  SIK16 2016-05-26  SIN18 2018-07-27  SIZ19 2019-12-27

BRNH16 2016-01-29  BRNJ16 2016-02-29  BRNG17 2016-12-29  BRNG18 2017-12-28  BRNK18 2018-03-29
BRNG19 2018-12-28  BRNF20 2019-11-29  BRNG20 2019-12-30  BRNV20 2020-08-28  BRNG21 2020-12-30
BRNN21 2021-05-28  BRNV21 2021-08-31  BRNZ21 2021-10-29

LGOF10 2010-01-12  LGOG10 2010-02-11  LGOJ12 2012-04-12  LGOK13 2013-05-10  LGOM15 2015-06-11
LGOH16 2016-03-10  LGOJ17 2017-04-12  LGOK17 2017-05-11  LGOV18 2018-10-11
"""
# From the Mercantile Exchange of Vietnam's list for ICE's mini Brent, which expires with Brent.
MXV = "BRNF24 2023-11-30  BRNG24 2023-12-28  BRNJ24 2024-02-29  BRNV24 2024-08-30"


@pytest.mark.parametrize("table", [RTL, MXV], ids=["RTL", "MXV"])
def test_published_last_trading_days(table):
    words = table.split()
    published = dict(zip(words[::2], words[1::2], strict=True))
    assert {code: str(last_trading_day(code, TODAY)) for code in published} == published


@pytest.mark.parametrize(
    "code", ["CLK26", "CLK6", "CLK2026", "CL K26", "CLK6 Comdty", "CLK26.NYM", "/CLK26", " clk26 "]
)
def test_spellings_of_one_contract(code):
    assert (is_code(code), root_of(code), last_trading_day(code, TODAY)) == (True, "CL", D("2026-04-21"))


@pytest.mark.parametrize("root", ["BRN", "B", "co", "LCO"])
def test_names_of_brent(root):
    assert root_of(root) == root_of(f"{root}V20") == "BRN"
    assert expiry_of(root, 2020, 10) == last_trading_day(f"{root}V20", TODAY) == D("2020-08-28")


@pytest.mark.parametrize(
    ("code", "today", "year"),
    [
        ("CLM5", "2026-03-13", 2025),
        ("CLM4", "2026-03-13", 2034),
        ("CLM0", "2029-12-01", 2030),
        ("CLM9", "2030-01-02", 2029),
        ("CLM15", "2026-03-13", 2015),
    ],
)
def test_a_short_year_is_read_beside_today(code, today, year):
    assert last_trading_day(code, D(today)).year == year


def test_the_shape_of_a_code():
    assert all(map(is_code, ["ZCK26", "C K6 Comdty", "6EM26", "ZCK26.CBT"]))
    months = [f"{dt.date(2026, month, 1):{form}}" for month in range(1, 13) for form in ("%b%y", "%B%Y")]
    others = ["", "CL", "CL1", "K26", "CLA26", "CLK202", "3Q26", "H1-27", "Cal27", "2026-04-21", "CLK26 C70"]
    assert list(filter(is_code, months + others)) == []


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("ZCK26", "'ZCK26': The root 'ZC' is not known.*BRN, CL, CO.*expiry"),
        ("CL1", "not a code.*BRN, CL, CO.*expiry"),
        ("COG16", "not known for 2016-02.*2016-03.*expiry"),
        ("CLZ09", "not known for 2009-12.*expiry"),
        ("CLZ99", "not known for 1999-12"),
        ("CLZ0000", "not known for 0-12"),
        ("CLZ9999", "not known for 9999-12"),
    ],
)
def test_what_is_not_known_is_refused(code, cause):
    with pytest.raises(al.InputError, match=cause):
        last_trading_day(code, TODAY)


def test_a_month_must_exist():
    with pytest.raises(al.InputError, match="month=13"):
        expiry_of("CL", 2026, 13)
