"""How a kind of file and its columns are declared. `layouts` has the declarations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from asianlat.book._io.cells import as_keyword, as_word

# How surely a heading means a column. Of two headings for one column, the surer is read.
TOLD, OWN_NAME, SYNONYM, LIKELY, POSSIBLE = range(5)


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a file may have.

    Its other names are separated by spaces. Those in `likely` and `possible` are patterns for a heading
    without its case, punctuation and unit, and count only if the cells fit.
    """

    name: str
    kind: Literal["text", "word", "number", "date", "period", "unit", "currency"]
    note: str  # for the template
    synonyms: str = ""
    likely: str = ""
    possible: str = ""
    required: bool = False
    instead: str = ""  # a column that may stand in for a required one
    firm: bool = False  # whether its name and synonyms count whatever the cells hold
    vital: bool = False  # whether two equal candidates stop the run, and do not just fail where they differ
    rare: bool = False  # whether the template and the hints leave it out
    blanks: str = ""  # a pattern for what counts as an empty cell
    # Of words. A spelling after a ? is no evidence of what its column is, as it has other meanings.
    words: Mapping[str, str] = field(default_factory=dict)  # keywords and their spellings, the default first
    refused: str = ""  # words that belong in the column, but cannot be valued
    in_phrases: bool = False  # whether a keyword counts among other words: Monthly in arrears
    by_cells: bool = False  # whether it is known by its cells under any heading
    # Of numbers.
    unit: Literal["", "size", "price"] = ""  # the units that it may have
    largest: float = 0.0  # of a rate: a bare number above this could be a percentage
    percent: bool = False  # whether it may be written as one, as a rate always may
    count: re.Pattern[str] | None = None  # how a whole number may be dressed
    # Of dates: which day a month stands for. By default, the one that its cell holds.
    month: Literal["", "start", "end", "none"] = ""
    tenors: bool = (
        False  # whether it also takes 3M, counted from today, and a number of years, which it keeps
    )
    daily_past: bool = False  # whether they are usually a run of days up to today

    def rank(self, word: str) -> int | None:
        return next((rank for rank, names in self._names.items() if names.fullmatch(word)), None)

    @cached_property
    def _names(self) -> dict[int, re.Pattern[str]]:
        tiers = {
            OWN_NAME: [as_word(self.name)],
            SYNONYM: list(map(as_word, self.synonyms.split())),
            LIKELY: self.likely.split(),
            POSSIBLE: self.possible.split(),
        }
        return {rank: re.compile("|".join(names)) for rank, names in tiers.items() if names}

    @cached_property
    def keywords(self) -> dict[str, str]:
        """By each of its spellings, the keyword. A word that is refused gives an empty one."""
        meanings = {"": self.refused} | {word: f"{word} {others}" for word, others in self.words.items()}
        return {as_keyword(s): word for word, others in meanings.items() for s in others.split() if s != "?"}

    @cached_property
    def telling(self) -> dict[str, str]:
        """Likewise, for the spellings that have no other meaning."""
        vague = {as_keyword(s) for others in self.words.values() for s in others.partition("?")[2].split()}
        return {spelling: word for spelling, word in self.keywords.items() if spelling not in vague}

    @property
    def default(self) -> str:
        return next(iter(self.words))


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of file."""

    name: str
    columns: Sequence[Column]
    titles: str = ""  # other titles for its sheet in a workbook

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)
