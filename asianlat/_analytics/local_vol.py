"""A market's local volatility, checked, and how far it can take the price."""

import math

import numpy as np

from asianlat._utils.types import Floats
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import LocalVolModel
from asianlat.problem import Problem

LARGEST_VOL = 1e6  # a power of the price is infinite at one end. No grid can tell that from this
SAMPLES = 8  # of the time, for a rough variance


class LocalVol:
    """What `bind` gives for a market with a `LocalVolModel`.

    Attributes:
        bound: The object that has `local_vol`.
        jumps: The times at which it may jump.
    """

    def __init__(self, market: Market) -> None:
        assert isinstance(market.vol, LocalVolModel)
        self._market, self.bound = market, market.vol.bind(market)
        self.jumps: Floats = np.array(getattr(self.bound, "times", ()), dtype=float).ravel()

    def squares(self, times: Floats, prices: Floats) -> Floats:
        """The squared volatility at `prices`, which has a row for each time."""
        vols = np.empty(prices.shape)
        for row, time in enumerate(times.tolist()):
            found = self.bound.local_vol(time, prices[row])
            try:
                vols[row] = found
            except (TypeError, ValueError):
                raise InputError(
                    f"The local_vol of {type(self.bound).__name__} must return one number for each price."
                ) from None
        if vols.size and not vols.min() >= 0:
            row, column = np.argwhere(~(vols >= 0))[0]
            raise InputError(
                f"The local_vol of {type(self.bound).__name__} is {vols[row, column]} at time={times[row]:g} "
                f"and the price {prices[row, column]:g}. It must be 0 or more at every positive price."
            )
        np.minimum(vols, LARGEST_VOL, out=vols)
        vols *= vols
        return vols

    def rough_variances(self, end: float, ratios: Floats) -> Floats:
        """What each of some equal periods up to `end` adds, with the price at these ratios to its forward."""
        times = (np.arange(SAMPLES) + 0.5) * (end / SAMPLES)
        return self.squares(times, np.outer(self._market.forward(times), ratios)) * (end / SAMPLES)


def typical_variance(problem: Problem, period: float) -> float:
    """Of the log price over a period. A local volatility counts at its highest along the forward."""
    if Feature.LOCAL_VOL not in problem.features:
        return problem.market.variance(period)
    end = problem.option.maturity or period
    return float(LocalVol(problem.market).rough_variances(end, np.ones(1)).max()) * SAMPLES * period / end


def reach(logs: Floats, variances: Floats, deviations: float) -> float:
    """The log price that lies so many standard deviations along `logs`, which run outwards from 0.

    Each stretch is measured by the variance that a price would gather there. The last log is the limit.
    """
    lengths = np.abs(np.diff(logs)) / np.sqrt(np.maximum(np.maximum(variances[1:], variances[:-1]), 1e-300))
    wanted = deviations + math.sqrt(variances[0]) / 2  # the log drifts, as seen in money or in shares
    return float(np.interp(wanted, np.append(0.0, np.cumsum(lengths)), logs))
