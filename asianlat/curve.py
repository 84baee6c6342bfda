"""Rates, yields and volatilities by time. Each is a `Curve` or a number."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Numbers, Times
from asianlat.errors import InputError

FAR = 1e100  # years


@dataclass(frozen=True)
class Curve:
    """Zero rates or implied volatilities by time.

    Between its points a curve is linear in rate·t, or in vol²·t. Outside them its value is flat.

    >>> from asianlat import Curve
    >>> Curve([0.5, 1], [0.04, 0.05])
    Curve(times=(0.5, 1.0), values=(0.04, 0.05))
    """

    times: Numbers
    values: Numbers

    def __post_init__(self) -> None:
        times, values = pillars(self.times, "values", self.values)
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "values", values)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.times), np.array(self.values)

    @cached_property
    def _accruals(self) -> tuple[Floats, Floats, Floats]:
        """Times, values × times and values² × times, with a point far to each side for the flat ends."""
        times = np.array([-FAR, *self.times, FAR])
        values = np.array([self.values[0], *self.values, self.values[-1]])
        if self.times[0] > 0:  # so that a short time is not lost in the rounding of a long one
            times, values = np.insert(times, 1, 0.0), np.insert(values, 1, values[0])
        with np.errstate(over="ignore"):  # such values are refused when they meet an option
            return times, values * times, values * values * times

    @cached_property
    def _listed(self) -> list[list[float]]:
        return [each.tolist() for each in self._accruals]

    @cached_property
    def _packed(self) -> bytes:
        """As `Line` in the kernels reads it."""
        times, totals, squares = self._accruals
        before = [self.values[0]] * (len(times) - len(self.values) - 1)
        sizes = first_level(self), largest(self), min(self.values)
        return np.concatenate(
            [sizes, times, before, self.values, self.values[-1:], totals, squares]
        ).tobytes()


def pillars(times: Any, name: str, values: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    times, values = check.numbers("times", times), check.numbers(name, values)
    if not times or len(times) != len(values):
        raise InputError(f"times has {len(times)} entries and {name} {len(values)}; give one or more pairs.")
    check.ascending("times", times, strictly=True)
    check.non_negative("times[0]", times[0])
    return times, values


def accrued(source: float | Curve, time: Times, power: int = 1) -> Times:
    """value^power × time, interpolated linearly between a curve's points."""
    if not isinstance(source, Curve):
        return (source if power == 1 else source * source) * time
    if type(time) is float and -FAR < time < FAR:  # as np.interp does it, which takes far longer to start
        times, totals = source._listed[0], source._listed[power]
        i = bisect_right(times, time) - 1
        if time == times[i]:
            return totals[i]
        return (totals[i + 1] - totals[i]) / (times[i + 1] - times[i]) * (time - times[i]) + totals[i]
    accruals = source._accruals
    return like(time, np.interp(time, accruals[0], accruals[power]))


def first_level(source: float | Curve) -> float:
    """The value just after today."""
    if not isinstance(source, Curve):
        return source
    return float(source.values[1 if source.times[0] == 0 and len(source.times) > 1 else 0])


def largest(source: float | Curve) -> float:
    """In size."""
    return max(map(abs, source.values)) if isinstance(source, Curve) else abs(source)


def shifted(source: float | Curve, by: float) -> float | Curve:
    return (
        Curve(source.times, [value + by for value in source.values])
        if isinstance(source, Curve)
        else source + by
    )


def like(time: Times, values: Any) -> Times:
    """An array for an array of times, and else a float."""
    result: Times = values if isinstance(time, np.ndarray) else float(values)
    return result
