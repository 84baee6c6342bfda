"""Splits a trade's delta among the futures that it fixes on."""

import datetime as dt
import math
from bisect import bisect_left
from typing import NamedTuple

from asianlat.contracts import AsianOption, Option
from asianlat.market import Market
from asianlat.pricing import evaluate
from asianlat.problem import Problem
from asianlat.result import Result
from asianlat.risk import LEAST_DEVIATION, MOST_DEVIATION, Greeks

LEAST_BUMP, MOST_BUMP = 1e-3, 0.1  # as shares of the average's standard deviation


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


def split(option: Option, market: Market, greeks: Greeks) -> dict[int, float]:
    """The delta to each future that matters, by its place in the strip. With a spot, that is place 0."""
    if market._strip is None:
        return {0: greeks.delta}
    ends, prices = market._strip.times, market._strip.values
    times = [option.averaging_start, option.maturity] if option.fixings is None else option.fixings
    assert not isinstance(times, int)
    known = len(option.past_fixings)
    if isinstance(option, AsianOption) and known == len(times):
        return {}
    last = bisect_left(ends, times[-1] if isinstance(option, AsianOption) else option.maturity)
    if greeks.fixing_deltas is None:
        first = bisect_left(ends, times[0])
        deltas = {place: _bumped(option, market, greeks.result, place) for place in range(first, last)}
    else:
        deltas = {}
        for time, delta in zip(times[known:], greeks.fixing_deltas[known:], strict=True):
            place = bisect_left(ends, time)
            deltas[place] = deltas.get(place, 0.0) + delta
        deltas.pop(last, None)
    # Delta moves all the futures in proportion, so the last has what the others leave.
    others = sum(delta * prices[place] for place, delta in deltas.items())
    return deltas | {last: (greeks.delta * market.spot - others) / prices[last]}


def _bumped(option: Option, market: Market, result: Result, place: int) -> float:
    """A central difference, with a step that balances the price's error against its curvature."""
    assert market._strip is not None
    prices = list(market._strip.values)
    centre, settings = prices[place], dict(result.settings)
    tol = settings.pop("tol", None)
    deviation = math.sqrt(market.variance(option.maturity) / 3)
    scale = centre * min(max(deviation, LEAST_DEVIATION), MOST_DEVIATION)
    noise = 1.0 if result.error is None else result.error / scale
    step = scale * min(max(noise ** (1 / 3), LEAST_BUMP), MOST_BUMP)

    def value(price: float) -> float:
        assert market._strip is not None
        prices[place] = price
        moved = Market.from_forwards(market._strip.times, prices, market.rate, market.vol)
        return evaluate(Problem(option, moved), result.method, tol, settings).value

    return (value(centre + step) - value(centre - step)) / (2 * step)
