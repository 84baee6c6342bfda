"""Gathers the rows that belong together into a curve, a strip, a history or a schedule."""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

from asianlat.book._io import notes
from asianlat.book._io.cells import as_key
from asianlat.book._io.records import Record, Table
from asianlat.book.underlyings import History
from asianlat.errors import InputError

Groups: TypeAlias = dict[Any, list[Record]]


def grouped(rows: Iterable[Record], key: Callable[[Record], object]) -> Groups:
    groups: Groups = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def named(rows: Iterable[Record], column: str) -> list[Record]:
    """All rows but notes. One with data but no name stays: it could be any trade's, so it stops them all."""
    return [
        row
        for row in rows
        if row.cells[column] or any(isinstance(v, float | dt.date) for v in row.cells.values())
    ]


def by_underlying(rows: Iterable[Record]) -> Groups:
    return grouped(named(rows, "underlying"), lambda row: as_key(row["underlying"]))


def agreed(rows: list[Record], column: str) -> Record | None:
    """The first row that fills a column. Any others must leave it empty or agree."""
    if not (filled := [row for row in rows if row.get(column) is not None]):
        return None
    first = filled[0]
    for row in filled:
        if row[column] != first[column]:
            raise row.error(
                f"The {column} {row[column]} differs from {first[column]} in {first.seen_from(row)}."
            )
    return first


def _value(rows: list[Record], column: str, *, is_price: bool = False) -> float:
    values = [(row, row.price(column) if is_price else row.get(column)) for row in rows]
    first, value = next(((row, value) for row, value in values if value is not None), (rows[0], None))
    for row, other in values:
        if other is not None and other != value:
            raise row.error(f"The {column} {other} differs from {value} in {first.seen_from(row)}.")
    return float(first[column] if value is None else value)


def price(rows: list[Record], column: str) -> float:
    """The one price that some rows agree on."""
    return _value(rows, column, is_price=True)


def curve(rows: list[Record], column: str, *, is_price: bool = False) -> float | dict[dt.date, float]:
    if all(row.get("pillar") is None for row in rows):
        return _value(rows, column, is_price=is_price)
    pillars = grouped(rows, lambda row: row["pillar"])
    return {day: _value(same, column, is_price=is_price) for day, same in pillars.items()}


def schedule(rows: list[Record]) -> dict[str, Any]:
    """As arguments of `Trade`."""
    groups = grouped(rows, lambda row: row["date"])
    for day, (first, *repeats) in groups.items():
        if repeats:
            raise repeats[0].error(f"{day} is repeated from {first.seen_from(repeats[0])}.")
    days = sorted(groups)
    weighted = any(row.get("weight") is not None for row in rows)
    return {"schedule": days, "weights": [groups[day][0]["weight"] for day in days] if weighted else None}


class Past(NamedTuple):
    """What the files say of one underlying's past."""

    prices: History
    doubts: dict[dt.date, list[str]]
    currencies: dict[str, Record]  # each with the first row that has it


def histories(rows: Iterable[Record]) -> dict[str, Past]:
    """By underlying. A price that is in doubt fails only the trades that fix on its day."""
    found: dict[str, Past] = {}
    first_rows: dict[tuple[str, dt.date], tuple[Table, object]] = {}
    skipped = []
    for row in rows:
        if row.cells["date"] is None and row.cells["price"] is None:
            continue
        try:
            key, day = as_key(row["underlying"]), row["date"]
        except InputError as error:
            skipped.append(str(error))
            continue
        history, doubts, currencies = (
            found[key] if key in found else found.setdefault(key, Past(History(), {}, {}))
        )
        try:
            if day not in history.faults and (price := row.price("price")) is not None:
                first = first_rows.setdefault((key, day), (row.table, row.number))
                if history.setdefault(day, price) != price:
                    where = Record(*first, {}).seen_from(row)
                    raise row.error(f"The price {price} differs from {history[day]} in {where}.")
                if row.remarks:
                    doubts.setdefault(day, []).extend(row.doubts())
                if currency := row.currency("price"):
                    currencies.setdefault(currency, row)
        except InputError as error:
            history.faults[day] = f"{row['underlying']} on {day}: {error}"
            history.pop(day, None)
    warn_of_ignored(skipped)
    return found


def warn_of_ignored(causes: list[str]) -> None:
    if causes:
        more = f", as are {len(causes) - 1:,} more" if len(causes) > 1 else ""
        notes.warn(f"{causes[0]} The row is ignored{more}.")
