"""A valued book as one HTML page that needs no network.

Python writes everything but the rows of the table of trades, which trades.js draws a page at a time.
"""

import base64
import hashlib
from collections.abc import Iterator
from importlib import resources
from string import Template

from asianlat.book._page import charts, problems, totals, trades
from asianlat.book._page.contents import Contents

__all__ = ["Contents", "page"]


def page(contents: Contents) -> Iterator[bytes]:
    """The whole file, in pieces."""
    style, script = _asset("page.css"), _asset("trades.js")
    causes, groups = problems.causes(contents), totals.groups(contents)
    failures = totals.failures(groups)
    before, after = _asset("page.html").split("$data")
    yield (
        Template(before)
        .substitute(
            style=style,
            style_hash=_hash(style),
            script_hash=_hash(script),
            date=contents.date.isoformat(),
            long_date=f"{contents.date.day} {contents.date:%B %Y}",
            counts=problems.counts(contents, causes),
            problems=problems.section(contents, causes),
            currencies=totals.by_currency(contents, groups),
            underlyings=totals.by_underlying(contents, groups),
            futures=charts.ladders(contents.deltas, failures),
            scenarios=charts.heat_maps(contents.scenarios, failures),
        )
        .encode()
    )
    yield from trades.columns(contents, causes)
    yield Template(after).substitute(script=script).encode()


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """By which the page's security policy allows its own style and script, and nothing else."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
