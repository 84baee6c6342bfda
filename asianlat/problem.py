"""The one place where an option and a market are resolved into the numbers that methods need."""

import copy
import math
from bisect import bisect_right
from enum import Flag
from functools import cache, lru_cache

import numpy as np

from asianlat import _checks as check
from asianlat._types import Floats
from asianlat.contracts import AsianOption, AverageStrikeOption, Option
from asianlat.errors import InputError
from asianlat.market import Curve, Market

# These keep every intermediate result far inside the range of a float.
MAX_VARIANCE = 1e4
MAX_GROWTH = 100.0  # of a rate times the time
MAX_SIZE = 1e100  # of any price

_CONTRACTS = (AsianOption, AverageStrikeOption)


class Feature(Flag):
    """What a problem asks of a method. A method applies when it supports every feature of the problem."""

    EUROPEAN = 1
    BERMUDAN = 2
    AMERICAN = 4
    CONTINUOUS = 8
    EVEN_FIXINGS = 16  # those after today fall at maturity·i/n for i = 1…n
    UNEVEN_FIXINGS = 32
    AVERAGE_STRIKE = 64
    GEOMETRIC = 128
    SEASONED = 256  # part of the average is fixed, if only by a fixing today
    FORWARD_START = 512  # a continuous average that starts after today
    WEIGHTS = 1024  # unequal ones
    CURVES = 2048  # a Curve in the market, or a market from forwards
    EXERCISE_START = 4096

    __hash__ = object.__hash__  # each combination is one object, and Enum's own hash is slow


# Spelt out, so that a feature added later is refused until a method is taught it.
EUROPEAN_FORMS = (
    Feature.EUROPEAN
    | Feature.CONTINUOUS
    | Feature.EVEN_FIXINGS
    | Feature.UNEVEN_FIXINGS
    | Feature.AVERAGE_STRIKE
    | Feature.SEASONED
    | Feature.FORWARD_START
    | Feature.WEIGHTS
    | Feature.CURVES
)


class Pieces:
    """The open part of a continuous average, cut where the market has a knot."""

    def __init__(
        self, times: Floats, variances: Floats, weights: Floats, forwards: Floats, growths: Floats
    ) -> None:
        self.times = times  # (pieces + 1,)
        self.variances = variances  # (pieces + 1,) total variance at those times; linear between them
        self.weights = weights  # (pieces,) share of the whole average
        self.forwards = forwards  # (pieces,) at the start of each piece
        self.growths = growths  # (pieces,) of the log forward, linear over the piece
        # (pieces,) what each is expected to add to an arithmetic average
        self.means: Floats = weights * forwards
        self.means *= np.divide(np.expm1(growths), growths, out=np.ones(len(growths)), where=growths != 0)

    @property
    def log_means(self) -> Floats:
        """What each piece adds to the log of a geometric average of the forwards."""
        log_means: Floats = self.weights * (np.log(self.forwards) + self.growths / 2)
        return log_means

    @property
    def centres(self) -> Floats:
        """The mean time of each piece, weighted by the forward."""
        gentle = np.abs(self.growths) < 1e-3  # where the exact form cancels
        steep = np.where(gentle, 1.0, self.growths)
        along = np.where(gentle, 0.5 + self.growths / 12, -1 / np.expm1(-steep) - 1 / steep)
        centres: Floats = self.times[:-1] + along * np.diff(self.times)
        return centres


class Problem:
    """An option and a market, resolved once. Treat it as read-only.

    The average is `fixed` plus the sum of `weights` times the prices at `times`. A continuous average has
    no times: its `open_weight` is spread evenly from the later of today and its start to maturity. For a
    geometric average the same holds of the logarithms.

    Attributes:
        option: The contract, paid at maturity. The library allows for a later payment afterwards.
        market: The market.
        features: What a method must support to price this.
        times: The times of the fixings after today.
        weights: Their shares of the whole average.
        forwards: The forward price at each.
        variances: The total variance of the log price at each.
        fixed: What the fixings so far add to the average.
        open_weight: The share of the average that is still to be fixed.
        discount: The discount factor to maturity.
    """

    __slots__ = (
        "_delay",
        "_lag",
        "_pieces",
        "discount",
        "features",
        "fixed",
        "forwards",
        "market",
        "open_weight",
        "option",
        "times",
        "variances",
        "weights",
    )

    def __init__(self, option: Option, market: Market) -> None:
        if not isinstance(option, _CONTRACTS):
            raise InputError(
                f"option={check.shown(option)} must be an AsianOption or an AverageStrikeOption."
            )
        if not isinstance(market, Market):
            raise InputError(f"market={check.shown(market)} must be a Market.")
        _check_range(option, market)
        self.discount: float = market.discount(max(option.maturity, 0.0))
        self._delay: float = 1.0  # the further discount from maturity to payment
        self._lag: float = 0.0  # and the time between them
        if option.payment is not None:
            self._lag = option.payment - max(option.maturity, 0.0)
            self._delay = market.discount(option.payment) / self.discount
            if option.maturity >= 0:
                option = copy.copy(option)
                vars(option)["payment"] = None
        self.option: Option = option
        self.market: Market = market
        self._pieces: Pieces | None = None
        self.times: Floats
        self.weights: Floats
        self.fixed: float
        self.open_weight: float
        if option.fixings is None:
            schedule = self._resolve_continuous()
        elif isinstance(option.fixings, int) and option.weights is None and option.maturity > 0:
            schedule = self._resolve_even(option.fixings)
        else:
            schedule = self._resolve_listed()
        self.forwards: Floats = market.forward(self.times)
        self.variances: Floats = market.variance(self.times)
        if isinstance(market.vol, Curve):
            self.variances = np.maximum.accumulate(self.variances)  # rounding must not make them fall
        floating = isinstance(option, AverageStrikeOption)
        self.features: Feature = _features(
            schedule, option.exercise, option.exercise_start > 0, floating, option.average, market._flat
        )

    @property
    def _stride(self) -> int:
        """What `steps` must be a multiple of, for equal steps to land on even fixings."""
        return max(len(self.times), 1) if Feature.EVEN_FIXINGS in self.features else 1

    def __repr__(self) -> str:
        return f"Problem({self.option!r}, {self.market!r})"

    def _resolve_even(self, count: int) -> Feature:
        fractions, self.weights = _even(count)
        self.times = fractions * self.option.maturity
        self.fixed, self.open_weight = 0.0, 1.0
        return Feature.EVEN_FIXINGS

    def _resolve_listed(self) -> Feature:
        option = self.option
        assert option.fixings is not None
        if isinstance(option.fixings, int):
            times = np.linspace(0.0, option.maturity, option.fixings + 1)[1:]
            known = 0 if option.maturity > 0 else option.fixings
        else:
            times = np.array(option.fixings)
            known = bisect_right(option.fixings, 0.0)
        unequal = option.weights is not None and min(option.weights) != max(option.weights)
        if option.weights is not None and unequal:
            weights = np.array(option.weights) / max(option.weights)
            weights /= weights.sum()
        else:
            weights = _even(len(times))[1]
        self.times, self.weights = times[known:], weights[known:]
        self.fixed, self.open_weight = 0.0, 1.0
        if known:
            prices = [*option.past_fixings, *[self.market.spot] * (known - len(option.past_fixings))]
            self.fixed = float(
                weights[:known] @ (np.log(prices) if option.average == "geometric" else prices)
            )
            self.open_weight = float(self.weights.sum())
        return _schedule_features(_is_even(self.times, option.maturity), bool(known), unequal)

    def _resolve_continuous(self) -> Feature:
        option, market = self.option, self.market
        start, end = option.averaging_start, option.maturity
        self.times = self.weights = np.empty(0)
        self.fixed, self.open_weight = 0.0, 1.0
        features = Feature.CONTINUOUS | Feature.FORWARD_START if start > 0 else Feature.CONTINUOUS
        if start < 0 or end == 0:
            so_far = market.spot if option.past_average is None else option.past_average
            share = -start / (end - start) if end > 0 else 1.0
            self.fixed = share * (math.log(so_far) if option.average == "geometric" else so_far)
            self.open_weight = end / (end - start) if end > 0 else 0.0
            features |= Feature.SEASONED
        if end > 0:
            self._pieces = _cut(market, max(start, 0.0), end, self.open_weight)
        return features


@lru_cache(maxsize=64)
def _even(count: int) -> tuple[Floats, Floats]:
    """i/count for i = 1…count, and equal weights. Problems share them, so they are read-only."""
    both = np.array([np.arange(1.0, count + 1) / count, np.full(count, 1 / count)])
    both.flags.writeable = False
    return both[0], both[1]


def _cut(market: Market, start: float, end: float, weight: float) -> Pieces:
    times = market._knots(start, end)
    # A window of no length is the limit of short ones: the price at its end.
    weights = (times[1:] - times[:-1]) * (weight / (end - start)) if end > start else np.array([weight])
    forwards = market.forward(times)
    starts = forwards[:-1] if market._strip is None else forwards[1:]  # a strip is flat up to each expiry
    variances = np.maximum.accumulate(market.variance(times))
    return Pieces(times, variances, weights, starts, np.log(forwards[1:] / starts))


def _is_even(times: Floats, maturity: float) -> bool:
    count = len(times)
    if count == 0:
        return True
    slack = check.TIME_SLACK * maturity * 100  # sums of many steps gather more rounding than one product
    if abs(times[0] - maturity / count) > slack:
        return False
    return bool(np.abs(times - _even(count)[0] * maturity).max() <= slack)


# Operations on flags are slow beside a price, so each combination is formed once.
@cache
def _schedule_features(even: bool, seasoned: bool, weighted: bool) -> Feature:
    features = Feature.EVEN_FIXINGS if even else Feature.UNEVEN_FIXINGS
    if seasoned:
        features |= Feature.SEASONED
    return features | Feature.WEIGHTS if weighted else features


@cache
def _features(
    schedule: Feature, exercise: str, deferred: bool, floating: bool, average: str, flat: bool
) -> Feature:
    features = schedule | Feature[exercise.upper()]
    for present, feature in (
        (deferred, Feature.EXERCISE_START),
        (floating, Feature.AVERAGE_STRIKE),
        (average == "geometric", Feature.GEOMETRIC),
        (not flat, Feature.CURVES),
    ):
        if present:
            features |= feature
    return features


def _check_range(option: Option, market: Market) -> None:
    """Refuses input so far out of scale that floats could overflow. It is nearly always in the wrong unit."""
    horizon = option.payment or option.maturity
    rate, dividend, vol = market.rate, market.dividend, market.vol
    rate = max(map(abs, rate.values)) if isinstance(rate, Curve) else abs(rate)
    dividend = max(map(abs, dividend.values)) if isinstance(dividend, Curve) else abs(dividend)
    vol = max(vol.values) if isinstance(vol, Curve) else vol
    if rate * horizon > MAX_GROWTH or dividend * horizon > MAX_GROWTH:
        raise InputError(
            f"{'rate' if rate >= dividend else 'dividend'}={max(rate, dividend):g} over {horizon:g} years is "
            f"out of range: their product must be at most {MAX_GROWTH:g}. "
            "Write 5% as 0.05, and times in years."
        )
    if not vol * vol * horizon <= MAX_VARIANCE:
        raise InputError(
            f"vol={vol:g} over {horizon:g} years is out of range: vol²·t must be at most {MAX_VARIANCE:g}. "
            "Write 30% as 0.3, and times in years."
        )
    strip = market._strip
    for size in (market.spot,) if strip is None else (market.spot, min(strip.values), max(strip.values)):
        if not 1 / MAX_SIZE <= size <= MAX_SIZE:
            name = "spot" if strip is None else "forwards"
            raise InputError(f"{name}={size:g} is out of range: it must be within 1e-100 to 1e100.")
    size = option.strike if isinstance(option, AsianOption) else option.multiplier * market.spot
    if option.past_fixings or option.past_average:
        size = max(size, abs(option.past_average or 0.0), *map(abs, option.past_fixings))
    if size > MAX_SIZE:
        raise InputError("The strike, the multiplier or a past price is out of range: the limit is 1e100.")
