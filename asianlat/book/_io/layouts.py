"""The files of a book, with their columns and the other names that people give them."""

import re
from dataclasses import replace

from asianlat.book._io.schema import Column, Layout
from asianlat.book.schedules import LAG

DATE = "(date|dt|day)?"
AVERAGING = (
    "(averaging|average|avg|asian|pricing|fixing|calc|calculation|observation|delivery|contract)?(period)?"
)
SIZE = "(quantity|qty|volume|notional|size)"
NOT_GIVEN = "|-+|n/?a|none|null|nan"
VOL_NAMES = "volatility sigma implied_vol implied_volatility"

ID = Column(
    "id",
    "text",
    "A name of your own, different for each trade.",
    "trade_id trade deal_id deal trade_ref ref reference",
    "(trade|deal|ticket|transaction|txn|position|hedge|order|our)(id|no|num|number|nr|ref|reference|key) "
    "ticket",
    "contract(id|no|number|ref) (ref|id)(no|number) no nr hedge recap",
    required=True,
    firm=True,
)
UNDERLYING = Column(
    "underlying",
    "text",
    "What is averaged. It has the same name on every sheet.",
    "underlier asset symbol ticker commodity",
    "(price|pricing|floating|reference|underlying)?(index|curve|benchmark) "
    "(underlying|asset|index)(1|name|asset|id|code) "
    "(ccy|currency)?pair metal route hub crude fuel und undl cmdty",
    "product instrument market contract grade name series root location",
    required=True,
    firm=True,
)
CALENDAR = Column(
    "calendar",
    "text",
    "The days with a price: weekdays (the default), NYMEX, ICE, LME, NYSE, ECB, or two joined by +.",
    "holiday_calendar holidays",
    "(pricing|fixing|settlement|business|businessday|trading|exchange)cal(endar)? holcal",
    firm=True,
)
CURRENCY = Column(
    "currency",
    "currency",
    "Of the prices, such as USD. A trade's must be its underlying's.",
    likely="(settlement|settle|pay|payment|payout|payoff|strike|price|quote|trade|deal)?(ccy|currency|curr?)",
    blanks=NOT_GIVEN,
)
PRICE_UNIT = Column(
    "price_unit",
    "unit",
    "Of the prices in this row, such as USc/gal. Cents are converted.",
    likely="(price|strike|quote)(units?|uom)",
    possible="units? uom",
    blanks=NOT_GIVEN,
)
LOT_SIZE = Column(
    "lot_size",
    "number",
    "The quantity in one lot.",
    likely=f"contract(size|units?) lot(quantity|qty|volume) {SIZE}?per(lot|contract)",
    possible="(contract|lot)?multiplier",
    unit="size",
    blanks=NOT_GIVEN,
)
PRICE = Column(
    "price",
    "number",
    "The settlement price.",
    "settlement settle settlement_price settle_price close px",
    "pxsettle sett(price|px)? (official|daily|futures?|fixing|spot|cash)(price|settle|settlement) fixing "
    "obsvalue",
    "(px)?last(price)? clos(e|ing)price closelast (px)?mid(price)? value rate quote spot level",
    required=True,
    firm=True,
    vital=True,
    unit="price",
)
FIXING_DATE = Column(
    "date",
    "date",
    "The day of the fixing.",
    "fixing_date",
    "(observation|obs|pricing|price|fix|quote|trade|trading|business|asof|settle|settlement)(date|day) "
    "dates day",
    "timeperiod period time timestamp datetime datum fecha asof fixing",
    required=True,
    firm=True,
)

SIDE = Column(
    "side",
    "word",
    "buy (the default) or sell.",
    "buy_sell bs long_short direction",
    "(our|trade|deal|position)(side|direction) buyorsell boughtsold purchasesale sellbuy ls ps bors way dir",
    "position pos action sign transaction(type)?",
    firm=True,
    vital=True,
    words={
        "buy": "long bought bot buys buyer purchase purchased purchases holder we_buy bto buy_to_open "
        "buy_to_close kauf achat compra acquisto koop kjøp köp покупка 买 买入 ? b l p +1 1 +",
        "sell": "short sold sld sells seller sale write written writer we_sell sto sell_to_open "
        "sell_to_close "
        "sell_short verkauf vente venta venda vendita verkoop salg sälj продажа 卖 卖出 ? s -1",
    },
    by_cells=True,
)
QUANTITY = Column(
    "quantity",
    "number",
    "In the unit that the price is for, such as barrels. Of a strip, for each month.",
    "qty volume",
    "(trade|traded|deal|contract|notional|net|signed|option|hedge|hedged)?(quantity|qty|volume)(traded)? "
    "menge",
    "(notional|nominal)(amount|amt)? (trade|deal|position)?size (net)?(position|pos) amount amt units ntl",
    firm=True,
    vital=True,
    unit="size",
)
LOTS = Column(
    "lots",
    "number",
    "With lot_size, here or in the market, in place of quantity.",
    likely="(no|num|number|net)?(of)?(lots|contracts) (lot|contract)count",
    possible="lot",
    vital=True,
    unit="size",
    blanks=NOT_GIVEN,
)
STATUS = Column(
    "status",
    "word",
    "A cancelled, void or terminated trade is skipped.",
    likely="(trade|deal|position|lifecycle)?(status|state) lifecycle",
    words={
        "live": "active confirmed ? awaiting approval confirmation review validation sent open new "
        "booked done ok verified validated approved amended amend "
        "modified "
        "corrected executed traded filled matched affirmed cleared pending unconfirmed unmatched valid "
        "current "
        "outstanding alive running fixing pricing averaging in_pricing partially_fixed part_fixed fixed "
        "released authorised authorized accepted checked reconciled complete completed final aktiv actif "
        "vigente",
        "cancelled": "canceled cxl cxld cxd canc cancel void voided terminated deleted unwound busted "
        "annulled "
        "torn_up closed_out storniert annulé annulée annule anulado anulada cancelado cancelada annullato "
        "? dead rejected reversed inactive removed del term",
        "ended": "expired matured exercised lapsed ? settled closed paid",
    },
    refused="novation termination cancellation unwind novated suspended knocked_out knocked_in disputed "
    "on_hold replaced superseded indicative "
    "partially_terminated part_terminated partial_unwind partially_unwound pending_cancellation "
    "pending_cancel",
    in_phrases=True,
    by_cells=True,
    blanks=NOT_GIVEN,
)
LEG_NUMBERS = range(2, 10)


def _leg_columns(number: int) -> tuple[Column, Column]:
    other = f"(underlier|index|asset|commodity){number} leg{number}(underlying|index)"
    rare = number > 2
    return (
        Column(
            f"underlying_{number}",
            "text",
            "A further leg, which fixes on its own calendar.",
            likely=other,
            blanks=NOT_GIVEN,
            rare=rare,
        ),
        Column(
            f"weight_{number}",
            "number",
            "Of that leg. The default is −1, and the first leg's is gearing.",
            percent=True,
            blanks=NOT_GIVEN,
            rare=rare,
        ),
    )


TRADES = Layout(
    "trades",
    [
        ID,
        UNDERLYING,
        Column(
            "type",
            "word",
            "call or put.",
            "kind option_type call_put put_call cp pc",
            "callorput putorcall (callput|putcall|cp|pc)(flag|ind|indicator) opttype (option)?right",
            "option opt product instrument",
            required=True,
            firm=True,
            words={"call": "calls ? c", "put": "puts ? p"},
        ),
        Column(
            "strike",
            "number",
            "Empty for an average-strike trade.",
            "strike_price k",
            "(option)?strike(level|rate|px|prc|1)? exerciseprice strk",
            required=True,
            firm=True,
            vital=True,
            unit="price",
            blanks=NOT_GIVEN,
        ),
        Column(
            "start",
            "date",
            "The first day of the averaging period.",
            "start_date averaging_start period_start from",
            f"{AVERAGING}(start|begin|from){DATE} first(fixing|pricing|fix){DATE}",
            f"effective{DATE} datefrom",
            required=True,
            instead="period",
            firm=True,
            month="start",
        ),
        Column(
            "end",
            "date",
            "The last day of the averaging period.",
            "end_date averaging_end period_end to",
            f"{AVERAGING}(end|to){DATE} (last|final)(fixing|pricing|fix){DATE}",
            f"termination{DATE} dateto until through thru",
            required=True,
            instead="period",
            firm=True,
            month="end",
        ),
        Column(
            "period",
            "period",
            "In place of start and end: Apr-26, Q3-26, H1-27, Cal27.",
            likely="(averaging|average|avg|pricing|fixing|calc|calculation)(period|month|window)",
            possible="(delivery|contract|hedge|settlement)?(period|month) tenor term delivery strip prompt",
        ),
        Column(
            "settlement",
            "word",
            "single: one average over the period. monthly: a strip, with one option for each month.",
            likely="(settlement|settle|payment|pay)(frequency|freq) settles",
            possible="(settlement|settle)(type|style)?",
            words={
                "single": "bullet once term at_maturity at_expiry one_off",
                "monthly": "strip mthly each_month per_month ? month m",
            },
            refused="daily weekly quarterly semi-annual annual annually yearly",
            in_phrases=True,
            blanks=f"{NOT_GIVEN}|cash(?:[- ]settled)?|financial|physical",
        ),
        SIDE,
        QUANTITY,
        LOTS,
        LOT_SIZE,
        Column(
            "unit",
            "unit",
            "Of the quantity in this row, such as kb, lots or bbl/day.",
            likely=f"{SIZE}(units?|uom|ccy|currency) uom unitofmeasure",
            possible="units measure",
            blanks=NOT_GIVEN,
        ),
        Column(
            "quantity_per",
            "unit",
            "What the quantity is for: day, month or total.",
            likely=f"({SIZE}|vol)(per|basis|type|frequency|freq|period|periodicity) per",
            blanks=NOT_GIVEN,
        ),
        PRICE_UNIT,
        Column(
            "frequency",
            "word",
            "Of the fixings: daily (the default), weekly, monthly, quarterly, continuous or schedule.",
            "freq fixing_frequency averaging_frequency",
            "(fixing|fix|averaging|average|avg|pricing|observation|obs|sampling|reset)(frequency|freq)",
            "fixings? observations? sampling",
            firm=True,
            words={
                "daily": "business_days ? d day",
                "weekly": "? w week",
                "monthly": "? m month",
                "quarterly": "? q quarter",
                "continuous": "",
                "schedule": "? scheduled listed custom",
            },
            refused="biweekly fortnightly semi-monthly month-end hourly semi-annual annual",
        ),
        Column(
            "payoff",
            "word",
            "average-price (the default) or average-strike.",
            "payoff_type",
            "strike(type|style)",
            firm=True,
            words={
                "average-price": "avg-price average-rate avg-rate fixed-strike apo aro ? fixed",
                "average-strike": "avg-strike floating-strike ? floating aso",
            },
            by_cells=True,
        ),
        Column(
            "exercise",
            "word",
            "european (the default), bermudan or american.",
            "exercise_style exercise_type",
            "ex(er)?(style|type) ae ea",
            firm=True,
            words={"european": "? e eu euro", "bermudan": "? bermuda", "american": "? am amer"},
            by_cells=True,
        ),
        Column(
            "average",
            "word",
            "arithmetic (the default) or geometric.",
            likely="(averaging|average|avg|mean)(type|method|style)?",
            words={"arithmetic": "arith ? simple a", "geometric": "geom geometrical ? geo g"},
            refused="harmonic median weighted volume_weighted vwap",
            in_phrases=True,
            by_cells=True,
            blanks=NOT_GIVEN,
        ),
        Column(
            "past_average",
            "number",
            "The average of the fixings before the valuation date, in place of their history.",
            likely="(past|realised|realized|running|accrued|mtd|known|current)(average|avg)(price)? "
            "(average|avg)(price)?(sofar|todate|mtd)",
            unit="price",
            blanks=NOT_GIVEN,
        ),
        Column(
            "gearing",
            "number",
            "The option is on gearing × average + spread. The default is 1.",
            percent=True,
            blanks=NOT_GIVEN,
        ),
        Column("spread", "number", "See gearing. The default is 0.", unit="price", blanks=NOT_GIVEN),
        Column(
            "nearby",
            "number",
            "1 (the default) for the front future, 2 for the next, and so on.",
            likely="nearby(no|number|month|contract|future) (futures?|contract)nearby",
            words={"1": "front first prompt front_month", "2": "second next", "3": "third"},
            count=re.compile(r"m?(\d{1,3})(?:st|nd|rd|th)?(?: (?:nearby|line|month))?"),
            blanks=NOT_GIVEN,
        ),
        Column(
            "expiry",
            "date",
            "The default is the last fixing.",
            "expiry_date expiration expiration_date maturity maturity_date",
            f"(option|opt)?(expiry|expiration|exp|expires){DATE} exercisedate",
            firm=True,
            month="none",
        ),
        Column(
            "payment_lag",
            "number",
            "Business days from expiry to payment: 5, 5D or T+5. The default is 0.",
            "pay_lag settlement_lag lag",
            "(payment|pay|settlement|settle)(lag|delay|days|offset)",
            "(payment|settlement|settle)(terms)?",
            firm=True,
            count=LAG,
        ),
        Column(
            "payment_date",
            "date",
            "In place of payment_lag.",
            likely="(payment|pay|cashflow)(date|dt|day)? paid(on)?",
            possible="(settlement|settle|sett)(date|dt)? (value|prompt|due)date",
            month="none",
            blanks=NOT_GIVEN,
        ),
        Column(
            "vol",
            "number",
            "Replaces the market's.",
            VOL_NAMES,
            "iv vol(atility)?override",
            firm=True,
            largest=5,
        ),
        replace(CALENDAR, note="Replaces the market's."),
        Column(
            "barrier",
            "number",
            "A level for the price at each fixing. It needs barrier_type.",
            likely="barrier(level|price|px|rate)",
            unit="price",
            blanks=f"{NOT_GIVEN}|no?|no barrier|false|nil|vanilla|plain",
        ),
        Column(
            "barrier_type",
            "word",
            "up-and-out, up-and-in, down-and-out or down-and-in.",
            likely="(barrier|knock)(type|kind|direction)",
            possible="barrier(style)? knock",
            words={
                "none": "no_barrier ? no n",
                "up-and-out": "up-out up-and-knock-out ? uo uao",
                "up-and-in": "up-in up-and-knock-in ? ui uai",
                "down-and-out": "down-out down-and-knock-out ? do dao",
                "down-and-in": "down-in down-and-knock-in ? di dai",
            },
            by_cells=True,
            blanks=NOT_GIVEN,
        ),
        *(column for number in LEG_NUMBERS for column in _leg_columns(number)),
        Column(
            "fx",
            "text",
            "An underlying that is the exchange rate, in the payment currency. "
            "Each fixing is converted by it.",
            likely="fx(pair|index|underlying)",
            blanks=rf"{NOT_GIVEN}|no?|1(?:\.0*)?",
        ),
        Column(
            "quanto",
            "word",
            "With fx: yes if the fixings are not converted, but taken as numbers.",
            likely="isquanto quantoflag",
            words={"no": "non-quanto compo composite ? n false 0", "yes": "quanto ? y true 1 x"},
            blanks=NOT_GIVEN,
        ),
        replace(CURRENCY, by_cells=True),
        STATUS,
    ],
    "deals positions blotter book options",
)
MARKET = Layout(
    "market",
    [
        UNDERLYING,
        Column(
            "rate",
            "number",
            "The interest rate, continuously compounded: 4% or 0.04.",
            "interest_rate risk_free_rate zero_rate domestic_rate",
            "(discount|disc|int|rf|dom)rate riskfree interest r",
            required=True,
            firm=True,
            largest=1,
        ),
        Column(
            "vol",
            "number",
            "The volatility: 30% or 0.3. With futures, of those that have none of their own.",
            VOL_NAMES,
            "iv (atm|imp|impl|flat)vol(atility)?",
            firm=True,
            largest=5,
        ),
        Column(
            "model",
            "text",
            "In place of vol: a model and its parameters, such as cev:vol=0.3,beta=0.5,level=100.",
            likely="(pricing|vol|volatility)model",
            blanks=f"{NOT_GIVEN}|no?|standard|plain|vanilla|bs|log-?normal|black[- ]?(?:scholes|76)?",
        ),
        Column(
            "spot",
            "number",
            "Today's price. It is not needed for an underlying with futures.",
            "spot_price",
            "spot(rate|px|ref|level) (cash|underlying|current|market)price",
            "price (px)?last(price)? close mid cash",
            firm=True,
            vital=True,
            unit="price",
        ),
        Column(
            "dividend",
            "number",
            "The dividend yield, or a currency's foreign rate. The default is 0.",
            "dividend_yield div div_yield yield foreign_rate",
            "q conv(enience)?yield leaserate (dividend|div|for)rate",
            firm=True,
            largest=1,
        ),
        Column(
            "forward",
            "number",
            "With pillar: a forward curve from spot, in place of dividend.",
            likely="(forward|fwd)(price|rate|px|outright|curve)? outright",
            unit="price",
            blanks=NOT_GIVEN,
        ),
        Column(
            "pillar",
            "date",
            "A date. Several rows for one underlying make curves of its rate, vol, and dividend or forward.",
            "pillar_date",
            possible="(tenor|maturity|prompt|forward|fwd)(date)?",
            firm=True,
        ),
        CALENDAR,
        Column(
            "roll",
            "word",
            "after-expiry (the default): a future serves through its last day. on-expiry: "
            "until the day before.",
            "roll_rule roll_convention",
            firm=True,
            words={"after-expiry": "", "on-expiry": ""},
            by_cells=True,
        ),
        Column(
            "day_count",
            "word",
            "The year of the rates and volatilities: ACT/365 (the default) or ACT/360.",
            likely="daycount(basis|convention|fraction) dcc? dcf",
            possible="(day|rate|year)?basis",
            words={
                "ACT/365": "act365f act365fixed actual365 actual365fixed a365 a365f ? 365",
                "ACT/360": "actual360 a360 ? 360",
            },
            refused="30/360 30e/360 act/act actual/actual bus/252 act/252",
            in_phrases=True,
            by_cells=True,
            blanks=NOT_GIVEN,
        ),
        Column(
            "decay",
            "number",
            "Futures whose expiries are t years apart have the correlation exp(−decay × t). "
            "The default is 0.",
            likely="(correlation|corr)decay",
            percent=True,
            blanks=NOT_GIVEN,
        ),
        CURRENCY,
        PRICE_UNIT,
        LOT_SIZE,
    ],
    "markets marketdata underlyings rates",
)
FUTURES_VOL = Column(
    "vol",
    "number",
    "This future's own volatility: 30% or 0.3.",
    VOL_NAMES,
    "iv vols (atm|imp|impl|black|option)vol(atility)?",
    largest=5,
    blanks=NOT_GIVEN,
)
FUTURES = Layout(
    "futures",
    [
        UNDERLYING,
        Column(
            "expiry",
            "date",
            "The future's last trading day.",
            "expiry_date expiration expiration_date last_trading_day",
            f"last(trade|trading|tradeable){DATE} ltd "
            f"(futures?|contract)?(expiry|exp|expires|maturity){DATE}",
            required=True,
            instead="contract",
            firm=True,
            month="none",
        ),
        Column(
            "contract",
            "text",
            "In place of expiry: a code such as CLK26.",
            likely="(contract|futures?)(code|symbol|ticker|name|id|month)? code ric",
            possible="symbol ticker instrument security (delivery)?month",
        ),
        PRICE,
        FUTURES_VOL,
        CURRENCY,
        PRICE_UNIT,
    ],
    "future curve curves strip forwards",
)
HISTORY = Layout(
    "history",
    [
        UNDERLYING,
        replace(FIXING_DATE, daily_past=True),
        replace(
            PRICE, note="The price that was fixed.", blanks=r"|\.|-+|#?n[/.]?a\.?(?: n/a)?|nd|null|nan|none"
        ),
        CURRENCY,
        PRICE_UNIT,
    ],
    "fixings prices historical pastfixings",
)
SCHEDULE = Layout(
    "schedule",
    [
        replace(ID, note="A trade whose frequency is schedule."),
        FIXING_DATE,
        Column(
            "weight",
            "number",
            "For all of a trade's dates, or for none.",
            "weights",
            "(fixing)?(w|wt|wgt|weight|weighting)",
            f"{SIZE} amount share",
            firm=True,
            percent=True,
            unit="size",
        ),
    ],
    "schedules",
)
CORRELATIONS = Layout(
    "correlations",
    [
        UNDERLYING,
        Column(
            "underlying_2",
            "text",
            "The other one of the pair.",
            likely="(underlier|index|asset|commodity)2 (second|other)(underlying)? with versus vs",
            required=True,
            firm=True,
        ),
        Column(
            "correlation",
            "number",
            "From −1 to 1.",
            "corr correl rho",
            required=True,
            firm=True,
            percent=True,
        ),
    ],
    "correlation correl corr",
)
VOLS = Layout(
    "vols",
    [
        replace(UNDERLYING, required=False),
        Column(
            "expiry",
            "date",
            "A date, or a tenor such as 3M. With futures, the future's own last trading day.",
            "expiry_date expiration expiration_date maturity maturity_date tenor",
            f"(option|futures?|contract)?(expiry|exp|expires){DATE} last(trade|trading){DATE} ltd",
            "term times? t years",
            required=True,
            instead="contract",
            firm=True,
            month="none",
            tenors=True,
        ),
        Column(
            "contract",
            "text",
            "In place of expiry: a future's code, such as CLK26.",
            likely="(contract|futures?)(code|symbol|ticker|name|id|month)?",
        ),
        Column(
            "strike",
            "number",
            "A price, and not a delta or a share of the spot.",
            "strike_price strikes k",
            "strike(level|px|prc) exerciseprice",
            required=True,
            firm=True,
            vital=True,
            unit="price",
        ),
        Column(
            "vol",
            "number",
            "The implied volatility: 30% or 0.3.",
            VOL_NAMES,
            "(mid|mark|settle|imp|impl|implied|black)?(iv|ivol|vols?|volatility)(mid)?",
            required=True,
            firm=True,
            vital=True,
            largest=5,
            blanks=NOT_GIVEN,
        ),
        PRICE_UNIT,
    ],
    "vol volatility volatilities impliedvols smile smiles surface volsurface volgrid skew",
)
HOLIDAYS = Layout("holidays", [Column("date", "date", "", "dates holiday_date", required=True, firm=True)])

# A sheet that has the columns of several is the first of them.
INPUTS = (TRADES, MARKET, FUTURES, HISTORY, SCHEDULE, CORRELATIONS, VOLS)
