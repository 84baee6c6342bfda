"""The columns that a heading could mean, before its cells are looked at."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from asianlat.book._io import layouts
from asianlat.book._io.cells import as_word, tokens
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.schema import LIKELY, POSSIBLE, SYNONYM, TOLD, Column, Layout
from asianlat.book._io.units import PLAIN, Unit, is_price_unit, read_unit, split_unit
from asianlat.book._io.vocabulary import OURS, bare

OF_A_HEDGE = ("side", "quantity", "lots", "unit")


class Offer(NamedTuple):
    """One meaning of a heading."""

    column: Column
    rank: int
    unit: Unit

    @property
    def firm(self) -> bool:
        """Whether it holds whatever the cells are."""
        return self.rank == TOLD or (self.column.firm and self.rank <= SYNONYM)


def offers(heading: str, layout: Layout, conventions: Conventions) -> list[Offer]:
    """The surest first."""
    told = conventions.meaning(heading, layout.name)
    if told is not None and (column := layout.column(told)):
        unit = unit_in(heading) if column.kind == "number" else PLAIN
        # Whoever calls an amount the quantity knows its currency.
        found = [Offer(column, TOLD, unit._replace(currency="") if column.unit == "size" else unit)]
    else:
        found = _ranked(heading, layout)
        owner, _, rest = heading.replace("_", " ").partition(" ")
        if not found and owner.lower() in OURS:  # Hedge B/S
            found = [
                offer._replace(rank=POSSIBLE)
                for offer in _ranked(rest, layout)
                if offer.column.name in OF_A_HEDGE
            ]
    return [
        offer._replace(column=layouts.LOTS)
        if offer.column is layouts.QUANTITY and offer.unit.measure == "lot" and offer.rank != TOLD
        else offer
        for offer in found
    ]


def unit_in(heading: str) -> Unit:
    """Among whatever else it says."""
    name = bare(heading)
    return split_unit(tokens(name))[0].joined(read_unit(heading[len(name) :]))._replace(unknown="")


@lru_cache(maxsize=4096)  # the cells of a table's first rows are tried as headings too, and they repeat
def _ranked(heading: str, layout: Layout) -> list[Offer]:
    return sorted(_by_name(heading, layout), key=lambda offer: offer.rank)


def _by_name(heading: str, layout: Layout) -> Iterator[Offer]:
    name = bare(heading)
    if not (words := tokens(name)):
        return
    bracket = read_unit(heading[len(name) :])
    signs = split_unit(word for word in words if word in "%$€£¢")[0].joined(bracket)
    unit, stem = split_unit(words)
    unit = unit.joined(bracket)
    is_size = unit.measure not in ("", "%")
    if is_size and stem == ["vol"]:
        yield from (Offer(c, LIKELY, unit) for c in layout.columns if c is layouts.QUANTITY)
        return
    whole, rest = as_word(name), "".join(stem)
    for column in layout.columns:
        if (rank := column.rank(whole)) is not None:
            yield Offer(column, rank, unit if column.unit and len(stem) > 0 and rest != whole else signs)
        elif column.kind != "number":
            continue
        elif rest and (rank := column.rank(rest)) is not None:
            yield Offer(column, max(rank, LIKELY), unit)
        elif not rest and len(whole) > 1 and column.name == _named_by(unit):
            yield Offer(column, LIKELY if is_size else POSSIBLE, unit)


def _named_by(unit: Unit) -> str:
    """The column that a heading means when it is nothing but a unit."""
    if unit.per == "lot":
        return "lot_size"
    if unit.measure == "day" and not unit.per:  # a size in freight, but elsewhere a count of fixings
        return ""
    return "quantity" if unit.measure not in ("", "%") else "price" if is_price_unit(unit) else ""
