"""Numbers and tables as plain text."""

import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Collection, Sequence

WIDEST_PROSE, NARROWEST_PROSE = 110, 30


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
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - _width(cell))
        return space + cell if column in right else cell + space

    return "\n".join("  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    """For a notebook. The first row has the headings."""
    import html

    head, *body = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    )
    return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"


def screen_width() -> int:
    """The terminal's columns. A file or a pipe has no limit."""
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    return shutil.get_terminal_size().columns if on_screen else sys.maxsize


def wrapped(text: str, margin: int = 0) -> str:
    """A paragraph with a hanging indent, to fit the screen beside a margin."""
    width = max(min(screen_width(), WIDEST_PROSE) - margin, NARROWEST_PROSE)
    return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)


def described(rows: Sequence[Sequence[str]]) -> str:
    """A table whose last column is prose."""
    margin = sum(max(map(_width, column)) + 2 for column in list(zip(*rows, strict=True))[:-1])
    lines: list[Sequence[str]] = []
    for *labels, text in rows:
        first, *others = wrapped(text, margin).split("\n")
        lines += [[*labels, first], *([""] * len(labels) + [line] for line in others)]
    return table(lines)


def _width(text: str) -> int:
    """On a terminal, where an East Asian character takes two columns and an accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))
