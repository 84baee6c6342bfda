"""Words that tell what a column is about, where it is none of those that are read."""

import itertools
import re
from functools import lru_cache
from typing import Literal, NamedTuple

from asianlat.book._io.cells import Cell, as_word, tokens
from asianlat.book._io.units import split_unit


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# A heading with one of these words is about something other than the payoff.
COMMENTS = _set("comment comments note notes remark remarks memo")
PEOPLE = _set("""
    trader traders sales salesperson marketer dealer user owner broker clearer counterparty cpty cp client
    customer entity company fund vessel
""")
HARMLESS = (
    COMMENTS
    | PEOPLE
    | _set("""
    clearing account acct desk book portfolio folder strategy region country origin venue tag tags id ticket
    uti usi lei isin version revision source system created updated modified booked entered timestamp year
    premium prem fee fees commission brokerage tax invoice billing credit collateral margin margining csa
    exposure var hedge budget risk reporting functional report review confirm confirmation centre center mtm
    pv npv pnl pl delta gamma vega theta rho moneyness intrinsic
""")
)
REFERENCES = _set("ref reference no number")  # harmless at the end of a heading that names no term
# In front of other words, these only say whose a thing is: Hedge Side, Client Barrier.
OURS = _set("hedge desk book acct account our")
OWNERS = OURS | _set("client customer counterparty cpty cp exposure")
HARMLESS_WHOLE = re.compile(
    r"(trade|deal|booking|entry|execution|valuation|asof|val)?(date|time|dt)|marketcap(itali[sz]ation)?"
    r"|(market|fair|traded?|option|unit|mark|deal|entry|present|settle)?(value|price)|mark(tomarket)?"
    r"|profit(andloss|loss)?|(base|local|home)(ccy|currency)"
)

# What sets a term that cannot be valued. "certain": anything but a no. "amount": a yes, or a number other
# than 0. "factor": likewise, but 1 changes nothing. "switch": a no, which takes the row out.
Term = Literal["certain", "amount", "factor", "switch", ""]
SWITCHES = _set("active live valid include included")
TERMS: dict[str, dict[Term, frozenset[str]]] = {  # by file, the words of their headings
    "trades": {
        "certain": _set("""
            barrier barrière barriere barrera ko ki dko rko knock knockout knockin knocked touch upand downand
            closedout rebate digital binary quanto compo lookback lockout geometric american bermudan cancel
            cancelled canceled cancellation void voided deleted terminated unwound unwind novated
        """),
        "amount": _set("""
            cap caps capped ceiling floor floored collar plafond plancher obergrenze untergrenze techo suelo
            strike strikes strk k2 k3 payout adder differential nearby upper lower max maximum min minimum
            limit trigger threshold target offset diff basis constant spread weight weights weighting hours
        """),
        "factor": _set("leverage leveraged gearing multiplier participation slope factor ratio conversion"),
        "switch": SWITCHES,
    },
    "market": {
        "certain": _set("model smile"),
        "amount": _set("carry storage borrow repo points pts dividends strike skew basis differential adder"),
    },
    "vols": {
        "certain": _set("shift displacement normal bachelier model convention voltype striketype quotetype"),
    },
    "futures": {"amount": _set("strike")},
    "schedule": {"certain": _set("cancelled canceled void"), "switch": SWITCHES},
}
PERHAPS = {  # columns that such a term may be, though only the user can tell
    "gearing": _set("slope factor gearing"),
    "spread": _set("adder constant differential diff basis offset"),
}
# These have other uses, as in Sulphur Max, so they name a term only among the words of a contract.
VAGUE = SWITCHES | _set("""
    upper lower max maximum min minimum limit trigger threshold target offset diff basis constant spread
    weight weights weighting hours factor ratio conversion
""")
CONTRACTUAL = VAGUE | _set("""
    price px level value rate amount amt payoff payment profit gain loss bound band average avg fixing index
    option call put leg first second one two a b k up down high low flag is additive fixed floating location
    quality grade usd eur gbp bbl mt t gal mmbtu mwh c cents per of on in / $ € £ %
""")
# Whole headings of a trade's terms, whose words alone would say nothing.
OTHER_TERMS = re.compile(
    r"(underlying|underlier|index|asset|commodity)(\d+|b|two)|(second|2nd|other|less|minus|leg2|legb)"
    r"(underlying|index|asset|commodity|leg)|(first)?exercise(start|from)(date)?|firstexercise(date)?"
    r"|earlytermination(date)?|exchangerate|corr(el(ation)?)?|fx(rate|pair|index|fixing|conversion|underlying)?"
)

SIDES = _set("buy sell bought sold long short buyer seller holder writer side direction way sign")
# Whose side may well be the opposite of ours.
THEIRS = _set("client customer counterparty cpty cp their exposure physical delta")
SIZES = _set("quantity qty volume notional nominal size lots contracts")
PRODUCT_HEADINGS = re.compile(
    r".*(product|instrument|structure|payoff|exotic|description|desc).*"
    r"|(trade|deal|option|opt|contract|transaction|hedge|security|sec|instr|sub)?(type|style|class|kind)"
)
NEGATIONS = _set("no non not un partial partially part pending semi bi")
PACKAGES = _set("strategy structure package")  # under these, several rows may be the legs of one deal

YES = _set("y yes true x ja oui si sí")
NO = _set(
    "n no false none na nil null nan nein non vanilla plain standard black blackscholes black76 bs lognormal"
)

Product = Literal["exotic", "combination", "asian", "vanilla", "option", "linear", ""]
PRODUCTS: dict[Product, frozenset[str]] = {  # the first that a name mentions decides
    "exotic": _set("""
        digital digi binary barrier ko ki knock knocks knockout knockin kiko lookback accumulator decumulator
        tarn tarf swaption quanto compo capped floored extendible extendable cancellable callable touch
        onetouch accrual leveraged participating cliquet chooser rainbow swing harmonic vwap cashornothing
        upand downand bestof worstof doubleaverage
    """),
    "combination": _set("""
        collar spread straddle strangle seagull fence butterfly condor threeway 3way 4way riskreversal cso
        basket cap floor compound
    """),
    "asian": _set("asian asians apo apos tapo tapos aro asiatique asiatisch asiática"),
    "vanilla": _set("vanilla bullet european american"),
    "option": _set("option options opt call put"),
    "linear": _set("swap swaps future futures forward fwd spot ndf cfd ffa physical"),
}
OTHER_PRODUCTS = PRODUCTS["exotic"] | PRODUCTS["combination"]
JOINT_PRODUCTS = {"spread": "legs", "basket": "legs", "quanto": "quanto", "compo": "converted"}
BARRIER_PRODUCTS = _set("barrier knock knocks ko ki knockout knockin upand downand")
AVERAGE = _set("average avg averaging")
PLAIN_ASIAN = PRODUCTS["asian"] | AVERAGE | _set("option options price rate")
PRODUCT_WORDS = PLAIN_ASIAN.union(*PRODUCTS.values()) | _set("""
    strike plain standard style fixed floating arithmetic geometric otc listed up down and in out on of one no
    three way 3 zero cost costless cash or nothing range calendar monthly strip commodity fx long short buy
    sell bought sold bermudan risk reversal double best worst / crack
""")
MENTION = re.compile(
    "|".join([*sorted(AVERAGE.union(*PRODUCTS.values())), "way|reversal|nothing|best|worst|(up|down).?and"]),
    re.IGNORECASE,
)


class Phrase(NamedTuple):
    """A heading or a cell, as words."""

    words: frozenset[str]  # each alone, without a number at its end, and joined to the next
    product: Product
    pure: bool  # whether it is the name of a product and nothing more


@lru_cache(maxsize=4096)
def phrase(cell: Cell) -> Phrase:
    alone = tokens(cell)
    joined = map("".join, itertools.pairwise(alone))
    words = frozenset({*alone, *map(_unnumbered, alone), *joined, as_word(cell)})
    product: Product = next((kind for kind, names in PRODUCTS.items() if words & names), "")
    if product in ("vanilla", "option", "") and words & AVERAGE:
        product = "asian" if product or words & {"price", "rate", "strike"} else ""
    return Phrase(words, product, bool(product) and PRODUCT_WORDS.issuperset(alone))


def _unnumbered(word: str) -> str:
    return word.rstrip("0123456789")


def is_harmless(heading: str) -> bool:
    words, name = set(phrase(heading).words), tokens(bare(heading))
    rest = tokens(heading)[1:]
    strong = term_in(" ".join(word for word in name if word not in VAGUE), "trades")
    if rest and name and name[0] in OWNERS and (strong or _is_about_the_trade(name[0], rest)):
        words.discard(name[0])
    numbered = bool(name) and name[-1] in REFERENCES and not strong
    return numbered or bool(HARMLESS & words or HARMLESS_WHOLE.fullmatch("".join(filter(str.isalnum, name))))


def _is_about_the_trade(owner: str, rest: list[str]) -> bool:
    unit = split_unit(rest)[0]
    said = "".join(filter(str.isalnum, rest))
    ours = re.fullmatch("bs|pos|position|unit|uom|type|instrument|product", said) or said in SIDES
    return unit.measure not in ("", "%") or (owner in OURS and bool(ours))


def is_no(cell: Cell) -> bool:
    """As in N, None, No barrier or Non-quanto."""
    return as_word(cell) in NO or tokens(cell)[:1] in (["no"], ["non"], ["not"])


def term_in(heading: str, file: str) -> Term:
    """The kind of term that a heading names, if any."""
    if file == "trades" and OTHER_TERMS.fullmatch(as_word(bare(heading))):
        return "certain"
    words = phrase(heading).words
    if not CONTRACTUAL.issuperset(filter(None, map(_unnumbered, tokens(bare(heading))))):
        words -= VAGUE
    return next((term for term, names in TERMS.get(file, {}).items() if words & names), "")


def bare(heading: str) -> str:
    """Without what it has in brackets at its end."""
    return re.sub(r"[(\[].*[)\]]$", "", heading)
