"""A volatility for each future of a strip."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils import correlations, unit_mistakes
from asianlat._utils.types import Floats, Ints, Numbers
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.models.base import Model

if TYPE_CHECKING:
    from asianlat.market import Market


@dataclass(frozen=True)
class FuturesVols(Model):
    """For `Market.from_forwards`: each future is lognormal, with its own constant volatility.

    The covariance of the logs of futures i and j, at the times s and t, is ρᵢⱼ·σᵢ·σⱼ·min(s, t).

    Args:
        vols: One for each future.
        decay: Futures that expire at Tᵢ and Tⱼ have the correlation exp(−decay·|Tᵢ − Tⱼ|).
        correlation: In place of `decay`, their matrix.

    >>> import asianlat as al
    >>> market = al.Market.from_forwards([0.1, 0.2], [4.1, 3.6], 0.04, al.FuturesVols([0.6, 0.5], decay=0.3))
    >>> round(al.price(al.AsianOption(3.8, 0.15, fixings=[0.05, 0.1, 0.15]), market), 4)
    0.3074
    """

    vols: Numbers
    decay: float = 0.0
    correlation: Any = None

    _feature = Feature.FUTURES_VOLS
    _is_positive = _scales = True

    def __post_init__(self) -> None:
        vols = check.numbers("vols", self.vols)
        if not vols or min(vols) < 0:
            raise InputError(f"vols={check.shown(vols)} must be one or more volatilities, none negative.")
        if max(vols) > unit_mistakes.LARGEST_VOL:
            unit_mistakes.of_percentage("vols", max(vols))
        object.__setattr__(self, "vols", vols)
        object.__setattr__(self, "decay", check.non_negative("decay", self.decay))
        if self.correlation is not None:
            if self.decay:
                raise InputError(f"decay={self.decay} must be left out: correlation takes its place.")
            labels = [f"future {place}" for place in range(len(vols))]
            object.__setattr__(
                self, "correlation", correlations.matrix("correlation", self.correlation, labels)
            )

    def __repr__(self) -> str:
        rest = f"decay={self.decay}" if self.correlation is None else f"correlation={self.correlation}"
        return f"FuturesVols({self.vols}, {rest})"

    def _check_market(self, market: "Market") -> None:
        if market.futures is None:
            raise InputError(
                "FuturesVols needs a strip of futures. Make the market with Market.from_forwards."
            )
        if len(self.vols) != (count := len(market.futures.times)):
            raise InputError(
                f"vols has {len(self.vols)} entries, but there are {count} futures. Give one for each."
            )

    def _correlations(self, places: Ints, expiries: Floats) -> Floats:
        """Among the futures at these places of the strip, which have these expiries."""
        if self.correlation is not None:
            return np.array(self.correlation)[np.ix_(places, places)]
        found: Floats = np.exp(-self.decay * abs(expiries[:, None] - expiries))
        return found

    def _parameters(self) -> dict[str, Any]:
        return {"vols": self.vols} if self.correlation else {"vols": self.vols, "decay": self.decay}

    def _rough_variance(self, market: "Market", time: float) -> float:
        return max(self.vols) ** 2 * time

    def _vega(self, by_parameter: Any) -> float:
        return float(np.sum(by_parameter["vols"]))
