"""Gathers the rows of the vols file into smiles."""

import dataclasses
import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from asianlat.book import gathering
from asianlat.book._io.records import Record
from asianlat.errors import InputError

NEAR_DAYS = 20  # how far from a future's expiry its options' may be


class Smiles(NamedTuple):
    """Where a row is at fault, only the trades that would take its smile fail."""

    by_expiry: dict[Any, dict[float, float]]
    faults: dict[dt.date | None, str]  # by the future's expiry. None stands for every trade.
    doubts: dict[dt.date | None, list[str]]


def named(rows: Iterable[Record], market: gathering.Groups) -> list[Record]:
    """The rows with a quote. A file needs no column of underlyings if the market has only one."""
    found = []
    for row in rows:
        if "underlying" not in row.cells:
            if len(market) != 1:
                raise InputError(
                    f"{row.table.name} does not say which underlying it is for. Give it the column "
                    "underlying, or give it as NAME=FILE."
                )
            (only,) = market.values()
            row = dataclasses.replace(row, cells=row.cells | {"underlying": only[0]["underlying"]})
        if row.cells["vol"] is not None:
            found.append(row)
    return found


def smile(rows: list[Record]) -> dict[float, float]:
    """Of one expiry."""
    for row in rows:
        for name in ("strike", "vol"):
            if row[name] <= 0:
                raise row.error(f"{name} must be positive. Leave a missing quote empty.")
    groups = gathering.grouped(rows, lambda row: row.price("strike"))
    return {strike: (gathering.agreed(same, "vol") or same[0])["vol"] for strike, same in groups.items()}


def smiles_of(rows: list[Record], futures: Mapping[dt.date, float], today: dt.date) -> Smiles:
    found = Smiles({}, {}, {})
    try:
        groups = gathering.grouped(rows, _expiry)
    except InputError as error:
        return found._replace(faults={None: str(error)})
    ignored = []
    for expiry, same in groups.items():
        if expiry < today or (expiry == today and not futures):
            continue
        if futures and expiry not in futures:
            near = min(futures, key=lambda other: abs(other - expiry))
            cause = f"{same[0]}: No future of {same[0]['underlying']} expires on {expiry}."
            if abs(near - expiry).days <= NEAR_DAYS and near not in groups:
                found.faults[near] = (
                    f"{cause} For the future of {near}, give its own expiry, not its options'."
                )
            else:
                ignored += [cause] * len(same)
            continue
        key = expiry if futures else None
        try:
            found.doubts.setdefault(key, []).extend(doubt for row in same for doubt in row.doubts())
            found.by_expiry[expiry] = smile(same)
        except InputError as error:
            found.faults.setdefault(key, str(error))
    gathering.warn_of_ignored(ignored)
    if groups and max(groups) <= today and not (found.by_expiry or found.faults):
        found.faults[None] = f"{rows[0].table.name} has no expiry after {today} for {rows[0]['underlying']}."
    return found


def _expiry(row: Record) -> dt.date:
    if not isinstance(expiry := row["expiry"], dt.date):
        raise row.error(f"expiry {expiry:g} must be a date, or a tenor such as 3M.")
    return expiry
