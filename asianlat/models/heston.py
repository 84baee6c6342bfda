"""Prices whose variance is random: Heston's model, and Bates's with jumps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from asianlat._utils.complex import log1p
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.models.base import Model
from asianlat.models.levy import Merton
from asianlat.models.parameters import check_parameters

if TYPE_CHECKING:
    from asianlat.market import Market

# The formulas divide by these three. A smaller value is raised to this, which moves no price.
LEAST_KAPPA = LEAST_XI = 1e-14
LEAST_THETA = 1e-18


@dataclass(frozen=True)
class SquareRootModel(Model):
    """What Heston and Bates share. Neither is a subclass of the other, so no method can mistake them."""

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    _feature = Feature.STOCHASTIC_VOL
    _is_positive = _scales = True

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("v0", "kappa", "theta", "xi"))
        if not -1 <= self.rho <= 1:
            raise InputError(f"rho={self.rho} must be from -1 to 1.")

    @property
    def jumps(self) -> Merton | None:
        """The jumps, as a model without other volatility, if there are any."""
        return None

    def _log_moment(self, powers: Any, time: float) -> Any:
        shift, slope = Transition.of(self, powers, time).before(0.0)
        jumps = self.jumps
        return shift - slope * self.v0 + (jumps._log_moment(powers, time) if jumps else 0.0)

    def _rough_variance(self, market: "Market", time: float) -> float:
        kappa, jumps = max(self.kappa, LEAST_KAPPA), self.jumps
        diffusion = self.theta * time - (self.v0 - self.theta) * math.expm1(-kappa * time) / kappa
        return max(diffusion, 0.0) + (jumps._rough_variance(market, time) if jumps else 0.0)

    def _vega(self, by_parameter: Mapping[str, Any]) -> float:
        return float(2 * math.sqrt(self.v0) * by_parameter["v0"])


@dataclass(frozen=True)
class Heston(SquareRootModel):
    """The variance follows dv = kappa·(theta − v)·dt + xi·√v·dW: Heston (1993).

    Feller's condition need not hold.

    Args:
        v0: Today's variance: 0.04 for a volatility of 20%.
        kappa: How fast the variance reverts, as a rate a year.
        theta: The variance that it reverts to.
        xi: The volatility of the variance.
        rho: The correlation of the variance with the price.

    >>> import asianlat as al
    >>> market = al.Market(100, 0.05, al.Heston(v0=0.04, kappa=2, theta=0.04, xi=0.3, rho=-0.6))
    >>> round(al.price(al.AsianOption(100, 1, fixings=12), market), 4)
    6.1343
    """


@dataclass(frozen=True)
class Bates(SquareRootModel):
    """`Heston` with the jumps of `Merton`, and the parameters of both: Bates (1996).

    >>> from asianlat import Bates
    >>> Bates(0.04, 2, 0.04, 0.3, -0.6, intensity=0.4, jump_mean=-0.12, jump_vol=0.18).jumps
    Merton(vol=0.0, intensity=0.4, jump_mean=-0.12, jump_vol=0.18)
    """

    intensity: float
    jump_mean: float
    jump_vol: float

    def __post_init__(self) -> None:
        super().__post_init__()
        Merton(0.0, self.intensity, self.jump_mean, self.jump_vol)  # checks them

    @property
    def jumps(self) -> Merton | None:
        return Merton(0.0, self.intensity, self.jump_mean, self.jump_vol) if self.intensity else None


class Transition(NamedTuple):
    """E[Rᵖ·exp(−λ·v′) | v] over an interval, for the return R net of the forward's and the next variance v′.

    It is exp(shift)·(1 + rλ + s)^−order·exp(−v·(pλ + q)/(1 + rλ + s)).
    No field loses digits as xi tends to 0.
    """

    p: Any
    q: Any
    r: Any
    s: Any
    shift: Any
    order: float  # 2·kappa·theta/xi², which is at least 1 under Feller's condition
    rate: Any  # at which the Riccati equation nears its fixed point

    @classmethod
    def of(cls, model: SquareRootModel, powers: Any, durations: Any) -> "Transition":
        """The complex powers and the durations broadcast. The jumps are left out."""
        kappa, xi = max(model.kappa, LEAST_KAPPA), max(model.xi, LEAST_XI)
        order = 2 * kappa * max(model.theta, LEAST_THETA) / xi**2
        # The slope B solves dB/dt = c − b·B − xi²·B²/2.
        b, c = kappa - model.rho * xi * powers, 0.5 * powers * (1 - powers)
        rate = np.sqrt(b * b + 2 * xi**2 * c + 1e-200)
        plus, minus = rate + b, rate - b
        pull = np.divide(xi**2 * c, plus, out=minus / 2, where=abs(plus) > abs(minus))  # (rate − b)/2
        decay = np.expm1(-rate * durations)
        span = decay * (-1 / rate)
        held = pull * span
        return cls(
            1 + decay + held, c * span, 0.5 * xi**2 * span, -held, -order * pull * durations, order, rate
        )

    def before(self, slope: Any) -> tuple[Any, Any]:
        """For λ = slope: the A and the B of exp(A − B·v)."""
        rise = self.r * slope + self.s
        return self.shift - self.order * log1p(rise), (self.p * slope + self.q) / (1 + rise)
