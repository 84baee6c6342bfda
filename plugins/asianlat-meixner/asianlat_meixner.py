"""The Meixner process of Schoutens (2002): a Lévy model with pure jumps, and a density in closed form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import asianlat as al


@dataclass(frozen=True)
class Meixner(al.LevyModel):
    """Over one year, E[exp(iuX)] is (cos(beta/2)/cosh((alpha·u − i·beta)/2))^(2·delta).

    Args:
        alpha: The scale of the jumps. It must be positive, and below π − beta.
        beta: The skew, between −π and π. Below 0, the left tail is the heavier.
        delta: How often it jumps. The variance over one year is alpha²·delta/(1 + cos(beta)).

    >>> market = al.Market(100, 0.05, Meixner(alpha=0.4, beta=-1.5, delta=0.35))
    >>> round(al.price(al.AsianOption(100, 1, fixings=12), market), 4)
    5.9744
    """

    alpha: float
    beta: float
    delta: float

    def __post_init__(self) -> None:
        if not (self.alpha > 0 and abs(self.beta) < math.pi and 0 <= self.delta < math.inf):
            raise al.InputError(f"{self!r} is no distribution: it needs alpha > 0, |beta| < π and delta ≥ 0.")
        if not self.alpha + self.beta < math.pi:
            raise al.InputError(f"{self!r} gives no finite forward: it needs alpha + beta < π.")

    @property
    def moments(self) -> tuple[float, float]:
        return (-math.pi - self.beta) / self.alpha, (math.pi - self.beta) / self.alpha

    def exponent(self, u: Any) -> Any:
        z = (self.alpha * u - 1j * self.beta) / 2
        z = np.where(z.real < 0, -z, z)  # cosh is even, and in this form its log cannot overflow
        return 2 * self.delta * (math.log(2 * math.cos(self.beta / 2)) - z - np.log1p(np.exp(-2 * z)))


@al.hookimpl
def asianlat_models() -> list[type[al.Model]]:
    return [Meixner]
