"""The one place where an option and a market are resolved into the numbers that methods need."""

import copy
import math
from bisect import bisect_right
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from asianlat import _resolving
from asianlat._resolving.subclasses import refuse_overrides, sampled
from asianlat._utils import checks as check
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption, AverageStrikeOption, Barrier, Option, paid_at_maturity
from asianlat.curve import Curve, largest
from asianlat.errors import InputError, UnsupportedError
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import Model

if TYPE_CHECKING:
    from asianlat._resolving.sums import CorrelatedSum, Resolution
    from asianlat.baskets import BasketOption, JointMarket

# These keep every intermediate result far inside the range of a float.
MAX_VARIANCE = 1e4
MAX_GROWTH = 100.0  # of a rate times the time
MAX_SIZE = 1e100  # of any price

BASKET_FEATURES = Feature.EUROPEAN | Feature.UNEVEN_FIXINGS | Feature.BASKET
_CONTRACTS = (AsianOption, AverageStrikeOption)


class Pieces:
    """The open part of a continuous average, cut at the market's knots. Treat it as read-only.

    Attributes:
        times: The ends of the pieces: one more than there are pieces.
        variances: The total variance at those times. It is linear between them.
        weights: The share of each piece in the whole average.
        forwards: The forward at the start of each.
        growths: The rise of the log forward, which is linear over each.
        means: What each is expected to add to an arithmetic average.
    """

    def __init__(
        self, times: Floats, variances: Floats | None, weights: Floats, forwards: Floats, growths: Floats
    ) -> None:
        self.times, self._variances, self.weights = times, variances, weights
        self.forwards, self.growths = forwards, growths
        self.means: Floats = weights * forwards
        self.means *= np.divide(np.expm1(growths), growths, out=np.ones(len(growths)), where=growths != 0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        _restore(self, state)

    @property
    def variances(self) -> Floats:
        if self._variances is None:
            raise UnsupportedError("The model is not lognormal, so it has no total variance.")
        return self._variances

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
    geometric average the same holds of the logarithms. Of a basket, read only `terms`, `size` and `discount`.

    A contract on correlated prices that move as one is resolved to an `option` and a `market` on one price.
    An option whose barrier is already decided is resolved to the plain option, or to one that pays nothing.

    Attributes:
        option: The contract, paid at maturity. The library allows for a later payment afterwards.
        market: The market.
        features: What a method must support to price this.
        times: The times of the fixings after today.
        weights: Their shares of the whole average.
        forwards: The forward price at each.
        variances: The total variance of the log price at each. It raises unless the model is lognormal.
        pieces: Of a continuous average with an open part, its `Pieces`. Otherwise None.
        fixed: What the fixings so far add to the average.
        open_weight: The share of the average that is still to be fixed.
        discount: The discount factor to maturity.
    """

    __slots__ = (
        "_delay",
        "_lag",
        "_resolved",
        "_source",
        "_terms",
        "_variances",
        "discount",
        "features",
        "fixed",
        "forwards",
        "market",
        "open_weight",
        "option",
        "pieces",
        "times",
        "weights",
    )

    def __init__(
        self, option: "Option | BasketOption", market: "Market | JointMarket", *, _reduce: bool = True
    ) -> None:
        # What was given, where that was on correlated prices and has been reduced to one lognormal price.
        self._source: tuple[Any, Any] | None = None
        self._resolved: Resolution | None = None
        self._terms: CorrelatedSum | None = None
        if not isinstance(option, _CONTRACTS):
            from asianlat.baskets import BasketOption, JointMarket

            if not (isinstance(option, BasketOption) and isinstance(market, JointMarket)):
                raise _wrong_types(option, market)
            if (single := self._resolve_basket(option, market, _reduce)) is None:
                return
            self._source, self._resolved, (option, market) = (option, market), None, single
        if not isinstance(market, Market):
            raise _wrong_types(option, market)
        if type(market) is not Market:
            market = sampled(market, option)
        _check_range(option, market)
        floating = not isinstance(option, AsianOption)
        barred = False
        if isinstance(option, AsianOption) and option.barrier is not None:
            option = _resolving.barriers.decided(option, market)
            barred = option.barrier is not None
        by_future = type(market.vol) is not float and market._model._feature is Feature.FUTURES_VOLS
        if by_future and _reduce and (plain := _resolving.reduction.one_volatility(option, market)):
            self._source, market = (option, market), plain
        self.discount: float = market.discount(max(option.maturity, 0.0))
        self._delay: float = 1.0  # the further discount from maturity to payment
        self._lag: float = 0.0  # and the time between them
        if option.payment is not None:
            self._lag = option.payment - max(option.maturity, 0.0)
            self._delay = market.discount(option.payment) / self.discount
            if option.maturity >= 0:
                option = paid_at_maturity(option)
        self.option: Option = option
        self.market: Market = market
        self.pieces: Pieces | None = None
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
        vol = market.vol
        self._variances = (
            market.variance(self.times) if type(vol) is float else _variances(market, self.times)
        )
        curves = market.futures is not None or Curve in (type(market.rate), type(vol), type(market.dividend))
        self.features: Feature = _features(
            schedule,
            option.exercise,
            option.exercise_start > 0,
            floating,
            option.average,
            curves,
            barred,
            market._model._feature,
        )

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        _restore(self, {"_source": None, "_resolved": None, "_terms": None} | state[1])

    @property
    def terms(self) -> "CorrelatedSum":
        """A European option on fixings, or a basket, as the means of lognormal terms and their covariance."""
        return self._terms or self._resolution.terms

    @property
    def barrier(self) -> Barrier | None:
        """The option's barrier, if it has one that is not yet decided."""
        return getattr(self.option, "barrier", None)

    @property
    def size(self) -> float:
        """Of the prices, as tolerances take it: the spot, or a basket's largest |quantity| × spot."""
        given: tuple[Any, Any] = self._source or (self.option, self.market)
        option, market = given
        if isinstance(market, Market):
            return float(market.spot)
        spots: dict[str | None, float] = {name: each.spot for name, each in market.markets.items()}
        spots[None] = 1.0
        sizes = [
            abs(leg.quantity) * spots[leg.underlying] * spots[None if leg.quanto else leg.fx]
            for leg in option.legs
        ]
        return float(max(sizes)) or 1.0

    @property
    def _resolution(self) -> "Resolution":
        if self._resolved is None:
            lognormal = not isinstance(vol := self.market.vol, Model) or vol._feature is Feature.FUTURES_VOLS
            if not lognormal or self.option.fixings is None or self.option.exercise != "european":
                raise UnsupportedError(f"Only a European option on lognormal fixings has terms, not {self}.")
            self._resolved = _resolving.sums.of_option(self.option, self.market)
        return self._resolved

    def _with_terms(self, terms: "CorrelatedSum") -> "Problem":
        """A copy in which only they are moved, for a method that reads nothing else."""
        moved = copy.copy(self)
        moved._terms = terms
        return moved

    @property
    def variances(self) -> Floats:
        return self.market.variance(self.times) if self._variances is None else self._variances

    @property
    def stride(self) -> int:
        """What `steps` must be a multiple of, for equal steps to land on even fixings."""
        return max(len(self.times), 1) if Feature.EVEN_FIXINGS in self.features else 1

    @property
    def known_weights(self) -> list[float]:
        """The share of the average of each fixing up to today, today's included."""
        fixings, weights = self.option.fixings, self.option.weights
        count = 0 if fixings is None else fixings if isinstance(fixings, int) else len(fixings)
        known = count - len(self.times)
        if weights is None or not known:
            return [1 / max(count, 1)] * known
        most = max(weights)
        total = sum(weight / most for weight in weights)
        return [weight / most / total for weight in weights[:known]]

    @property
    def past_weight(self) -> float:
        """The share of the average that is fixed: exactly 0 where none is."""
        option = self.option
        if self.open_weight == 0:
            return 1.0
        if option.fixings is None:  # 1 − open_weight would lose the digits of a short past
            past = max(0.0, -option.averaging_start)
            return past / (option.maturity + past)
        return sum(self.known_weights)

    @property
    def spot_weight(self) -> float:
        """The share of the average that is fixed today at the spot, and so moves with it."""
        option = self.option
        if option.fixings is None:
            return float(self.open_weight == 0 and option.past_average is None)
        return sum(self.known_weights[len(option.past_fixings) :])

    def __repr__(self) -> str:
        return f"Problem({self.option!r}, {self.market!r})"

    def _resolve_basket(
        self, option: "BasketOption", market: "JointMarket", reduce: bool
    ) -> tuple[AsianOption, Market] | None:
        """Gives the one average that it is, if it is one. Otherwise `terms` describes it."""
        end = max(option.maturity, 0.0)
        horizon, cash = (
            AsianOption(abs(option.strike), end, payment=option.payment),
            Market(1.0, market.rate, 0.0),
        )
        for each in (cash, *market.markets.values()):
            refuse_overrides(each, "a basket")
            _check_range(horizon, each)
        self._resolved = _resolving.sums.of_basket(option, market)
        if reduce and (single := _resolving.reduction.one_average(option, self._resolved)):
            return single
        paid = end if option.payment is None else option.payment
        self.discount = cash.discount(end)
        self._delay, self._lag = cash.discount(paid) / self.discount, paid - end
        self.option, self.market = cast(Option, option), cast(Market, market)
        self.times = self.weights = self.forwards = self._variances = np.empty(0)
        self.pieces, self.fixed, self.open_weight = None, option.strike - self._resolved.strike, 1.0
        self.features = BASKET_FEATURES
        return None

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
            self.pieces = _cut(market, max(start, 0.0), end, self.open_weight)
        return features


@lru_cache(maxsize=64)
def _even(count: int) -> tuple[Floats, Floats]:
    """i/count for i = 1…count, and equal weights. Problems share them, so they are read-only."""
    both = np.array([np.arange(1.0, count + 1) / count, np.full(count, 1 / count)])
    both.flags.writeable = False
    return both[0], both[1]


def _cut(market: Market, start: float, end: float, weight: float) -> Pieces:
    times = market.knots(start, end)
    # A window of no length is the limit of short ones: the price at its end.
    weights = (times[1:] - times[:-1]) * (weight / (end - start)) if end > start else np.array([weight])
    forwards = market.forward(times)
    starts = forwards[:-1] if market.futures is None else forwards[1:]  # a strip is flat up to each expiry
    return Pieces(times, _variances(market, times), weights, starts, np.log(forwards[1:] / starts))


def _variances(market: Market, times: Floats) -> Floats | None:
    """Rounding must not make them fall."""
    return None if isinstance(market.vol, Model) else np.maximum.accumulate(market.variance(times))


def _restore(record: object, state: dict[str, Any]) -> None:
    """From a pickle. Version 0.1 had other names for two attributes."""
    for name, value in state.items():
        setattr(record, {"_pieces": "pieces", "variances": "_variances"}.get(name, name), value)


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
    schedule: Feature,
    exercise: str,
    deferred: bool,
    floating: bool,
    average: str,
    curves: bool,
    barred: bool,
    model: Feature,
) -> Feature:
    features = schedule | model | Feature[exercise.upper()]
    for present, feature in (
        (deferred, Feature.EXERCISE_START),
        (floating, Feature.AVERAGE_STRIKE),
        (average == "geometric", Feature.GEOMETRIC),
        (curves, Feature.CURVES),
        (barred, Feature.BARRIER),
    ):
        if present:
            features |= feature
    return features


def _wrong_types(option: object, market: object) -> InputError:
    from asianlat.baskets import BasketOption, JointMarket

    many = " For many, use price_many."
    if isinstance(option, BasketOption):
        return InputError(
            f"market={check.shown(market)} must be a JointMarket, as the option is a BasketOption."
        )
    if not isinstance(option, _CONTRACTS):
        dated = " A Trade gives one by its resolve()." if hasattr(option, "resolve") else ""
        hint = many if check.is_sequence(option) else dated
        return InputError(
            f"option={check.shown(option)} must be an AsianOption or an AverageStrikeOption, or a "
            f"BasketOption.{hint}"
        )
    hint = (
        " A JointMarket is for a BasketOption."
        if isinstance(market, JointMarket)
        else many * check.is_sequence(market)
    )
    return InputError(f"market={check.shown(market)} must be a Market.{hint}")


def _largest_vol(market: Market) -> float:
    """0 for a model that is not lognormal, which checks its own parameters."""
    if not isinstance(vol := market.vol, Model):
        return largest(vol)
    return math.sqrt(vol._rough_variance(market, 1.0)) if vol._feature is Feature.FUTURES_VOLS else 0.0


def _check_range(option: Option, market: Market) -> None:
    """Refuses input so far out of scale that floats could overflow. It is nearly always in the wrong unit."""
    horizon = option.payment or option.maturity
    rate, dividend, vol = market.rate, market.dividend, market.vol
    rate = abs(rate) if type(rate) is float else largest(rate)
    dividend = abs(dividend) if type(dividend) is float else largest(dividend)
    if type(vol) is not float:
        vol = _largest_vol(market)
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
    strip = market.futures
    for size in (market.spot,) if strip is None else (market.spot, min(strip.values), max(strip.values)):
        if not 1 / MAX_SIZE <= size <= MAX_SIZE:
            name = "spot" if strip is None else "forwards"
            raise InputError(f"{name}={size:g} is out of range: it must be within 1e-100 to 1e100.")
    size = option.strike if isinstance(option, AsianOption) else option.multiplier * market.spot
    if option.past_fixings or option.past_average:
        size = max(size, abs(option.past_average or 0.0), *map(abs, option.past_fixings))
    if size > MAX_SIZE:
        raise InputError("The strike, the multiplier or a past price is out of range: the limit is 1e100.")
