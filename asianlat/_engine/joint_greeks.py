"""The Greeks of a contract on correlated prices, as derivatives of its terms' value along some directions."""

import math
from typing import Any

import numpy as np

from asianlat._engine.task import Task
from asianlat._resolving.factors import Asset
from asianlat._resolving.sums import CorrelatedSum
from asianlat._utils.records import FrozenDict
from asianlat._utils.types import Floats
from asianlat.baskets import BasketOption
from asianlat.curve import first_level
from asianlat.models.futures_vols import FuturesVols
from asianlat.result import Greeks, Result

STEP = 0.02  # of a difference, as a share of what it moves, for a method that gives no derivatives


class Slopes:
    """Derivatives of today's value, by the readings' log forwards or by their covariations."""

    def __init__(self, task: Task, by_terms: tuple[Floats, Floats] | None) -> None:
        self._task, self._resolution = task, task.problem._resolution
        if not len(self._resolution.times):  # all is fixed, and one empty term stands in
            by_terms = np.zeros(0), np.zeros((0, 0))
        self._terms, self._delay = task.problem.terms, task.problem._delay
        self._by_logs = (
            None if by_terms is None else self._delay * by_terms[0] * self._terms.means[: len(by_terms[0])]
        )
        self._curvature = None if by_terms is None else self._delay * by_terms[1]
        self._deviation = min(max(math.sqrt(self._terms.covariance.max()), 1e-3), 0.4)

    def forwards(self, moves: Floats) -> float:
        """As each reading's log forward rises by its entry in `moves`."""
        logs = self._resolution.powers(moves)
        if self._by_logs is not None or not logs.any():
            return 0.0 if self._by_logs is None else float(self._by_logs @ logs)
        h = STEP * self._deviation / abs(logs).max()
        return float((self._moved(h * logs) - self._moved(-h * logs)) / (2 * h))

    def bend(self, moves: Floats) -> float:
        """The second derivative for scaling together the forwards whose entry in `moves` is 1."""
        powers = self._resolution.powers(moves)
        if self._by_logs is not None and self._curvature is not None:
            return float(powers @ self._curvature @ powers + self._by_logs @ (powers * (powers - 1)))
        h = 5 * STEP * self._deviation
        down, centre, up = (self._moved(powers * math.log1p(k * h)) for k in (-1, 0, 1))
        return (down - 2 * centre + up) / h**2

    def covariations(self, moves: Floats) -> float:
        """The moves must keep the covariance possible: more variance, or less correlation."""
        logs, covariance = self._resolution.image(moves)
        if self._by_logs is not None and self._curvature is not None:
            return float(self._by_logs @ logs + np.vdot(self._curvature, covariance) / 2)
        if not moves.any():
            return 0.0
        h = STEP / 4 * self._deviation**2 / abs(moves).max()
        centre, near, far = (self._moved(k * h * logs, k * h * covariance) for k in range(3))
        return float((4 * near - far - 3 * centre) / (2 * h))

    def by_reading(self) -> Floats | None:
        """By each log forward alone. That would cost too many prices by differences."""
        if self._by_logs is None:
            return None
        found: Floats = self._by_logs @ self._resolution.powers(np.eye(len(self._resolution.times)))
        return found

    def _moved(self, logs: Floats, covariance: Any = 0.0) -> float:
        means, base, strike, kind = self._terms
        terms = CorrelatedSum(means * np.exp(logs), base + covariance, strike, kind)
        return self._delay * self._task.revalue(self._task.problem._with_terms(terms))


def joint_greeks(task: Task) -> Greeks:
    own = task.sensitivities()
    result = task.result(own.estimate)
    found = _Derivation(task, result, Slopes(task, own.by_terms)).greeks()
    task.require_finite(found.delta + found.gamma + (found.vega or 0.0) + found.rho, "Greeks")
    return found


class _Derivation:
    def __init__(self, task: Task, result: Result, slopes: Slopes) -> None:
        self._problem, self._result, self._slopes = task.problem, result, slopes
        self._resolution = resolution = task.problem._resolution
        self._factors = resolution.factors
        self._overlaps = self._factors.overlaps(resolution.times)
        self._own = self._factors.correlations[resolution.read]  # (readings, factors)
        self._uncorrelated = resolution.uncorrelated()
        self._by_reading = slopes.by_reading()

    def greeks(self) -> Greeks:
        problem, resolution, result = self._problem, self._resolution, self._result
        theta = self._theta()
        discounting = -(max(problem.option.maturity, 0.0) + problem._lag) * result.value
        basket = isinstance(problem.option, BasketOption)
        each = {
            name: self._of(name, theta, 0.0 if basket else discounting) for name in resolution.market.markets
        }
        if not basket:
            return each[""]
        spot, all_ = resolution.market.markets[resolution.runs[0].name].spot, np.ones(len(resolution.times))
        by_parameter = {"correlation": self._by_correlation()}
        if decays := [
            found.by_parameter["decay"] for found in each.values() if "decay" in found.by_parameter
        ]:
            by_parameter["decay"] = sum(decays)
        return Greeks(
            result.value,
            self._slopes.forwards(all_) / spot,
            self._slopes.bend(all_) / spot**2,
            sum(found.vega or 0.0 for found in each.values()),
            theta,
            discounting + sum(found.rho for found in each.values()),
            sum(found.dividend_rho for found in each.values()),
            None,
            result,
            FrozenDict(by_parameter),
            FrozenDict(each),
        )

    def _of(self, name: str, theta: float, discounting: float) -> Greeks:
        """For the moves of one underlying alone."""
        resolution, slopes, result = self._resolution, self._slopes, self._result
        market = resolution.market.markets[name]
        asset = self._factors.assets.get(name) or Asset(market, slice(0, 0), np.empty(0, np.intp), 0.0)
        mine = (resolution.names == name).astype(float)
        growth = 0.0 if market.futures else slopes.forwards(mine * resolution.times)
        vega, by_parameter = self._by_volatility(asset)
        future_deltas = None
        if market.futures is not None:
            deltas = np.zeros(len(market.futures.times))
            deltas[asset.places] = [
                slopes.forwards((resolution.read == f).astype(float)) for f in self._range(asset)
            ]
            future_deltas = tuple((deltas / market.forward(np.array(market.futures.times))).tolist())
        return Greeks(
            result.value,
            slopes.forwards(mine) / market.spot,
            slopes.bend(mine) / market.spot**2,
            vega,
            theta,
            growth + discounting,
            0.0 - growth,
            self._fixing_deltas(name),
            result,
            FrozenDict(by_parameter),
            future_deltas=future_deltas,
        )

    def _range(self, asset: Asset) -> range:
        return range(asset.factors.start, asset.factors.stop)

    def _by_volatility(self, asset: Asset) -> tuple[float, dict[str, Any]]:
        model = asset.market.vol
        if not isinstance(model, FuturesVols):
            vega = self._vega(asset, asset.factors)
            return vega, {"vol": vega}
        vegas = np.zeros(len(model.vols))
        vegas[asset.places] = [self._vega(asset, slice(f, f + 1)) for f in self._range(asset)]
        if model.correlation is None:
            return float(vegas.sum()), {"vols": vegas, "decay": self._by_decay(asset)}
        pairs = np.zeros((len(vegas), len(vegas)))
        members = np.arange(len(self._factors.owners)) == np.array(self._range(asset), dtype=int)[:, None]
        pairs[np.ix_(asset.places, asset.places)] = self._by_pairs(members, 1.0)
        return float(vegas.sum()), {"vols": vegas, "correlation": pairs}

    def _vega(self, asset: Asset, which: slice) -> float:
        vols, covariations = self._factors.vols, self._resolution.covariations
        shift = np.zeros(vols.shape)
        shift[:, which] = self._factors.vol_slopes(asset)
        moves = covariations(self._overlaps, shift, vols) + covariations(self._overlaps, vols, shift)
        return self._slopes.covariations(moves * self._own)

    def _by_correlations(self, moves: Floats) -> float:
        """For these moves of the factors' correlations, which are tried towards 0."""
        sign = -1.0 if np.vdot(moves, self._factors.correlations) > 0 else 1.0
        return sign * self._slopes.covariations(sign * moves[self._resolution.read] * self._uncorrelated)

    def _by_decay(self, asset: Asset) -> float:
        factors = self._factors
        mine = np.zeros(len(factors.owners))
        mine[asset.factors] = 1
        # Between two underlyings only the smaller decay counts, and equal ones share the derivative.
        smaller = (np.sign(factors.decays - asset.decay) + 1) / 2
        smaller[
            [f for other in factors.assets.values() if not _has_decay(other) for f in self._range(other)]
        ] = 0
        shares = np.outer(mine, np.where(mine, 0.5, smaller))
        return self._by_correlations(-(shares + shares.T) * factors.gaps * factors.correlations)

    def _by_correlation(self) -> Any:
        market, factors = self._resolution.market, self._factors
        if isinstance(market.correlation, float):
            return self._by_correlations((factors.owners[:, None] != factors.owners) * factors.fading)
        return self._by_pairs(factors.owners == np.arange(len(market.markets))[:, None], factors.fading)

    def _by_pairs(self, members: Any, scale: Any) -> Floats:
        """Entry (i, j) is for a rise of both it and (j, i). `members` marks the factors of each row."""
        found = np.zeros((len(members), len(members)))
        for i, j in zip(*np.triu_indices(len(members), 1), strict=True):
            pair = np.outer(members[i], members[j])
            found[i, j] = found[j, i] = self._by_correlations((pair | pair.T) * scale) if pair.any() else 0.0
        return found

    def _theta(self) -> float:
        """Each reading after today loses the first moment of its growth and of its covariations."""
        resolution, factors = self._resolution, self._factors
        later, growths = resolution.times > 0, np.zeros(len(resolution.times))
        for name, asset in factors.assets.items():
            if asset.market.futures is None:
                growths[resolution.names == name] = first_level(asset.market.rate) - first_level(
                    asset.market.dividend
                )
        rates = resolution.covariations(later[:, None].astype(float), factors.vols[:1], factors.vols[:1])
        lost = self._slopes.forwards(later * growths) + self._slopes.covariations(rates * self._own)
        return first_level(resolution.market.rate) * self._result.value - lost

    def _fixing_deltas(self, name: str) -> tuple[float, ...] | None:
        """Of the legs on this underlying, one after another."""
        resolution = self._resolution
        if self._by_reading is None:
            return None
        by_forward, start = (self._by_reading / resolution.forwards).tolist(), 0
        deltas: list[float] = []
        for run in resolution.runs:
            deltas += (
                [0.0] * run.given + by_forward[start : start + len(run.times)] if run.name == name else []
            )
            start += len(run.times)
        if name == "" and len(resolution.runs) > 1:  # the final price of an average strike
            final, fixings = deltas.pop(), resolution.runs[0].times
            deltas[-1] += final if len(fixings) and fixings[-1] == self._problem.option.maturity else 0.0
        return tuple(deltas)


def _has_decay(asset: Asset) -> bool:
    model = asset.market.vol
    return isinstance(model, FuturesVols) and model.correlation is None and asset.decay == model.decay
