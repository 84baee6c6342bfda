"""`implied_vol`."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from asianlat._engine.task import Task, shortfall
from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat.contracts import Option
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError, UnsupportedError
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.problem import Problem
from asianlat.result import Result

# The search runs over vol·√maturity, up to where prices have all but stopped moving.
MOST_DEVIATION = 40.0
MOST_DEVIATION_EARLY = 6.0  # with early exercise or a barrier, which cost too much beyond
BISECTIONS = 8  # towards a volatility that the method refuses


def implied_vol(
    option: Option,
    market: Market,
    price: float,
    method: str = "auto",
    *,
    tol: float | None = None,
    **settings: Any,
) -> float:
    """The smallest flat, lognormal volatility at which `price` gives this price.

    The market's own volatility or model is not used.

    The other arguments are those of `price`. The price of a geometric call or of a knock-out may rise and
    then fall with volatility, so two can fit.

    Raises:
        InputError: No volatility gives this price, or the price no longer depends on volatility.

    >>> from asianlat import AsianOption, Market, implied_vol
    >>> round(implied_vol(AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.0), 8.474289537), 7)
    0.3
    """
    target = check.number("price", price.value if isinstance(price, Result) else price)
    problem = Problem(option, market)
    if not isinstance(market, Market):
        raise UnsupportedError("A basket has no one implied volatility, as each underlying has its own.")
    if isinstance(market.vol, Model) and not any(installed().applicable(problem)):
        installed().choose(problem, "auto")  # raises: no price can have come from this model

    @functools.cache
    def at(vol: float) -> Result:
        return Task(
            Problem(option, dataclasses.replace(market, vol=float(vol))), method, tol, settings
        ).price()

    search = _Search(option, lambda vol: at(vol).value - target)
    miss, rounding = search.miss, 4 * (at(0.0).error or 0.0)
    seen, root, moves = [0.0], 0.0 if abs(miss(0.0)) <= rounding else None, False
    for vol in search.scan():
        noise = rounding + (at(vol).error or 0.0)
        moves = moves or abs(miss(vol) - miss(0.0)) > noise
        if root is None and miss(vol) * miss(0.0) <= 0:
            root = search.root(seen[-1], vol)
        elif root is None and len(seen) == 1 and 0 < miss(0.0) <= noise:
            root = 0.0  # as near as the method can tell
        seen.append(vol)
        if root is not None and moves:
            if not at(root).converged:
                warnings.warn(shortfall(at(root)), ConvergenceWarning, stacklevel=2)
            return root
    prices = [at(vol).value for vol in seen]
    if search.refusal and len(seen) == 1:
        raise search.refusal
    if not moves:
        raise InputError(
            f"The price of this contract no longer depends on volatility: it is always {prices[0]:.10g}."
        )
    raise InputError(
        f"price={target} is outside the attainable range, {min(prices):.10g} to {max(prices):.10g}, "
        f"which vol from 0 to {max(seen):.3g} gives."
        + (f" Other volatilities were refused: {search.refusal}" if search.refusal else "")
    )


class _Search:
    """Looks for a zero of `miss` among the volatilities that the method accepts.

    A lattice refuses those too low for valid probabilities, and a grid or a series those too high.
    """

    def __init__(self, option: Option, miss: Callable[[float], float]) -> None:
        self._option, self._miss, self._tried = option, miss, 0.0
        self.refusal: AsianlatError | None = None

    def miss(self, vol: float) -> float:
        self._tried = vol
        return self._miss(vol)

    def scan(self) -> Iterator[float]:
        """The candidates that can be priced, and then some closer to the first that is too high."""
        last = 0.0
        for vol in _candidates(self._option, self.miss) if self._option.maturity > 0 else ():
            if self._accepts(vol):
                last = vol
                yield vol
            elif last:
                yield from self._approach(last, vol)
                return

    def root(self, low: float, high: float) -> float:
        from scipy.optimize import brentq

        precision = 1e-7 if _needs_grid(self._option) else 1e-13
        try:
            # A method's price may jump at vol 0, where it is exact. The absolute tolerance ends that chase.
            return float(brentq(self.miss, low, high, xtol=precision / 100, rtol=precision, maxiter=500))
        except AsianlatError:
            for vol in self._approach(high, self._tried):
                if self.miss(vol) * self.miss(high) <= 0:
                    return self.root(vol, high)
            raise

    def _approach(self, accepted: float, refused: float) -> Iterator[float]:
        """Volatilities that can be priced, ever closer to the edge between these two."""
        for _ in range(BISECTIONS):
            middle = (accepted + refused) / 2
            if self._accepts(middle):
                accepted = middle
                yield middle
            else:
                refused = middle

    def _accepts(self, vol: float) -> bool:
        try:
            self.miss(vol)
        except AsianlatError as refusal:
            self.refusal = refusal
            return False
        return True


def _needs_grid(option: Option) -> bool:
    return option.exercise != "european" or getattr(option, "barrier", None) is not None


def _candidates(option: Option, miss: Callable[[float], float]) -> Iterator[float]:
    """Rising volatilities, between each two of which the price is monotone."""
    most = MOST_DEVIATION_EARLY if _needs_grid(option) else MOST_DEVIATION
    barred = getattr(option, "barrier", None) is not None
    rises = option.average == "arithmetic" and not barred
    # A plain arithmetic payoff is convex in the path, so its price only rises, and long strides are safe.
    first, count = (0.25, 6) if rises else (0.01, 20 if barred else 40)
    vols = [first * (most / first) ** (i / (count - 1)) / math.sqrt(option.maturity) for i in range(count)]
    if rises:
        yield from vols
        return
    from scipy.optimize import minimize_scalar

    before = 0.0
    for vol, after in zip(vols, [*vols[1:], vols[-1]], strict=True):
        rise = miss(vol) - miss(before)
        points = [vol]
        if rise * (miss(after) - miss(vol)) < 0:
            sign = -math.copysign(1.0, rise)
            turn = minimize_scalar(
                lambda x, sign=sign: sign * miss(x),
                bounds=(before, after),
                method="bounded",
                options={"xatol": (1e-3 if barred else 1e-9) * vol},
            )
            points.append(float(turn.x))
        yield from sorted(points)
        before = max(points)
