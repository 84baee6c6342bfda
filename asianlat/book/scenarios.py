"""Revalues a book with one underlying's prices and volatilities moved."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from asianlat._core.stopping import stop_if_unwanted
from asianlat._engine.blocks import pair_for
from asianlat._engine.task import Task, shortfall
from asianlat._utils import checks as check
from asianlat._utils.types import Floats
from asianlat.baskets import JointMarket
from asianlat.book.parts import SPOT, VOL, MethodChoice, Parts, cause_of
from asianlat.curve import Curve
from asianlat.errors import AsianlatError, InputError, UnsupportedError
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.models.futures_vols import FuturesVols
from asianlat.models.surface import Surface
from asianlat.problem import Problem

PRICE_MOVES = (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2)
VOL_MOVES = (-0.1, -0.05, 0.0, 0.05, 0.1)
MOST_SCENARIOS = 2500
LEAST_QUOTE = 0.01  # the volatility to which a move may take a surface's quote


class Scenario(NamedTuple):
    """The trades that depend on one underlying and pay in one currency, revalued after a move.

    Attributes:
        price_move: Of its spot and all its futures: 0.1 is a rise of 10%. Past fixings stay.
        vol_move: Of all its volatilities: 0.05 is a rise of 5 points. None goes below 0.
        value: Of those trades. The other underlyings of a spread stay where they are.
        change: That value, less today's.
        left_out: How many of the trades could not be revalued. They count at today's value.
        message: Why, or what is in doubt.
    """

    underlying: str
    currency: str
    price_move: float
    vol_move: float
    value: float
    change: float
    left_out: int
    message: str


class Moves(NamedTuple):
    prices: tuple[float, ...]
    vols: tuple[float, ...]

    @classmethod
    def of(cls, prices: Any = None, vols: Any = None) -> "Moves":
        """None stands for the default."""
        found = []
        for name, given, usual, most in (
            ("price_moves", prices, PRICE_MOVES, 4),
            ("vol_moves", vols, VOL_MOVES, 1),
        ):
            moves = sorted({move + 0.0 for move in check.numbers(name, usual if given is None else given)})
            if not moves:
                raise InputError(f"{name} is empty. For no move, give 0.")
            for move in moves:
                if not -1 < move < most:
                    raise InputError(
                        f"{name} has {move:g}, and each must be above -1 and below {most}. "
                        f"For {move:g}%, write {move / 100:g}."
                    )
            found.append(tuple(moves))
        if (count := len(found[0]) * len(found[1])) > MOST_SCENARIOS:
            raise InputError(f"The moves make {count:,} scenarios; the limit is {MOST_SCENARIOS:,}.")
        return cls(*found)


class Sums(NamedTuple):
    """Over some trades. The arrays are (vol moves, price moves)."""

    today: float
    changes: Floats
    left_out: Any
    messages: dict[tuple[int, int], str]

    def plus(self, other: "Sums") -> "Sums":
        changes, left_out = self.changes + other.changes, self.left_out + other.left_out
        return Sums(self.today + other.today, changes, left_out, other.messages | self.messages)


def listed(sums: Mapping[tuple[str, str], Sums], moves: Moves) -> Iterator[Scenario]:
    for (name, currency), (today, changes, left_out, messages) in sums.items():
        for (j, price), (i, vol) in itertools.product(enumerate(moves.prices), enumerate(moves.vols)):
            change, message = float(changes[i, j]), messages.get((i, j), "")
            yield Scenario(name, currency, price, vol, today + change, change, int(left_out[i, j]), message)


def revalue(choice: MethodChoice, moves: Moves, parts: Parts, today: Floats) -> dict[tuple[str, str], Sums]:
    """`today` has the value of one unit of each part, or NaN if its trade failed."""
    in_blocks, sums = _in_blocks(choice, moves, parts), {}
    groups: dict[tuple[str, str], list[int]] = {}
    for form, (job, _) in enumerate(parts.forms):
        for quoted in job.quoted:
            groups.setdefault((quoted.name, job.currency), []).append(form)
    for (name, currency), forms in groups.items():
        if not len(own := np.flatnonzero(np.isin(parts.which, forms) & ~np.isnan(today))):
            continue
        values, messages = in_blocks[own], {}
        if 0 in moves.vols and 0 in moves.prices:
            values[:, moves.vols.index(0), moves.prices.index(0)] = today[own]
        for row, i, j in np.argwhere(np.isnan(values)).tolist():
            values[row, i, j], message = _alone(choice, parts, own[row], name, moves.prices[j], moves.vols[i])
            if message and ((i, j) not in messages or math.isnan(values[row, i, j])):
                messages[i, j] = message
        changes = parts.sizes[own, None, None] * (values - today[own, None, None])
        by_trade = np.add.reduceat(changes, np.flatnonzero(np.diff(parts.trades[own], prepend=-1)))
        total = float(np.sum(parts.sizes[own] * today[own]))
        sums[name, currency] = Sums(
            total, np.nansum(by_trade, axis=0), np.isnan(by_trade).sum(axis=0), messages
        )
    return sums


def _in_blocks(choice: MethodChoice, moves: Moves, parts: Parts) -> Floats:
    """(parts, vol moves, price moves), with NaN where no block serves. The price moves share one density."""
    values = np.full((len(parts), len(moves.vols), len(moves.prices)), np.nan)
    markets: list[Any] = [job.market(place) for job, place in parts.forms]
    options = [job.parts[place][0] for job, place in parts.forms]
    distinct = {
        id(market): market
        for option, market in zip(options, markets, strict=True)
        if pair_for(option, market)
    }
    changes, which = (np.repeat(each, len(moves.prices), axis=0) for each in (parts.changes, parts.which))
    spots = parts.each([getattr(market, "spot", np.nan) for market in markets])
    changes[:, SPOT], own_vols = np.outer(spots, np.add(moves.prices, 1)).ravel(), changes[:, VOL].copy()
    for index, move in enumerate(moves.vols if distinct else ()):
        moved = dict(_each_moved(distinct.items(), move))
        pairs = [
            pair_for(option, moved.get(id(market))) for option, market in zip(options, markets, strict=True)
        ]
        changes[:, VOL] = np.maximum(own_vols + move, 0.0)
        for route, batch in choice.batches(pairs, which, changes, greeks=False):
            table = batch.table()
            table[0, route.judge(table, choice.tol is not None)] = np.nan
            values[:, index] = np.fmax(values[:, index], table[0].reshape(len(parts), -1))
    return values


def _each_moved(markets: Iterable[tuple[int, Market]], move: float) -> Iterator[tuple[int, Market]]:
    for key, market in markets:
        try:
            yield key, _moved(market, 0.0, move)[0]
        except AsianlatError:
            continue  # `_alone` gives the cause


def _alone(
    choice: MethodChoice, parts: Parts, part: int, name: str, price: float, vol: float
) -> tuple[float, str]:
    stop_if_unwanted()
    try:
        _, option, market = parts.objects(part)
        if isinstance(market, JointMarket):
            own, doubt = _moved(market.markets[name], price, vol)
            market = dataclasses.replace(market, markets={**market.markets, name: own})
        else:
            market, doubt = _moved(market, price, vol)
        result = Task(Problem(option, market), *choice).price()
    except Exception as error:  # a plugin may raise anything
        return math.nan, cause_of(error)
    return result.value, doubt if result.converged else shortfall(result)


def _moved(market: Market, price: float, vol: float) -> tuple[Market, str]:
    """Also gives any doubt."""
    moved = dataclasses.replace(market, spot=market.spot * (1 + price), vol=_shifted(market.vol, vol))
    if not isinstance(surface := moved.vol, Surface):
        return moved, ""
    from asianlat.models.fitted_surface import FittedSurface  # it loads SciPy

    doubt = FittedSurface(surface, moved).doubts.partition(". ")[0]
    return dataclasses.replace(moved, vol=surface._held(moved)), doubt and f"{doubt}."


def _shifted(vol: float | Curve | Model, by: float) -> float | Curve | Model:
    """The move that vega is for."""
    if isinstance(vol, Surface):  # each strike keeps its quote, and the surface is fitted afresh
        quotes = [[each and max(each + by, min(each, LEAST_QUOTE)) for each in row] for row in vol.vols]
        return Surface(vol.times, vol.strikes, quotes)
    if by == 0:
        return vol
    if isinstance(vol, Curve):  # the total variance must not fall
        times, vols = vol._arrays[0], np.maximum(vol._arrays[1] + by, 0.0)
        variances = np.maximum.accumulate(vols**2 * times)
        return Curve(times, np.sqrt(np.divide(variances, times, out=vols**2, where=times > 0)))
    if isinstance(vol, FuturesVols):
        return vol._with(vols=[max(each + by, 0.0) for each in vol.vols])
    if not isinstance(vol, Model):
        return max(vol + by, 0.0)
    if isinstance(own := vol._parameters().get("vol"), float):
        return vol._with(vol=max(own + by, 0.0))
    if vol._feature is Feature.STOCHASTIC_VOL:
        return vol._with(v0=max(math.sqrt(vol._parameters()["v0"]) + by, 0.0) ** 2)
    raise UnsupportedError(f"The model {type(vol).__name__} has no volatility to move.")
