"""Numbers and tables as plain text."""

import math
from collections.abc import Collection, Sequence


def to_its_error(value: float, error: float | None) -> str:
    """A value with the digits that its error leaves, and one more.

    >>> to_its_error(8.474289537, 3e-5)
    '8.474290'
    """
    if not value or not error:
        return f"{value:.10g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(max(digits, 5), 12)}g}".rstrip(".")


def table(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> str:
    """Rows in aligned columns. Those in `right` are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
