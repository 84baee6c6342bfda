"""Barriers that no longer depend on chance. A method sees only those that do."""

import dataclasses
import math
from bisect import bisect_right

import numpy as np

from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.market import Market
from asianlat.models.base import Model

SURELY = 9.0  # standard deviations, beyond which a lognormal price's chance is below rounding


def decided(option: AsianOption, market: Market) -> AsianOption:
    """The option itself while its barrier is open. Otherwise the plain option, or one that pays nothing."""
    barrier = option.barrier
    assert barrier is not None
    seen, times = _watched(option, market)
    touched = barrier.touches(seen).any()
    if not touched and len(times):
        if isinstance(market.vol, Model):
            return option
        variance = market.variance(times[-1])
        reach = math.exp(min(SURELY * math.sqrt(variance) + variance / 2, 200) * (1 if barrier.is_up else -1))
        forwards = np.append(market.forward(times), seen if option.fixings is None else [])
        touched = barrier.touches(forwards / reach).any()
        if not touched and barrier.touches(forwards * reach).any():
            return option
    if touched == barrier.knocks_in:
        return dataclasses.replace(option, barrier=None)
    # Its average is known, so it is worthless under every model.
    fixings = option.fixings
    count = 1 if fixings is None else fixings if isinstance(fixings, int) else len(fixings)
    return AsianOption(
        0.0,
        option.maturity,
        "put",
        fixings=(min(option.maturity, 0.0),) * count,
        past_fixings=(market.spot,) * count,
        payment=option.payment,
        average=option.average,
    )


def _watched(option: AsianOption, market: Market) -> tuple[Floats, Floats]:
    """The prices that the barrier has seen; and the times to come at which a forward may be its nearest."""
    fixings, end = option.fixings, option.maturity
    if fixings is None:
        return np.full(int(end >= 0), market.spot), market.knots(0.0, end)[1:] if end > 0 else np.empty(0)
    if isinstance(fixings, int):
        fixings = tuple(end * (np.arange(1.0, fixings + 1) / fixings))
    known = bisect_right(fixings, 0.0)
    today = [market.spot] * (known - len(option.past_fixings))
    return np.array([*option.past_fixings, *today]), np.array(fixings[known:])
