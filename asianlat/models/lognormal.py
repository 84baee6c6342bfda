"""The model of a market whose `vol` is a number or a `Curve`."""

from typing import TYPE_CHECKING

import numpy as np

from asianlat._utils.types import Times
from asianlat.curve import Curve, accrued, first_level
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.models.base import Model

if TYPE_CHECKING:
    from asianlat.market import Market


class Lognormal(Model):
    """Its one parameter is the market's `vol`, so one object serves every market."""

    _feature = Feature(0)
    _is_positive = _scales = True

    def _variance(self, market: "Market", time: Times) -> Times:
        return accrued(vol_of(market), time, power=2)

    def _rough_variance(self, market: "Market", time: float) -> float:
        return self._variance(market, time)

    def _variance_rate(self, market: "Market") -> float:
        vol = first_level(vol_of(market))
        return vol * vol


LOGNORMAL = Lognormal()


def vol_of(market: "Market") -> float | Curve:
    """Of a lognormal market."""
    assert not isinstance(market.vol, Model)
    return market.vol


def check_curve(curve: Curve) -> Curve:
    times, vols = curve._arrays
    if vols.min() < 0:
        raise InputError(f"vol has {vols.min()}; none may be negative.")
    deviations = vols * np.sqrt(times)
    falls = np.flatnonzero(deviations[1:] < deviations[:-1] * (1 - 1e-12))  # beyond rounding
    if falls.size:
        i = falls[0]
        raise InputError(
            f"vol gives a total variance (vol²·t) that falls with time: vol={vols[i]} at t={times[i]}, "
            f"then {vols[i + 1]} at t={times[i + 1]}. "
            "If these are the volatilities of different futures, give them as FuturesVols."
        )
    return curve
