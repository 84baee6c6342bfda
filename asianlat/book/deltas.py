"""Splits a trade's delta and vega among the futures that it fixes on."""

import datetime as dt
import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from asianlat._engine.bumps import Bumps
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption, Option
from asianlat.market import Market
from asianlat.models.futures_vols import FuturesVols
from asianlat.result import Greeks


class _Fields(NamedTuple):
    underlying: str
    future: dt.date | None
    delta: float


class Delta(_Fields):
    """The change in the book's value for a rise of 1 in one price, with the others held.

    It unpacks as its first three attributes.

    Attributes:
        underlying: Its name.
        future: The expiry of the future, or None for the spot.
        delta: In units of the underlying. Selling this many hedges it.
        vega: For a rise of 1.0 in that price's volatility. None under a model that has none.
    """

    vega: float | None = None

    def __new__(
        cls, underlying: str, future: dt.date | None, delta: float, vega: float | None = None
    ) -> "Delta":
        made = super().__new__(cls, underlying, future, delta)
        made.vega = vega
        return made


def by_future(
    option: Option | None, market: Market, greeks: Greeks, bumps: Bumps | None
) -> dict[int, tuple[float, float | None]]:
    """Delta and vega by place in the strip. With a spot, that is place 0. A basket's leg needs no option."""
    if greeks.future_deltas is not None:
        deltas = {place: delta for place, delta in enumerate(greeks.future_deltas) if delta}
    else:
        deltas = {0: greeks.delta} if option is None else _split(option, market, greeks, bumps)
    if greeks.vega is None:
        return {place: (delta, None) for place, delta in deltas.items()}
    if isinstance(market.vol, FuturesVols) and (vegas := greeks.by_parameter.get("vols")) is not None:
        return {place: (delta, float(vegas[place])) for place, delta in deltas.items()}
    shares = _shares_of_vega(market, deltas, option)
    return {place: (delta, shares[place] * greeks.vega) for place, delta in deltas.items()}


def _shares_of_vega(market: Market, deltas: dict[int, float], option: Option | None) -> dict[int, float]:
    """Futures with one volatility share the vega as they share the variance of the hedge, Σ deltaᵢ·Fᵢ."""
    if market.futures is None or len(deltas) < 2:
        return dict.fromkeys(deltas, 1.0)
    ends, prices = market.futures.times, market.futures.values
    fixings = option.fixings if option is not None and isinstance(option.fixings, tuple) else ()
    spans = []
    for place in sorted(deltas):
        start = ends[place - 1] if place else 0.0
        own = fixings[bisect_right(fixings, start) : bisect_right(fixings, ends[place])]
        last = own[-1] if own else min(ends[place], option.maturity if option else math.inf)
        spans.append((deltas[place] * prices[place], own[0] if own else start, last))
    return dict(zip(sorted(deltas), shares_of_variance(*np.transpose(spans)).tolist(), strict=True))


def shares_of_variance(amounts: Floats, firsts: Floats, lasts: Floats) -> Floats:
    """Along the last axis: futures in order, with the times at which each is first and last read.

    A future that is not read has NaN.
    """
    used = ~np.isnan(amounts)
    amounts, firsts, lasts = (np.where(used, each, 0.0) for each in (amounts, firsts, lasts))
    # A covariance is the mean of min(s, t) over the fixings of the two futures.
    early = amounts * (firsts + lasts) / 2
    later = amounts.sum(axis=-1, keepdims=True) - amounts.cumsum(axis=-1)
    parts = amounts * (amounts * (2 * firsts + lasts) / 3 + early.cumsum(axis=-1) - early) + early * later
    totals, equal = parts.sum(axis=-1, keepdims=True), used / np.maximum(used.sum(axis=-1, keepdims=True), 1)
    shares: Floats = np.divide(parts, totals, out=equal, where=totals != 0)
    return shares


def _split(option: Option, market: Market, greeks: Greeks, bumps: Bumps | None) -> dict[int, float]:
    if market.futures is None:
        return {0: greeks.delta}
    ends, prices = market.futures.times, market.futures.values
    times = [option.averaging_start, option.maturity] if option.fixings is None else option.fixings
    assert not isinstance(times, int)
    known = len(option.past_fixings)
    if isinstance(option, AsianOption) and known == len(times):
        return {}
    last = bisect_left(ends, times[-1] if isinstance(option, AsianOption) else option.maturity)
    if greeks.fixing_deltas is None:
        assert bumps is not None
        first = bisect_left(ends, times[0])
        deltas = {place: bumps.future(place) for place in range(first, last)}
    else:
        deltas, start = {}, known
        while start < len(times) and (place := bisect_left(ends, times[start])) < last:
            stop = bisect_right(times, ends[place], start)
            deltas[place], start = sum(greeks.fixing_deltas[start:stop]), stop
    # Delta moves all the futures in proportion, so the last has what the others leave.
    others = sum(delta * prices[place] for place, delta in deltas.items())
    return deltas | {last: (greeks.delta * market.spot - others) / prices[last]}
