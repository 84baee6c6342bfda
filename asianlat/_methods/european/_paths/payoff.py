"""What an option pays on simulated paths, and a hedge of it that serves as a control variate."""

import math

import numpy as np

from asianlat._methods.european._paths.grid import Paths, accumulated
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.problem import Problem

LARGEST_LOG = 200.0  # of a price over its forward, so that sums of squares stay finite
LARGEST_POSITION = 4.0  # the hedge takes a price as at most so many forwards


class Payoff:
    """On the paths of one grid. It is max(sign·(average − strike − share·last price), 0), if alive.

    Attributes:
        parity: What to add to the mean of `values`. A plain call is simulated as the put, which is bounded.
        exposures: To the price over its forward at each time, of the amount inside the maximum.
        growing: The same for the part of the payoff that has no bound, if any.
    """

    def __init__(self, problem: Problem, times: Floats) -> None:
        option, market = problem.option, problem.market
        self._barrier, self._watched = problem.barrier, None
        self._geometric, self._fixed = option.average == "geometric", problem.fixed
        ends = np.log(market.forward(times))
        if (pieces := problem.pieces) is None:
            places = times.searchsorted(problem.times)
            self._weights: Floats = np.bincount(places, problem.weights, len(times)).astype(float)
            means, level = self._weights * np.exp(ends), self._weights @ ends
            self._watched, self._log_forwards = np.unique(places), ends[:, None]
        else:
            # A strip's forward jumps at each expiry, so a step need not start where the last one ended.
            starts = ends[:-1] if market.futures is None else ends[1:]
            self._log_forwards = np.array([starts, ends[1:]])[:, :, None]
            shares = np.diff(times) * (times[:-1] >= pieces.times[0])
            if shares.any():
                shares *= problem.open_weight / shares.sum()
                means = shares * np.exp((starts + ends[1:]) / 2)
                self._weights, means = _trapezoid(shares), _trapezoid(means)
            else:  # a window of no length
                self._weights = means = problem.open_weight * (np.arange(len(times)) == len(times) - 1)
            means, level = means * (pieces.means.sum() / means.sum()), pieces.log_means.sum()
        self._means, self._level = means, problem.fixed + level
        self._sign = 1.0 if option.kind == "call" else -1.0
        if isinstance(option, AsianOption):
            self._scale, self._strike, self._share = 1.0, option.strike, 0.0
        else:
            self._scale, self._strike, self._share = option.multiplier, 0.0, math.exp(ends[-1])
            self._sign = -self._sign
        if self._geometric:  # to first order
            average, means = math.exp(self._level), math.exp(self._level) * self._weights
        else:
            average = problem.fixed + means.sum()
        self._gap, self.parity = self._scale * average - self._strike - self._share, 0.0
        if self._sign > 0 and not (self._share or self._geometric or self._barrier):
            self._sign, self.parity = -1.0, self._gap
        last = self._share * (np.arange(len(times)) == len(times) - 1)
        self.exposures: Floats = self._scale * means - last
        capped = self._barrier is not None and self._barrier.kind == "up-and-out"
        self.growing: Floats = last if self._sign < 0 or capped else self._scale * means

    def values(self, paths: Paths, ratios: Floats) -> tuple[Floats, Floats | None]:
        """On each path; and with a barrier, the chance that it is untouched up to each time."""
        if self._geometric:
            average = np.exp(np.minimum(self._level + self._weights @ paths.logs, 2 * LARGEST_LOG))
        else:
            average = self._fixed + self._means @ ratios
        amount = self._scale * average - self._strike - self._share * ratios[-1]
        values = np.maximum(self._sign * amount, 0.0)
        if self._barrier is None:
            return values, None
        untouched = self._untouched(paths)
        return values * (1 - untouched[-1] if self._barrier.knocks_in else untouched[-1]), untouched

    def _untouched(self, paths: Paths) -> Floats:
        assert self._barrier is not None
        side, room = 1 if self._barrier.is_up else -1, math.log(self._barrier.level) - self._log_forwards
        chances = np.ones(paths.logs.shape)
        if self._watched is not None:
            chances[self._watched] = side * (room[self._watched] - paths.logs[self._watched]) > 0
        else:  # between two times the path is a Brownian bridge
            before = np.maximum(side * (room[0] - paths.logs[:-1]), 0.0)
            after = np.maximum(side * (room[1] - paths.logs[1:]), 0.0)
            chances[1:] = -np.expm1(-2 * before * after / (paths.variances + 1e-200))
        for step in range(1, len(chances)):
            chances[step] *= chances[step - 1]
        return chances

    def hedge(self, ratios: Floats, returns: Floats, variances: Floats) -> Floats:
        """What a rough delta hedge gains over each step. The mean is 0, however rough the delta is."""
        held = _from_each(self.exposures[1:])[:, None]
        expected = self._gap + accumulated(held * np.diff(ratios, axis=0))[:-1]
        widths = ratios[:-1] * spreads(self.exposures, variances)[:, None]
        moneyness = expected / (widths + 1e-12 * abs(expected) + 1e-300)
        deltas = (np.tanh(0.85 * moneyness) + self._sign) / 2  # near the normal distribution function
        gains: Floats = deltas * held * np.minimum(ratios[:-1], LARGEST_POSITION) * returns
        return gains


def spreads(exposures: Floats, variances: Floats) -> Floats:
    """Before each step, the standard deviation of an amount, given rough variances of the steps."""
    found: Floats = np.sqrt(_from_each(_from_each(exposures[1:]) ** 2 * variances))
    return found


def ratios_of(paths: Paths) -> Floats:
    """The price over its forward."""
    ratios: Floats = np.exp(paths.logs.clip(-LARGEST_LOG, LARGEST_LOG))
    return ratios


def _trapezoid(steps: Floats) -> Floats:
    ends: Floats = (np.append(steps, 0.0) + np.append(0.0, steps)) / 2
    return ends


def _from_each(values: Floats) -> Floats:
    """The sum from each entry to the last."""
    return np.cumsum(values[::-1])[::-1]
