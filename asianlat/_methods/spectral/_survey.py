"""What the model's moments say before any lattice is run: how wide the grid must be, and how fine."""

import math
from typing import Any

import numpy as np

from asianlat._methods.spectral._chain import Chain
from asianlat._methods.spectral._process import Process
from asianlat._methods.spectral._tails import Tails

SIDE = 48  # real powers on each side of [0, 1]
NEARNESS = np.append(1e300, 2.0 ** (np.arange(SIDE - 1) / -2 + 1))  # one over their distances from it
FREQUENCIES = 2.0 ** (np.arange(64) / 3)
PROBES = 0.5 - 1j * FREQUENCIES
LOG_SQUARES = 2 * np.log(FREQUENCIES)
REVIVAL = 3.0  # a rise in the log of the transform's size that two coarse grids might both miss
DENSE = 1 << 16  # frequencies, on which to look for the peaks of such a transform


class Survey:
    """By Jensen's inequality, the tails of an average are no heavier than those of the last price."""

    def __init__(self, process: Process, chain: Chain, log_mean: float) -> None:
        self._process, self._chain = process, chain
        horizon = float(chain.durations.sum()) + chain.idle
        low, high = process.moments(horizon)
        left, right = (high - 1, -low) if chain.backwards else (-low, high - 1)
        distances = 1 / (NEARNESS + [[1 / max(left, 1e-300)], [1 / max(right, 1e-300)]])
        powers = np.concatenate([-distances[0], 1 + distances[1], PROBES])
        # A return over this time has about the variance of the average.
        self._effective = float(chain.durations @ chain.exposures**2)
        durations = np.full(len(powers), horizon)
        durations[2 * SIDE :] = self._effective
        logs = process.log_moments(chain.of_price(powers), durations)
        self.tails = Tails(distances, logs[: 2 * SIDE].reshape(2, SIDE), log_mean)
        self._log_sizes = logs[2 * SIDE :].real

    def frequency(self, tol: float) -> float:
        """A first guess at the highest frequency that matters."""
        needs = self._log_sizes - LOG_SQUARES - math.log(tol)
        last = int((needs > 0).argmin())
        if last == 0:
            return float(FREQUENCIES[-1 if needs[0] > 0 else 0])
        before, after = needs[last - 1 : last + 1].tolist()
        return float(FREQUENCIES[last - 1]) * 2 ** (before / (before - after) / 3 if after <= 0 else 0)

    def beyond(self, period: float) -> Any:
        """None, unless the transform dies away and comes back, as it does when the jumps have one size.

        Two grids that both stop short of the next peak would then agree. For each number of frequencies,
        this bounds what the higher ones add.
        """
        logs = self._log_sizes
        if not np.fmax.reduce(logs - np.fmin.accumulate(logs)) > REVIVAL:
            return None
        frequencies = 2 * math.pi / period * np.arange(DENSE)
        logs = self._process.log_moments(0.5 - 1j * frequencies, self._effective).real
        terms = np.nan_to_num(np.exp(np.minimum(logs, 0.0))) * (2 / period) / (frequencies**2 + 0.25)
        return terms[::-1].cumsum()[::-1] + terms[DENSE // 2 :].sum()
