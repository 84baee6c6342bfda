"""Paths that Brownian motions drive: lognormal, with a local volatility, and with Heston's variance."""

import math
from typing import Any

import numpy as np

from asianlat._core.bridge import Bridge
from asianlat._methods.european._paths.grid import Draw, Grid, Paths, accumulated
from asianlat._methods.european._samplers import widen
from asianlat._utils.types import Floats
from asianlat.errors import InputError
from asianlat.market import Market
from asianlat.models.heston import SquareRootModel

FARTHEST = 100.0  # a local volatility is read no further from the forward than this, in the log price
ABSORBING = 1e6  # a step with this standard deviation takes the price to 0
TINY = 1e-150


class Brownian:
    """The increments of a Brownian motion over the steps of a grid, as standard normal numbers."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._bridge = grid, Bridge(grid.times[1:])
        self._roots = [np.sqrt(np.diff(times))[:, None] + TINY for times in (grid.times, grid.coarse)]

    def shocks(self, normals: Floats) -> tuple[Floats, Floats]:
        """Over the fine steps and the coarse ones, from a row of numbers for each path."""
        walks = np.ascontiguousarray(self._bridge.walks(np.ascontiguousarray(normals)).T)
        increments = np.diff(walks, axis=0, prepend=0.0)
        return increments / self._roots[0], self._grid.merged(increments) / self._roots[1]


def _returns(variances: Floats, shocks: Floats) -> Floats:
    """Of a lognormal price with these variances, which must be known before each step."""
    deviations = np.sqrt(np.minimum(variances, 0.25))
    returns: Floats = np.expm1(deviations * (shocks - deviations / 2))
    return returns


class LognormalScheme:
    """It is exact."""

    def __init__(self, market: Market, grid: Grid) -> None:
        self._grid, self._brownian, self.dimensions = grid, Brownian(grid), len(grid.times) - 1
        self._variances = np.maximum(np.diff(market.variance(grid.times)), 0.0)[:, None]

    def draw(self, normals: Floats) -> Draw:
        weights, variances = widen(normals), self._variances
        shocks, _ = self._brownian.shocks(normals)
        fine = Paths(accumulated(np.sqrt(variances) * shocks - variances / 2), variances)
        coarse = Paths(fine.logs[:: self._grid.stride], self._grid.merged(variances))
        return Draw(fine, coarse, _returns(variances, shocks), weights)


class LocalVolScheme:
    """Euler's scheme in the log price, which keeps the forward. An infinite volatility at 0 absorbs."""

    def __init__(self, market: Market, bound: Any, grid: Grid) -> None:
        self._market, self._bound, self._grid = market, bound, grid
        self._brownian, self.dimensions = Brownian(grid), len(grid.times) - 1

    def draw(self, normals: Floats) -> Draw:
        weights = widen(normals)
        shocks, merged = self._brownian.shocks(normals)
        fine = self._paths(self._grid.times, shocks)
        return Draw(fine, self._paths(self._grid.coarse, merged), _returns(fine.variances, shocks), weights)

    def _paths(self, times: Floats, shocks: Floats) -> Paths:
        logs, variances = np.zeros((len(times), shocks.shape[1])), np.empty(shocks.shape)
        middles, roots = (times[:-1] + times[1:]) / 2, np.sqrt(np.diff(times)) + TINY
        for step, (time, forward) in enumerate(zip(middles, self._market.forward(middles), strict=True)):
            prices = forward * np.exp(logs[step].clip(-FARTHEST, FARTHEST))
            deviations = np.minimum(local_vols(self._bound, float(time), prices) * roots[step], ABSORBING)
            variances[step] = deviations * deviations
            logs[step + 1] = logs[step] + deviations * shocks[step] - variances[step] / 2
        return Paths(logs, variances)


def local_vols(bound: Any, time: float, prices: Floats) -> Floats:
    with np.errstate(over="ignore", divide="ignore"):
        vols = np.broadcast_to(bound.local_vol(time, prices), prices.shape)
    if not vols.min() >= 0:
        worst = np.argmin(vols)
        raise InputError(
            f"The local volatility is {vols[worst]:g} at time {time:g} and price {prices[worst]:g}. "
            "It must be a number, and not negative, at every positive price."
        )
    return vols


class HestonScheme:
    """The quadratic-exponential scheme of Andersen (2008), without any jumps.

    The log price takes the variance's surprise over each step, and not its whole change. So nothing cancels
    as xi tends to 0, where the scheme is exact.
    """

    def __init__(self, model: SquareRootModel, grid: Grid) -> None:
        self._model, self._grid = model, grid
        self._brownian, self.dimensions = Brownian(grid), 2 * (len(grid.times) - 1)

    def draw(self, normals: Floats) -> Draw:
        weights = widen(normals)
        price, merged_price = self._brownian.shocks(normals[:, ::2])
        other, merged_other = self._brownian.shocks(normals[:, 1::2])
        fine, expected = self._paths(self._grid.times, price, other)
        coarse, _ = self._paths(self._grid.coarse, merged_price, merged_other)
        return Draw(fine, coarse, _returns(expected, price), weights)

    def _paths(self, times: Floats, price: Floats, other: Floats) -> tuple[Paths, Floats]:
        """Also the variance that each step was expected to have. `price` is the price's own motion."""
        model = self._model
        kappa, theta, xi, rho = max(model.kappa, 1e-14), model.theta, max(model.xi, 1e-14), model.rho
        rest = math.sqrt(1 - rho * rho)
        variances, expected, moves = np.empty((3, *price.shape))
        v = np.full(price.shape[1], model.v0)
        for step, dt in enumerate(np.diff(times)):
            gone, bend = -math.expm1(-kappa * dt), math.tanh(kappa * dt / 2)
            mean = v * (1 - gone) + (theta * gone + TINY)
            spread = (v * (1 - gone) + theta * gone / 2) * (gone / kappa)  # the next one's variance, over xi²
            surprise = _surprise(mean, xi * xi * spread, rho * price[step] + rest * other[step])
            expected[step] = v * (gone / kappa) + theta * max(dt - gone / kappa, 0.0)
            variances[step] = np.maximum(expected[step] + surprise * (bend / kappa), 0.0)
            # Where the variance reverts within a step, its end tells only part of the motion that drove it.
            untold = np.maximum(expected[step] - spread * (1 + bend) ** 2, 0.0)
            deviations = np.sqrt(rest * rest * variances[step] + rho * rho * untold)
            moves[step] = surprise * (rho * (1 + bend) / xi) - variances[step] / 2
            moves[step] += deviations * (rest * price[step] - rho * other[step])
            v = np.maximum(mean + surprise, 0.0)
        return Paths(accumulated(moves), variances), expected


def _surprise(mean: Floats, variance: Floats, shocks: Floats) -> Floats:
    """A variable that is never negative and has these two moments, less its mean."""
    from scipy.special import log_ndtr

    psi = variance / (mean * mean)
    low = np.minimum(psi, 1.5)
    square = low / (2 - low + np.sqrt(4 - 2 * low))  # Andersen's 1/b²
    shares = (2 * np.sqrt(square) * shocks + square * (shocks * shocks - 1)) / (1 + square)
    if len(near_zero := np.flatnonzero(psi > 1.5)):
        scale = (psi[near_zero] + 1) / 2
        shares[near_zero] = scale * np.maximum(-log_ndtr(-shocks[near_zero]) - np.log(scale), 0.0) - 1
    surprise: Floats = mean * shares
    return surprise
