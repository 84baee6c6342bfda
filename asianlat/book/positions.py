"""Makes a position from a row of the trades file: its trade, and how much of it is held."""

import datetime as dt
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from asianlat.book._io.cells import as_word
from asianlat.book._io.records import Record
from asianlat.book._io.units import PLAIN, Unit
from asianlat.book.calendars import Calendar
from asianlat.book.periods import Period, month_of
from asianlat.book.trades import Trade, check_settlement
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

    def parts(self, today: dt.date) -> list[tuple[Trade, float]]:
        """Each option with its quantity."""
        months = self.trade.months(self.calendar, today)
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
    start, end = _period(row, doubts)
    payment = _payment_date(row, end, doubts)
    if payment and "payment_lag" not in terms:
        terms["payment_date"] = payment
    trade = Trade(strike, start, end, row["type"], currency=row.currency("strike"), **terms)
    if payment and payment != (lagged := trade.dates(calendar).payment):
        doubts.append(f"payment_lag gives {lagged}, which is used, but the payment_date is {payment}.")
    return trade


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
    if (
        day
        and (end - day).days > 5
        and as_word(heading := row.table.headings["payment_date"]) != "paymentdate"
    ):
        doubts.append(
            f"{heading!r} is not used: {day} is before the average ends, so it may be the premium's."
        )
        return None
    return day


def position_of(
    row: Record, trade: Trade, calendar: Calendar, lot_size: Callable[[], float | None], doubts: list[str]
) -> Position:
    """`lot_size` gives the market's."""
    name = "lots" if row.get("quantity") is None and row.get("lots") is not None else "quantity"
    if (number := row.get(name)) is None:
        number = 1.0
        if "quantity" in row.cells or "lots" in row.cells:
            doubts.append("The quantity is empty, and is taken as 1.")
        return Position(trade, _signed(row, number, doubts), calendar)
    unit = size_unit(row, name)
    quantity, source = number, ""
    if unit != PLAIN:
        _check_unit(row, name, unit, trade, doubts)
        quantity = unit.apply(number)
        source = f"{number:,.15g} × {unit.scale:,g}" if unit.scale != 1 else ""
    if name == "lots" or unit.measure == "lot":
        if (size := row.lot_size() or lot_size()) is None:
            raise InputError(
                f"{row.table.headings[name]!r} is in lots, but there is no lot_size, here or in the market."
            )
        quantity, source = quantity * size, f"{quantity:,.15g} lots of {size:,.15g}"
    elif "lots" in row.cells or "lot_size" in row.cells:
        _compare_with_lots(row, quantity, lot_size, doubts)
    per = unit.per if unit.per in ("day", "month") else ""
    return Position(trade, _signed(row, quantity, doubts), calendar, per, source)


def size_unit(row: Record, name: str) -> Unit:
    unit = row.table.units.get(name, PLAIN)
    if (own := row.get("unit")) is not None:
        # Beside lots, a unit is that of their size.
        unit = unit.joined(own if name == "quantity" else Unit(per=own.per))
    return unit.joined(span) if (span := row.get("quantity_per")) is not None else unit


def _check_unit(row: Record, name: str, unit: Unit, trade: Trade, doubts: list[str]) -> None:
    headings = [
        repr(row.table.headings[column])
        for column in (name, "unit", "quantity_per")
        if row.get(column) is not None
    ]
    label, months = " with ".join(headings), trade._period.months()
    if math.isnan(unit.scale) or unit.scale < 1 or unit.per not in ("", "day", "month", "total", "period"):
        raise InputError(
            f"The unit of {label} cannot be converted. Give the quantity in all, by day or by month."
        )
    if (
        unit.currency
        and not unit.measure
        and not re.search(rf"{re.escape(unit.currency)}\W?[A-Z]{{3}}", row["underlying"].upper())
    ):
        raise InputError(
            f"{label} is an amount of money, and not a quantity of {row['underlying']}. "
            f'If it is the quantity, give --column "{row.table.headings[name]}=quantity".'
        )
    if unit.per == "total" and trade.settlement == "monthly" and len(months) > 1:
        raise InputError(f"{label} is a total, but a monthly strip needs the quantity of one month.")
    if unit.per == "month" and not all(map(_is_whole, months)):
        raise InputError(f"{label} is for a month, but the period is not of whole months. Give the total.")
    if unit.per == "month" and trade.settlement is None and len(months) > 1:
        doubts.append(f"{label} is for a month, but without a settlement the trade is valued as one average.")
    if unit.unknown and (row.get("unit") or row.get("quantity_per") or PLAIN).unknown:
        doubts.append(f"The unit {unit.unknown!r} is not known, so the quantity is taken as it stands.")


def _is_whole(part: Period) -> bool:
    """From the first business day to the last, at least."""
    month = month_of(part.start)
    return (part.start - month.start).days < 5 and (month.end - part.end).days < 5


def _compare_with_lots(
    row: Record, quantity: float, lot_size: Callable[[], float | None], doubts: list[str]
) -> None:
    lots = row.cells.get("lots")
    try:
        size = row.lot_size() or lot_size()
    except InputError:
        return
    if size and type(lots) is float and not math.isclose(abs(quantity), total := abs(lots) * size):
        doubts.append(
            f"The quantity {quantity:,.15g} is used, but {lots:g} lots of {size:,g} are {total:,.15g}."
        )
    elif size and lots is None and 0 < abs(quantity) < size:
        doubts.append(f"The quantity {quantity:g} is less than the lot_size. If it is in lots, call it lots.")


def _signed(row: Record, quantity: float, doubts: list[str]) -> float:
    side = row.get("side")
    if side == "sell" and quantity < 0:
        raise InputError(f"A sale of {quantity:g} could be long or short. Give the sign or the side.")
    if side == "buy" and quantity < 0:
        doubts.append("The side is buy, but the quantity is negative, so the trade is taken as a sale.")
    if side is None and quantity > 0 and "side" in row.cells:
        doubts.append("The side is empty, and is taken as buy.")
    return -quantity if side == "sell" else quantity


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
    if len(trade._period.months()) == 1:
        words |= {"monthly", "single"}
    return words | {"vanilla"} if trade.start == trade.end else words
