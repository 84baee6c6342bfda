"""The figures that a paper prints, and the rules by which ours are held to them."""

import csv
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

from asianlat._engine.task import Task
from asianlat._utils.records import FrozenDict
from asianlat.contracts import AsianOption
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.result import Result
from asianlat.study.trials import true_price

# The columns of a data file that are not printed figures.
NUMBERS = ("spot", "strike", "rate", "vol", "maturity")
SETTINGS = ("rho", "alpha", "grid", "steps")
TERMS = (*NUMBERS, "exercise", *SETTINGS)


@dataclass(frozen=True)
class Figure:
    """One printed figure, of a call on a continuous average.

    Attributes:
        terms: The contract and the settings of its row, as the data file writes them.
        text: The figure as printed, or "" where the paper has none.
        note: The evidence that it is misprinted or cannot be met.
        correction: The terms, or the "figure" itself, as they should have been printed.
    """

    terms: Mapping[str, str]
    text: str = ""
    note: str = ""
    correction: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, term: str) -> float:
        return float({**self.terms, **self.correction}[term])

    @property
    def value(self) -> float:
        return float(self.correction.get("figure", self.text))

    @property
    def unit(self) -> float:
        """One in the last printed digit."""
        return 10.0 ** int(Decimal(self.text).as_tuple().exponent)

    @property
    def contract(self) -> tuple[AsianOption, Market]:
        exercise: Any = self.terms.get("exercise", "european")
        option = AsianOption(self["strike"], self["maturity"], exercise=exercise)
        return option, Market(self["spot"], self["rate"], self["vol"])

    @property
    def settings(self) -> dict[str, Any]:
        return {name: _setting(self.terms[name]) for name in SETTINGS if name in self.terms}

    @property
    def true(self) -> float:
        return _true(*self.contract)

    @property
    def error(self) -> float:
        """The paper's own distance from the true price."""
        return abs(self.value - self.true)

    def solved(self, method: str, **settings: Any) -> Result:
        """Our result for this row. The settings given here override the row's own."""
        return _solved(*self.contract, method, FrozenDict(self.settings | settings))


def _setting(text: str) -> float | tuple[int, ...]:
    if " " in text:
        return tuple(map(int, text.split()))
    return int(text) if text.isdecimal() else float(text)


# The tables repeat contracts often, and a bound comes with its partner.
@cache
def _true(option: AsianOption, market: Market) -> float:
    return true_price(Problem(option, market)).value


@cache
def _solved(option: AsianOption, market: Market, method: str, settings: FrozenDict) -> Result:
    return Task(Problem(option, market), method, None, settings).price()


class Mark(NamedTuple):
    """A note on the figures whose rows have these terms. With a correction, they are judged as corrected."""

    where: Mapping[str, float]
    evidence: str
    correction: Mapping[str, str] = FrozenDict()


def read(file: str, heading: str, *marks: Mark, **only: float) -> list[Figure]:
    """One column of a data file without its blanks, or `only` the rows with these terms."""
    text = resources.files("asianlat.study.papers").joinpath(f"{file}.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(line for line in text.splitlines() if not line.startswith("#"))
    figures = [Figure({term: row[term] for term in TERMS if term in row}, row[heading]) for row in rows]
    return [_marked(figure, marks) for figure in figures if figure.text and _has(figure, only)]


def _has(figure: Figure, terms: Mapping[str, float]) -> bool:
    return all(_setting(figure.terms[term]) == value for term, value in terms.items())


def _marked(figure: Figure, marks: Sequence[Mark]) -> Figure:
    for mark in marks:
        if _has(figure, mark.where):
            return dataclasses.replace(figure, note=mark.evidence, correction=mark.correction)
    return figure


class Rule(NamedTuple):
    """Ours meets a figure when it is within `tolerance` of `target`.

    With `rms_ratio`, the root mean square of our true errors is held to that multiple of the paper's too.
    """

    words: str
    target: Callable[[Figure], float]
    tolerance: Callable[[Figure, Sequence[Figure]], float]  # of a figure and its whole column
    rms_ratio: float | None = None


def near_printed(tolerance: float) -> Rule:
    return Rule(f"within {tolerance:g} of the printed value", lambda f: f.value, lambda f, column: tolerance)


def near_true(tolerance: float) -> Rule:
    return Rule(f"within {tolerance:g} of the true price", lambda f: f.true, lambda f, column: tolerance)


LAST_DIGIT = Rule(
    "within one in the last digit of the printed value", lambda f: f.value, lambda f, column: f.unit
)

# Where a paper leaves details open, no faithful method gives its digits. These ask for its accuracy.
AS_ACCURATE = Rule(
    "at least as near the true price as the printed value, but for its rounding",
    lambda f: f.true,
    lambda f, column: f.error + f.unit / 2,
)
MARGIN = 1.1
AS_ACCURATE_OVERALL = Rule(
    f"true errors at most {MARGIN} times the paper's, both the largest and the root mean square",
    lambda f: f.true,
    lambda f, column: MARGIN * max(other.error for other in column),
    rms_ratio=MARGIN,
)


@dataclass(frozen=True)
class Column:
    """A column of a paper's table, and how to compute it again.

    Attributes:
        title: Where it is in the paper.
        figures: Its rows.
        method: The name of the method.
        rule: What counts as meeting a figure.
        settings: Those that the rows do not give.
        quantity: The attribute of the `Result` that is printed.
        quick: Whether a figure is cheap enough for a quick run.
        remark: What the reader should know about the whole column.
    """

    title: str
    figures: Sequence[Figure]
    method: str
    rule: Rule
    settings: Mapping[str, Any] = field(default_factory=dict)
    quantity: str = "value"
    quick: Callable[[Figure], bool] = lambda figure: True
    remark: str = ""

    def chosen(self, full: bool) -> list[Figure]:
        return [figure for figure in self.figures if full or self.quick(figure)]


def up_to(steps: int) -> Callable[[Figure], bool]:
    """Picks the rows whose finest lattice has at most so many steps."""
    return lambda figure: max(map(int, figure.terms["steps"].split())) <= steps
