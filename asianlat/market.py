"""The market: a lognormal price with deterministic rates, dividends and volatility."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from asianlat import _checks as check
from asianlat._records import quick_init
from asianlat._types import Floats, Numbers
from asianlat.errors import InputError

Times = TypeVar("Times", float, Floats)

FAR = 1e100  # years


@dataclass(frozen=True)
class Curve:
    """Zero rates or implied volatilities by time.

    Between its points a curve is linear in rate·t, or in vol²·t. Outside them its value is flat.

    >>> Curve([0.5, 1], [0.04, 0.05])
    Curve(times=(0.5, 1.0), values=(0.04, 0.05))
    """

    times: Numbers
    values: Numbers

    def __post_init__(self) -> None:
        times, values = _pillars(self.times, "values", self.values)
        vars(self).update(times=times, values=values)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.times), np.array(self.values)

    @cached_property
    def _accruals(self) -> tuple[Floats, Floats, Floats]:
        """Times, values × times and values² × times, with a point far to each side for the flat ends."""
        times = np.array([-FAR, *self.times, FAR])
        values = np.array([self.values[0], *self.values, self.values[-1]])
        if self.times[0] > 0:  # so that a short time is not lost in the rounding of a long one
            times, values = np.insert(times, 1, 0.0), np.insert(values, 1, values[0])
        with np.errstate(over="ignore"):  # such values are refused when they meet an option
            return times, values * times, values * values * times


@quick_init
@dataclass(frozen=True, repr=False)
class Market:
    """A spot price with a rate, a volatility and a dividend yield, each a number or a `Curve`.

    Rates and yields are continuously compounded. For a currency, `dividend` is the foreign rate.

    >>> round(Market(spot=100, rate=0.05, vol=0.3).forward(1.0), 4)
    105.1271
    """

    spot: float
    rate: float | Curve
    vol: float | Curve
    dividend: float | Curve = 0.0
    # Expiries and prices of futures. They are scaled by spot over the first, so they all move with the spot.
    _strip: Curve | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        fields = self.__dict__
        fields["spot"] = check.positive("spot", self.spot)
        if not isinstance(self.rate, Curve):
            fields["rate"] = check.number("rate", self.rate)
        fields["vol"] = (
            _vol_curve(self.vol) if isinstance(self.vol, Curve) else check.non_negative("vol", self.vol)
        )
        if not isinstance(self.dividend, Curve):
            fields["dividend"] = check.number("dividend", self.dividend)
        if self._strip is not None and self.dividend != 0:
            raise InputError(f"dividend={self.dividend} must be 0 in a market made from forwards.")

    @classmethod
    def from_forwards(
        cls, times: Numbers, forwards: Numbers, rate: float | Curve, vol: float | Curve
    ) -> "Market":
        """A market for a strip of futures that expire at `times`.

        The forward for any time in (times[i−1], times[i]] is forwards[i], and the spot is forwards[0].

        >>> Market.from_forwards([0.1, 0.2], [70, 71], rate=0.04, vol=0.35).forward(0.15)
        71.0
        """
        expiries, prices = _pillars(times, "forwards", forwards)
        if min(prices) <= 0:
            raise InputError(f"forwards has {min(prices)}; all must be positive.")
        return cls(prices[0], rate, vol, _strip=Curve(expiries, prices))

    def __repr__(self) -> str:
        if self._strip is None:
            return f"Market(spot={self.spot}, rate={self.rate}, vol={self.vol}, dividend={self.dividend})"
        times = self._strip.times
        forwards = tuple(self.forward(np.array(times)).tolist())
        return f"Market.from_forwards(times={times}, forwards={forwards}, rate={self.rate}, vol={self.vol})"

    def forward(self, time: Times) -> Times:
        """The forward price for a time, or for each of an array of times."""
        if self._strip is not None:
            return _like(time, _front_price(self._strip, time) * (self.spot / self._strip.values[0]))
        if isinstance(self.rate, Curve) or isinstance(self.dividend, Curve):
            return self.spot * _exp(_accrued(self.rate, time) - _accrued(self.dividend, time))
        return self.spot * _exp((self.rate - self.dividend) * time)

    def discount(self, time: Times) -> Times:
        """The value today of 1 paid at a time."""
        return _exp(-_accrued(self.rate, time))

    def variance(self, time: Times) -> Times:
        """The total variance of the log price from today to a time."""
        return _accrued(self.vol, time, power=2)

    @property
    def _flat(self) -> bool:
        return self._strip is None and type(self.rate) is type(self.vol) is type(self.dividend) is float

    def _today(self) -> tuple[float, float, float]:
        """The rate, the growth rate of the forward and the rate of variance, just after today."""
        rate, vol = _first_level(self.rate), _first_level(self.vol)
        return rate, 0.0 if self._strip else rate - _first_level(self.dividend), vol * vol

    def _variance_by_vol(self, time: Times) -> Times:
        """The derivative of `variance` by a parallel shift of the volatility."""
        return 2 * _accrued(self.vol, time)

    def _knots(self, start: float, end: float) -> Floats:
        """Times from `start` to `end` between which the log forward and the variance are linear."""
        curves = [c for c in (self.rate, self.vol, self.dividend, self._strip) if isinstance(c, Curve)]
        knots = [start]
        for time in sorted({time for curve in curves for time in curve.times}):
            if knots[-1] + check.TIME_SLACK < time < end - check.TIME_SLACK:
                knots.append(time)
        return np.array([*knots, end])


def _pillars(times: Any, name: str, values: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    times, values = check.numbers("times", times), check.numbers(name, values)
    if not times or len(times) != len(values):
        raise InputError(f"times has {len(times)} entries and {name} {len(values)}; give one or more pairs.")
    check.ascending("times", times, strictly=True)
    check.non_negative("times[0]", times[0])
    return times, values


def _vol_curve(curve: Curve) -> Curve:
    times, vols = curve._arrays
    if vols.min() < 0:
        raise InputError(f"vol has {vols.min()}; none may be negative.")
    deviations = vols * np.sqrt(times)
    falls = np.flatnonzero(deviations[1:] < deviations[:-1] * (1 - 1e-12))  # beyond rounding
    if falls.size:
        i = falls[0]
        raise InputError(
            f"vol gives a total variance (vol²·t) that falls with time: vol={vols[i]} at t={times[i]}, "
            f"then {vols[i + 1]} at t={times[i + 1]}."
        )
    return curve


def _accrued(source: float | Curve, time: Times, power: int = 1) -> Times:
    """value^power × time, interpolated linearly between a curve's points."""
    if not isinstance(source, Curve):
        return (source if power == 1 else source * source) * time
    accruals = source._accruals
    return _like(time, np.interp(time, accruals[0], accruals[power]))


def _first_level(source: float | Curve) -> float:
    if not isinstance(source, Curve):
        return source
    return float(source.values[1 if source.times[0] == 0 and len(source.times) > 1 else 0])


def _front_price(strip: Curve, time: float | Floats) -> Any:
    expiries, prices = strip._arrays
    index = expiries.searchsorted(time - check.TIME_SLACK)
    if index.max(initial=0) == len(expiries):
        raise InputError(
            f"The price at time {np.max(time)} is needed, but the forwards end at times[-1]={expiries[-1]}."
        )
    return prices[index]


def _like(time: Times, values: Any) -> Times:
    result: Times = values if isinstance(time, np.ndarray) else float(values)
    return result


def _exp(exponent: Times) -> Times:
    return math.exp(exponent) if isinstance(exponent, float) else np.exp(exponent)
