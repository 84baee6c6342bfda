"""Gathers the rows that belong together into a curve, a strip, a history or a schedule."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from asianlat.book.cells import as_key
from asianlat.book.tables import Record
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
            raise row.error(f"The {column} {row[column]} differs from {first[column]} in row {first.number}.")
    return first


def _value(rows: list[Record], column: str) -> float:
    return float((agreed(rows, column) or rows[0])[column])


def curve(rows: list[Record], column: str) -> float | dict[dt.date, float]:
    if all(row.get("pillar") is None for row in rows):
        return _value(rows, column)
    return {day: _value(same, column) for day, same in grouped(rows, lambda row: row["pillar"]).items()}


def strip(rows: list[Record], today: dt.date) -> dict[dt.date, float]:
    """The price of a future that has expired plays no part, so it need not be there."""
    groups = grouped(rows, lambda row: row["expiry"])
    return {expiry: _value(same, "price") if expiry >= today else 0.0 for expiry, same in groups.items()}


def schedule(rows: list[Record]) -> dict[str, Any]:
    """As arguments of `Trade`."""
    groups = grouped(rows, lambda row: row["date"])
    for day, (first, *repeats) in groups.items():
        if repeats:
            raise repeats[0].error(f"{day} is repeated from row {first.number}.")
    days = sorted(groups)
    weighted = any(row.get("weight") is not None for row in rows)
    return {"schedule": days, "weights": [groups[day][0]["weight"] for day in days] if weighted else None}


def histories(rows: Iterable[Record]) -> dict[str, History]:
    """By underlying. A price that is in doubt fails only the trades that fix on its day."""
    found: dict[str, History] = {}
    first_rows: dict[tuple[str, dt.date], object] = {}
    skipped = []
    for row in rows:
        try:
            key, day = as_key(row["underlying"]), row["date"]
        except InputError as error:
            skipped.append(str(error))
            continue
        history = found[key] if key in found else found.setdefault(key, History())
        try:
            if day not in history.faults and (price := row.get("price")) is not None:
                first = first_rows.setdefault((key, day), row.number)
                if history.setdefault(day, price) != price:
                    raise row.error(f"The price {price} differs from {history[day]} in row {first}.")
        except InputError as error:
            history.faults[day] = f"{row['underlying']} on {day}: {error}"
            history.pop(day, None)
    warn_of_ignored(skipped)
    return found


def warn_of_ignored(causes: list[str]) -> None:
    if causes:
        more = f", as are {len(causes) - 1:,} more" if len(causes) > 1 else ""
        warnings.warn(f"{causes[0]} The row is ignored{more}.", stacklevel=2)
