"""A contract by dates, as a confirmation describes it."""

import dataclasses
import datetime as dt
import functools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from asianlat._core.records import make_plain, quick_init
from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat._utils.types import Numbers
from asianlat.book import periods
from asianlat.book.calendars import Calendar, Day, as_calendar, as_date
from asianlat.book.options import option_on, scale_of
from asianlat.book.periods import Period
from asianlat.book.schedules import LAG, Dates, dates_of
from asianlat.book.smiles import effective_strike
from asianlat.book.underlyings import Underlying, as_currency, market_on
from asianlat.contracts import Barrier, Option
from asianlat.errors import InputError
from asianlat.market import Market

CHOICES = {
    "kind": ("call", "put"),
    "frequency": ("daily", "weekly", "monthly", "quarterly", "continuous", "schedule"),
    "payoff": ("average-price", "average-strike"),
    "exercise": ("european", "bermudan", "american"),
    "average": ("arithmetic", "geometric"),
    "settlement": ("single", "monthly"),
}
MAX_LAG = 1000  # business days


@quick_init
@dataclass(frozen=True)
class Trade:
    """An Asian option as a confirmation describes it. A date may also be ISO text.

    Args:
        strike: None for an average-strike option.
        start: The first day of the averaging period, or a period such as "Apr-26" for its first day.
        end: Its last day, likewise.
        kind: "call" or "put".
        frequency: "daily": each business day. "weekly", "monthly", "quarterly": `start` plus whole periods,
            each moved by modified following. "continuous". "schedule": the dates in `schedule`.
        schedule: Listed fixing dates, ascending.
        weights: One per fixing. Equal by default.
        payoff: "average-price" or "average-strike".
        exercise: "european", "bermudan" or "american".
        expiry: The last fixing by default.
        payment_lag: Business days from expiry to payment: 5, "5D" or "T+5".
        vol: Replaces the underlying's.
        calendar: Replaces the underlying's.
        period: In place of `start` and `end`: "Apr-26", "Q3-26", "H1-27", "Cal27".
        settlement: "single": one average over the period. "monthly": a strip, with one option for each
            calendar month. A `period` longer than a month must say which; with dates the default is "single".
        average: "arithmetic" or "geometric".
        past_average: The average of the fixings before the valuation date, in place of their history.
        gearing: The option is on gearing × average + spread.
        spread: See `gearing`.
        nearby: 1 for the front future, 2 for the next, and so on. The history must be of that one too.
        payment_date: In place of `payment_lag`.
        currency: Of the strike and the payoff. It must be the underlying's, if that has one.
        barrier: On the underlying's own price, whatever the gearing. Each month of a strip is watched apart.

    >>> import asianlat as al
    >>> from asianlat.book import Trade, Underlying
    >>> copper = Underlying("copper", spot=9650, rate=0.04, vol=0.22, history={"2026-03-12": 9610})
    >>> option, market = Trade(9600, "2026-03-12", "2026-03-31", payment_lag=2).resolve(copper, "2026-03-13")
    >>> len(option.fixings), option.past_fixings, round(al.price(option, market).value, 2)
    (14, (9610.0,), 132.32)
    """

    strike: float | None
    start: Day | None = None
    end: Day | None = None
    kind: Literal["call", "put"] = "call"
    _: KW_ONLY
    frequency: Literal["daily", "weekly", "monthly", "quarterly", "continuous", "schedule"] = "daily"
    schedule: Sequence[Day] | None = None
    weights: Numbers | None = None
    payoff: Literal["average-price", "average-strike"] = "average-price"
    exercise: Literal["european", "bermudan", "american"] = "european"
    expiry: Day | None = None
    payment_lag: int | str = 0
    vol: float | None = None
    calendar: Calendar | str | None = None
    period: str | None = None
    settlement: Literal["single", "monthly"] | None = None
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    past_average: float | None = None
    gearing: float = 1.0
    spread: float = 0.0
    nearby: int = 1
    payment_date: Day | None = None
    currency: str | None = None
    barrier: Barrier | None = None

    def __post_init__(self) -> None:
        make_plain(self, _PLAIN_FORMS)
        if self.vol is not None and self.vol > unit_mistakes.LARGEST_VOL:
            unit_mistakes.of_percentage("vol", self.vol)
        start, end = _days(self)
        object.__setattr__(self, "start", start)
        object.__setattr__(self, "end", end)
        _check_schedule(self)
        _check_payoff(self)

    def dates(self, calendar: Calendar | str = "weekdays") -> Dates:
        """Its fixing dates, expiry and payment date, on this calendar unless it has its own.

        Of a strip, they are the fixings of all its months, and the expiry and payment of the last.
        """
        if _is_strip(self):
            each = [month.dates(calendar) for month in _months(self)]
            return each[-1]._replace(fixings=tuple(day for dates in each for day in dates.fixings))
        terms = (self.start, self.end, self.frequency, self.schedule, self.expiry)
        return dates_of(as_calendar(self.calendar or calendar), *terms, self.payment_date or self.payment_lag)

    def months(self, calendar: Calendar | str = "weekdays", date: Day | None = None) -> tuple["Trade", ...]:
        """The options of a monthly strip, one for each calendar month. Any other trade gives itself.

        A `past_average` needs the valuation `date`. It goes to the last month with a fixing before that day.

        >>> from asianlat.book import Trade
        >>> strip = Trade(70, period="Q2-26", settlement="monthly")
        >>> [str(month.end) for month in strip.months()]
        ['2026-04-30', '2026-05-31', '2026-06-30']
        """
        if not _is_strip(self):
            return (self,)
        months = _months(self)
        if self.past_average is not None:
            if date is None:
                raise InputError(
                    "A strip with a past_average needs the date, to tell which month that is of."
                )
            today = as_date("date", date)
            for place in reversed(range(len(months))):
                if months[place].dates(calendar).fixings[0] < today:
                    months[place] = dataclasses.replace(months[place], past_average=self.past_average)
                    break
        return tuple(months)

    def resolve(self, underlying: Underlying, date: Day) -> tuple[Option, Market]:
        """The option and the market on a valuation date, to pass to `price` or `greeks`.

        With `gearing`, the market's prices are the geared ones.

        Raises:
            InputError: A past fixing or a future is missing, the trade was paid before this date, or it is a
                strip, whose `months` are resolved one by one.
        """
        if not isinstance(underlying, Underlying):
            raise InputError(f"underlying={check.shown(underlying)} must be an Underlying.")
        if _is_strip(self):
            raise InputError("A monthly strip is several options. Resolve each of trade.months().")
        today = as_date("date", date)
        option = option_on(self, underlying, today)
        scale = scale_of(self)
        level = effective_strike(option, scale) if underlying.vols else None
        return option, market_on(underlying, today, self.vol, self.nearby, scale, level)

    @property
    def _period(self) -> Period:
        assert isinstance(self.start, dt.date)
        assert isinstance(self.end, dt.date)
        return Period(self.start, self.end)


def _is_strip(trade: Trade) -> bool:
    return trade.settlement == "monthly" and trade._period.end > periods.month_of(trade._period.start).end


def _months(strip: Trade) -> list[Trade]:
    return [month for part in strip._period.months() if (month := _month(strip, part))]


def _month(strip: Trade, part: Period) -> Trade | None:
    """None for a month that has only a weekend in the period, or no date in a listed schedule."""
    terms: dict[str, Any] = {"period": None, "settlement": None, "past_average": None, "expiry": None}
    if strip.schedule is not None:
        listed = _listed("schedule", strip.schedule)
        if not (places := [place for place, day in enumerate(listed) if part.start <= day <= part.end]):
            return None
        terms["schedule"] = [listed[place] for place in places]
        terms["weights"] = None if strip.weights is None else [strip.weights[place] for place in places]
    elif (part.end - part.start).days < 2 and min(part.start.weekday(), part.end.weekday()) >= 5:
        return None
    return dataclasses.replace(strip, start=part.start, end=part.end, **terms)


def _days(trade: Trade) -> Period:
    if trade.period is None:
        if trade.start is None or trade.end is None:
            raise InputError(f"Give start and end, or a period such as {periods.EXAMPLES}.")
        return Period(_edge("start", trade.start), _edge("end", trade.end))
    period = periods.read_period(trade.period) if isinstance(trade.period, str) else None
    if period is None:
        raise InputError(f"period={check.shown(trade.period)} must be a period such as {periods.EXAMPLES}.")
    for name, day in period._asdict().items():
        if (given := getattr(trade, name)) is not None and _edge(name, given) != day:
            raise InputError(f"{name}={given} disagrees with period={trade.period!r}. Give only one of them.")
    check_settlement(period, trade.settlement)
    return period


def check_settlement(period: Period, settlement: str | None) -> None:
    if settlement is None and period.end > periods.month_of(period.start).end:
        raise InputError(
            "The period is longer than a month, so settlement must say whether it is one average (single) "
            "or a strip with one option for each month (monthly)."
        )


def _edge(name: str, given: Any) -> dt.date:
    if isinstance(given, str) and (period := periods.read_period(given)):
        return period.start if name == "start" else period.end
    return as_date(name, given)


def _listed(name: str, given: Any) -> tuple[dt.date, ...]:
    if not check.is_sequence(given) or len(given) == 0:
        raise InputError(f"{name}={check.shown(given)} must be a list of dates.")
    days = tuple(as_date(name, day) for day in given)
    if list(days) != sorted(days):
        raise InputError(f"{name} must be in ascending order.")
    return days


def _lag(name: str, given: Any) -> int:
    if isinstance(given, str) and (found := LAG.fullmatch(given.strip().lower())):
        given = int(found[1])
    if (lag := check.integer(name, given, least=0)) > MAX_LAG:
        raise InputError(f"{name}={lag} must be at most {MAX_LAG} business days.")
    return lag


def _barrier(name: str, given: Any) -> Barrier:
    if not isinstance(given, Barrier):
        raise InputError(
            f"{name}={check.shown(given)} must be a Barrier, such as Barrier(130, 'up-and-out')."
        )
    return given


# What checks each term, and gives its plain, hashable form.
_PLAIN_FORMS: dict[str, Any] = {
    **{name: functools.partial(check.choice, allowed=allowed) for name, allowed in CHOICES.items()},
    "strike": lambda name, given: None if given is None else check.non_negative(name, given),
    "schedule": _listed,
    "weights": check.numbers,
    "expiry": as_date,
    "payment_lag": _lag,
    "vol": check.non_negative,
    "calendar": lambda name, given: as_calendar(given),
    "past_average": check.number,
    "gearing": check.number,
    "spread": check.number,
    "nearby": lambda name, given: check.integer(name, given, least=1),
    "payment_date": as_date,
    "currency": as_currency,
    "barrier": _barrier,
}


def _check_schedule(trade: Trade) -> None:
    (start, end), early = trade._period, trade.exercise != "european"
    listed = None if trade.schedule is None else _listed("schedule", trade.schedule)
    if end < start:
        raise InputError(f"end={end} is before start={start}.")
    if early and trade.payment_lag:
        raise InputError(
            f"payment_lag={trade.payment_lag} must be 0: {trade.exercise} exercise pays at once."
        )
    if trade.payment_lag and trade.payment_date is not None:
        raise InputError("Give payment_lag or payment_date, not both.")
    if (listed is None) == (trade.frequency == "schedule"):
        raise InputError("frequency='schedule' and a schedule of dates need each other.")
    if listed and (outside := [day for day in listed if not start <= day <= end]):
        raise InputError(f"The schedule has {outside[0]}, which is outside start={start} to end={end}.")
    if trade.frequency == "continuous":
        if trade.weights is not None or trade.exercise == "bermudan":
            raise InputError("A continuous average has no fixings, so neither weights nor bermudan exercise.")
        if (trade.payoff == "average-strike" or early) and trade.expiry not in (None, end):
            raise InputError(
                f"expiry={trade.expiry} must be end={end} for a continuous average with an average strike "
                "or early exercise. Or make the frequency daily."
            )
    if _is_strip(trade):
        _check_strip(trade)


def _check_strip(trade: Trade) -> None:
    end = trade._period.end
    # An expiry in the last days of the period is that of the last month, which is the default anyway.
    if trade.expiry is not None and not 0 <= (end - as_date("expiry", trade.expiry)).days < 7:
        raise InputError(f"expiry={trade.expiry} must be left out: each month of a strip has its own.")
    if trade.payment_date is not None:
        raise InputError("Each month of a strip is paid on its own. Give payment_lag, not payment_date.")
    if trade.weights is not None and len(trade.weights) != len(trade.schedule or ()):
        raise InputError("A strip takes weights only with a schedule, one for each of its dates.")
    if trade.frequency in ("monthly", "quarterly"):
        raise InputError(
            f"With frequency={trade.frequency!r}, each month of the strip would have one fixing. "
            "For monthly averages, make the frequency daily."
        )


def _check_payoff(trade: Trade) -> None:
    floating = trade.payoff == "average-strike"
    if floating and trade.strike is not None:
        raise InputError(f"strike={trade.strike} must be left out: the payoff is average-strike.")
    if not floating and trade.strike is None:
        raise InputError("strike is missing. If the average is the strike, make the payoff average-strike.")
    if trade.barrier and (floating or trade.exercise != "european"):
        raise InputError("A barrier is supported only for a european option with a fixed strike.")
    if trade.gearing == 0:
        raise InputError("gearing must not be 0. For none, leave it out or make it 1.")
    if floating and (trade.gearing < 0 or trade.spread):
        raise InputError("An average-strike trade takes a positive gearing, and no spread.")
