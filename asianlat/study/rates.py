"""`convergence`: one method on one contract, as its steps grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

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

DEFAULT_HALVINGS = 3  # of the method's own default steps
SIZES = ("steps", "points")  # the settings that can be varied, by preference
DEFAULT_POINTS = (32, 48, 64, 96, 128)


@dataclass(frozen=True, repr=False)
class Convergence(TrialTable):
    """What `convergence` returns.

    Attributes:
        rows: One for each number of steps, ascending.
        reference: The `Result` taken as the true price, or None where there is none.
        method: The method's name.
        order: The p for which steps^−p best fits the true errors: negative if they grow, and None unless at
            least two are known.
        varied: The setting that grows: "steps", or "points" for a method on a grid of frequencies.
    """

    method: str
    order: float | None
    varied: str = "steps"

    _first_column: ClassVar[int] = 1

    def plot(self, ax: Any = None) -> Any:
        """Draws true error against steps, on these Matplotlib axes or new ones, and returns the axes."""
        ax = plots.error_against_steps(self, self.method, self.order, ax)
        ax.set_xlabel(self.varied)
        return ax

    def _cells(self) -> list[tuple[str, ...]]:
        headings, *rows = super()._cells()
        return [(self.varied, *headings[1:]), *rows]

    def _remarks(self) -> list[str]:
        order = "not fitted, as it takes two known errors" if self.order is None else f"{self.order:.2f}"
        return [f"Order of {self.method!r}: {order}.", *super()._remarks()]


def convergence(
    option: Option, market: Market, method: str, steps: Sequence[int] | None = None, **settings: Any
) -> Convergence:
    """Prices an option on one lattice after another, without extrapolating, and fits the order of the error.

    Args:
        option: An `AsianOption` or an `AverageStrikeOption`.
        market: A `Market`.
        method: The name of a method that has the setting `steps`, or else `points`.
        steps: The numbers of steps, or of points. By default, the method's own and three halvings of it.
        **settings: The method's other settings, the same for every row.

    >>> from asianlat import AsianOption, Market, convergence
    >>> option, market = AsianOption(strike=100, maturity=1.0), Market(spot=100, rate=0.05, vol=0.5)
    >>> round(convergence(option, market, "hsu-lyuu", steps=[50, 100, 200]).order)
    1
    """
    problem = Problem(option, market)
    registry = installed()
    method = registry.choose(problem, method).name
    schema = registry.schema(method)
    if (size := _size_of(method)) is None:
        able = [spec.name for spec in registry.applicable(problem) if _size_of(spec.name)]
        raise InputError(f"{method!r} has no steps to vary. These have: {', '.join(able) or 'none'}.")
    if "tol" in settings:
        raise InputError("tol has no meaning here, as each row is priced at its own steps.")
    if size == "points" and steps is None:
        steps = settings.pop("points", DEFAULT_POINTS)
    if size in settings:
        raise InputError(f"{size} is what varies here: give its values once, as steps.")
    counts = _halvings(method, schema.defaults.get("steps")) if steps is None else _checked(steps)
    # A mistake in the settings is the caller's, and raises. It is not a fault of each row.
    schema.build(schema.resolve({**settings, size: counts[-1]}, 1.0 if schema.needs_tol else None))

    reference = reference_for(problem)
    rows = {}  # by the steps used, as several may be rounded to one multiple of the fixings
    with progress(len(counts), "Pricing") as advance:
        for count in counts:
            row = run(problem, method, {**settings, size: count}, reference, size)
            rows[row.steps] = row
            advance(1)
    trials = tuple(rows.values())
    return Convergence(trials, reference, method, _fitted_order(trials), size)


def _size_of(method: str) -> str | None:
    return next((name for name in SIZES if name in installed().schema(method).types), None)


def _halvings(method: str, default: int | tuple[int, ...] | None) -> list[int]:
    if default is None:
        raise InputError(f"steps must be given, as {method!r} has no default to start from.")
    finest = default if isinstance(default, int) else max(default)
    return sorted({max(finest >> halvings, 1) for halvings in range(DEFAULT_HALVINGS + 1)})


def _checked(steps: Sequence[int]) -> list[int]:
    if not check.is_sequence(steps) or len(steps) == 0:
        raise InputError(f"steps={check.shown(steps)} must be a list of whole numbers, such as [50, 100].")
    return sorted({check.integer("steps", count, least=1) for count in steps})


def _fitted_order(rows: Sequence[Trial]) -> float | None:
    known = [(row.steps, row.true_error) for row in rows if row.true_error is not None]
    if len(known) < 2:
        return None
    log_steps, log_errors = np.log(np.array(known, dtype=float)).T
    return -float(np.polyfit(log_steps, log_errors, 1)[0])
