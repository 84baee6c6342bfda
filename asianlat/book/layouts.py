"""The files of a book, with their columns and the other names that people give them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class Column:
    """A column that a file may have."""

    name: str
    kind: Literal["text", "word", "number", "date"]
    synonyms: str = ""  # other names for it, apart by spaces
    required: bool = False
    lookalikes: str = ""  # names that may or may not mean it, and so get only a warning
    words: Mapping[str, str] = field(default_factory=dict)  # keywords and their synonyms, the default first
    largest: float = 0.0  # of a rate: a bare number above this could be a percentage
    percent: bool = False  # whether it may be written as one, as a rate always may
    blanks: str = ""  # a pattern for what counts as an empty cell


class Layout(NamedTuple):
    """A kind of file."""

    name: str
    columns: Sequence[Column]
    unread: str = ""  # columns that a user might take to have an effect, apart by spaces


ID = Column("id", "text", "trade_id trade deal_id deal trade_ref ref reference", required=True)
UNDERLYING = Column("underlying", "text", "underlier asset symbol ticker commodity", required=True)
PRICE = Column("price", "number", "settlement settle settlement_price settle_price close px", required=True)
CALENDAR = Column("calendar", "text", "holiday_calendar holidays", lookalikes="exchange")
VOLS = "volatility sigma implied_vol implied_volatility"

TRADES = Layout(
    "trades",
    [
        ID,
        UNDERLYING,
        Column(
            "type",
            "word",
            "kind option_type call_put put_call cp pc",
            required=True,
            words={"call": "c", "put": "p"},
        ),
        Column("strike", "number", "strike_price k", required=True, blanks="|-+|n/?a|none|null|nan"),
        Column("start", "date", "start_date averaging_start period_start from", required=True),
        Column("end", "date", "end_date averaging_end period_end to", required=True),
        Column(
            "side",
            "word",
            "buy_sell bs long_short direction",
            words={"buy": "b long l bought", "sell": "s short sold"},
        ),
        Column("quantity", "number", "qty volume", lookalikes="notional amount lots position units size"),
        Column(
            "frequency",
            "word",
            "freq fixing_frequency averaging_frequency",
            words={
                "daily": "d day",
                "weekly": "w week",
                "monthly": "m month",
                "continuous": "",
                "schedule": "scheduled listed custom",
            },
        ),
        Column(
            "payoff",
            "word",
            "payoff_type",
            words={
                "average-price": "avg-price average-rate fixed-strike apo",
                "average-strike": "avg-strike floating-strike",
            },
        ),
        Column(
            "exercise",
            "word",
            "exercise_style exercise_type",
            lookalikes="style option_style",
            words={"european": "e eu euro", "bermudan": "bermuda", "american": "am"},
        ),
        Column(
            "expiry",
            "date",
            "expiry_date expiration expiration_date maturity maturity_date",
            lookalikes="exercise_date",
        ),
        Column(
            "payment_lag",
            "number",
            "pay_lag settlement_lag lag",
            lookalikes="payment payment_date settlement_date pay_delay payment_delay",
        ),
        Column("vol", "number", VOLS, lookalikes="iv", largest=5),
        CALENDAR,
    ],
    unread="average multiplier exercise_start barrier weights",
)
MARKET = Layout(
    "market",
    [
        UNDERLYING,
        Column(
            "rate", "number", "interest_rate risk_free_rate zero_rate domestic_rate", required=True, largest=1
        ),
        Column("vol", "number", VOLS, required=True, largest=5),
        Column("spot", "number", "spot_price"),
        Column(
            "dividend",
            "number",
            "dividend_yield div div_yield yield foreign_rate",
            lookalikes="q carry convenience_yield",
            largest=1,
        ),
        CALENDAR,
        Column("roll", "word", "roll_rule roll_convention", words={"after-expiry": "", "on-expiry": ""}),
        Column("pillar", "date", "pillar_date", lookalikes="tenor"),
    ],
)
FUTURES = Layout(
    "futures",
    [
        UNDERLYING,
        Column("expiry", "date", "expiry_date expiration expiration_date last_trading_day", required=True),
        PRICE,
    ],
)
HISTORY = Layout("history", [UNDERLYING, Column("date", "date", "fixing_date", required=True), PRICE])
SCHEDULE = Layout(
    "schedule",
    [
        ID,
        Column("date", "date", "fixing_date", required=True),
        Column("weight", "number", "weights", lookalikes="w wt quantity qty volume notional", percent=True),
    ],
)
HOLIDAYS = Layout("holidays", [Column("date", "date", "dates holiday_date", required=True)])
