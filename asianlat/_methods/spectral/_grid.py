"""The periodic grid in the log of the average, and its frequencies."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from asianlat._core.spectrum import SPLINE_ORDER
from asianlat._utils.types import Floats

SIZES = tuple(odd << bits for bits in range(4, 20) for odd in (2, 3))  # those that the transform takes
FILTER_ORDER = 16
KEPT_SIZE = 4096  # the tables of larger grids are made again each time


class Grid(NamedTuple):
    """`size` points from −below to above. It has half as many frequencies, and the last stands for the mass."""

    below: float
    above: float
    size: int

    @property
    def period(self) -> float:
        return self.below + self.above

    @property
    def powers(self) -> Any:
        powers = np.arange(self.size // 2) * (-2j * math.pi / self.period) + 0.5
        powers[-1] = 0.0
        return powers

    @property
    def filter(self) -> Floats:
        """Damps the highest frequencies, so that a peak sharper than the grid does not ring far from itself."""
        return self._tables[2, self.size // 2 :]

    @property
    def layout(self) -> tuple[Floats, float, int]:
        """As the kernel takes it."""
        return self._tables, self.period, round(self.size * self.below / self.period)

    @property
    def _tables(self) -> Floats:
        return (_kept_tables if self.size <= KEPT_SIZE else _tables)(self.size)


def _tables(size: int) -> Floats:
    angles, cycles = 2 * math.pi / size * np.arange(size), np.arange(size // 2) / size
    damping = np.exp(-36 * (2 * cycles) ** FILTER_ORDER)
    # Dividing by the spline's transform with its aliases makes a mass on a grid point stay as it is.
    spline = sum(np.sinc(cycles + alias) ** SPLINE_ORDER for alias in range(-8, 9))
    return np.array([np.cos(angles), np.sin(angles), np.append(damping / spline / (2 * size), damping)])


_kept_tables = functools.cache(_tables)
