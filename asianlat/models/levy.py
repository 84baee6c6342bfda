"""Prices that jump: five Lévy models."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from asianlat._utils.complex import expm1_over, log1p
from asianlat.errors import InputError
from asianlat.models.base import LevyModel
from asianlat.models.parameters import check_parameters, require_forward

LARGEST_JUMP = 10.0  # in the log price. A larger one is nearly always a percentage.


@dataclass(frozen=True)
class Merton(LevyModel):
    """A lognormal price with normal jumps in its log: Merton (1976).

    Args:
        vol: Of the price between jumps.
        intensity: The mean number of jumps in a year.
        jump_mean: The mean of a jump in the log price.
        jump_vol: Its standard deviation.

    >>> import asianlat as al
    >>> market = al.Market(100, 0.05, al.Merton(vol=0.12, intensity=0.4, jump_mean=-0.12, jump_vol=0.18))
    >>> round(al.price(al.AsianOption(100, 1, fixings=12), market), 4)
    5.3624
    """

    vol: float
    intensity: float
    jump_mean: float
    jump_vol: float

    moments = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("vol", "intensity", "jump_vol"))
        if (size := abs(self.jump_mean) + self.jump_vol**2 / 2) > LARGEST_JUMP:
            raise InputError(
                f"|jump_mean| + jump_vol²/2 is {size:g}, and must be at most {LARGEST_JUMP:g}. "
                "Write a jump of 10% as 0.1."
            )

    def exponent(self, u: Any) -> Any:
        p = 1j * u
        jumps = np.expm1(p * (self.jump_mean + 0.5 * self.jump_vol**2 * p))
        return 0.5 * self.vol**2 * p * p + self.intensity * jumps


@dataclass(frozen=True)
class Kou(LevyModel):
    """A lognormal price with exponential jumps in its log: Kou (2002).

    Args:
        vol: Of the price between jumps.
        intensity: The mean number of jumps in a year.
        up_probability: The share of them that go up.
        up_rate: One over the mean size of a jump up. It must be above 1.
        down_rate: One over the mean size of a jump down.

    >>> from asianlat import Kou
    >>> Kou(vol=0.15, intensity=3, up_probability=0.2, up_rate=25, down_rate=10).moments
    (-10.0, 25.0)
    """

    vol: float
    intensity: float
    up_probability: float
    up_rate: float
    down_rate: float

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("vol", "intensity"), positive=("up_rate", "down_rate"))
        if not 0 <= self.up_probability <= 1:
            raise InputError(f"up_probability={self.up_probability} must be from 0 to 1.")
        require_forward(self, self.up_rate > 1, "up_rate > 1")

    @property
    def moments(self) -> tuple[float, float]:
        return -self.down_rate, self.up_rate

    def exponent(self, u: Any) -> Any:
        p, up = 1j * u, self.intensity * self.up_probability
        jumps = up / (self.up_rate - p) - (self.intensity - up) / (self.down_rate + p)
        return p * (0.5 * self.vol**2 * p + jumps)


@dataclass(frozen=True)
class NIG(LevyModel):
    """The normal inverse Gaussian model: Barndorff-Nielsen (1997).

    Args:
        alpha: How fast the tails fall. It must be above |beta| and |beta + 1|.
        beta: The skew. Below 0, the left tail is the heavier.
        delta: The scale, over one year.

    >>> from asianlat import NIG
    >>> NIG(alpha=15, beta=-5, delta=0.5).moments
    (-10.0, 20.0)
    """

    alpha: float
    beta: float
    delta: float

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("delta",), positive=("alpha",))
        if not self.alpha > abs(self.beta):
            raise InputError(f"{self!r} is no distribution: it needs alpha > |beta|.")
        require_forward(self, self.alpha > abs(self.beta + 1), "alpha > |beta + 1|")

    @property
    def moments(self) -> tuple[float, float]:
        return -self.alpha - self.beta, self.alpha - self.beta

    def exponent(self, u: Any) -> Any:
        p, (low, high) = 1j * u, self.moments
        # The difference of two roots, as a quotient that does not cancel.
        return (
            self.delta * p * (2 * self.beta + p) / (math.sqrt(-low * high) + np.sqrt((p - low) * (high - p)))
        )


@dataclass(frozen=True)
class VarianceGamma(LevyModel):
    """Brownian motion on a clock with gamma increments: Madan, Carr and Chang (1998).

    Args:
        vol: Of the Brownian motion.
        nu: The variance of the clock over one year.
        theta: The drift of the Brownian motion, which gives the skew.

    >>> from asianlat import VarianceGamma
    >>> VarianceGamma(vol=0.5, nu=0.5, theta=0).moments
    (-4.0, 4.0)
    """

    vol: float
    nu: float
    theta: float

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("vol", "nu"))
        require_forward(self, self.nu * (self.theta + self.vol**2 / 2) < 1, "nu·(theta + vol²/2) < 1")

    @property
    def moments(self) -> tuple[float, float]:
        skew = self.theta * self.nu / 2
        root = math.hypot(skew, self.vol * math.sqrt(self.nu / 2))
        return -1 / (root - skew) if root > skew else -math.inf, 1 / (
            root + skew
        ) if root > -skew else math.inf

    def exponent(self, u: Any) -> Any:
        p = 1j * u
        brownian = p * (self.theta + 0.5 * self.vol**2 * p)
        return -log1p(-self.nu * brownian) / self.nu if self.nu > 1e-100 else brownian


@dataclass(frozen=True)
class CGMY(LevyModel):
    """Jumps of size x at the rate c·exp(−g·|x|)/|x|^(1 + y) down, and with m up: Carr et al. (2002).

    Args:
        c: How often it jumps.
        g: How fast the left tail falls.
        m: How fast the right tail falls. It must be above 1.
        y: How far small jumps outnumber large ones. It must be below 2.

    >>> from asianlat import CGMY
    >>> CGMY(c=0.02, g=5, m=15, y=1.2).moments
    (-5.0, 15.0)
    """

    c: float
    g: float
    m: float
    y: float

    def __post_init__(self) -> None:
        check_parameters(self, non_negative=("c",), positive=("g", "m"))
        if not -50 <= self.y < 2:
            raise InputError(f"y={self.y} must be below 2, and at least -50.")
        require_forward(self, self.m > 1, "m > 1")

    @property
    def moments(self) -> tuple[float, float]:
        return -self.g, self.m

    def exponent(self, u: Any) -> Any:
        # c·Γ(−y)·Σ rate^y·((1 + x)^y − 1), in forms that pass smoothly through the poles at y = 0 and 1.
        p, y, total = 1j * u, self.y, 0.0
        for rate, x in ((self.g, p / self.g), (self.m, -p / self.m)):
            if y < 0.5:
                total += rate**y * expm1_over(y, log1p(x)) / (y - 1)
            else:
                total += rate**y * ((1 + x) * expm1_over(y - 1, log1p(x)) - x) / y
                total += rate * x * expm1_over(y - 1, math.log(rate))
        return self.c * math.gamma(2 - y) * total
