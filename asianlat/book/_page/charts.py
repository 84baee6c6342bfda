"""Bars of delta and vega by future, and heat maps of the scenarios. Both are tables, with their numbers."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from asianlat.book._page import markup
from asianlat.book._page.markup import amount, count, name, remark, rounded, text

OPEN_CHARTS = 12
SHADES = 6  # of a gain and of a loss, in page.css
NEGLIGIBLE = 1e-7  # of the largest in a chart. Its tooltip has the number.
REASONS = 3  # listed under a heat map


def ladders(deltas: Sequence[Any], failures: Counter[str]) -> str:
    """A chart for each underlying with futures. Those on a spot have no common scale, and share a table."""
    found: dict[str, list[Any]] = {}
    for delta in sorted(deltas, key=lambda each: (each.underlying, str(each.future or ""))):
        found.setdefault(delta.underlying, []).append(delta)
    cards, spots = [], []
    for underlying, own in found.items():
        left_out = markup.leaves_out(failures[underlying])
        if any(each.future for each in own):
            cards.append(f"<article><h3>{name(underlying)}</h3>{_ladder(own)}{left_out}</article>")
        else:
            label = f'<th scope="row">{name(underlying)}{left_out}</th>'
            spots += [label + markup.cell(each.delta) + markup.cell(each.vega) for each in own]
    parts = markup.folded(cards, OPEN_CHARTS, "underlying", "cards")
    if spots:
        table = markup.table("Spot prices", markup.headings(["Underlying", "Delta", "Vega"]), spots)
        parts += f'<div class="cards"><article><h3>On a spot price</h3>{table}</article></div>'
    return parts or remark("No trade has a delta.")


def _ladder(deltas: list[Any]) -> str:
    labels = (f'<th scope="row">{each.future or "Spot"}</th>' for each in deltas)
    columns = _bars([each.delta for each in deltas]), _bars([each.vega for each in deltas])
    head = markup.headings(["Expiry", "Delta", "", "Vega", ""])
    rows = map("".join, zip(labels, *columns, strict=True))
    return markup.table("Delta and vega by future", head, rows, "ladder")


def _shares(numbers: Sequence[float | None]) -> list[float]:
    """Of the largest in size. One that is missing has none."""
    known = [number if number is not None and math.isfinite(number) else 0.0 for number in numbers]
    largest = max(map(abs, known)) or 1.0
    return [number / largest for number in known]


def _bars(numbers: list[float | None]) -> list[str]:
    """For each number, a cell with its figure and a cell with its bar."""
    shares = _shares(numbers)
    low, high = min(0.0, *shares), max(0.0, *shares)
    span = high - low or 1.0
    zero = f"{abs(low) / span:.1%}"
    return [
        f'<td title="{amount(number)}">{"≈ 0" if 0 < abs(share) < NEGLIGIBLE else rounded(number)}</td>'
        '<td class="bar"><svg aria-hidden="true">'
        f'<rect class="{"short" if share < 0 else "long"}" x="{(min(share, 0) - low) / span:.1%}" y="18%" '
        f'width="{abs(share) / span:.1%}" height="64%"/><line x1="{zero}" x2="{zero}" y2="100%"/></svg></td>'
        for number, share in zip(numbers, shares, strict=True)
    ]


def heat_maps(scenarios: Sequence[Any], failures: Counter[str]) -> str:
    found: dict[tuple[str, str], list[Any]] = {}
    for scenario in scenarios:
        found.setdefault((scenario.underlying, scenario.currency), []).append(scenario)
    if not found:
        return remark("None were computed. To get them, call <code>value_book(..., scenarios=True)</code>.")
    cards = [
        f'<article><div class="title"><h3>{name(underlying)}</h3>'
        f"<span>Change in value{f', {name(currency)}' if currency else ''}</span></div>"
        f"{_heat_map(own)}{_reasons(own)}{markup.leaves_out(failures[underlying])}</article>"
        for (underlying, currency), own in sorted(found.items())
    ]
    return markup.folded(cards, OPEN_CHARTS, "heat map", "cards")


def _heat_map(scenarios: list[Any]) -> str:
    shares = _shares([each.change for each in scenarios])
    cells = {
        (each.price_move, each.vol_move): _shaded(each, share)
        for each, share in zip(scenarios, shares, strict=True)
    }
    prices, vols = (sorted(set(moves)) for moves in zip(*cells, strict=True))
    head = f'<tr><td></td><th scope="colgroup" colspan="{len(vols)}">Volatility, in points</th></tr>'
    rows = (
        f'<th scope="row">{_move(price)}%</th>' + "".join(cells.get((price, v), "<td></td>") for v in vols)
        for price in reversed(prices)
    )
    return markup.table("Scenarios", head + markup.headings(["Price", *map(_move, vols)]), rows, "heat")


def _move(fraction: float) -> str:
    return f"{100 * fraction:+.4g}".replace("-", "−") if fraction else "0"


def _shaded(scenario: Any, share: float) -> str:
    shade = f"{'loss' if share < 0 else 'gain'}-{round(SHADES * abs(share))}"
    today = " today" if scenario.price_move == scenario.vol_move == 0 else ""
    title = f"Value {amount(scenario.value)}, a change of {amount(scenario.change)}."
    mark = ""
    if scenario.left_out:
        title += f" {count(scenario.left_out, 'trade')} not revalued. {text(scenario.message)}"
        mark = "†"
    return f'<td class="{shade}{today}" title="{title}">{rounded(scenario.change, "+")}{mark}</td>'


def _reasons(scenarios: list[Any]) -> str:
    short = [each for each in scenarios if each.left_out]
    if not short:
        return ""
    most = count(max(each.left_out for each in short), "trade")
    reasons = list(dict.fromkeys(each.message for each in short))[:REASONS]
    lines = [f"† Up to {most} could not be revalued. Today's value stands in.", *map(text, reasons)]
    return remark("<br>".join(lines), "doubt")
