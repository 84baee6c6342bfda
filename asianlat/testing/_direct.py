"""Vanilla puts straight from a model's definition, by means that no pricing method uses.

Prices and strikes are in units of the forward, and are not discounted.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from asianlat._utils.types import Floats
from asianlat.market import Market

REACH, NODES, STEPS = 25.0, 300, 100  # of a chain: its largest log price, its nodes on each side, its steps
LARGEST_VOL = 1e3  # a chain leaves a node with a larger one at once, as it does with this


def integral(
    function: Callable[[float], float], start: float, end: float, **options: Any
) -> tuple[float, float]:
    """With its error, which takes the place of any warning."""
    from scipy.integrate import quad

    value, error, *_ = quad(function, start, end, epsabs=1e-11, epsrel=0, limit=200, full_output=1, **options)
    return value, error


def put_by_inversion(log_moment: Callable[[Any], Any], strike: float) -> tuple[float, float]:
    """Lewis's (2001) integral along the powers 1/2 + iy, and its error."""

    def integrand(y: float) -> float:
        exponent = log_moment(np.array([0.5 + 1j * y]))[0] - 1j * y * math.log(strike)
        return float(np.exp(exponent).real) / (y * y + 0.25)

    ends = [0.0, *4.0 ** np.arange(9)]
    total, error = np.sum([integral(integrand, *pair) for pair in itertools.pairwise(ends)], axis=0)
    error += math.exp(log_moment(np.array([0.5 + 1j * ends[-1]]))[0].real) / ends[-1]  # as with an atom
    return strike - math.sqrt(strike) / math.pi * total, math.sqrt(strike) / math.pi * error


class Distribution(NamedTuple):
    """Of the price at one time. The last price is beyond all reach, and keeps what gets there."""

    prices: Floats
    masses: Floats

    def put(self, strike: float) -> float:
        return float(self.masses @ np.maximum(strike - self.prices, 0.0))


def chain(market: Market, bound: Any, time: float, width: float, fineness: int) -> Distribution:
    """A Markov chain with a local volatility's mean and variance, in implicit steps.

    Its nodes are densest within `width` of the forward. Each `fineness` has those of the lower ones.
    """
    from scipy.linalg import solve_banded

    nodes, steps = NODES * fineness, STEPS * fineness**2
    prices = np.exp(width * np.sinh(np.linspace(-1, 1, 2 * nodes + 1) * math.asinh(REACH / width)))
    gaps, inner = np.diff(prices), prices[1:-1]
    breaks = [each for each in (*getattr(bound, "times", ()), *market.knots(0.0, time)) if 0 < each < time]
    times = np.union1d(np.linspace(0, time, steps + 1), breaks)
    masses, bands = (np.arange(len(prices)) == nodes).astype(float), np.zeros((3, len(prices)))
    for middle, step in zip((times[:-1] + times[1:]) / 2, np.diff(times), strict=True):
        vols = np.minimum(bound.local_vol(float(middle), market.forward(float(middle)) * inner), LARGEST_VOL)
        moves = step * (vols * inner) ** 2 / (gaps[:-1] + gaps[1:])
        bands[0, 1:-1], bands[2, 1:-1] = -moves / gaps[:-1], -moves / gaps[1:]
        bands[1] = 1 - bands[0] - bands[2]
        masses = solve_banded((1, 1), bands, masses)
    return Distribution(prices, masses)
