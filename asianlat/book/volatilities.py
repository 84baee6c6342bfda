"""An underlying's volatility on a given day: flat, a curve, one for each future, a smile or a model."""

import datetime as dt
import itertools
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from asianlat.book import smiles
from asianlat.curve import Curve, accrued
from asianlat.errors import InputError
from asianlat.models.base import Model
from asianlat.models.futures_vols import FuturesVols

if TYPE_CHECKING:
    from asianlat.book.underlyings import Underlying


def volatility(
    underlying: "Underlying",
    today: dt.date,
    own: float | None,
    expiries: Sequence[dt.date],
    nearby: int,
    level: float | None,
) -> float | Curve | Model:
    """For the market whose strip has these futures. `own` is a trade's, which replaces all.

    Where a volatility is missing or at fault, it has a stand-in, and `check_volatility` stops the trades.
    """
    if isinstance(underlying.vol, Model) and own is None:
        return underlying.vol
    if underlying.vols and own is None and not underlying.futures:
        return smiles.surface_of(underlying, today)
    apart = underlying.decay > 0 or (own is None and (underlying.future_vols or underlying.vols))
    if not (expiries and apart):
        return _shared(underlying, today) if own is None else own
    years = np.array([underlying._years(today, expiry) for expiry in expiries])
    vols = (
        [own] * len(expiries)
        if own is not None
        else [of_future(underlying, today, e, level) for e in expiries]
    )
    if nearby == 1:
        return FuturesVols(vols, underlying.decay)
    # The strip's times are then those of earlier futures, and not these ones' expiries.
    return FuturesVols(vols, correlation=np.exp(-underlying.decay * abs(years[:, None] - years)))


def check_volatility(
    underlying: "Underlying", today: dt.date, last: dt.date, futures: Sequence[dt.date]
) -> None:
    """For a trade that takes prices up to the day `last`. `futures` are those it uses, if they move apart."""
    own = {*(underlying.future_vols or ()), *(underlying.vols or ())}
    lacking = [expiry for expiry in futures if expiry not in own]
    if (futures and not lacking) or (underlying.vols and not underlying.futures):
        return
    if underlying.vol is None:
        future = f"'s future of {lacking[0]}" if lacking and own else ""
        raise InputError(f"{underlying.name}{future} has no vol.")
    if not futures and (fall := _fall(underlying, today)) and last > fall[0]:
        raise InputError(
            f"{underlying.name}'s vol gives a total variance (vol²·t) that falls from {fall[0]} to "
            f"{fall[1]}. "
            "If these are the volatilities of different futures, give them in the futures' column vol."
        )


def _ahead(underlying: "Underlying", today: dt.date) -> dict[dt.date, float]:
    assert isinstance(underlying.vol, Mapping)
    if not (ahead := {day: vol for day, vol in underlying.vol.items() if day > today}):
        raise InputError(f"{underlying.name}'s vol has no pillar after {today}.")
    return ahead


def _fall(underlying: "Underlying", today: dt.date) -> tuple[dt.date, dt.date] | None:
    """The first two pillars between which the total variance falls."""
    vol = underlying.vol
    return _first_fall(tuple(vol.items()), today) if isinstance(vol, Mapping) else None


@lru_cache(maxsize=256)  # every trade asks
def _first_fall(pillars: tuple[tuple[dt.date, float], ...], today: dt.date) -> tuple[dt.date, dt.date] | None:
    deviations = {day: vol * math.sqrt((day - today).days) for day, vol in pillars if day > today}
    pairs = itertools.pairwise(deviations)
    return next(((a, b) for a, b in pairs if deviations[b] < deviations[a] * (1 - 1e-12)), None)


def _shared(underlying: "Underlying", today: dt.date, *, whole: bool = False) -> float | Curve:
    """The market's own. A curve ends before any fall, unless it is wanted `whole`."""
    if not isinstance(underlying.vol, Mapping):
        return underlying.vol if isinstance(underlying.vol, float) else 0.0
    end = dt.date.max if whole or not (fall := _fall(underlying, today)) else fall[0]
    ahead = {
        underlying._years(today, day): vol for day, vol in _ahead(underlying, today).items() if day <= end
    }
    vols = list(ahead.values())
    return vols[0] if min(vols) == max(vols) else Curve(list(ahead), vols)


def of_future(underlying: "Underlying", today: dt.date, expiry: dt.date, level: float | None) -> float:
    if underlying.vols and expiry in underlying.vols:
        return smiles.vol_at(underlying.vols[expiry], underlying.futures[expiry] if level is None else level)
    if underlying.future_vols and expiry in underlying.future_vols:
        return underlying.future_vols[expiry]
    shared, time = _shared(underlying, today, whole=True), max(underlying._years(today, expiry), 1e-9)
    return math.sqrt(accrued(shared, time, power=2) / time) if isinstance(shared, Curve) else shared
