"""A row of a file, by the names of its columns."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from asianlat._core.records import quick_init
from asianlat.book._io.columns import Fault
from asianlat.book._io.remarks import Remark
from asianlat.book._io.units import PLAIN, Unit
from asianlat.errors import InputError


class Lot(NamedTuple):
    size: float
    unit: Unit


class Table(NamedTuple):
    """What the rows of one file share."""

    name: str
    headings: dict[str, str]  # by column, as the file has them
    units: dict[str, Unit]  # by column, those that their headings give
    scaled_price: str = ""  # the heading of a price that is in cents or thousands
    folder: Path = Path()  # of its file


@quick_init
@dataclass(frozen=True, slots=True)
class Record:
    """A row of a file. Asking for a cell that could not be read raises the cause."""

    table: Table
    number: object
    cells: dict[str, Any]
    remarks: tuple[Remark, ...] = ()

    def __str__(self) -> str:
        return f"{self.table.name}, row {self.number}"

    def get(self, name: str) -> Any:
        """None for an empty cell, or a column that the file lacks."""
        value = self.cells.get(name)
        if type(value) is Fault:
            raise self.error(value.cause)
        return value

    def __getitem__(self, name: str) -> Any:
        if (value := self.get(name)) is None:
            raise self.error(f"{name} is empty.")
        return value

    def error(self, cause: object) -> InputError:
        return InputError(f"{self}: {cause}")

    def price(self, name: str) -> float | None:
        """In whole units of its currency."""
        if (number := self.get(name)) is None:
            return None
        if (unit := self.price_unit(name)) is PLAIN and not self.table.scaled_price:
            return float(number)
        if math.isnan(unit.scale) or (unit.measure and unit.scale != 1):
            raise self.error(
                f"The unit of {self.table.headings[name]!r} cannot be converted. Give plain prices."
            )
        if number and unit == PLAIN and (scaled := self.table.scaled_price):
            raise self.error(
                f"{self.table.headings[name]!r} has no unit, but {scaled!r} has. Give it one too."
            )
        return unit.apply(number)

    def price_unit(self, name: str) -> Unit:
        unit = self.table.units.get(name, PLAIN)
        return unit.joined(self.get("price_unit") or PLAIN) if "price_unit" in self.cells else unit

    def currency(self, name: str) -> str | None:
        """That of a price, from its own column or from the price's unit."""
        if (unit := self.price_unit(name)) is PLAIN and "currency" not in self.cells:
            return None
        given = {self.get("currency"), unit.currency} - {None, "", "$"}
        if len(given) > 1:
            raise self.error(f"{name} is in {unit.currency}, but the currency is {self['currency']}.")
        return given.pop() if given else None

    def lot(self) -> Lot | None:
        if (size := self.get("lot_size")) is None:
            return None
        if size <= 0:
            raise self.error(f"{self.table.headings['lot_size']!r} must be positive.")
        unit = self.table.units.get("lot_size", PLAIN)
        return Lot(
            size, unit._replace(measure=unit.measure.replace("lot", ""), per=unit.per.replace("lot", ""))
        )

    def doubted(self, text: str) -> "Record":
        return dataclasses.replace(self, remarks=(*self.remarks, Remark(text)))

    def doubts(self) -> list[str]:
        """Raises the first remark that is more than a doubt."""
        for remark in self.remarks:
            if remark.fails:
                raise self.error(remark.text)
        return [f"{self}: {remark.text}" for remark in self.remarks]

    def seen_from(self, other: "Record") -> str:
        return f"row {self.number}" if self.table.name == other.table.name else str(self)


@dataclass(frozen=True)
class Records:
    """The rows of one file, kept as columns. A `Record` is made only when it is asked for."""

    table: Table
    numbers: Sequence[object]
    columns: Mapping[str, list[Any]]
    remarks: Mapping[int, tuple[Remark, ...]]  # by index

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Record:
        cells = {name: column[index] for name, column in self.columns.items()}
        return Record(self.table, self.numbers[index], cells, self.remarks.get(index, ()))

    def __iter__(self) -> Iterator[Record]:
        table, names, remarks = self.table, list(self.columns), self.remarks.get
        rows = enumerate(zip(self.numbers, zip(*self.columns.values(), strict=True), strict=True))
        return (
            Record(table, number, dict(zip(names, row, strict=True)), remarks(index, ()))
            for index, (number, row) in rows
        )

    def distinct(self, *names: str) -> dict[tuple[Any, ...], None]:
        """The combinations of these columns' values, in order. A column that the file lacks gives None."""
        return dict.fromkeys(self.keys(*names))

    def keys(self, *names: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self.columns.get(name) or [None] * len(self) for name in names), strict=True)
