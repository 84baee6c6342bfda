"""Trials as text, HTML, plain data and a DataFrame."""

import dataclasses
import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from asianlat._utils.extras import require
from asianlat._utils.text import html_table, table, to_its_error, wrapped
from asianlat.result import Result
from asianlat.study.trials import Trial

HEADINGS = ("method", "steps", "value", "reported error", "true error", "states", "time")
BLANK = "-"


@dataclass(frozen=True, repr=False)
class TrialTable:
    """What a comparison and a study of convergence share."""

    rows: tuple[Trial, ...]
    reference: Result | None

    _first_column: ClassVar[int] = 0  # of HEADINGS

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.rows)

    def __repr__(self) -> str:
        numeric = range(1 - self._first_column, len(HEADINGS))
        return "\n".join([table(self._cells(), right=numeric), "", *map(wrapped, self._remarks())])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(remark)}</p>" for remark in self._remarks())
        return html_table(self._cells()) + remarks

    def to_dict(self) -> dict[str, Any]:
        """Every attribute as plain data, ready for JSON."""
        return dataclasses.asdict(self)

    def to_pandas(self) -> Any:
        """The rows as a DataFrame, with a column for each of their attributes."""
        pandas = require("pandas", "pandas", "to_pandas()")
        frame = pandas.DataFrame([dataclasses.asdict(row) for row in self.rows])
        floats = dict.fromkeys(("value", "error", "true_error", "seconds"), float)
        return frame.astype({**floats, "states": "Int64"})

    def _cells(self) -> list[tuple[str, ...]]:
        return [cells[self._first_column :] for cells in (HEADINGS, *map(self._row_cells, self.rows))]

    def _row_cells(self, row: Trial) -> tuple[str, ...]:
        steps = str(row.steps or BLANK)
        if row.value is None or row.seconds is None:
            return row.method, steps, row.status, *[BLANK] * 4
        return (
            row.method,
            steps,
            f"{row.value:#.10g}",
            BLANK if row.error is None else f"{row.error:.1e}",
            self._true_error(row),
            f"{row.states:,}" if row.states else BLANK,
            duration(row.seconds),
        )

    def _true_error(self, row: Trial) -> str:
        if row.true_error is not None:
            return f"{row.true_error:.1e}"
        # The value is within the reference's error of the reference, and so within twice that of the truth.
        return BLANK if self.reference is None else f"< {2 * (self.reference.error or 0):.1e}"

    def _remarks(self) -> list[str]:
        """The sentences under the table."""
        if self.reference is None:
            truth = "The true price is not known: no automatic method gives one for this contract."
        else:
            value, error = self.reference.value, self.reference.error
            truth = f"True price: {to_its_error(value, error)} ± {error:.1e}, by {self.reference.method!r}."
        notes = [f"{self._row_cells(row)[self._first_column]}: {row.note}" for row in self.rows if row.note]
        return [truth, *notes]


def duration(seconds: float) -> str:
    """A time in one unit, so that a column of them is easy to compare.

    >>> duration(0.0000321), duration(0.0321), duration(3.21)
    ('0.032 ms', '32.1 ms', '3,210 ms')
    """
    milliseconds = 1e3 * seconds
    decimals = 3 if milliseconds < 1 else 1 if milliseconds < 100 else 0
    return f"{milliseconds:,.{decimals}f} ms"
