"""Chernoff's bounds on the tails of a Y with mean 1, from K(p) ≥ log E[Yᵖ] at real powers."""

import math
from typing import Any

import numpy as np

from asianlat._utils.types import Floats


class Tails:
    """Each tail has a row. Its powers are given by their distances from [0, 1], which ascend from 0."""

    def __init__(self, distances: Floats, logs: Any, log_mean: float) -> None:
        # A true K is real and convex. Beyond the first power where it is not, the mean has no finite value,
        # whatever the model says of its moments.
        slopes = logs.real[:, 1:] / distances[:, 1:]
        sound = abs(logs.imag[:, 1:]) < 1e-6 * (1 + logs.real[:, 1:])
        sound[:, 1:] &= slopes[:, 1:] >= slopes[:, :-1] * (1 - 1e-6) - 1e-12
        self._distances, self._logs = distances, np.zeros(distances.shape)
        self._logs[:, 1:] = np.where(np.logical_and.accumulate(sound, axis=1), logs.real[:, 1:], np.inf)
        if log_mean:  # of a geometric average, whose K is at most that of the last price before this scaling
            self._logs[1, 1:] -= log_mean * (1 + distances[1, 1:])
            self._logs[0, 1:] += log_mean * distances[0, 1:]

    def bounds(self, strikes: Floats) -> Floats:
        """On the time value at each strike."""
        (left, right), logs = self._distances, np.log(np.maximum(strikes, 1e-300))
        slopes = np.concatenate([1 + left, -right])
        bounds: Floats = np.exp((np.multiply.outer(logs, slopes) + self._logs.ravel()).min(axis=1))
        return bounds

    def range(self, loss: float) -> tuple[float, float]:
        """How far below and above 0 a periodic grid must reach, for its ends to cost no more than this."""
        room = self._logs - math.log(loss)
        below, above = (room / (1 + self._distances)).min(axis=1).tolist()
        # What wraps round to the other end is damped there by exp(−period/2).
        below = max(below, float(((room[0] - above / 2) / (0.5 + self._distances[0])).min()))
        return below, max(above, float(((room[1] - below / 2) / (0.5 + self._distances[1])).min()))
