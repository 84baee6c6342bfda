"""Heston's variance as a short power series at each fixing. docs/jumps-and-heston.md derives the formulas.

Its Laplace transform is written (1 + sλ)^−ν·F(z), with z = s·(λ − centre)/(1 + sλ). That is an expansion in
Laguerre polynomials about a gamma distribution, and an interval maps z by a Möbius transformation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from asianlat._utils.complex import log1p
from asianlat._utils.types import Floats
from asianlat.models.heston import LEAST_KAPPA, LEAST_THETA, LEAST_XI, SquareRootModel, Transition

# These three only set how fast the series converges.
TAIL_WEIGHT = 0.55  # for each term: how far the scale follows the right tail, and not the mean
LEAN = 0.3  # of the centre towards the small variances, which the high frequencies need
LEAN_SHAPE = 10.0  # the shape of a gamma distribution that is narrow enough to halve that


class Basis(NamedTuple):
    """The s and the centre, at one time or as columns."""

    scale: Any
    centre: Any

    @classmethod
    def at(cls, model: SquareRootModel, times: Floats, terms: int, by_share: bool) -> "Basis":
        """`by_share` says that the share is the numeraire, which changes how fast the variance reverts."""
        kappa, xi = max(model.kappa, LEAST_KAPPA), max(model.xi, LEAST_XI)
        level, pull = (
            kappa * max(model.theta, LEAST_THETA),
            (kappa - by_share * model.rho * xi) or LEAST_KAPPA,
        )
        span = -np.expm1(-pull * times) / pull
        mean, tail = model.v0 * np.exp(-pull * times) + level * span, 0.5 * xi**2 * span
        weight = TAIL_WEIGHT * terms
        scale = (mean + weight * tail) / (2 * level / xi**2 + weight)
        lean = LEAN * (terms / 8) ** (2 / 3) / (1 + mean / tail / LEAN_SHAPE)
        return cls((scale / (1 + lean))[:, None], (lean / scale)[:, None])

    def part(self, index: Any) -> "Basis":
        return Basis(self.scale[index], self.centre[index])


def stretch(order: float, terms: int) -> float:
    """The series is in z times this, which keeps its coefficients within the range of a float."""
    return math.sqrt(1 + math.e * order / terms)


def maps(move: Transition, old: Basis, new: Basis, terms: int, transposed: bool) -> Any:
    """For each interval, the factor, b, c and d that take F to factor·(1 − cz)^−ν·F((b + dz)/(1 − cz))."""
    shift, slope = move.before(new.centre)
    factor = np.exp(shift - move.order * (log1p(old.scale * slope) - np.log1p(new.scale * new.centre)))
    lower = move.r + old.scale * move.p, 1 + move.s + old.scale * move.q
    upper = old.scale * (move.p - old.centre * move.r), old.scale * (move.q - old.centre * (1 + move.s))
    divisor = 1 / (lower[0] * new.centre + lower[1])
    b, c = (upper[0] * new.centre + upper[1]) * divisor, (lower[1] - lower[0] / new.scale) * divisor
    d, wide = (upper[0] / new.scale - upper[1]) * divisor, stretch(move.order, terms)
    if transposed:
        b, c = c, b
    return np.stack([factor, b * wide, c / wide, d], axis=1)


def from_today(move: Transition, v0: float, new: Basis, terms: int) -> Any:
    """The coefficients after the first interval, by the recurrence of Laguerre's polynomials."""
    order, wide = move.order, stretch(move.order, terms)
    shift, slope = move.before(new.centre)
    divisor = 1 / (wide * (1 + move.s + move.r * new.centre))
    c = (1 + move.s - move.r / new.scale) * divisor
    x = v0 * ((move.p / new.scale - move.q) * divisor + c * slope)
    rows = [0.0, np.exp(shift - v0 * slope + order * np.log1p(new.scale * new.centre))]
    for n in range(terms - 1):
        rows.append((((2 * n + order) * c - x) * rows[-1] - (n - 1 + order) * c * c * rows[-2]) / (n + 1))
    return np.array(rows[1:])


def to_end(move: Transition, old: Basis, terms: int) -> Any:
    """What each coefficient before the last interval adds to the mean over every final variance."""
    shift, slope = move.before(0.0)
    z = stretch(move.order, terms) * old.scale * (slope - old.centre) / (1 + old.scale * slope)
    return np.cumprod([np.exp(shift - move.order * log1p(old.scale * slope)), *[z] * (terms - 1)], axis=0)


def norms(order: float, terms: int) -> Floats:
    """A column. With coefficients multiplied by it, the transpose of a map only exchanges b and c."""
    counts = np.arange(terms - 1)
    return np.append(1.0, ((order + counts) / (counts + 1) / stretch(order, terms) ** 2).cumprod())[:, None]
