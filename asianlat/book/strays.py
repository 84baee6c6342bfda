"""Rows whose name matches nothing. They may belong to another book, or be misspelt and missed in this one."""

from collections.abc import Collection

from asianlat._utils import checks as check
from asianlat.book._io.cells import as_word
from asianlat.book.gathering import Groups, warn_of_ignored


def warn(groups: Groups, known: Collection[str], column: str, other: str) -> None:
    rows = [row for key, group in groups.items() if key not in known for row in group]
    warn_of_ignored([f"{row}: The {column} {check.shown(row[column])} is not in {other}." for row in rows])


def doubts(groups: Groups, known: Collection[str], column: str, dated_by: str) -> dict[str, str]:
    """By known name, why its rows may be incomplete.

    A stray name must be one slip from it, and have a date that it lacks. A stray name with several rows is
    taken to be meant, unless the known one has none at all.
    """
    strays: dict[str, list[str]] = {}
    for key in groups:
        if key not in known:
            for stem in _stems(key):
                strays.setdefault(stem, []).append(key)
    found = {}
    for key in known if strays else ():
        dates = {row.cells.get(dated_by) for row in groups.get(key, ())}
        for near in sorted({near for stem in _stems(key) for near in strays.get(stem, ())}):
            row, *others = groups[near]
            if not (others and dates) and row.cells.get(dated_by) not in {None, *dates}:
                found[key] = (
                    f"{row}: The {column} {check.shown(row[column])} matches nothing, and may be this one "
                    "misspelt. Correct the row or remove it."
                )
    return found


def _stems(name: str) -> set[str]:
    """Two names share one if a letter was dropped, added, changed or moved. A digit always counts.

    >>> [bool(_stems(one) & _stems(two)) for one, two in [("WTI", "WIT"), ("FX-1", "FX-2"), ("HO", "HG")]]
    [True, False, False]
    """
    word = as_word(name)
    places = [place for place, letter in enumerate(word) if len(word) > 2 and not letter.isdigit()]
    return {word, *(word[:place] + word[place + 1 :] for place in places)}
