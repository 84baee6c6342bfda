"""Plain options, in the units that fitting uses.

A strike K on the forward F is the moneyness log(K/F). A time value is the undiscounted price of the call or
the put, whichever is out of the money, over √(K·F). A spread is the standard deviation of the log price.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from asianlat._utils.types import Floats

NEGLIGIBLE = 1e-7  # a time value. A quote that is worth much less says nothing of the volatility.
WIDEST = 30.0  # spread. A wider one changes no time value.


class Smile(NamedTuple):
    """The quotes of one expiry, in ascending order of strike."""

    time: float
    strikes: Floats
    moneyness: Floats
    vols: Floats

    @property
    def spreads(self) -> Floats:
        return self.vols * math.sqrt(self.time)

    def with_quote(self, vol: float) -> "Smile":
        """With one more, at the money."""
        place, forward = np.searchsorted(self.moneyness, 0.0), self.strikes[0] / np.exp(self.moneyness[0])
        columns = ((self.strikes, forward), (self.moneyness, 0.0), (self.vols, vol))
        return Smile(self.time, *(np.insert(column, place, value) for column, value in columns))

    def only(self, chosen: np.ndarray) -> "Smile":
        return Smile(self.time, self.strikes[chosen], self.moneyness[chosen], self.vols[chosen])


def black(moneyness: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Black's time values, and each divided by its derivative in the spread. Neither loses digits."""
    spreads = np.minimum(spreads, WIDEST)
    distance = abs(moneyness) / spreads
    near, far = (erfcx((distance + sign * spreads / 2) / math.sqrt(2)) for sign in (-1, 1))
    ratios = np.maximum(math.sqrt(math.pi / 2) * (near - far), 1e-300)
    return ratios * np.exp(-(distance**2) / 2 - spreads**2 / 8) / math.sqrt(2 * math.pi), ratios


def implied_spreads(moneyness: Floats, values: Floats, start: Floats, least: float = NEGLIGIBLE) -> Floats:
    """The spreads that give these time values, if `least` is added to those and to Black's at `start`.

    So a quote that is too far out to be worth anything is matched by any model that agrees on that.
    """
    quoted, spreads = black(moneyness, start)[0], start
    change = np.log(np.maximum(values + least, least / 2) / (quoted + least))

    def logs(spreads: Floats) -> tuple[Floats, Floats]:
        ratios = black(moneyness, spreads)[1]
        return np.log(ratios) - (moneyness / spreads) ** 2 / 2 - spreads**2 / 8, ratios

    target = logs(start)[0] + change
    for _ in range(40):  # Newton's method on the log of the value, which is concave
        found, ratios = logs(spreads)
        last, spreads = spreads, np.clip(spreads + (target - found) * ratios, spreads / 3, 3 * spreads)
        spreads = np.minimum(spreads, WIDEST)
        if np.all(abs(spreads - last) <= 1e-7 * last):
            break
    return spreads
