"""A call on a sum of correlated lognormals: E[(Σ aᵢ·exp(Xᵢ − Σᵢᵢ/2) − K)⁺] for a normal X of covariance Σ.

The factor that moves the sum most is integrated exactly (Choi, 2018). The next ones go on a sparse grid, or
on Sobol points where the grid stalls. The smallest are left out, and their variance returns as a correction.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from asianlat._core.conditional_call import ConditionalCall
from asianlat._core.factors import factorise, first_factor, leave_out, rotate
from asianlat._core.sparse_grid import SparseGrid
from asianlat._utils.types import Floats
from asianlat.errors import InputError, ResourceError

MAX_TERMS = 4000
MAX_VARIANCE = 2500.0  # of one term's logarithm
MAX_FACTORS, MAX_LOADINGS = 192, 250_000  # the second keeps the fewest Sobol points within the work
WORK = 7e9  # operations in one price
CHUNK = 512  # points held at once
ROUNDING = 1e-14  # of Σ|aᵢ| + |K|
WILD = 9.0  # a variance beyond which an expansion of the sum says nothing of its tails
QUADRATIC = 0.1  # a variance up to which the sum is nearly quadratic in the factors
FAR = 1e-4  # a time value, over Σ|aᵢ| + |K|, that marks a strike some three standard deviations away

REPLICATES = 16
STANDARD_ERRORS = 4.0  # Student's t asks for 3 at 99%, but the replicates are skewed
SEED = 0  # of the scrambling and the shifts
BITS, TABLE_BITS = 30, 16
LEADING = 8  # factors whose Sobol points are spread wider, and have exact quantiles

Rule: TypeAlias = Iterator[tuple[Floats, Floats]]  # points and their weights, a chunk at a time


class Call(NamedTuple):
    value: float
    error: float
    points: int


class Derivatives(NamedTuple):
    call: Call
    by_mean: Floats
    by_strike: float
    curvature: Floats  # aᵢaⱼ·∂²V/∂aᵢ∂aⱼ, so that dV = ½ Σ curvatureᵢⱼ·dΣᵢⱼ


def call(means: Floats, covariance: Floats, strike: float, tol: float) -> Call:
    """The undiscounted call. Its error is above `tol` if that would take too long to reach."""
    return _Sum(means, covariance, strike, tol).call


def derivatives(means: Floats, covariance: Floats, strike: float, tol: float) -> Derivatives:
    """The same call, with its derivatives with respect to the means, the strike and the covariance."""
    return _Sum(means, covariance, strike, tol).derivatives()


class _Sum:
    """One problem, solved in units of Σ|aᵢ| + |K|."""

    def __init__(self, means: Floats, covariance: Floats, strike: float, tol: float) -> None:
        means = np.ascontiguousarray(means, dtype=float)
        self.covariance = np.ascontiguousarray(covariance, dtype=float)
        gross, net = float(np.abs(means).sum()), float(means.sum())
        self.unit = gross + abs(strike) or 1.0
        wild = _largest_variance(means, self.covariance, self.unit) > WILD
        self.means, self.strike = means / self.unit, strike / self.unit
        tol = min(max(tol / self.unit, 10 * ROUNDING), 1e-4)

        first, terms, deviation = first_factor(self.means, self.covariance, self.strike, 0 if wild else 2)
        # Noise of variance v adds at most v/(5·deviation) to a call on a normal sum, and √v/2 to any call.
        # The factors that are left out may have about a sixth of the tolerance.
        negligible = 0 if wild else max(0.75 * tol * deviation, (0.1 * tol) ** 2)
        self.most = min(len(means), MAX_FACTORS, MAX_LOADINGS // len(means))
        self.choose_factors(first, terms, deviation, negligible, tol)
        correction, doubt = self.correction(16)
        if doubt > tol / 3 and negligible and self.function.rank < min(len(means) - 1, self.most):
            self.choose_factors(first, terms, deviation, negligible * (tol / doubt / 6) ** 2, tol)
            correction, doubt = self.correction(16)
        if doubt > tol / 3 and 256 * len(means) ** 2 < WORK / 8:
            correction, doubt = self.correction(128)
        doubt += tol / 100 + ROUNDING  # for the cut series and tails, and for what no point came near

        low, high = max(net - strike, 0.0), (gross + net) / 2 + max(-strike, 0.0)
        self.integral = self.integrate(max(tol - doubt, doubt / 2), low / self.unit, high / self.unit)
        value = min(max((self.integral.value + correction) * self.unit, low), high)
        error = min((self.integral.error + doubt) * self.unit, high - low + ROUNDING * self.unit)
        self.call = Call(float(value), float(error), self.integral.points)

    def choose_factors(
        self, first: Floats, terms: Floats, deviation: float, negligible: float, tol: float
    ) -> None:
        factors, second = factorise(self.covariance, first, terms, negligible, self.most)
        self.left_out = factors.T @ factors
        leave_out(self.covariance, self.left_out)
        # On the axes of the sum's quadratic part, the factors interact only at third order.
        bends, axes = np.linalg.eigh(second[1:, 1:])
        if len(bends) and max(-bends[0], bends[-1]) > 4 * deviation:
            # The linear part nearly cancels, so the sharpest bend moves the sum most.
            bends, axes = np.linalg.eigh(second)
            factors = (axes.T @ factors)[np.argsort(-np.abs(bends))]
            axes = np.eye(len(bends) - 1)
        # Six standard deviations of a factor of this size may move the sum by a third of its own.
        large = deviation / 50
        self.loadings, self.large, self.variance = rotate(
            factors[1:], np.ascontiguousarray(axes), terms, large
        )
        self.function = ConditionalCall(self.means, self.strike, factors[0], self.loadings, tol / 1e4)

    def correction(self, pairs: int) -> tuple[float, float]:
        """What the factors that are left out add to the call, and its error."""
        mean, square = self.function.correction(_pilot(pairs, self.function.rank), self.left_out)
        # It is only the first term of a series, so half of it is in doubt however well it is sampled.
        return mean, abs(mean) / 2 + 3 * math.sqrt(max(square - mean * mean, 0) / pairs)

    def integrate(self, tol: float, low: float, high: float) -> "_Grid | _Sobol":
        """The grid has a head start. Then the work goes to whichever rule does more with it.

        The call is known to lie between `low` and `high`.
        """
        function = self.function
        grid = _Grid(function, min(self.large, LEADING), self.variance)
        while (
            grid.error > tol and grid.open and grid.points < 2 * REPLICATES * CHUNK and grid.work < WORK / 5
        ):
            grid.advance(tol, WORK / 5)
        # A nearly quadratic sum has its extremes on the axes, which the grid probes. Another sum may reach a
        # far strike only where several factors move at once, and the grid would never learn of it.
        blind = function.rank > 1 and self.variance > QUADRATIC and grid.value - low < FAR
        trusted = not blind and (function.rank <= 1 or self.variance <= 2 * QUADRATIC)
        if (trusted and grid.error <= tol) or high - low <= tol or not function.rank:
            return grid
        spent = function.work - grid.work  # on the correction
        sobol = _Sobol(function, self.loadings)
        if blind:
            grid.error, grid.open = math.inf, False
            while sobol.points < 4 * REPLICATES * CHUNK and sobol.work < WORK / 4:  # for a rare event to show
                sobol.advance()
        while True:
            # A disagreement counts against the grid, whose estimate rests on more assumptions.
            if (gap := abs(grid.value - sobol.value)) > grid.error + sobol.error:
                grid.error = gap + sobol.error
            best = grid if grid.error < sobol.error else sobol
            left = WORK - spent - grid.work - sobol.work
            if best.error <= tol or left <= 0:
                return best
            ahead = grid.error * grid.work < sobol.error * sobol.work or 16 * grid.work < sobol.work
            if grid.open and (ahead or (sobol.work > left and grid.error < 2 * sobol.error)):
                grid.advance(tol, grid.work + left)
            elif sobol.work <= left:
                sobol.advance()
            else:
                return best

    def derivatives(self) -> Derivatives:
        n, integral = len(self.means), self.integral
        # Second derivatives cost n² a point, so a large problem takes them from a coarser rule.
        affordable = 4 * max(integral.work, WORK / 100) / n**2
        together = integral.points <= affordable
        slopes, second = np.zeros(n + 1), np.zeros((n + 1, n + 1))
        for points, weights in integral.rule(math.inf):
            part, rows, scales = self.function.slopes(points, weights, together)
            slopes += part
            if together:
                second += (rows.T * scales) @ rows
        for points, weights in () if together else integral.rule(affordable):
            _, rows, scales = self.function.slopes(points, weights, True)
            second += (rows.T * scales) @ rows
        second = (second[:n, :n] + second[:n, :n].T) / 2
        extra = second * self.left_out
        second += extra
        second *= np.outer(self.means, self.means) * self.unit
        return Derivatives(self.call, slopes[:n] + extra @ self.means, -float(slopes[n]), second)


def _largest_variance(means: Floats, covariance: Floats, unit: float) -> float:
    """Also checks the problem."""
    n = len(means)
    if n > MAX_TERMS:
        raise ResourceError(f"The sum has {n} terms; the limit is {MAX_TERMS}. Use fewer fixings.")
    if not n or covariance.shape != (n, n):
        raise InputError(
            f"covariance has shape {covariance.shape} for {n} means; it must be square, not empty."
        )
    if not math.isfinite(unit + covariance.sum()):
        raise InputError("The means, the covariance and the strike must be finite.")
    largest = float(covariance.diagonal().max())
    if largest > MAX_VARIANCE:
        raise InputError(f"A log price has a variance of {largest:g}; it must not exceed {MAX_VARIANCE:g}.")
    return largest


@functools.lru_cache(maxsize=64)
def _pilot(pairs: int, rank: int) -> Floats:
    """Fixed normal points with the right means and variances."""
    half = np.random.Generator(np.random.PCG64(0)).standard_normal((pairs, rank))
    half /= np.sqrt(np.mean(half**2, axis=0))
    return np.concatenate([half, -half])


class _Grid:
    """The sparse grid, with an estimate of its error."""

    def __init__(self, function: ConditionalCall, probed: int, variance: float) -> None:
        self.function, before = function, function.work
        self.grid = grid = SparseGrid(function, probed)
        self.work = function.work - before
        # The more variance is left, the more slowly the surpluses fall, and the more lies beyond the last.
        self.safety, self.fewest = 1.5 + 12 * variance, int(10 * CHUNK * min(variance, 1))
        self.open = variance <= 25  # beyond it, a term's mean lies outside the nodes that probe a factor
        self.stages = [(grid.points, grid.size)]
        self.value, self.points = grid.value, grid.points
        self.error = math.inf if function.rank else 0.0

    def advance(self, tol: float, work: float) -> None:
        """Doubles the points, unless it reaches `tol` or `work` first. It refines at least once."""
        grid, before = self.grid, self.grid.work
        limit = before + work - self.work
        grid.refine(-1, max(grid.points + 1, self.fewest), math.inf)
        grid.refine(tol / self.safety, max(2 * self.points, CHUNK), limit)
        self.work += grid.work - before
        self.open = grid.points > self.points
        self.value, self.error, self.points = grid.value, self.safety * grid.doubt, grid.points
        self.stages.append((grid.points, grid.size))

    def rule(self, most: float) -> Rule:
        """The finest stage with at most so many points, but a refined one in any case."""
        sizes = [size for stage, (points, size) in enumerate(self.stages) if points <= most or stage < 2]
        return self.grid.rule(sizes[-1], CHUNK)


class _Sobol:
    """Scrambled Sobol points under several random digital shifts, whose spread gives the error."""

    def __init__(self, function: ConditionalCall, loadings: Floats) -> None:
        self.function = function
        # Wider points, weighted down, tame the lognormal growth that would otherwise rule the error.
        # The weights' own variance compounds over the factors, so fewer factors can each be wider.
        largest = np.minimum(np.abs(loadings[:, :LEADING]).max(axis=0), 2)
        self.widths = 1 + 1.6 / len(largest) * np.sqrt(largest)
        self.stream = self.chunks(REPLICATES)
        self.sums = np.zeros((REPLICATES, 3))  # of the function, the terms less their means, and the weights
        self.points, self.work = 0, 0.0
        self.advance()

    def chunks(self, replicates: int) -> Rule:
        """Without end, a chunk for each replicate in turn."""
        from scipy.special import ndtri
        from scipy.stats.qmc import Sobol

        generator = np.random.Generator(np.random.PCG64(SEED))
        shifts = generator.integers(2**BITS, size=(REPLICATES, self.function.rank), dtype=np.int32)
        engine = Sobol(self.function.rank, bits=BITS, seed=generator)
        exponents, stretch = (1 - self.widths**2) / 2, self.widths.prod()
        while True:
            digits = (engine.random(CHUNK) * 2**BITS).astype(np.int32)
            for shift in shifts[:replicates]:
                shifted = digits ^ shift
                points = _quantiles().take(shifted >> (BITS - TABLE_BITS))
                leading = ndtri((shifted[:, :LEADING] + 0.5) / 2**BITS)
                points[:, :LEADING] = leading * self.widths
                yield points, stretch * np.exp(leading**2 @ exponents)

    def advance(self) -> None:
        """Doubles the points."""
        more, before = max(self.points, REPLICATES * CHUNK), self.function.work
        for chunk, (points, weights) in enumerate(itertools.islice(self.stream, more // CHUNK)):
            self.sums[chunk % REPLICATES] += *(self.function.values(points) @ weights), weights.sum()
        self.points += more
        self.work += self.function.work - before + more * (2000 + 30 * self.function.rank)  # to make them
        value, missed = self.sums[:, :2].sum(axis=0) / self.sums[:, 2].sum()
        errors = (self.sums[:, :2] / self.sums[:, 2:]).std(axis=0, ddof=1) / math.sqrt(REPLICATES)
        # Replicates agree on a tail that none has reached, but then fall short of the terms' known means.
        unseen = max(-missed - STANDARD_ERRORS * errors[1], 0)
        self.value, self.error = float(value), float(STANDARD_ERRORS * errors[0] + unseen)

    def rule(self, most: float) -> Rule:
        """All the points, or one replicate with a power of two of them."""
        replicates, count, total = REPLICATES, self.points // CHUNK, self.sums[:, 2].sum()
        if most < self.points:
            replicates, count = 1, 2 ** max(int(math.log2(most / CHUNK)), 1)
            total = sum(weights.sum() for _, weights in itertools.islice(self.chunks(1), count))
        for points, weights in itertools.islice(self.chunks(replicates), count):
            yield points, weights / total


@functools.cache
def _quantiles() -> Floats:
    """Normal quantiles with a variance of exactly 1. A table is quick, and fine enough for small factors."""
    from scipy.special import ndtri

    table: Floats = ndtri((np.arange(2**TABLE_BITS) + 0.5) / 2**TABLE_BITS)
    return table / math.sqrt(np.mean(table**2))
