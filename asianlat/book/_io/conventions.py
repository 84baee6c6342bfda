"""What the user has said, to settle what a file leaves open."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

from asianlat._utils import checks as check
from asianlat.book._io import cells, layouts, notes
from asianlat.book._io.vocabulary import bare
from asianlat.errors import InputError

NAMES = sorted({column.name for layout in layouts.INPUTS for column in layout.columns})


class Conventions:
    """A heading in `columns` or `ignored` holds for every file, unless it is written as `futures:Vol`."""

    def __init__(
        self,
        today: dt.date,
        decimal: str | None = None,
        date_order: str | None = None,
        encoding: str | None = None,
        columns: Any = None,
        ignored: Any = (),
    ) -> None:
        self.today, self.encoding = today, encoding
        self.decimal = None if decimal is None else check.choice("decimal", decimal, cells.DECIMALS)
        self.date_order = (
            None if date_order is None else check.choice("date_order", date_order, cells.DATE_ORDERS)
        )
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"encoding={check.shown(encoding)} is not known. Try cp1252.") from None
        if not isinstance(columns or {}, Mapping):
            raise InputError(f"columns={check.shown(columns)} must map each heading to a column's name.")
        if not isinstance(ignored or (), Iterable):
            raise InputError(f"ignore_columns={check.shown(ignored)} must be a list of headings.")
        ignored = [ignored] if isinstance(ignored, str) else list(ignored or ())
        self._said: dict[str, str] = {}  # by heading, the name of its column, or nothing if it is ignored
        self._unmatched: dict[str, str] = {}
        pairs = [(heading, _name(heading, name)) for heading, name in (columns or {}).items()]
        for heading, name in [*pairs, *((heading, "") for heading in ignored)]:
            if self._said.setdefault(key := _key(heading), name) != name:
                raise InputError(f"The column {check.shown(heading)} is given two meanings.")
            self._unmatched[key] = f"--column {heading}={name}" if name else f"--ignore-column {heading}"

    def meaning(self, heading: str, file: str) -> str | None:
        """The name that was given to a column, or an empty one if it is to be ignored."""
        return next((self._said[key] for key in self._keys(heading, file)), None)

    def note_use(self, heading: str, file: str) -> None:
        for key in self._keys(heading, file):
            self._unmatched.pop(key, None)

    def warn_of_unused(self) -> None:
        for option in self._unmatched.values():
            notes.warn(f"{option} has no effect, as no file that it fits has that heading.")

    def _keys(self, heading: str, file: str) -> list[str]:
        if not self._said:
            return []
        forms = (f"{file}:{heading}", f"{file}:{bare(heading)}", heading, bare(heading))
        return [key for key in map(_key, forms) if key in self._said]


def _key(heading: object) -> str:
    return " ".join(str(heading).casefold().split())


def _name(heading: object, name: object) -> str:
    for known in NAMES:
        if isinstance(name, str) and cells.as_word(name) == cells.as_word(known):
            return known
    raise InputError(
        f"The column {check.shown(heading)} cannot be read as "
        f"{check.shown(name)}.{check.suggestion(name, NAMES)}"
    )
