"""The periodic grid in the log of the average, and its frequencies."""

import functools
import math
from typing import Any

import numpy as np

from asianlat._core import spectrum
from asianlat._utils.types import Floats

SIZES = tuple(odd << bits for bits in range(4, 20) for odd in (2, 3))  # those that the transform takes
FILTER_ORDER = 16
KEPT_SIZE = 4096  # the tables of larger grids are made again each time


class Grid:
    """`size` points from −below to above. It has half as many frequencies, and the last stands for the mass.

    Attributes:
        filter: Damps the highest frequencies, so that a peak sharper than the grid rings only near itself.
        layout: The grid as the kernel takes it.
    """

    __slots__ = ("above", "below", "filter", "layout", "period", "size")

    def __init__(self, below: float, above: float, size: int) -> None:
        self.below, self.above, self.size, self.period = below, above, size, below + above
        tables, self.filter = (_kept_tables if size <= KEPT_SIZE else _tables)(size)
        self.layout = tables, self.period, round(size * below / self.period)

    def powers(self) -> Any:
        return spectrum.powers(self.period, self.size // 2)


def _tables(size: int) -> tuple[Floats, Floats]:
    angles, cycles = 2 * math.pi / size * np.arange(size), np.arange(size // 2) / size
    damping = np.exp(-36 * (2 * cycles) ** FILTER_ORDER)
    damping[-1] = 1.0  # the mass
    # Dividing by the spline's transform with its aliases makes a mass on a grid point stay as it is.
    spline = sum(np.sinc(cycles + alias) ** spectrum.SPLINE_ORDER for alias in range(-8, 9))
    return np.array(
        [np.cos(angles), np.sin(angles), np.append(damping / spline / (2 * size), damping)]
    ), damping


_kept_tables = functools.cache(_tables)
