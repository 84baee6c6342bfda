"""Rows of cells, whatever kind of file they come from."""

import datetime as dt
import numbers
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from asianlat.book._io.cells import Cell
from asianlat.errors import ResourceError

MAX_ROWS = 2_000_000
MAX_CELLS = 50_000_000

Rows: TypeAlias = Iterator[tuple[object, list[Cell]]]  # each with its number, as the user would find it


class Sheet(NamedTuple):
    """One place where a table may be: a worksheet, or a text file as split by one separator."""

    rows: Callable[[], Rows]  # from the top, at each call
    title: str = ""  # of a worksheet
    separator: str = ""  # of a text file
    unfinished: bool = False  # whether its last line has no end
    epoch: dt.date = dt.date(1899, 12, 30)  # from which it numbers days
    hidden: bool = False
    marked: Mapping[object, str] = MappingProxyType({})  # by number, once read: "hidden" or "struck out"


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ResourceError(f"{name} has more than {limit:,} {unit}, which is the limit. Split it.")


def as_cell(value: object) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return "" if value is None else str(value)
