"""A volatility that is a power of the price."""

from dataclasses import dataclass

import numpy as np

from asianlat._utils.types import Floats
from asianlat.models.base import LocalVolModel
from asianlat.models.parameters import check_parameters


@dataclass(frozen=True)
class CEV(LocalVolModel):
    """The local volatility at a price S is vol·(S/level)^(beta − 1): Cox (1975). Zero absorbs.

    Args:
        vol: The volatility where the price is at `level`.
        beta: 1 is lognormal, 0.5 the square-root process and 0 normal. Below 1, puts have the dearer wing.
        level: A price, usually today's spot. It does not move with the spot.

    >>> import numpy as np
    >>> from asianlat import CEV
    >>> CEV(vol=0.3, beta=0.5, level=100).local_vol(0.0, np.array([25.0, 100.0]))
    array([0.6, 0.3])
    """

    vol: float
    beta: float
    level: float

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("vol",), positive=("level",))

    def local_vol(self, time: float, prices: Floats) -> Floats:
        if self.vol == 0:
            return np.zeros(np.shape(prices))
        with np.errstate(divide="ignore", over="ignore"):  # it is infinite at one end
            return self.vol * np.divide(prices, self.level) ** (self.beta - 1)
