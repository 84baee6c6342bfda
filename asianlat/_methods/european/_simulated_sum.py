"""Simulates a sum of correlated lognormal prices. It shares nothing with the method `correlated`."""

import math

import numpy as np

from asianlat._methods.european._samplers import Stream, widen
from asianlat._resolving.sums import CorrelatedSum
from asianlat._utils.types import Floats


class SimulatedSum:
    """The payoff less a control with a known mean: the same option on the sum's linear part."""

    def __init__(self, terms: CorrelatedSum) -> None:
        means, covariance, self._strike, kind = terms
        self._means = means
        # Principal components, the largest first. Their signs are fixed, so that a bump keeps the paths.
        variances, axes = np.linalg.eigh(covariance)
        axes *= np.where(np.sqrt(np.arange(1, len(means) + 1)) @ axes < 0, -1, 1)
        self._loadings: Floats = (axes * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1].T.copy()
        self._drifts = -(self._loadings**2).sum(axis=0) / 2
        self._gap = float(means.sum()) - self._strike
        deviation = float(np.linalg.norm(self._loadings @ means))
        z = self._gap / deviation if deviation > 1e-100 else math.copysign(math.inf, self._gap)
        self._chance = math.erfc(-z / math.sqrt(2)) / 2  # that the linear part ends above the strike
        call = self._gap * self._chance + deviation * math.exp(-min(z * z, 1e4) / 2) / math.sqrt(2 * math.pi)
        self._control = call if kind == "call" else call - self._gap

    def total(self, stream: Stream, paths: int) -> float:
        """The sum of an unbiased estimate from each path."""
        normals = stream(paths)
        weights, logs = widen(normals), normals @ self._loadings
        gaps, linear = (
            np.exp(logs + self._drifts) @ self._means - self._strike,
            logs @ self._means + self._gap,
        )
        # By parity the put has the same excess. The difference of the two sums has the mean 0.
        excess = np.maximum(gaps, 0.0) - np.maximum(linear, 0.0) - self._chance * (gaps - linear)
        return paths * self._control + float(weights @ excess)
