"""`compare`: every method on one contract."""

import math
from dataclasses import dataclass
from typing import Any

from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat._utils.progress import progress
from asianlat.contracts import Option
from asianlat.errors import InputError
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.study import plots
from asianlat.study.tables import TrialTable
from asianlat.study.trials import Trial, reference_for, run


@dataclass(frozen=True, repr=False)
class Comparison(TrialTable):
    """What `compare` returns.

    Attributes:
        rows: One for each method that applies, the most accurate first.
        reference: The `Result` taken as the true price, or None where there is none.
        unsupported: The names of the methods that do not apply.
    """

    unsupported: tuple[str, ...]

    def plot(self, ax: Any = None) -> Any:
        """Draws true error against time, on these Matplotlib axes or new ones, and returns the axes."""
        return plots.error_against_time(self, ax)

    def _remarks(self) -> list[str]:
        others = [f"Not for this contract: {', '.join(self.unsupported)}."] if self.unsupported else []
        return [*super()._remarks(), *others]


def compare(option: Option, market: Market, **settings: Any) -> Comparison:
    """Prices an option by every method that can, each with its default settings.

    A setting that is given, such as `steps=100`, goes to each method that has it. A method that fails,
    or whose work is refused, gets a row that says so.

    Raises:
        UnsupportedError: No installed method can price it.

    >>> from asianlat import AsianOption, Market, compare
    >>> option = AsianOption(strike=100, maturity=1.0, fixings=[0.4, 1.0])
    >>> table = compare(option, Market(spot=100, rate=0.05, vol=0.3))
    >>> round(table.rows[0].value, 4), "hsu-lyuu" in table.unsupported
    (10.4021, True)
    """
    problem = Problem(option, market)
    registry = installed()
    names = [spec.name for spec in registry.applicable(problem)]
    if not names:
        registry.choose(problem, "auto")  # raises, and says what is lacking
    known = {name: registry.schema(name).types.keys() - {"tol"} for name in names}
    for setting in settings.keys() - set().union(*known.values()):
        hint = check.suggestion(setting, sorted(set().union(*known.values())))
        raise InputError(f"No method that can price this has the setting {setting!r}.{hint}")
    reference = reference_for(problem)
    rows = []
    with progress(len(names), "Comparing") as advance:
        for name in names:
            rows.append(
                run(problem, name, {key: settings[key] for key in settings if key in known[name]}, reference)
            )
            advance(1)
    unsupported = sorted(registry.methods.keys() - names)
    return Comparison(tuple(sorted(rows, key=_rank)), reference, tuple(unsupported))


def _rank(row: Trial) -> float:
    return math.inf if row.value is None else row.true_error or 0.0
