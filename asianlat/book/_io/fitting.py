"""Whether the cells under a heading are those of a given column."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

from asianlat.book import contract_codes
from asianlat.book._io import cells, units, vocabulary
from asianlat.book._io.cells import Cell
from asianlat.book._io.headers import is_date
from asianlat.book._io.layouts import FUTURES_VOL
from asianlat.book._io.schema import Column
from asianlat.book._io.sheets import Sheet
from asianlat.book.periods import TENOR


class Raw:
    """One column of a file, before it is known what it is."""

    def __init__(self, heading: str, column: Sequence[Cell], sheet: Sheet, names: Collection[str]) -> None:
        self.heading, self.cells, self.sheet = heading, column, sheet
        self.names = names  # the keys of the market's underlyings
        self.words = vocabulary.phrase(heading).words
        self.harmless = vocabulary.is_harmless(heading)
        self._empty: list[Cell] = []
        self._given: dict[str, list[Cell]] = {}  # by the pattern for blanks

    @cached_property
    def filled(self) -> Counter[Cell]:
        counts = Counter(self.cells)
        self._empty = [cell for cell in counts if isinstance(cell, str) and not cell.strip(cells.BLANK)]
        for blank in self._empty:
            del counts[blank]
        return counts

    def empty(self, column: Column) -> list[Cell]:
        """The distinct cells that `given` leaves out."""
        filled, given = self.filled, self.given(column)
        return [*self._empty, *(filled.keys() - given if len(given) < len(filled) else ())]

    def given(self, column: Column) -> list[Cell]:
        """The distinct cells that would not count as empty."""
        if column.blanks not in self._given:
            blank = re.compile(column.blanks, re.IGNORECASE).fullmatch
            self._given[column.blanks] = [
                cell
                for cell in self.filled
                if not (column.blanks and isinstance(cell, str) and blank(cell.strip(cells.BLANK)))
            ]
        return self._given[column.blanks]

    def fits(self, column: Column) -> bool:
        """Whether it is empty or has any cell that is meant for the column. Odd ones must not hide that."""
        given = self.given(column)
        if column is FUTURES_VOL:
            return not given or holds_vols(self) or any(map(cells.is_error, given))
        if column.kind == "number" and any(map(cells.is_numeric, given)):
            return True
        if column.kind == "word":  # a spelling with other meanings, such as OK, is no evidence by itself
            known = [cell for cell in given if self.reads(column, cell) or cells.is_error(cell)]
            vague = column.keywords.keys() - column.telling.keys()
            told = any(cells.as_keyword(cell) not in vague for cell in known)
            return not given or told or 2 * self.share(known) > self.share(given)
        return not given or any(self.reads(column, cell) or cells.is_error(cell) for cell in given)

    def share(self, wanted: Collection[Cell]) -> float:
        """Of the filled cells."""
        return sum(self.filled[cell] for cell in wanted) / max(self.filled.total(), 1)

    def reads(self, column: Column, cell: Cell) -> bool:
        match column.kind:
            case "number" if column.count:
                return count_of(column, cell) is not None
            case "number":
                readings = cells.number_readings(cell).values()
                return any(n.percent or abs(n.value) <= (column.largest or abs(n.value)) for n in readings)
            case "date" if column.tenors and (TENOR.fullmatch(cells.as_text(cell)) or cells.is_numeric(cell)):
                return True
            case "date":
                return is_date(cell, self.sheet) or bool(column.month and cells.period_reading(cell))
            case "period":
                return cells.period_reading(cell) is not None
            case "word":
                return keyword_of(column, cell) is not None
            case "currency":
                return units.read_currency(cells.as_text(cell)) is not None
            case "unit":
                return _is_unit(column, cell)
        text = cells.as_text(cell)
        if column.name == "contract":
            return contract_codes.is_code(text) or bool(cells.period_reading(cell))
        return column.name != "underlying" or not self.names or cells.as_key(text) in self.names


def holds_vols(raw: Raw) -> bool:
    """Of futures. Their traded volume, often under the same heading, is in whole numbers."""
    if not raw.words & {"vol", "vols", "volatility", "sigma", "iv"}:
        return False
    if raw.words & {"volatility", "sigma", "iv", "implied", "imp", "impl", "atm", "%", "pct"}:
        return True
    if raw.words & {"chg", "change", "000s", "k"}:
        return False
    readings = [ways.values() for cell in raw.filled if (ways := cells.number_readings(cell))]
    wholes = [[n.value for n in ways if n.value.is_integer() and not n.percent] for ways in readings]
    return bool(wholes) and not (all(wholes) and max(map(max, wholes)) > FUTURES_VOL.largest)


def _is_unit(column: Column, cell: Cell) -> bool:
    unit = unit_of(column, cell)
    if unit == units.PLAIN or unit.unknown or cells.number_readings(cell):
        return False
    if column.name == "quantity_per":
        return bool(unit.per) and not unit.currency and len(cells.as_word(cell)) > 1
    return units.is_price_unit(unit) == (column.name == "price_unit")


def keyword_of(column: Column, cell: Cell) -> str | None:
    """Empty for a word that belongs in the column but cannot be valued."""
    if (keyword := column.keywords.get(cells.as_keyword(cell))) is not None:
        return keyword
    if column.name == "type":
        words = set(cells.tokens(cell)) - vocabulary.PLAIN_ASIAN  # as in Asian call option
        return column.telling.get(words.pop()) if len(words) == 1 else None
    name = vocabulary.phrase(cell)
    if not column.in_phrases and not (column.name == "side" and name.pure):
        return None
    meant = {column.telling[word] for word in name.words if word in column.telling}
    if not meant and column.name == "status":  # as in Pending approval
        return (
            "live"
            if all(column.keywords.get(word) == "live" for word in cells.tokens(cell) or [""])
            else None
        )
    return (
        (meant.pop() if len(meant) == 1 and not name.words & vocabulary.NEGATIONS else "") if meant else None
    )


def count_of(column: Column, cell: Cell) -> int | None:
    assert column.count is not None
    if dressed := column.count.fullmatch(cells.as_text(cell).lower()):
        return int(dressed[1])
    keyword = column.keywords.get(cells.as_word(cell))
    return int(keyword) if keyword else None


def unit_of(column: Column, cell: Cell) -> units.Unit:
    text = cells.as_text(cell)
    if column.name == "quantity_per" and cells.as_word(text) in units.SPANS:
        text = f"per {text}"
    return units.read_unit(text)
