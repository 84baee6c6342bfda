"""Splits a trade's delta among the futures that it fixes on."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from asianlat.contracts import AsianOption, Option
from asianlat.market import Market
from asianlat.result import Greeks


class Delta(NamedTuple):
    """The change in the book's value for a rise of 1 in one price, with the others held.

    Attributes:
        underlying: Its name.
        future: The expiry of the future, or None for the spot.
        delta: In units of the underlying. Selling this many hedges it.
    """

    underlying: str
    future: dt.date | None
    delta: float


def split(
    option: Option, market: Market, greeks: Greeks, by_future: Callable[[int], float]
) -> dict[int, float]:
    """The delta to each future that matters, by its place in the strip. With a spot, that is place 0.

    `by_future` finds one by bumping, where the method has not given the delta of each fixing.
    """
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
        first = bisect_left(ends, times[0])
        deltas = {place: by_future(place) for place in range(first, last)}
    else:
        deltas = {}
        for time, delta in zip(times[known:], greeks.fixing_deltas[known:], strict=True):
            place = bisect_left(ends, time)
            deltas[place] = deltas.get(place, 0.0) + delta
        deltas.pop(last, None)
    # Delta moves all the futures in proportion, so the last has what the others leave.
    others = sum(delta * prices[place] for place, delta in deltas.items())
    return deltas | {last: (greeks.delta * market.spot - others) / prices[last]}
