"""Finds contracts on correlated prices that are really on one lognormal price, for its methods."""

import dataclasses

import numpy as np

from asianlat._resolving.factors import Factors
from asianlat._resolving.sums import Resolution
from asianlat._utils.types import Ints
from asianlat.baskets import BasketOption
from asianlat.contracts import AsianOption, Option
from asianlat.curve import Curve
from asianlat.market import Market
from asianlat.models.futures_vols import FuturesVols


def futures_used(option: Option, market: Market) -> Ints:
    """Their places in the strip."""
    assert market.futures is not None
    end, fixings = max(option.maturity, 0.0), option.fixings
    if isinstance(fixings, int):
        times = np.arange(1.0, fixings + 1) / fixings * end
    else:
        times = np.array([max(option.averaging_start, 0.0), end] if fixings is None else fixings)
    times = times[times > 0] if fixings is not None else times[: 2 * (end > 0)]
    if not isinstance(option, AsianOption):
        early = option.exercise != "european" and (
            len(option.past_fixings) or not len(times) or times[0] == 0
        )
        times = np.append(times, [0.0, end] if early else end)
    if not len(times):
        return np.empty(0, dtype=np.intp)
    market.forward(times)  # raises if the strip is too short
    places = market.futures._arrays[0].searchsorted(times - 1e-12)
    if fixings is None or (option.exercise != "european" and not isinstance(option, AsianOption)):
        return np.arange(places.min(), places.max() + 1)  # any time between may be read
    return np.flatnonzero(np.bincount(places))


def one_volatility(option: Option, market: Market) -> Market | None:
    """The market with a plain volatility, if the futures that the option is on move as one."""
    assert isinstance(market.vol, FuturesVols)
    assert market.futures is not None
    places = futures_used(option, market)
    vols = {market.vol.vols[place] for place in places.tolist()}
    if len(vols) > 1 or (market.vol._correlations(places, market.futures._arrays[0][places]) != 1).any():
        return None
    return dataclasses.replace(market, vol=vols.pop() if vols else 0.0)


def one_average(option: BasketOption, resolution: Resolution) -> tuple[AsianOption, Market] | None:
    """An option and a market with the basket's value, if its prices move as one and have one sign."""
    factors: Factors = resolution.factors
    means, times = resolution.amounts, resolution.times
    if len(means) != len(times) or not (times > 0).all() or not len(means) or not factors.move_as_one():
        return None
    sign = 1 if means.max() > 0 else -1
    means = sign * means * resolution.forwards
    if means.min() < 0 or means.max() == 0 or sign * resolution.strike < 0:
        return None
    order, kind = times.argsort(), option.kind if sign > 0 else "put" if option.kind == "call" else "call"
    vol = next(iter(factors.assets.values())).market.vol
    return (
        AsianOption(
            sign * resolution.strike,
            option.maturity,
            kind,
            fixings=times[order],
            weights=means[order],
            payment=option.payment,
        ),
        Market.from_forwards(
            [option.maturity],
            [means.sum()],
            resolution.market.rate,
            vol if isinstance(vol, Curve) else factors.vols[0, 0],
        ),
    )
