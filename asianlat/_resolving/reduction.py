"""Finds contracts on correlated prices that are really on one lognormal price, for its methods."""

import dataclasses
from bisect import bisect_left

import numpy as np

from asianlat._resolving.factors import Factors
from asianlat._resolving.sums import Resolution
from asianlat._utils.checks import TIME_SLACK
from asianlat.baskets import BasketOption
from asianlat.contracts import AsianOption, Option
from asianlat.curve import Curve
from asianlat.market import Market
from asianlat.models.futures_vols import FuturesVols


def futures_used(option: Option, market: Market) -> list[int]:
    """Their places in the strip."""
    assert market.futures is not None
    end, fixings, expiries = max(option.maturity, 0.0), option.fixings, market.futures.times
    if fixings is None:
        watched = isinstance(option, AsianOption) and option.barrier is not None
        times = [0.0 if watched else max(option.averaging_start, 0.0), end] if end else []
    else:
        every = [end * i / fixings for i in range(1, fixings + 1)] if isinstance(fixings, int) else fixings
        times = [time for time in every if time > 0]
    any_time = option.exercise != "european" and not isinstance(option, AsianOption)
    if not isinstance(option, AsianOption):
        begun = len(option.past_fixings) or not times or times[0] == 0
        times += [0.0, end] if any_time and begun else [end]
    places = sorted({bisect_left(expiries, time - TIME_SLACK) for time in times})
    if places and places[-1] == len(expiries):
        market.forward(max(times))  # raises, as the strip is too short
    return list(range(places[0], places[-1] + 1)) if places and (fixings is None or any_time) else places


def one_volatility(option: Option, market: Market) -> Market | None:
    """The market with a plain volatility, if the futures that the option is on move as one."""
    assert isinstance(market.vol, FuturesVols)
    assert market.futures is not None
    places = futures_used(option, market)
    if len(vols := {market.vol.vols[place] for place in places}) > 1:
        return None
    if (market.vol._correlations(np.array(places, np.intp), market.futures._arrays[0][places]) != 1).any():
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
