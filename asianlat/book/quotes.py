"""Makes an underlying from its rows of the market, the futures and the history."""

import contextlib
import dataclasses
import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from asianlat._plugins.model_text import parse_model
from asianlat.book import contract_codes, gathering
from asianlat.book._io.columns import Fault
from asianlat.book._io.records import Lot, Record
from asianlat.book._io.remarks import Remark
from asianlat.book._io.units import PLAIN
from asianlat.book.calendars import Calendar
from asianlat.book.gathering import Past
from asianlat.book.periods import month_of, read_period
from asianlat.book.underlyings import Underlying, market_on
from asianlat.book.vol_rows import Smiles, smiles_of
from asianlat.errors import InputError
from asianlat.models.base import Model

FORWARDS_AGREE = 1e-3  # as a share of the forward, which is rounded in a file


class Quotes(NamedTuple):
    """An underlying, and what its files leave in doubt."""

    underlying: Underlying
    doubts: list[str]  # for all of its trades
    past_doubts: dict[dt.date, list[str]]
    future_rows: dict[dt.date, list[Record]]  # by expiry, those with a remark
    per: str  # the measure that its prices are for, if a unit says
    smiles: Smiles


def with_expiries(rows: Iterable[Record], today: dt.date) -> Iterator[Record]:
    """Rows of futures, each with the expiry of its contract if it has none of its own."""
    for row in rows:
        code, given = row.cells.get("contract"), row.cells.get("expiry")
        if not isinstance(code, str) or type(given) is Fault:
            yield dataclasses.replace(row, cells={"expiry": code} | row.cells)
            continue
        try:
            expiry: dt.date | Fault = _expiry(code, row, today)
        except InputError as error:
            expiry = Fault(str(error))
        if given is None:
            yield dataclasses.replace(row, cells=row.cells | {"expiry": expiry})
        elif isinstance(expiry, dt.date) and expiry != given:
            yield row.doubted(f"The expiry {given} is used, but the contract {code} expires on {expiry}.")
        else:
            yield row


def _expiry(code: str, row: Record, today: dt.date) -> dt.date:
    if (month := read_period(code)) and month == month_of(month.start) and not contract_codes.is_code(code):
        return contract_codes.expiry_of(str(row.cells["underlying"]), month.start.year, month.start.month)
    return contract_codes.last_trading_day(code, today)


def currency_of(rows: list[Record], futures: list[Record], past: Past) -> str | None:
    found = {code: row for row in rows if (code := row.currency("spot"))}
    found |= {code: row for row in futures if (code := row.currency("price")) and code not in found}
    found |= {code: row for code, row in past.currencies.items() if code not in found}
    first, *others = found or [""]
    if others:
        raise found[others[0]].error(f"The currency {others[0]} differs from {first} in {found[first]}.")
    return first or None


def lot_of(rows: list[Record]) -> Lot | None:
    return None if (row := gathering.agreed(rows, "lot_size")) is None else row.lot()


def quotes_of(
    rows: list[Record],
    futures: list[Record],
    past: Past,
    calendar: Calendar,
    today: dt.date,
    quoted: Sequence[Record] = (),
) -> Quotes:
    """`quoted` are its rows of the vols."""
    doubts = [doubt for row in rows for doubt in row.doubts()]
    terms: dict[str, Any] = {
        column: row[column]
        for column in ("roll", "day_count", "decay")
        if (row := gathering.agreed(rows, column))
    }
    if gathering.agreed(rows, "spot"):
        terms["spot"] = gathering.price(rows, "spot")
    forwards = [row for row in rows if row.get("forward") is not None]
    for column in ("rate", "vol", "dividend"):
        # The pillars of a forward curve need not repeat what is flat.
        filled = [row for row in rows if row.get(column) is not None]
        if filled or column == "rate":
            terms[column] = gathering.curve(filled if forwards and filled else rows, column)
    terms |= {"futures": _strip(futures, today), "currency": currency_of(rows, futures, past)}
    vols, futures = _vols_of(futures, terms["futures"])
    terms["future_vols"] = vols or None
    smiles = smiles_of(list(quoted), terms["futures"], today)
    terms["vols"] = smiles.by_expiry or None
    if row := gathering.agreed(rows, "model"):
        terms["vol"] = _model(row, "vol" in terms)
    with contextlib.suppress(InputError):  # that fails only the trades in lots
        if lot := lot_of(rows):
            terms["lot_size"] = lot.unit.apply(lot.size)
    overruled = terms["futures"] or any(row.get("dividend") for row in rows)
    if forwards and not overruled:
        pillars = gathering.grouped(forwards, lambda row: row["pillar"])
        terms |= {
            "dividend": 0.0,
            "forward": {day: gathering.price(same, "forward") for day, same in pillars.items()},
        }
    try:
        underlying = Underlying(rows[0]["underlying"], history=past.prices, calendar=calendar, **terms)
    except InputError as error:
        raise rows[0].error(error) from None
    if overruled:
        doubts += list(_unused_forwards(forwards, underlying, today))[:1]
    remarked = gathering.grouped((row for row in futures if row.remarks), lambda row: row["expiry"])
    unit = (futures[0].price_unit("price") if futures else PLAIN).joined(rows[0].price_unit("spot"))
    return Quotes(underlying, doubts, past.doubts, remarked, unit.per or unit.measure, smiles)


def _model(row: Record, has_vol: bool) -> Model:
    try:
        if has_vol:
            raise InputError(f"The model {row['model']!r} takes the place of vol. Leave one of them empty.")
        return parse_model(row["model"])
    except InputError as error:
        remedy = f'--ignore-column "market:{row.table.headings["model"]}"'
        raise row.error(
            f"{str(error).rstrip('.')}. If it does not bear on the value, give {remedy}."
        ) from None


def _strip(rows: list[Record], today: dt.date) -> dict[dt.date, float]:
    """The price of a future that has expired plays no part, so it need not be there."""
    codes = [row for row in rows if contract_codes.is_code(str(row.cells.get("contract")))]
    first, *others = gathering.grouped(
        codes, lambda row: contract_codes.root_of(row["contract"])
    ).values() or [[]]
    if others and "expiry" not in others[0][0].table.headings:
        raise others[0][0].error(
            f"{others[0][0]['contract']} is another product than {first[0]['contract']}."
        )
    groups = gathering.grouped(rows, lambda row: row["expiry"])
    return {
        expiry: gathering.price(same, "price") if expiry >= today else 0.0 for expiry, same in groups.items()
    }


def _vols_of(rows: list[Record], strip: dict[dt.date, float]) -> tuple[dict[dt.date, float], list[Record]]:
    """The futures' own volatilities, and their rows. A bad one fails only the trades that take it."""
    vols, remarked = {}, []
    for expiry, same in gathering.grouped(rows, lambda row: row["expiry"]).items():
        try:
            if strip[expiry] and (row := gathering.agreed(same, "vol")):
                if row["vol"] < 0:
                    raise row.error("vol must not be negative.")
                vols[expiry] = row["vol"]
        except InputError as error:
            fault = Remark(str(error).removeprefix(f"{same[0]}: "), fails=True, unless="vol")
            vols[expiry], same[0] = 0.0, dataclasses.replace(same[0], remarks=(*same[0].remarks, fault))
        remarked += same
    return vols, remarked


def _unused_forwards(rows: list[Record], underlying: Underlying, today: dt.date) -> Iterator[str]:
    source = "the futures give" if underlying.futures else "the dividend gives"
    for row in rows:
        given, pillar = row.price("forward"), row.get("pillar")
        with contextlib.suppress(InputError):
            if pillar and given and pillar > today:
                ours = market_on(underlying, today, vol=0.0).forward(underlying._years(today, pillar))
                if abs(ours / given - 1) > FORWARDS_AGREE:
                    yield f"{row}: The forward {given:g} is not used, as {source} {ours:g}."
