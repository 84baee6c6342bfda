"""`asianlat reproduce`."""

import dataclasses
import json
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import get_args

import click

from asianlat._utils.progress import progress
from asianlat._utils.text import table, wrapped
from asianlat.cli._options import json_option
from asianlat.cli._values import assignments
from asianlat.study.papers import PAPERS, find
from asianlat.study.reproduction import Row, Section, Verdict, reproduce
from asianlat.study.tables import BLANK

HEADINGS = ("", "printed", "ours", "true", "gap", "tolerance", "")
VERDICTS = {"met": "met", "marked": "not met", "failed": "FAILED"}


@click.command("reproduce", epilog="\n  ".join(["\b\nPapers:", *(paper.name for paper in PAPERS)]))
@click.argument("name", metavar="[PAPER]", required=False)
@click.option("--full", is_flag=True, help="Include the slow rows. This takes minutes.")
@json_option
def command(name: str | None, full: bool, as_json: bool) -> None:
    """Compute the papers' tables again, and say which rows are met.

    PAPER is an author, the authors' initials or a method: hsu, fvz, willow. The default is all five. The
    exit status is 1 if a row is missed for no known reason.
    """
    papers = PAPERS if name in (None, "all") else [find(name)]
    columns = {paper: paper.columns() for paper in papers}
    total = sum(len(column.chosen(full)) for paper in papers for column in columns[paper])
    with progress(total, "Reproducing", show=full or None) as advance:
        sections = {
            paper: [reproduce(column, full, advance) for column in columns[paper]] for paper in papers
        }
    counts = _counts([section for paper in papers for section in sections[paper]])
    if as_json:
        listed = [
            {"paper": paper.name, "citation": paper.citation, "tables": list(map(dataclasses.asdict, found))}
            for paper, found in sections.items()
        ]
        click.echo(json.dumps({"papers": listed, "counts": counts}, indent=2))
    else:
        for paper, found in sections.items():
            for section in found:
                if section.rows:
                    click.echo(_text(paper.citation, section) + "\n")
        click.echo(_summary({paper.citation: _counts(found) for paper, found in sections.items()}))
    if counts["failed"]:
        click.get_current_context().exit(1)


def _counts(sections: Sequence[Section]) -> dict[str, int]:
    verdicts = Counter(row.verdict for section in sections for row in section.rows)
    skipped = sum(section.skipped for section in sections)
    return {**{verdict: verdicts[verdict] for verdict in get_args(Verdict)}, "skipped": skipped}


def _summary(counts: dict[str, dict[str, int]]) -> str:
    headings = ("", "met", "not met, for a known reason", "failed", "left to --full")
    rows = [(citation, *map(str, count.values())) for citation, count in counts.items()]
    return table([headings, *rows], right=range(1, len(headings)))


def _text(citation: str, section: Section) -> str:
    notes = list(dict.fromkeys(row.note for row in section.rows if row.note))
    above = [
        f"{citation}, {section.title}: {section.terms}",
        f"Ours: {section.method} {assignments(section.settings)}".rstrip(),
        f"Rule: {section.rule}. {section.remark}",
    ]
    rows = table([HEADINGS, *(_cells(row, notes) for row in section.rows)], right=range(1, 6))
    below = [f"[{number}] {note}" for number, note in enumerate(notes, start=1)]
    return "\n".join([*map(wrapped, above), textwrap.indent(rows, "  "), *map(wrapped, below)])


def _cells(row: Row, notes: list[str]) -> tuple[str, ...]:
    footnote = f" [{notes.index(row.note) + 1}]" if row.note else ""
    return (
        row.case,
        row.printed or BLANK,
        _number(row.ours, "," if isinstance(row.ours, int) else ".7f"),
        _number(row.true, ".7f"),
        _number(row.gap, ".2e"),
        _number(row.tolerance, ".2e"),
        VERDICTS[row.verdict] + footnote,
    )


def _number(value: float | None, style: str) -> str:
    return BLANK if value is None else format(value, style)
