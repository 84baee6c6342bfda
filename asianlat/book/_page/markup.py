"""Text and numbers as HTML. Users' text reaches the page's markup only through `text`."""

import html
import math
from collections.abc import Iterable, Sequence

from asianlat.book.report import printable

LONGEST_NAME, LONGEST_MESSAGE = 80, 600


def text(raw: str, longest: int = LONGEST_MESSAGE) -> str:
    return html.escape(printable(raw if len(raw) <= longest else raw[: longest - 1] + "…"))


def name(raw: str) -> str:
    """Isolated, so that a name written from right to left does not reorder its neighbours."""
    return f"<bdi>{text(raw, LONGEST_NAME)}</bdi>" if raw else "<i>no name</i>"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(number: float | None) -> str:
    """To the cent, but a small or a huge number keeps three digits. trades.js follows the same rule."""
    if number is None or not math.isfinite(number):
        return "unknown"
    if number == 0 or 1 <= abs(number) < 1e15:
        return f"{number:z,.2f}"
    return f"{number:#.3g}"


def rounded(number: float | None, sign: str = "") -> str:
    """Three digits, as in 1.23m. With `sign="+"`, a gain has its sign too."""
    if number is None or not math.isfinite(number):
        return "unknown"
    if number == 0:
        return "0"
    size = abs(float(f"{number:.3g}"))
    scales = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
    scale, suffix = next((each for each in scales if each[0] <= size < 1e3 * each[0]), (1, ""))
    return ("−" if number < 0 else sign) + f"{size / scale:#.3g}".rstrip(".") + suffix


def cell(number: float | None) -> str:
    return f"<td>{amount(number)}</td>"


def table(label: str, head: str, rows: Iterable[str], kind: str = "") -> str:
    """One that scrolls sideways on a narrow screen."""
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return (
        f'<div class="scroll"><table class="{kind}" aria-label="{label}">'
        f"<thead>{head}</thead><tbody>{body}</tbody></table></div>"
    )


def headings(titles: Iterable[str]) -> str:
    return "<tr>" + "".join(f'<th scope="col">{title}</th>' for title in titles) + "</tr>"


def folded(parts: Sequence[str], shown: int, noun: str, kind: str) -> str:
    """The first few parts, and the others behind a line that opens."""
    first, rest = (f'<div class="{kind}">{"".join(some)}</div>' for some in (parts[:shown], parts[shown:]))
    if len(parts) <= shown:
        return first if parts else ""
    return f"{first}<details><summary>{count(len(parts) - shown, f'more {noun}')}</summary>{rest}</details>"


def remark(words: str, kind: str = "") -> str:
    return f'<p class="remark {kind}">{words}</p>'


def leaves_out(failed: int) -> str:
    return remark(f"Leaves out {count(failed, 'failed trade')}.", "failed") if failed else ""
