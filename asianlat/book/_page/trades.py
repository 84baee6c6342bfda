"""The trades as columns of data for trades.js, each in a script element that a browser does not run."""

import base64
import json
from collections.abc import Iterator, Sequence

from asianlat.book._page.contents import NUMBERS, TEXTS, Contents
from asianlat.book._page.problems import Cause
from asianlat.book.report import printable


def columns(contents: Contents, causes: list[Cause]) -> Iterator[bytes]:
    for name in TEXTS:
        yield _element(name, _coded(contents.texts[name]))
    for name in NUMBERS:
        yield _element(name, base64.b64encode(contents.numbers[name].astype("<f8").tobytes()).decode())
    yield _element("causes", causes)


def _coded(texts: Sequence[str]) -> dict[str, object]:
    """Each distinct text once, and for each trade the place of its own. No places if all texts differ."""
    places: dict[str, int] = {}
    codes = [places.setdefault(text, len(places)) for text in texts]
    return {"texts": list(map(printable, places)), "codes": codes if len(places) < len(codes) else None}


def _element(name: str, data: object) -> bytes:
    # Without a "<", no text can close the element or open a comment.
    content = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="data-{name}">{content}</script>\n'.encode()
