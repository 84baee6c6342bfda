"""The prices that a contract fixes on, and their covariance.

A factor is what has one volatility: a spot, or one future of a strip. A reading is a factor at one time.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Floats, Ints
from asianlat.curve import Curve, accrued
from asianlat.market import Market
from asianlat.models.futures_vols import FuturesVols
from asianlat.models.lognormal import vol_of


class Asset(NamedTuple):
    """The factors of one underlying."""

    market: Market
    factors: slice
    places: Ints  # of their futures in its strip; [0] for a spot
    decay: float  # towards the futures of other underlyings


class Factors:
    """Those of some markets that are read at some times.

    Args:
        reads: Each has a market's name, and times at which it is read.
        correlation: Among the markets, in their order.
        rates: The names of those that serve as exchange rates.

    Attributes:
        assets: By name.
        read: (readings,) the factor of each.
        correlations: (factors, factors)
        starts: (spans,) of the spans of time in which every volatility is constant.
        vols: (spans, factors)
    """

    def __init__(
        self,
        markets: Mapping[str, Market],
        reads: Sequence[tuple[str, Floats]],
        correlation: Any,
        rates: Collection[str],
    ) -> None:
        self.assets: dict[str, Asset] = {}
        self._owners: list[int] = []
        expiries: list[float] = []
        fronts = [(name, place_of(markets[name], times).tolist()) for name, times in reads]
        numbers: dict[str, dict[int, int]] = {}  # of the factors, by their places
        for owner, (name, market) in enumerate(markets.items()):
            if places := sorted({place for read, each in fronts if read == name for place in each}):
                decay = market.vol.decay if isinstance(market.vol, FuturesVols) and name not in rates else 0.0
                first = len(expiries)
                self.assets[name] = Asset(market, slice(first, first + len(places)), np.array(places), decay)
                numbers[name] = {place: first + i for i, place in enumerate(places)}
                self._owners += [owner] * len(places)
                expiries += [0.0 if market.futures is None else market.futures.times[p] for p in places]
        self.read: Ints = np.array([numbers[name][p] for name, each in fronts for p in each], dtype=np.intp)
        self._expiries = np.array(expiries)
        curves = [asset.market.vol for asset in self.assets.values() if isinstance(asset.market.vol, Curve)]
        self.starts: Floats = np.array(sorted({0.0, *(time for curve in curves for time in curve.times)}))
        self.vols = np.empty((len(self.starts), len(expiries)))
        self.correlations: Floats = np.empty((len(expiries), len(expiries)))
        if len(self.assets) > 1:
            flat = isinstance(correlation, float)
            pairs = correlation if flat else np.array(correlation)[np.ix_(self._owners, self._owners)]
            self.correlations = pairs * self.fading
        for asset in self.assets.values():
            vol, own = asset.market.vol, asset.factors
            self.vols[:, own] = self._forward_vols(asset)
            self.correlations[own, own] = (
                vol._correlations(asset.places, self._expiries[own]) if isinstance(vol, FuturesVols) else 1
            )

    @cached_property
    def owners(self) -> Ints:
        """(factors,): the place of each one's market."""
        return np.array(self._owners, dtype=np.intp)

    @cached_property
    def gaps(self) -> Floats:
        """(factors, factors): the time between their expiries."""
        found: Floats = abs(self._expiries[:, None] - self._expiries)
        return found

    @cached_property
    def decays(self) -> Floats:
        return np.array([asset.decay for asset in self.assets.values() for _ in asset.places])

    @cached_property
    def fading(self) -> Floats:
        """(factors, factors): what multiplies the correlation of two markets."""
        found: Floats = np.exp(-np.minimum.outer(self.decays, self.decays) * self.gaps)
        return found

    def move_as_one(self) -> bool:
        return bool((self.correlations == 1).all() and (self.vols == self.vols[:, :1]).all())

    def overlaps(self, times: Floats) -> Floats:
        """(readings, spans): how much of each span has passed at each time."""
        if len(self.starts) == 1:
            return times[:, None]
        passed: Floats = np.diff(np.minimum(times[:, None], np.append(self.starts, np.inf)), axis=1)
        return passed

    def vol_slopes(self, asset: Asset) -> Floats:
        """(spans, 1): the rise of each forward volatility for a parallel shift of the quoted ones."""
        if not isinstance(curve := asset.market.vol, Curve):
            return np.ones((len(self.starts), 1))
        vols, half_slopes = self._forward_vols(asset), self._per_year(curve, power=1)
        slopes: Floats = np.divide(half_slopes, vols, out=np.zeros_like(vols), where=vols > 0)
        return slopes

    def _forward_vols(self, asset: Asset) -> Any:
        if isinstance(asset.market.vol, FuturesVols):
            return np.array(asset.market.vol.vols)[asset.places]
        vol = vol_of(asset.market)
        return np.sqrt(np.maximum(self._per_year(vol, power=2), 0.0)) if isinstance(vol, Curve) else vol

    def _per_year(self, curve: Curve, power: int) -> Floats:
        edges = np.append(self.starts, self.starts[-1] + 1)
        rates: Floats = (np.diff(accrued(curve, edges, power)) / np.diff(edges))[:, None]
        return rates


def place_of(market: Market, times: Floats) -> Ints:
    """Of the future that is in front at each time. A spot has the place 0."""
    if market.futures is None:
        return np.zeros(len(times), dtype=np.intp)
    places: Ints = market.futures._arrays[0].searchsorted(times - TIME_SLACK)
    return places
