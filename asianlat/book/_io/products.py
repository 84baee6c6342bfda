"""Cells of an unread column that say what a trade is: another product, or a term in its own words."""

from collections.abc import Collection, Iterator

from asianlat.book._io import layouts, vocabulary
from asianlat.book._io.cells import Cell, as_keyword, as_word, tokens
from asianlat.book._io.fitting import Raw
from asianlat.book._io.remarks import Context, Remark, doubt
from asianlat.book._io.schema import Column
from asianlat.book._io.vocabulary import Phrase, phrase

NOT_PLAIN = "which is not a plain Asian option"
USUAL_SHARE = 0.3  # of Asian options among its cells, for a harmless heading to be overruled


def _phrases(raw: Raw) -> dict[Cell, Phrase]:
    """Most cells are names and numbers that mention no product, and a quick search leaves them out."""
    return {
        cell: phrase(cell) for cell in raw.filled if isinstance(cell, str) and vocabulary.MENTION.search(cell)
    }


def lists_products(raw: Raw, phrases: dict[Cell, Phrase]) -> bool:
    if vocabulary.PRODUCT_HEADINGS.fullmatch(as_word(raw.heading)) and not raw.harmless:
        return True
    asian = [cell for cell, name in phrases.items() if name.product == "asian" and name.pure]
    return raw.share(asian) > (USUAL_SHARE if raw.harmless else 0)


def others(raw: Raw, context: Context) -> Iterator[tuple[Cell, Remark]]:
    """The cells that name another product than an Asian option."""
    if raw.words & vocabulary.PEOPLE and raw.harmless:  # KO may be somebody's initials
        return
    phrases = _phrases(raw)
    listing = lists_products(raw, phrases)
    asian = [name for name in phrases.values() if name.product == "asian"]
    # Where some cells say no more than Asian option, the others are there to say something else.
    contrasted = listing and any(name.pure for name in asian)
    for cell in raw.filled if contrasted else phrases:
        name = phrase(cell)
        fault = context.fault(raw.heading, cell, NOT_PLAIN)
        levelled = any(
            word[0].isdigit() for word in tokens(cell)
        )  # as in KO at 80, but not Digital Lines Ltd
        # A spread or a quanto is valued where its row has the columns for that.
        terms = name.words & vocabulary.OTHER_PRODUCTS
        if (
            len(terms) == 1
            and (keyword := vocabulary.JOINT_PRODUCTS.get(next(iter(terms))))
            and not name.words & {"call", "put"}
        ):
            fault = fault._replace(unless=keyword)
        elif terms and terms <= vocabulary.BARRIER_PRODUCTS:
            fault = fault._replace(unless=_barrier_named(name))
        match name.product:
            case "combination" if not name.pure and raw.words & {"description", "desc"}:
                yield cell, doubt(raw.heading, cell, "but the trade is valued as a plain Asian option")
            case "exotic" if name.pure or listing or (levelled and not raw.harmless):
                yield cell, fault
            case "exotic" if levelled and raw.words & vocabulary.COMMENTS:
                yield cell, doubt(raw.heading, cell, "but the trade is valued as a plain Asian option")
            case "combination" if name.pure or listing:
                legs = raw.words & vocabulary.PACKAGES and raw.filled[cell] > 1
                is_leg = legs or (raw.harmless and not listing)
                yield (
                    cell,
                    doubt(raw.heading, cell, "and this row is valued as one plain leg") if is_leg else fault,
                )
            case "linear" if listing and (name.pure or contrasted or "swap" in name.words):
                yield cell, fault
            case "linear" if name.pure and "swap" in name.words and not raw.harmless:
                yield cell, fault
            case "vanilla" if listing and asian:
                yield cell, fault._replace(unless="vanilla")
            case "vanilla" if listing and name.words & {"vanilla", "bullet", "option"}:
                yield cell, doubt(raw.heading, cell, "but the trade is valued on an average", "vanilla")
            case "" if contrasted and not raw.harmless and as_word(cell) not in {"", *vocabulary.NO}:
                yield cell, context.fault(raw.heading, cell, "which is not known as an Asian option")


def _barrier_named(name: Phrase) -> str:
    """What the trade's own barrier must be, as far as the name of the product tells."""
    side = "up" if "up" in name.words else "down" if "down" in name.words else ""
    knock = "out" if name.words & {"out", "ko", "knockout"} else ""
    knock += "in" if name.words & {"in", "ki", "knockin"} else ""
    return " ".join(filter(None, ["barrier", side, knock]))


def stated_terms(raw: Raw, context: Context, judged: Collection[Cell]) -> Iterator[tuple[int, Remark]]:
    """The cells that state a term, such as Weekly or Geometric Asian. It must then be the trade's."""
    listing = lists_products(raw, _phrases(raw))
    columns = [column for column in context.layout.columns if _can_state(raw, column, listing)]
    stated: dict[Cell, list[tuple[Column, str]]] = {
        cell: terms
        for cell in raw.filled
        if isinstance(cell, str)
        and cell not in judged
        and (terms := list(_stated(raw, cell, columns, listing)))
    }
    for index, cell in enumerate(raw.cells) if stated else ():
        for column, word in stated.get(cell, ()):
            own = context.values.get(column.name)
            why = f"but the trade's {column.name} is not that"
            remarked = raw.words & vocabulary.COMMENTS and len(tokens(cell)) == 1
            if column is layouts.STATUS and raw.harmless and not remarked:
                yield index, doubt(raw.heading, cell, "but the trade is valued as a live one")
            elif own is None or own[index] is None or column is layouts.STATUS or listing:
                yield index, context.fault(raw.heading, cell, why, "" if own else column.name, unless=word)


def _can_state(raw: Raw, column: Column, listing: bool) -> bool:
    if column.name == "quanto":
        return False
    if column.kind != "word" or listing:
        return column.kind == "word"
    if raw.harmless:
        return column.name in ("status", "average", "payoff") or (
            column.name == "side" and "strategy" in raw.words
        )
    return column.name != "type"


def _stated(raw: Raw, cell: str, columns: list[Column], listing: bool) -> Iterator[tuple[Column, str]]:
    whole = {as_keyword(cell)}
    for column in columns:
        if (
            listing
            or phrase(cell).pure
            or (column.by_cells and not raw.harmless and column.name != "exercise")
        ):
            words: Collection[str] = phrase(cell).words
        elif column is layouts.STATUS and raw.words & vocabulary.COMMENTS:
            words = {*whole, *cell.lower().split()[:1]}  # as in: cancelled by the client
        else:
            words = whole
        meant = {column.telling[word] for word in words if word in column.telling} - {"live", "ended"}
        meant -= set() if column.by_cells else {""}  # a daily average is no daily settlement
        if len(meant) == 1 and (column.name in ("type", "side") or meant != {column.default}):
            yield column, meant.pop()
