"""How much of a trade is held: its quantity or its lots, their unit, and its side."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from asianlat.book._io.records import Lot, Record
from asianlat.book._io.units import MEASURES, PLAIN, Unit
from asianlat.book.periods import Period, month_of
from asianlat.book.trades import Trade
from asianlat.errors import InputError


class Size(NamedTuple):
    quantity: float  # negative if sold
    per: str = ""  # "day" or "month" if the quantity is for each of those
    source: str = ""  # how it came about, unless the file gave it as it is
    measure: str = ""  # such as "bbl", if a unit says


def size_of(row: Record, trade: Trade, markets_lot: Callable[[], Lot | None], doubts: list[str]) -> Size:
    name = "lots" if row.get("quantity") is None and row.get("lots") is not None else "quantity"
    if (number := row.get(name)) is None:
        if "quantity" in row.cells or "lots" in row.cells:
            doubts.append("The quantity is empty, and is taken as 1.")
        return Size(_signed(row, 1.0, doubts))
    unit, source = row.table.units.get(name, PLAIN), ""
    for column in ("unit", "quantity_per"):
        if column in row.cells and (other := row.get(column)) is not None:
            unit = unit.joined(other)
    if in_lots := name == "lots" or unit.measure == "lot":
        if (lot := row.lot() or markets_lot()) is None:
            heading = row.table.headings[name]
            raise InputError(f"{heading!r} is in lots, but there is no lot_size, here or in the market.")
        # A unit beside lots is that of their size, which may give it again.
        unit = unit._replace(measure="" if unit.measure == "lot" else unit.measure).joined(lot.unit)
        if row.lot() is None and unit.scale != lot.unit.scale:
            unit = unit._replace(scale=math.nan)
        number, source = number * lot.size, f"{number:,.15g} lots of {unit.apply(lot.size):,.15g}"
    elif unit.is_scaled:
        source = f"{number:,.15g} × {unit.scale:,.15g}"
    if unit != PLAIN:
        _check_unit(row, name, unit, trade, doubts)
    quantity = unit.apply(number)
    if not in_lots and ("lots" in row.cells or "lot_size" in row.cells):
        _compare_with_lots(row, quantity, markets_lot, doubts)
    per = unit.per if unit.per in ("day", "month") else ""
    return Size(_signed(row, quantity, doubts), per, source, unit.measure if unit.measure in MEASURES else "")


def _check_unit(row: Record, name: str, unit: Unit, trade: Trade, doubts: list[str]) -> None:
    columns = (name, "lot_size", "unit", "quantity_per")
    label = " with ".join(repr(row.table.headings[c]) for c in columns if row.cells.get(c) is not None)
    months, price = trade._period.months(), row.price_unit("strike")
    told = f'--column "{row.table.headings[name]}={name}"'
    if (
        math.isnan(unit.scale)
        or unit.scale < 1
        or unit.per not in ("", "day", "month", "total", "period", "lot")
    ):
        raise InputError(
            f"The unit of {label} cannot be converted. Give the quantity in all, by day or by month."
        )
    if unit.unknown:
        own = row.table.units.get(name, PLAIN).unknown
        remedy = told if own else "--ignore-column for the column of units"
        raise InputError(
            f"The unit {unit.unknown!r} of {label} is not known, and may be a scale or a rate. "
            f"If the numbers are to be taken as they stand, give {remedy}."
        )
    pair = rf"{re.escape(unit.currency)}\W?[A-Z]{{3}}"
    if unit.currency and not unit.measure and not re.search(pair, row["underlying"].upper()):
        raise InputError(
            f"{label} is an amount of money, and not a quantity of {row['underlying']}. Only if "
            f"{row['underlying']} is the price of that currency, give {told}."
        )
    if unit.measure in MEASURES and (per := price.per or price.measure) in MEASURES and per != unit.measure:
        raise InputError(
            f"The quantity is in {unit.measure}, but the strike is per {per}. Give both in one unit."
        )
    if unit.per == "total" and trade.settlement == "monthly" and len(months) > 1:
        raise InputError(f"{label} is a total, but a monthly strip needs the quantity of one month.")
    if unit.per == "month" and not all(map(_is_whole, months)):
        raise InputError(f"{label} is for a month, but the period is not of whole months. Give the total.")
    if unit.per == "month" and trade.settlement is None and len(months) > 1:
        doubts.append(f"{label} is for a month, but without a settlement the trade is valued as one average.")


def _is_whole(part: Period) -> bool:
    """From the first business day to the last, at least."""
    month = month_of(part.start)
    return (part.start - month.start).days < 5 and (month.end - part.end).days < 5


def _compare_with_lots(
    row: Record, quantity: float, markets_lot: Callable[[], Lot | None], doubts: list[str]
) -> None:
    lots = row.cells.get("lots")
    if type(lots) is float and lots < 0 < quantity and row.get("side") is None:
        raise InputError("The lots are negative, but the quantity is not. Give the side.")
    try:
        lot = row.lot() or markets_lot()
    except InputError:
        return
    size = lot.unit.apply(lot.size) if lot else 0.0
    if size and type(lots) is float and not math.isclose(abs(quantity), total := abs(lots) * size):
        doubts.append(
            f"The quantity {quantity:,.15g} is used, but {lots:g} lots of {size:,g} are {total:,.15g}."
        )
    elif lots is None and 0 < abs(quantity) < size:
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
