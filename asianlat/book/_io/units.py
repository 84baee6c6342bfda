"""Units, as a heading or a cell gives them: kb, MMBtu/day, USc/gal."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from asianlat.book._io.cells import tokens


class Unit(NamedTuple):
    """Thousands of barrels a day are Unit(1000, "bbl", "day"). Cents a gallon are Unit(0.01, "", "gal")."""

    scale: float = 1.0  # nan where it could be either of two
    measure: str = ""
    per: str = ""  # a measure, a span of time, or "total"
    currency: str = ""  # "$" where it is some dollar
    unknown: str = ""  # the words that were not understood

    def joined(self, other: "Unit") -> "Unit":
        """What both say of one number. If they disagree on its size, it cannot be converted."""
        pairs = zip(self, other, PLAIN, strict=True)
        both = Unit._make(mine if mine != plain else theirs for mine, theirs, plain in pairs)
        agree = other.scale in (1, both.scale) and other.per in ("", both.per)
        return both if agree else both._replace(scale=math.nan)

    @property
    def is_scaled(self) -> bool:
        return self.scale > 1 or self.scale < 1  # not if it is nan

    def apply(self, number: float) -> float:
        return number * self.scale if self.scale >= 1 else number / round(1 / self.scale)  # so 7000c is $70


def _table(*rows: tuple[str, Unit]) -> dict[str, Unit]:
    return {spelling: unit for spellings, unit in rows for spelling in spellings.split()}


PLAIN = Unit()
CODES = """
    AED ARS AUD BRL CAD CHF CLP CNH CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR JPY KRW KZT MXN MYR NGN NOK
    NZD PEN PHP PLN RON RUB SAR SEK SGD THB TRY TWD USD ZAR
"""
CURRENCIES = set(CODES.split())
WORDS = _table(
    ("k thousand thousands 000 000s 1000 1000s x1000 thous ths tsd tausend miles milliers", Unit(1e3)),
    ("mm mn mio mln mil mill million millions millones millionen", Unit(1e6)),
    ("bn billion billions", Unit(1e9)),
    ("m mb mbd mbpd mmt hundred hundreds lakh lakhs crore crores", Unit(math.nan)),  # M: thousand or million?
    ("bbl bbls barrel barrels boe", Unit(1, "bbl")),
    ("bpd bopd boepd bd", Unit(1, "bbl", "day")),
    ("kb kboe kbbl kbbls mbbl mbbls", Unit(1e3, "bbl")),
    ("kbd kbpd", Unit(1e3, "bbl", "day")),
    ("mmbbl mmbbls mmb", Unit(1e6, "bbl")),
    ("t mt mts ton tons tonne tonnes tonnage dmt wmt tonnen toneladas", Unit(1, "tonne")),
    ("kt kmt ktons ktonnes", Unit(1e3, "tonne")),
    ("gal gals gallon gallons usg", Unit(1, "gal")),
    ("tpd", Unit(1, "tonne", "day")),
    ("mmgal", Unit(1e6, "gal")),
    ("kgal", Unit(1e3, "gal")),
    ("mmbtu mmbtus dth dekatherms", Unit(1, "MMBtu")),
    ("bbtu", Unit(1e3, "MMBtu")),
    ("th therm therms thm", Unit(1, "therm")),
    ("kth ktherms", Unit(1e3, "therm")),
    ("mwh", Unit(1, "MWh")),
    ("gwh", Unit(1e3, "MWh")),
    ("twh", Unit(1e6, "MWh")),
    ("mw", Unit(1, "MWh", "hour")),
    ("gw", Unit(1e3, "MWh", "hour")),
    ("kwh", Unit(1, "kWh")),
    ("gj", Unit(1, "GJ")),
    ("mcf", Unit(1, "Mcf")),
    ("oz ozs toz ozt ounce ounces", Unit(1, "oz")),
    ("koz", Unit(1e3, "oz")),
    ("lb lbs pound pounds", Unit(1, "lb")),
    ("klb klbs", Unit(1e3, "lb")),
    ("kg kgs kilos kilograms", Unit(1, "kg")),
    ("bu bushel bushels", Unit(1, "bu")),
    ("kbu", Unit(1e3, "bu")),
    ("m3 cbm", Unit(1, "m3")),
    ("litre litres liter liters", Unit(1, "litre")),
    ("share shares", Unit(1, "share")),
    ("lot lots contracts", Unit(1, "lot")),
    ("days", Unit(1, "day")),
    ("% pct percent", Unit(1, "%")),
    ("bp bps", Unit(0.01, "%")),
    ("daily dly pd", Unit(per="day")),
    ("monthly mthly pm pcm", Unit(per="month")),
    ("hourly", Unit(per="hour")),
    ("weekly", Unit(per="week")),
    ("quarterly", Unit(per="quarter")),
    ("annual annually yearly pa", Unit(per="year")),
    ("total tot overall", Unit(per="total")),
    ("¢ cent cents ct cts cpg pence ppt", Unit(0.01)),
    ("usc usx", Unit(0.01, currency="USD")),
    ("gbx", Unit(0.01, currency="GBP")),
    ("$ dollar dollars", Unit(currency="$")),
    ("€ euro euros", Unit(currency="EUR")),
    ("£ sterling", Unit(currency="GBP")),
    ("¥ yen", Unit(currency="JPY")),
    ("rmb yuan", Unit(currency="CNY")),
    ("us", Unit(currency="USD")),
    ("in of metric troy unit units", PLAIN),
    *((code.lower(), Unit(currency=code)) for code in CURRENCIES),
)
SPANS = {
    spelling: span
    for span, spellings in {
        "day": "d day days",
        "month": "m mo mon mth month mois monat mes",
        "hour": "h hr hour",
        "week": "w wk week",
        "quarter": "q qtr quarter",
        "year": "a y yr year annum",
        "fixing": "fix fixing",
        "period": "period",
    }.items()
    for spelling in spellings.split()
}
MEASURES = {unit.measure for unit in WORDS.values()} - {"", "%", "lot"}
PER = ("/", "per", "each")
DOLLARS = {"a": "AUD", "c": "CAD", "hk": "HKD", "nz": "NZD", "r": "BRL", "s": "SGD"}  # as in C$
# In a unit's place, these say what is counted, and are neither a scale nor a rate.
COUNTED = """
    net gross signed abs absolute remaining current base no number options bags bales sacks head cwt st long
    short dry wet allowances eua euas credits rins certificates points foreign ccy ccy1 underlying feu teu
"""


def split_unit(words: Iterable[str]) -> tuple[Unit, list[str]]:
    """The unit among some words, and the others.

    >>> split_unit(["volume", "kb", "/", "d"])
    (Unit(scale=1000.0, measure='bbl', per='day', currency='', unknown=''), ['volume'])
    """
    others: list[str] = []
    unit, queue = PLAIN, list(words)
    while queue:
        word, following = queue.pop(0), queue[0] if queue else ""
        if word in PER and following == "cent":
            part = WORDS["%"]
            del queue[0]
        elif word in PER and following:
            part = _divisor(queue.pop(0))
        elif word in DOLLARS and following == "$":
            part = Unit(currency=DOLLARS[word])
        elif word in ("a", "p") and following in SPANS and (word, following) != ("p", "a"):
            part = _divisor(queue.pop(0))
        elif word in ("c", "p") and (following in PER or not (following or others)):
            part = WORDS["cents"]
        elif word == "b" and following in PER:
            part = WORDS["bbl"]
        elif word == "m" and (unit.currency or WORDS.get(following, PLAIN).currency):
            part = WORDS["million"]
        elif word[:1] == "k" and word[1:].upper() in CURRENCIES:
            part = Unit(1e3, currency=word[1:].upper())
        elif word in WORDS:
            part = WORDS[word]
        else:
            others.append(word)
            continue
        unit = (
            unit._replace(scale=1.0).joined(part._replace(scale=1.0))._replace(scale=unit.scale * part.scale)
        )
    return unit, others


def _divisor(word: str) -> Unit:
    if word in SPANS:
        return Unit(per=SPANS[word])
    known = WORDS.get(word, PLAIN)
    if known.currency or word in ("unit", "metric", "troy"):  # as in USD/EUR, which changes no number
        return PLAIN
    return Unit(1.0 if known.scale == 1 else math.nan, per=known.measure or word)


def read_unit(text: str) -> Unit:
    """Of text that is meant to be nothing but a unit. A number that is not understood may be a scale."""
    unit, others = split_unit(tokens(text.replace("GBp", "GBX").replace("basis points", "bp")))
    unknown = " ".join(word for word in others if word not in COUNTED.split())
    return unit._replace(unknown=unknown, scale=math.nan if re.search(r"\d", unknown) else unit.scale)


def is_price_unit(unit: Unit) -> bool:
    return not unit.measure and (unit.scale < 1 or bool(unit.currency and unit.per))


def read_currency(text: str) -> str | None:
    """The code for a currency's name or sign. Cents and pence have their own, as they are not converted."""
    unit = read_unit(text)
    if unit.scale == 0.01 and not unit.unknown:
        return {"USD": "USX", "GBP": "GBX"}.get(unit.currency)
    if unit.currency and unit.scale == 1 and not unit.unknown:
        return "USD" if unit.currency == "$" else unit.currency
    return None
