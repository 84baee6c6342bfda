"""The top of the page: how many trades were valued, and the failures and doubts, grouped by cause."""

import re
from collections import Counter
from typing import NamedTuple

from asianlat.book._page.contents import Contents
from asianlat.book._page.markup import count, folded, name, remark, text

OPEN_CAUSES, LISTED_CAUSES, NAMED_TRADES = 4, 50, 4
# Messages that differ only in their numbers, dates and quoted cells have the same cause.
PARTICULARS = re.compile(r"-?\d[\d.,e+-]*|(?<!\w)'[^']*'")
KINDS = {"failed": "failed", "doubt": "in doubt"}


class Cause(NamedTuple):
    kind: str  # a key of KINDS
    trades: list[int]  # their places in the book


def causes(contents: Contents) -> list[Cause]:
    """The commonest first."""
    found: dict[tuple[str, str], list[int]] = {}
    each = zip(contents.texts["status"], contents.texts["message"], strict=True)
    for place, (status, message) in enumerate(each):
        if status == "failed" or (message and status != "skipped"):
            kind = "failed" if status == "failed" else "doubt"
            found.setdefault((kind, PARTICULARS.sub("#", message)), []).append(place)
    return sorted((Cause(kind, trades) for (kind, _), trades in found.items()), key=lambda c: -len(c.trades))


def counts(contents: Contents, found: list[Cause]) -> str:
    statuses = Counter(contents.texts["status"])
    parts = [f"{statuses[s]:,} {s}" for s in ("ok", "expired", "skipped", "failed") if statuses[s]]
    line = count(statuses.total(), "trade") + (f": {', '.join(parts)}." if parts else ".")
    doubts = sum(len(cause.trades) for cause in found if cause.kind == "doubt")
    return f"{line} {doubts:,} in doubt." if doubts else line


def section(contents: Contents, found: list[Cause]) -> str:
    parts = [_kind(contents, found, kind) for kind in KINDS]
    if not found:
        parts.append('<p class="panel clear">No trade failed, and none is in doubt.</p>')
    if contents.notes:
        notes = folded([f"<p>{text(note)}</p>" for note in contents.notes], OPEN_CAUSES, "note", "notes")
        parts.append(f'<div class="panel"><h3>Notes on the files</h3>{notes}</div>')
    return "\n".join(parts)


def _kind(contents: Contents, found: list[Cause], kind: str) -> str:
    own = [(number, cause) for number, cause in enumerate(found) if cause.kind == kind]
    if not own:
        return ""
    trades = sum(len(cause.trades) for _, cause in own)
    effect = "Left out of every total and chart." if kind == "failed" else "Counted in every total and chart."
    listed = folded([_cause(contents, *each) for each in own[:LISTED_CAUSES]], OPEN_CAUSES, "cause", "causes")
    if rest := sum(len(cause.trades) for _, cause in own[LISTED_CAUSES:]):
        listed += remark(f"The table of trades has {rest:,} more, with other causes.")
    return (
        f'<div class="panel {kind}"><div class="title"><h3>{count(trades, "trade")} {KINDS[kind]}</h3>'
        f'<span>{effect}</span><button data-status="{kind}">Show all</button></div>{listed}</div>'
    )


def _cause(contents: Contents, number: int, cause: Cause) -> str:
    size = len(cause.trades)
    names = ", ".join(name(contents.texts["id"][place]) for place in cause.trades[:NAMED_TRADES])
    more = f" and {size - NAMED_TRADES:,} more" if size > NAMED_TRADES else ""
    example = ". The message is that of the first." if size > 1 else ""
    return (
        f'<div><button data-cause="{number}" title="Show in the table">{count(size, "trade")}</button>'
        f"<div><p>{text(contents.texts['message'][cause.trades[0]])}</p>"
        f"{remark(names + more + example)}</div></div>"
    )
