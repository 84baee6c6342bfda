"""The market of one underlying, by dates."""

import datetime as dt
import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat.book import smiles, volatilities
from asianlat.book.calendars import ONE_DAY, Calendar, as_calendar, as_date
from asianlat.curve import Curve
from asianlat.errors import InputError
from asianlat.market import Market
from asianlat.models.base import Model

ByDate: TypeAlias = Mapping[Any, float]

DAYS_A_YEAR = {"ACT/365": 365, "ACT/360": 360}
ROLLS = ("after-expiry", "on-expiry")


class History(dict[dt.date, float]):
    """Past prices. Asking for one that is missing, or that could not be read, raises the cause."""

    def __init__(self, absent: str = "") -> None:
        self.absent = absent  # the message, up to the date
        self.faults: dict[dt.date, str] = {}

    def __missing__(self, day: dt.date) -> NoReturn:
        raise InputError(self.faults.get(day) or f"{self.absent} on {day}.")

    def mentions(self, day: dt.date) -> bool:
        return day in self or day in self.faults

    def settles(self, day: dt.date, today: dt.date) -> bool:
        """Whether a day's price must come from here. Today's does if it is here."""
        return day < today or (day == today and self.mentions(day))


@dataclass(frozen=True, eq=False)
class Underlying:
    """What is known of one underlying. Whatever goes by date is a dict or a pandas Series.

    Args:
        name: For messages.
        rate: A number, or zero rates by pillar date. So are `vol` and `dividend`.
        vol: With futures, that of each one that is not in `future_vols`. It may also be a `Model`.
        spot: Required, unless there are futures.
        dividend: A yield or foreign rate. It plays no part where there are futures, nor does `spot`.
        futures: Prices by last trading day. Each fixing is then the front future's price on its day.
        roll: "after-expiry": a future serves through its last trading day. "on-expiry": until the day before.
        calendar: A `Calendar`, or the name of one.
        history: Past fixings by date. They may be negative.
        forward: Forward prices by pillar date, in place of `dividend`. They are log-linear from `spot` on,
            and end at the last pillar.
        day_count: "ACT/365" or "ACT/360": the year of the rates and the volatilities.
        currency: Of its prices, such as "USD".
        lot_size: The quantity in one lot.
        future_vols: By last trading day, each future's own volatility.
        decay: Of the correlation between the futures, as in `FuturesVols`.
        vols: Implied volatilities by expiry and then by strike, or a DataFrame of expiries by strikes. They
            replace `vol`. With a spot they make a `Surface`. With futures, an expiry is that of a future,
            which takes the volatility of its smile at the trade's effective strike.
    """

    name: str
    _: KW_ONLY
    rate: float | ByDate
    vol: float | ByDate | Model | None = None
    spot: float | None = None
    dividend: float | ByDate = 0.0
    futures: ByDate = field(default_factory=dict)
    roll: Literal["after-expiry", "on-expiry"] = "after-expiry"
    calendar: Calendar | str = "weekdays"
    history: ByDate = field(default_factory=dict, repr=False)
    forward: ByDate | None = None
    day_count: Literal["ACT/365", "ACT/360"] = "ACT/365"
    currency: str | None = None
    lot_size: float | None = None
    future_vols: ByDate | None = None
    decay: float = 0.0
    vols: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        terms: dict[str, Any] = {
            "futures": _by_date("futures", self.futures),
            "roll": check.choice("roll", self.roll, ROLLS),
            "day_count": check.choice("day_count", self.day_count, DAYS_A_YEAR),
            "calendar": as_calendar(self.calendar),
            "decay": check.non_negative("decay", self.decay),
        }
        for name in ("rate", "vol", "dividend"):
            given = getattr(self, name)
            if name == "vol" and (given is None or isinstance(given, Model)):
                continue
            terms[name] = plain = (_by_date if hasattr(given, "items") else check.number)(name, given)
            extreme = max(plain.values(), key=abs, default=0.0) if isinstance(plain, dict) else plain
            if abs(extreme) > (unit_mistakes.LARGEST_VOL if name == "vol" else unit_mistakes.LARGEST_RATE):
                unit_mistakes.of_percentage(name, extreme)
        for name, form in (("forward", _forwards), ("currency", as_currency), ("lot_size", check.positive)):
            if getattr(self, name) is not None:
                terms[name] = form(name, getattr(self, name))
        if self.future_vols is not None:
            terms["future_vols"] = vols = _by_date("future_vols", self.future_vols)
            for day in vols.keys() - terms["futures"].keys():
                raise InputError(f"future_vols has {day}, which is not the expiry of one of the futures.")
        if self.vols is not None:
            terms["vols"] = smiles.as_smiles("vols", self.vols) or None
            for day in (terms["vols"] or {}).keys() - terms["futures"].keys() if terms["futures"] else ():
                raise InputError(f"vols has {day}, which is not the expiry of one of the futures.")
        for name in ("vols", "future_vols", "decay") if isinstance(self.vol, Model) else ():
            if terms.get(name):
                raise InputError(f"{self.name} has a model, which takes the place of {name}. Give only one.")
        if not terms["futures"]:
            if self.spot is None:
                raise InputError(f"{self.name} has neither a spot nor futures.")
            terms["spot"] = check.positive("spot", self.spot)
        if self.forward is not None and (terms["futures"] or terms["dividend"] != 0):
            raise InputError(
                "forward takes the place of dividend and of futures. Give only one of the three."
            )
        if not isinstance(self.history, History):
            terms["history"] = History(f"The history has no price for {self.name}")
            terms["history"].update(_by_date("history", self.history))
        for name, value in terms.items():
            object.__setattr__(self, name, value)

    def _years(self, today: dt.date, day: dt.date) -> float:
        return (day - today).days / DAYS_A_YEAR[self.day_count]

    @property
    def _history(self) -> History:
        assert isinstance(self.history, History)
        return self.history

    @cached_property
    def _expiries(self) -> list[dt.date]:
        return list(self.futures)

    @cached_property
    def _last_days(self) -> list[dt.date]:
        """The last day that each future serves."""
        return [expiry - ONE_DAY if self.roll == "on-expiry" else expiry for expiry in self.futures]


def future_on(underlying: Underlying, day: dt.date, nearby: int = 1) -> dt.date:
    """The expiry of the future that gives the price on a day."""
    index = bisect_left(underlying._last_days, day) + nearby - 1
    if index >= len(underlying.futures):
        raise InputError(
            f"{underlying.name} has no future for {f'nearby {nearby} on ' if nearby > 1 else ''}{day}: "
            f"the last one expires on {underlying._expiries[-1]}"
            f"{' and rolls on that day' if underlying.roll == 'on-expiry' else ''}."
        )
    expiry = underlying._expiries[index]
    if underlying.futures[expiry] <= 0:
        raise InputError(
            f"{underlying.name}'s future of {expiry} is at {underlying.futures[expiry]}, "
            "but a price that is still to be fixed must be positive."
        )
    return expiry


def check_quoted(underlying: Underlying, days: Sequence[dt.date], nearby: int = 1) -> None:
    """That there is a forward for each day. The market would complain too, but in years and not by date."""
    if underlying.futures:
        # Unless a price is not positive, only the last day can lack its future.
        quoted = min(underlying.futures.values()) > 0 and (not days or days[-1] <= underlying._last_days[-1])
        for day in () if quoted and nearby == 1 else days:
            future_on(underlying, day, nearby)
    elif nearby > 1:
        raise InputError(f"nearby={nearby} needs futures, and {underlying.name} has none.")
    elif underlying.forward and days and days[-1] > (last := max(underlying.forward)):
        raise InputError(f"{underlying.name} has no forward for {days[-1]}: its last pillar is {last}.")


def live_futures(underlying: Underlying, today: dt.date, nearby: int = 1) -> dict[dt.date, float]:
    """By expiry, the last time that each future serves. `future_on` stops a trade that needs another."""
    return {
        expiry: underlying._years(today, day)
        for expiry, day in zip(underlying._expiries[nearby - 1 :], underlying._last_days, strict=False)
        if day >= today and underlying.futures[expiry] > 0
    }


def market_on(
    underlying: Underlying,
    today: dt.date,
    vol: float | None = None,
    nearby: int = 1,
    scale: float = 1.0,
    level: float | None = None,
) -> Market:
    """The market in years from today, with this volatility if one is given, and its prices times `scale`.

    A future with a smile takes its volatility at the strike `level`, or else at its own price.
    """
    rate = _curve(underlying, "rate", today)
    live = live_futures(underlying, today, nearby)
    volatility = volatilities.volatility(underlying, today, vol, list(live), nearby, level)
    if isinstance(volatility, Model):
        volatility = smiles.geared(volatility, scale)
    if not underlying.futures:
        assert underlying.spot is not None
        dividend = (
            _carry(underlying, today, rate) if underlying.forward else _curve(underlying, "dividend", today)
        )
        return Market(scale * underlying.spot, rate, volatility, dividend)
    if not live:
        # What is fully fixed has still to be discounted. The price only scales the default tolerance.
        return Market.from_forwards([0.0], [max([1.0, *underlying.history.values()])], rate, volatility)
    prices = [scale * underlying.futures[expiry] for expiry in live]
    return Market.from_forwards(list(live.values()), prices, rate, volatility)


def _carry(underlying: Underlying, today: dt.date, rate: float | Curve) -> float | Curve:
    """The dividend yield at which the forwards are those given, and log-linear between them."""
    assert underlying.forward is not None
    assert underlying.spot is not None
    growths = {0.0: 0.0} | {
        underlying._years(today, pillar): math.log(price / underlying.spot)
        for pillar, price in underlying.forward.items()
        if pillar > today
    }
    if len(growths) == 1:
        return 0.0  # `check_quoted` stops a trade that needs a forward
    # The rate bends at its own pillars, so the yield must bend there too.
    times = np.union1d(list(growths)[1:], rate.times if isinstance(rate, Curve) else [])
    accrued = -np.log(Market(1.0, rate, 0.0).discount(times))
    return Curve(times, (accrued - np.interp(times, list(growths), list(growths.values()))) / times)


def _curve(underlying: Underlying, name: str, today: dt.date) -> float | Curve:
    given: float | ByDate = getattr(underlying, name)
    if not isinstance(given, Mapping):
        return given
    ahead = {underlying._years(today, day): value for day, value in given.items() if day > today}
    if not ahead:
        raise InputError(f"{underlying.name}'s {name} has no pillar after {today}.")
    values = list(ahead.values())
    return values[0] if min(values) == max(values) else Curve(list(ahead), values)


def _by_date(name: str, given: Any) -> dict[dt.date, float]:
    if not hasattr(given, "items"):
        raise InputError(f"{name}={check.shown(given)} must be a mapping from dates to numbers.")
    values: dict[dt.date, float] = {}
    for key, item in given.items():
        day = as_date(f"a key of {name}", key)
        value = check.number(f"{name}[{day}]", item)
        if values.setdefault(day, value) != value:
            raise InputError(f"{name} has two values for {day}: {values[day]} and {value}.")
    return dict(sorted(values.items()))


def _forwards(name: str, given: Any) -> dict[dt.date, float]:
    if not (prices := _by_date(name, given)) or min(prices.values()) <= 0:
        raise InputError(f"{name} must have one or more prices, all positive.")
    return prices


def as_currency(name: str, given: Any) -> str:
    """Its code in capitals. But GBp, for pence, is not GBP."""
    if not (isinstance(given, str) and len(code := given.strip()) == 3 and code.isalpha()):
        raise InputError(f"{name}={check.shown(given)} must be a code such as USD.")
    return "GBX" if code == "GBp" else "USX" if code.upper() == "USC" else code.upper()
