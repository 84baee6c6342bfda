"""The market: forwards, discounting, and what makes the price random."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asianlat._core.records import quick_init
from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat._utils.types import Floats, Numbers, Times
from asianlat.curve import Curve, accrued, largest, like, pillars
from asianlat.errors import InputError
from asianlat.models.base import Model
from asianlat.models.lognormal import LOGNORMAL, check_curve


@quick_init
@dataclass(frozen=True, repr=False)
class Market:
    """A spot price with a rate, a volatility and a dividend yield.

    Args:
        spot: Today's price.
        rate: Continuously compounded: a number or a `Curve`.
        vol: A number or a `Curve`, for a lognormal price. Or a `Model`.
        dividend: A yield, like `rate`. For a currency, the foreign rate.
        futures: Their expiries and prices, as `from_forwards` sets them. They move in proportion to the spot.

    >>> from asianlat import Market
    >>> round(Market(spot=100, rate=0.05, vol=0.3).forward(1.0), 4)
    105.1271
    """

    spot: float
    rate: float | Curve
    vol: float | Curve | Model
    dividend: float | Curve = 0.0
    futures: Curve | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        spot, rate, vol, dividend = self.spot, self.rate, self.vol, self.dividend
        if not (type(spot) is float and 0 < spot < math.inf):
            object.__setattr__(self, "spot", check.positive("spot", spot))
        for name, given in (("rate", rate), ("dividend", dividend)):
            if not (type(given) is float and abs(given) <= unit_mistakes.LARGEST_RATE):
                object.__setattr__(self, name, as_rate(name, given))
        if not (type(vol) is float and 0 <= vol <= unit_mistakes.LARGEST_VOL):
            object.__setattr__(self, "vol", vol := _vol(vol))
            if not isinstance(vol, Model) and largest(vol) > unit_mistakes.LARGEST_VOL:
                unit_mistakes.of_percentage("vol", _extreme(vol))
        if self.futures is not None:
            _check_futures(self.futures, self.dividend)
        if type(vol) is not float:
            self._model._check_market(self)

    @classmethod
    def from_forwards(
        cls, times: Numbers, forwards: Numbers, rate: float | Curve, vol: float | Curve | Model
    ) -> "Market":
        """A market for a strip of futures that expire at `times`.

        The forward for any time in (times[i−1], times[i]] is forwards[i], and the spot is forwards[0].

        >>> from asianlat import Market
        >>> Market.from_forwards([0.1, 0.2], [70, 71], rate=0.04, vol=0.35).forward(0.15)
        71.0
        """
        try:
            futures = Curve(times, forwards)
        except InputError:
            pillars(times, "forwards", forwards)  # raises it again, with this function's name for the values
            raise
        _check_futures(futures, 0.0)
        return cls(futures.values[0], rate, vol, futures=futures)

    def __repr__(self) -> str:
        if self.futures is None:
            return f"Market(spot={self.spot}, rate={self.rate}, vol={self.vol}, dividend={self.dividend})"
        times = self.futures.times
        forwards = tuple(self.forward(np.array(times)).tolist())
        return f"Market.from_forwards(times={times}, forwards={forwards}, rate={self.rate}, vol={self.vol})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # version 0.1 had another name for the futures
            object.__setattr__(self, "futures" if name == "_strip" else name, value)

    def forward(self, time: Times) -> Times:
        """The forward price for a time, or for each of an array of times."""
        if self.futures is not None:
            return like(time, _front_price(self.futures, time) * (self.spot / self.futures.values[0]))
        if isinstance(self.rate, Curve) or isinstance(self.dividend, Curve):
            return self.spot * _exp(accrued(self.rate, time) - accrued(self.dividend, time))
        return self.spot * _exp((self.rate - self.dividend) * time)

    def discount(self, time: Times) -> Times:
        """The value today of 1 paid at a time."""
        return _exp(-accrued(self.rate, time))

    def variance(self, time: Times) -> Times:
        """The total variance of the log price from today to a time.

        Raises:
            UnsupportedError: The model is not lognormal.
        """
        vol = self.vol
        return vol * vol * time if type(vol) is float else self._model._variance(self, time)

    def knots(self, start: float, end: float) -> Floats:
        """From `start` to `end`, the times between which the log forward and the variance are linear."""
        curves = [c for c in (self.rate, self.vol, self.dividend, self.futures) if isinstance(c, Curve)]
        knots = [start]
        for time in sorted({time for curve in curves for time in curve.times}):
            if knots[-1] + check.TIME_SLACK < time < end - check.TIME_SLACK:
                knots.append(time)
        return np.array([*knots, end])

    @property
    def _model(self) -> Model:
        return self.vol if isinstance(self.vol, Model) else LOGNORMAL


def as_rate(name: str, given: Any) -> float | Curve:
    rate = given if isinstance(given, Curve) else check.number(name, given)
    if largest(rate) > unit_mistakes.LARGEST_RATE:
        unit_mistakes.of_percentage(name, _extreme(rate))
    return rate


def _vol(given: Any) -> float | Curve | Model:
    if isinstance(given, Curve):
        return check_curve(given)
    if isinstance(given, type) and issubclass(given, Model):
        raise InputError(f"vol={given.__name__} is a class. Give its parameters: {given.__name__}(...).")
    if not isinstance(given, Model):
        return check.non_negative("vol", given)
    if type(given).__hash__ is None:
        raise InputError(f"vol={check.shown(given)} must not be able to change. Make it a frozen dataclass.")
    return given


def _extreme(source: float | Curve) -> float:
    return max(source.values, key=abs) if isinstance(source, Curve) else source


def _check_futures(futures: object, dividend: float | Curve) -> None:
    if not isinstance(futures, Curve):
        raise InputError(f"futures={check.shown(futures)} must be a Curve. Or use Market.from_forwards.")
    if min(futures.values) <= 0:
        raise InputError(f"forwards has {min(futures.values)}; all must be positive.")
    if dividend != 0:
        raise InputError(f"dividend={dividend} must be 0 in a market made from forwards.")


def _front_price(futures: Curve, time: float | Floats) -> Any:
    expiries, prices = futures._arrays
    try:
        return prices[expiries.searchsorted(time - check.TIME_SLACK)]
    except IndexError:
        raise InputError(
            f"The price at time {np.max(time)} is needed, but the forwards end at times[-1]={expiries[-1]}."
        ) from None


def _exp(exponent: Times) -> Times:
    return math.exp(exponent) if isinstance(exponent, float) else np.exp(exponent)
