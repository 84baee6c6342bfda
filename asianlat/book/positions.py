"""Makes a trade from a row of the trades file. With its size, that is a position."""

import datetime as dt
from typing import Any, NamedTuple

from asianlat.book._io.records import Record
from asianlat.book.calendars import Calendar
from asianlat.book.legs import Legs, with_expiry
from asianlat.book.periods import Period
from asianlat.book.trades import Trade, check_settlement
from asianlat.contracts import Barrier
from asianlat.errors import InputError

# The columns that `Trade` takes as they are.
TERMS = (
    "frequency",
    "payoff",
    "exercise",
    "average",
    "settlement",
    "expiry",
    "payment_lag",
    "vol",
    "gearing",
    "nearby",
)


class Position(NamedTuple):
    trade: Trade
    quantity: float  # negative if sold
    calendar: Calendar
    per: str = ""  # "day" or "month" if the quantity is for each of those
    source: str = ""  # how the quantity came about, unless the file gave it as it is
    measure: str = ""  # such as "bbl", if a unit says
    legs: Legs | None = None

    def parts(self, today: dt.date) -> list[tuple[Trade, float]]:
        """Each option with its quantity."""
        months = self.trade.months(self.calendar, today)
        if self.legs:
            months = tuple(with_expiry(month, self.calendar, self.legs) for month in months)
        if self.per == "day":
            return [
                (each, self.quantity * ((each._period.end - each._period.start).days + 1)) for each in months
            ]
        return [(each, self.quantity * (len(each._period.months()) if self.per else 1)) for each in months]


def trade_of(row: Record, terms: dict[str, Any], calendar: Calendar, doubts: list[str]) -> Trade:
    """`terms` are those that come from other files."""
    terms |= {name: value for name in TERMS if name in row.cells and (value := row.get(name)) is not None}
    terms |= {
        name: value
        for name in ("spread", "past_average")
        if name in row.cells and (value := row.price(name)) is not None
    }
    strike = row.price("strike")
    if terms.get("payoff") == "average-strike" and strike == 0:  # as some systems write "none"
        strike = None
    if barrier := _barrier(row):
        terms["barrier"] = barrier
    start, end = _period(row, doubts)
    payment = _payment_date(row, end, doubts)
    if payment and "payment_lag" not in terms:
        terms["payment_date"] = payment
    trade = Trade(strike, start, end, row["type"], currency=row.currency("strike"), **terms)
    if payment and "payment_date" not in terms and payment != (lagged := trade.dates(calendar).payment):
        doubts.append(f"payment_lag gives {lagged}, which is used, but the payment_date is {payment}.")
    return trade


def _barrier(row: Record) -> Barrier | None:
    level, kind = row.price("barrier"), row.get("barrier_type")
    if level and kind in (None, "none"):
        raise InputError(
            f"The barrier {level:g} needs a barrier_type, such as up-and-out or down-and-in. "
            f'If it does not bear on the value, give --ignore-column "{row.table.headings["barrier"]}".'
        )
    if kind in (None, "none"):
        return None
    if not level or level < 0:
        heading = row.table.headings["barrier_type"]
        raise InputError(f"{heading!r} is {kind}, so the column barrier must have a positive level.")
    return Barrier(level, kind)


def _period(row: Record, doubts: list[str]) -> Period:
    if row.get("start") is None and row.get("end") is None and "period" in row.cells:
        period: Period = row["period"]
        check_settlement(period, row.get("settlement"))
        return period
    dates, named = Period(row["start"], row["end"]), row.cells.get("period")
    # The dates may be the period's first and last business days.
    if isinstance(named, Period) and not all(
        0 <= gap.days < 5 for gap in (dates[0] - named[0], named[1] - dates[1])
    ):
        doubts.append(
            f"start and end are used, but {row.table.headings['period']!r} gives {named[0]} to {named[1]}."
        )
    return dates


def _payment_date(row: Record, end: dt.date, doubts: list[str]) -> dt.date | None:
    day: dt.date | None = row.get("payment_date")
    if day and (end - day).days > 5 and (heading := row.table.headings["payment_date"]) != "payment_date":
        doubts.append(
            f"{heading!r} is not used: {day} is before the average ends, so it may be the premium's."
        )
        return None
    return day


def keywords_of(position: Position) -> set[str]:
    """The words that are true of it."""
    trade = position.trade
    words: set[str] = {
        trade.kind,
        trade.frequency,
        trade.payoff,
        trade.exercise,
        trade.average,
        trade.settlement or "single",
    }
    words.add("sell" if position.quantity < 0 else "buy")
    if trade.barrier:
        side, _, knock = trade.barrier.kind.split("-")
        words |= {
            trade.barrier.kind,
            "barrier",
            *(f"barrier {part}" for part in (side, knock, f"{side} {knock}")),
        }
    if legs := position.legs:
        words |= {
            "legs" if legs.others else "",
            "quanto" if legs.quanto else "converted" if legs.fx else "",
        } - {""}
    if len(trade._period.months()) == 1:
        words |= {"monthly", "single"}
    return words | {"vanilla"} if trade.start == trade.end else words
