"""Totals by underlying and by currency. No amount is added to one in another unit."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from asianlat.book._page import markup
from asianlat.book._page.contents import Contents
from asianlat.book._page.markup import count, name, remark

BY_UNDERLYING = ("value", "delta", "gamma", "vega", "theta", "rho")
OPEN_CURRENCIES = 12


class Group(NamedTuple):
    """Places in the book. A skipped trade is in no group."""

    valued: list[int]
    failed: list[int]


Groups = dict[tuple[str, str], Group]  # by underlying and currency


def groups(contents: Contents) -> Groups:
    found: Groups = {}
    each = zip(*(contents.texts[key] for key in ("underlying", "currency", "status")), strict=True)
    for place, (underlying, currency, status) in enumerate(each):
        if status != "skipped":
            group = found.get((underlying, currency))
            if group is None:
                group = found[underlying, currency] = Group([], [])
            (group.failed if status == "failed" else group.valued).append(place)
    return dict(sorted(found.items()))


def failures(found: Groups) -> Counter[str]:
    """How many failed trades depend on each underlying. One on "BRENT, WTI" counts for both."""
    failed: Counter[str] = Counter()
    for (underlying, _), group in found.items():
        failed.update(dict.fromkeys({underlying, *underlying.split(", ")}, len(group.failed)))
    return failed


def _sum(contents: Contents, column: str, group: Group) -> float | None:
    """NaN if a trade lacks the number, and None if no trade was valued."""
    with np.errstate(all="ignore"):
        return float(contents.numbers[column][group.valued].sum()) if group.valued else None


def _caveats(contents: Contents, group: Group) -> str:
    messages = contents.texts["message"]
    doubts = sum(1 for place in group.valued if messages[place])
    includes = remark(f"Includes {count(doubts, 'trade')} in doubt.", "doubt") if doubts else ""
    return markup.leaves_out(len(group.failed)) + includes


def by_currency(contents: Contents, found: Groups) -> str:
    merged: dict[str, Group] = {}
    for (_, currency), group in found.items():
        whole = merged.setdefault(currency, Group([], []))
        whole.valued.extend(group.valued)
        whole.failed.extend(group.failed)
    unknown = merged.pop("", Group([], []))
    cards = [_card(contents, currency, merged[currency]) for currency in sorted(merged)]
    parts = [markup.folded(cards, OPEN_CURRENCIES, "total", "cards currencies")]
    if unknown.valued:
        trades = count(len(unknown.valued), "valued trade")
        advice = "The market file takes a <code>currency</code> column."
        parts.append(remark(f"No currency is given for {trades}, which totals by currency omit. {advice}"))
    if unknown.failed and cards:
        trades = count(len(unknown.failed), "failed trade")
        parts.append(remark(f"These totals leave out {trades} whose currency is not known.", "failed"))
    return "".join(parts)


def _card(contents: Contents, currency: str, group: Group) -> str:
    greeks = "".join(
        f"<div><dt>{column.title()}</dt><dd>{markup.amount(_sum(contents, column, group))}</dd></div>"
        for column in ("vega", "theta", "rho")
    )
    return (
        f'<article><div class="title"><h3>Value in {name(currency)}</h3>'
        f"<span>{count(len(group.valued), 'trade')}</span></div>"
        f'<p class="figure">{markup.amount(_sum(contents, "value", group))}</p>'
        f"<dl>{greeks}</dl>{_caveats(contents, group)}</article>"
    )


def by_underlying(contents: Contents, found: Groups) -> str:
    if not found:
        return remark("There are no trades to total.")
    rows = (
        f'<th scope="row">{name(underlying)}{_caveats(contents, group)}</th>'
        f'<td class="words">{name(currency) if currency else ""}</td><td>{len(group.valued):,}</td>'
        + "".join(markup.cell(_sum(contents, column, group)) for column in BY_UNDERLYING)
        for (underlying, currency), group in found.items()
    )
    head = markup.headings(["Underlying", "Currency", "Trades", *map(str.title, BY_UNDERLYING)])
    return markup.table("Totals by underlying", head, rows, "totals")
