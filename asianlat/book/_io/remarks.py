"""What the reader has to say of a row, and how it words it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from asianlat._utils import checks as check
from asianlat.book._io import layouts
from asianlat.book._io.cells import Cell, as_text
from asianlat.book._io.schema import Column, Layout


class Remark(NamedTuple):
    text: str
    fails: bool = False  # or else it is a doubt
    unless: str = ""  # a keyword that makes it void if it is true of the trade


class Context(NamedTuple):
    """What was read from a file."""

    layout: Layout
    values: Mapping[str, list[Any]]  # by column

    @property
    def absent(self) -> list[Column]:
        return [column for column in self.layout.columns if column.name not in self.values]

    def remedy(self, heading: str, meant: str = "") -> str:
        """The options that settle what a column is."""
        name = heading if self.layout is layouts.TRADES else f"{self.layout.name}:{heading}"
        read = f'If it is the {meant}, give --column "{name}={meant}". ' if meant else ""
        return f'{read}If it does not bear on the value, give --ignore-column "{name}".'

    def fault(self, heading: str, cell: Cell, why: str, meant: str = "", unless: str = "") -> Remark:
        return Remark(f"{doubt(heading, cell, why).text} {self.remedy(heading, meant)}", True, unless)


def doubt(heading: str, cell: Cell, why: str, unless: str = "") -> Remark:
    return Remark(f"The column {heading!r} has {check.shown(as_text(cell))}, {why}.", False, unless)
