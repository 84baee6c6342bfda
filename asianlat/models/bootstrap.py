"""Fits a local volatility to quotes, one expiry after another.

Up to each expiry, its log is a cubic spline in moneyness with a knot at each quote. Least squares choose the
spline that reprices the quotes through Dupire's equation, with a small penalty on bending. No quote is
differentiated, and the fitted prices cannot admit arbitrage.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from asianlat._utils.types import Floats
from asianlat.models import arbitrage
from asianlat.models.dupire import Grid
from asianlat.models.vanilla import NEGLIGIBLE, Smile, black, implied_spreads

TOLERANCE = 2e-4  # in implied volatility. A quote that is missed by more is named.
STIFFNESS = 1e-5  # the miss that costs as much as a unit of curvature over one standard deviation
# The cost of slope beside that of curvature: among the quotes, and beyond them.
TENSION, WING_TENSION = 1.0, 20.0
RESTRAINT = 1e-5  # the miss that costs as much as a local volatility of 1/e times the implied one
INSISTENCE = 15.0  # how much more a miss above the tolerance weighs than a small one, which may be rounding
# An expiry with more quotes than this that admit arbitrage is noisy throughout, and gets a stiffer spline.
MOST_OUTLIERS, NOISY_STIFFNESS = 2, 10 * STIFFNESS
MOST_KNOTS = 48  # at the quotes
KNOT_GAP, MOST_PARTS = 0.75, 4  # a wider gap, in standard deviations, is split by further knots
NEAR = 1.5  # standard deviations from the money
LOG_RANGE = math.log(1e-5), math.log(1e3)  # of a local volatility
FARTHEST = 50.0  # in moneyness
GAUSS = (1 + np.array([-1, 1]) / math.sqrt(3)) / 2


class Slice(NamedTuple):
    """The fit up to one expiry."""

    smile: Smile
    in_strike: np.ndarray  # marks the quotes that admit arbitrage within the expiry
    in_time: np.ndarray  # marks those that are worth less than at the expiry before
    log_vol: Any  # the spline, or None if every quote is left out
    fitted: Floats  # the implied volatility that the fit gives each quote
    state: Floats | None  # of the forward equation
    places: Floats  # of the knots, as indices of the quotes that are used
    stand_in: float | None  # the volatility that it takes at the money, if it has no quote near there

    @property
    def used(self) -> np.ndarray:
        left_out: np.ndarray = self.in_strike | self.in_time
        return ~left_out

    def local_vol(self, ratios: Floats) -> Floats:
        """At these ratios of the price to the forward."""
        low, high = math.exp(self.log_vol.x[0]), math.exp(self.log_vol.x[-1])
        return bounded_vols(self.log_vol(np.log(np.minimum(np.maximum(ratios, low), high))))


def fit_slices(smiles: Sequence[Smile], near: Sequence[Slice] | None = None) -> tuple[Slice, ...]:
    """`near` is the fit of almost the same quotes. The new one starts there and leaves out the same ones."""
    grid = grid_for([each.smile for each in near] if near else smiles)
    slices: list[Slice] = []
    state, start, unchanged = None, 0.0, True
    for index, smile in enumerate(smiles):
        like = near[index] if near else None
        unchanged = unchanged and like is not None and _same(smile, like.smile)
        if like is None or not unchanged:
            stand_in = like.stand_in if like else _stand_in(smiles[index:])
            like = _fit(grid, state, smile.time - start, smile, stand_in, like)
        slices.append(like)
        if slices[-1].log_vol is not None:
            state, start = slices[-1].state, smile.time
    return tuple(slices)


def _same(one: Smile, other: Smile) -> bool:
    return one.time == other.time and np.array_equal([one.moneyness, one.vols], [other.moneyness, other.vols])


def grid_for(smiles: Sequence[Smile]) -> Grid:
    reach = max(abs(smile.moneyness).max() + 12 * smile.spreads.max() for smile in smiles)
    return Grid(min(2 * min(map(_spread, smiles)), 1.0), min(reach, FARTHEST))


def _spread(smile: Smile) -> float:
    """A standard deviation for the expiry: a smooth mean of its quotes, mostly of those near the money."""
    return float(np.average(smile.spreads, weights=1 / (1 + (smile.moneyness / smile.spreads) ** 2) ** 2))


def _stand_in(smiles: Sequence[Smile]) -> float | None:
    """For the first of these, if it has only far strikes: the next volatility that is quoted at the money.

    A wing's own would be too high there, and might leave the later expiries no variance.
    """
    near = next((smile for smile in smiles if min(abs(smile.moneyness) / smile.spreads) < NEAR), smiles[0])
    if near is smiles[0]:
        return None
    vol = float(np.interp(0.0, near.moneyness, near.vols))
    return None if arbitrage.in_strike(smiles[0].with_quote(vol), 0.0).any() else vol


def _places(smile: Smile) -> Floats:
    count = len(smile.vols)
    ends = np.linspace(0, count - 1, min(count, MOST_KNOTS)).round().astype(int)
    parts = np.minimum(np.ceil(np.diff(smile.moneyness[ends]) / (KNOT_GAP * smile.spreads.min())), MOST_PARTS)
    between = (np.linspace(ends[i], ends[i + 1], int(n), endpoint=False) for i, n in enumerate(parts))
    return np.concatenate([*between, [count - 1.0]])


def bounded_vols(logs: Floats) -> Floats:
    found: Floats = np.exp(np.minimum(np.maximum(logs, LOG_RANGE[0]), LOG_RANGE[1]))
    return found


def _fit(
    grid: Grid,
    state: Floats | None,
    duration: float,
    smile: Smile,
    stand_in: float | None,
    like: Slice | None,
) -> Slice:
    matrix, offset = grid.reader(smile.moneyness)
    root = math.sqrt(smile.time)

    def implied(state: Floats) -> Floats:
        return implied_spreads(smile.moneyness, matrix @ state + offset, smile.spreads) / root

    if like is not None:
        in_strike, in_time = like.in_strike, like.in_time
    else:
        in_time = (
            np.zeros(len(offset), bool) if state is None else implied(state) > smile.vols + TOLERANCE / 2
        )
        in_strike = np.zeros(len(offset), bool)
        if not in_time.all():
            in_strike[~in_time] = arbitrage.in_strike(smile.only(~in_time), TOLERANCE / 2)
    used = ~(in_strike | in_time)
    if not used.any():
        return Slice(smile, in_strike, in_time, None, np.full(len(used), np.nan), None, np.empty(0), None)
    quotes = smile.only(used) if stand_in is None else smile.only(used).with_quote(stand_in)
    places = like.places if like else _places(quotes)
    misfit = Misfit(grid, state, duration, quotes, places)
    if like is not None:
        logs = like.log_vol(like.log_vol.x)
    else:  # a stiff spline finds the rough shape in a few steps
        logs = misfit.minimum(misfit.forward_vols(), 100 * STIFFNESS, 0.0, 1e-2)
    if np.count_nonzero(in_strike) > MOST_OUTLIERS:
        logs = misfit.minimum(logs, NOISY_STIFFNESS, 0.0)
    else:
        logs = misfit.minimum(logs, STIFFNESS, INSISTENCE)
    after = misfit.run(logs).state
    spline = CubicSpline(misfit.knots, logs, bc_type="clamped")
    return Slice(smile, in_strike, in_time, spline, implied(after), after, places, stand_in)


class Run(NamedTuple):
    logs: Floats
    state: Floats
    values: Floats
    misses: Floats  # in implied volatility, to first order
    derivatives: Callable[[Floats], Floats]


class Misfit:
    """How far one expiry's quotes are missed, as a function of the logs of the volatilities at the knots."""

    def __init__(
        self, grid: Grid, state: Floats | None, duration: float, smile: Smile, places: Floats
    ) -> None:
        self._grid, self._state, self._duration, self._smile = grid, state, duration, smile
        self._matrix, self._offset = grid.reader(smile.moneyness)
        spread, inner = _spread(smile), np.interp(places, np.arange(len(smile.vols)), smile.moneyness)
        self.knots = np.concatenate([[inner[0] - spread], inner, [inner[-1] + spread]])
        splines = CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="clamped")
        self._basis = splines(np.clip(grid.nodes, self.knots[0], self.knots[-1]))
        self._roughness = _roughness(splines, spread)
        self._levels = np.log(np.interp(self.knots, smile.moneyness, smile.vols))
        self._quoted, ratios = black(smile.moneyness, smile.spreads)
        self._scales = ratios / math.sqrt(smile.time)  # from the log of a time value to implied volatility
        # It fades for a quote that is worth something, or a fit that is far too low there would feel no pull.
        self._floors = NEGLIGIBLE * (1e-4 + 1 / (1 + (self._quoted / NEGLIGIBLE) ** 4))
        self._last: Run | None = None

    def forward_vols(self) -> Floats:
        """A first guess."""
        smile, variances = self._smile, self._smile.spreads**2
        if self._state is not None:
            before = self._matrix @ self._state + self._offset
            variances = variances - implied_spreads(smile.moneyness, before, smile.spreads) ** 2
        rates = np.maximum(variances / self._duration, smile.vols**2 / 2)
        logs: Floats = np.interp(self.knots, smile.moneyness, np.log(rates) / 2)
        return logs

    def run(self, logs: Floats) -> Run:
        if self._last is None or not np.array_equal(logs, self._last.logs):
            state, derivatives = self._grid.advance(
                self._state, bounded_vols(self._basis @ logs), self._duration
            )
            values = np.maximum(self._matrix @ state + self._offset + self._floors, self._floors / 2)
            misses = self._scales * np.log(values / (self._quoted + self._floors))
            self._last = Run(logs, state, values, misses, derivatives)
        return self._last

    def minimum(self, guess: Floats, stiffness: float, insistence: float, precision: float = 1e-6) -> Floats:
        shift, penalty = guess - 1, stiffness * self._roughness  # from 1, SciPy's first step is about 1

        def residuals(point: Floats) -> Floats:
            misses = self.run(logs := point + shift).misses
            weighed = misses + insistence * (misses - TOLERANCE * np.tanh(misses / TOLERANCE))
            return np.concatenate([weighed, penalty @ logs, _restraint(logs - self._levels)[0]])

        def jacobian(point: Floats) -> Floats:
            run = self.run(logs := point + shift)
            weights = (1 + insistence * np.tanh(run.misses / TOLERANCE) ** 2) * self._scales / run.values
            slopes = weights[:, None] * (self._matrix @ run.derivatives(self._basis))
            return np.vstack([slopes, penalty, np.diag(_restraint(logs - self._levels)[1])])

        limits = {"xtol": precision, "ftol": precision**1.5, "gtol": None, "max_nfev": 200}
        found: Floats = least_squares(residuals, np.ones(len(guess)), jacobian, **limits).x + shift
        return found


def _restraint(logs: Floats) -> tuple[Floats, Floats]:
    """The penalty on the logs of local over implied volatility, and its derivative.

    It is steep upward: a butterfly that costs almost nothing asks for a spike that no method could follow.
    """
    rise = np.exp(3 * np.minimum(logs, 10.0)) / 10
    return RESTRAINT * logs**3 * (1 + rise), 3 * RESTRAINT * logs**2 * (1 + rise + logs * rise)


def _roughness(splines: Any, spread: float) -> Floats:
    """The matrix whose product with the values at the knots has the penalty as its sum of squares."""
    gaps = np.diff(splines.x)
    points = (splines.x[:-1, None] + gaps[:, None] * GAUSS).ravel()
    weights = np.sqrt(np.repeat(gaps, 2) / (2 * spread))[:, None]
    tensions = np.where((points < splines.x[1]) | (points > splines.x[-2]), WING_TENSION, TENSION)[:, None]
    rows = [weights * spread**2 * splines(points, 2), weights * tensions * spread * splines(points, 1)]
    return np.linalg.qr(np.vstack(rows))[1]
