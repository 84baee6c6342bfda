"""Computes a paper's tables again, and judges each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from asianlat.errors import AsianlatError
from asianlat.study.figures import Column, Figure

Verdict = Literal["met", "marked", "failed"]


@dataclass(frozen=True, kw_only=True)
class Row:
    """One figure, ours beside it, and the verdict.

    Attributes:
        case: The terms that tell this row from the others of its column.
        printed: The figure as the paper prints it, or "".
        ours: None where the method raised an error.
        true: The true price.
        gap: The distance that the column's rule measures.
        tolerance: The largest gap that it allows.
        verdict: "met", or else "marked" where `note` explains the miss, or else "failed".
        note: The evidence of a misprint or of a figure that cannot be met, or the error raised.
    """

    case: str
    printed: str
    ours: float | None = None
    true: float | None = None
    gap: float | None = None
    tolerance: float | None = None
    verdict: Verdict
    note: str = ""


@dataclass(frozen=True)
class Section:
    """A `Column`, judged. `terms` are those that all of its rows share; `skipped` counts those left out."""

    title: str
    terms: str
    method: str
    settings: dict[str, Any]
    rule: str
    remark: str
    rows: list[Row]
    skipped: int


def reproduce(column: Column, full: bool, advance: Callable[[int], object] = lambda done: None) -> Section:
    """Judges the rows of a quick run or of a full one, calling `advance` after each."""
    first, chosen = column.figures[0], column.chosen(full)
    shared = [
        term for term, text in first.terms.items() if all(f.terms[term] == text for f in column.figures)
    ]
    varying = [term for term in first.terms if term not in shared]
    rows = []
    for figure in chosen:
        rows.append(_row(column, figure, _describe(figure, varying)))
        advance(1)
    # The ratio is a claim about the whole column: a few rows of it may well fall on either side.
    whole = sum(row.gap is not None for row in rows) == len(column.figures)
    if column.rule.rms_ratio is not None and whole:
        rows.append(_overall(rows, chosen, column.rule.rms_ratio))
    return Section(
        column.title,
        _describe(first, shared),
        column.method,
        dict(column.settings),
        column.rule.words,
        column.remark,
        rows,
        len(column.figures) - len(chosen),
    )


def _describe(figure: Figure, terms: Sequence[str]) -> str:
    return " ".join(f"{term}={figure.terms[term].replace(' ', ',')}" for term in terms)


def _row(column: Column, figure: Figure, case: str) -> Row:
    try:
        ours = getattr(figure.solved(column.method, **column.settings), column.quantity)
        gap, tolerance = abs(ours - column.rule.target(figure)), column.rule.tolerance(figure, column.figures)
        true = None if column.quantity == "states" else figure.true
    except AsianlatError as error:
        return Row(case=case, printed=figure.text, verdict="failed", note=str(error))
    return Row(
        case=case,
        printed=figure.text,
        ours=ours,
        true=true,
        gap=gap,
        tolerance=tolerance,
        verdict="met" if gap <= tolerance else "marked" if figure.note else "failed",
        note=figure.note,
    )


def _overall(rows: Sequence[Row], figures: Sequence[Figure], ratio: float) -> Row:
    """Our root mean square error against the paper's. A miss is explained if the marked rows cause it."""
    errors = np.array([(row.gap, figure.error) for row, figure in zip(rows, figures, strict=True)])
    ours, theirs = map(float, np.sqrt(np.mean(errors**2, axis=0)))
    ours_unmarked, theirs_unmarked = np.linalg.norm(errors[[row.verdict != "marked" for row in rows]], axis=0)
    met, explained = ours <= ratio * theirs, ours_unmarked <= ratio * theirs_unmarked
    return Row(
        case="root mean square error",
        printed=f"{theirs:.6f}",
        ours=ours,
        gap=ours,
        tolerance=ratio * theirs,
        verdict="met" if met else "marked" if explained else "failed",
        note="It is met without the rows above that are not." if explained and not met else "",
    )
