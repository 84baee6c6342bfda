"""What `price`, `greeks`, `greeks_grid` and `exercise_boundary` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from asianlat._core.records import quick_init
from asianlat._utils import extras
from asianlat._utils.records import FrozenDict
from asianlat._utils.text import html_table, to_its_error
from asianlat._utils.types import Floats

GREEKS = ("delta", "gamma", "vega", "theta", "rho", "dividend_rho")
NOTHING = FrozenDict()


@quick_init
@dataclass(frozen=True, repr=False)
class Result:
    """A price, and how far to trust it. `float`, `round` and a format such as `.4f` take its value.

    Attributes:
        value: The price.
        error: An estimate of its distance from the true price of the contract. None where the method cannot
            know, as with a single lattice.
        lower: A proven lower bound, from methods that give one.
        upper: A proven upper bound, likewise.
        bounds_on: What they bound: the "contract"'s true price, or only its price on the "lattice".
        method: The name of the method that ran.
        settings: Every setting used. Passing them back to `price` gives the same value.
        states: How many states were computed, where that has a meaning.
        converged: False when the tolerance was not reached.
    """

    value: float
    error: float | None
    lower: float | None
    upper: float | None
    bounds_on: Literal["contract", "lattice"] | None
    method: str
    settings: Mapping[str, Any]
    states: int | None
    converged: bool

    def __float__(self) -> float:
        return self.value

    def __round__(self, digits: int | None = None) -> float:
        return round(self.value, digits)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={text}' for name, text in self._shown())})"

    def _repr_html_(self) -> str:
        return html_table(list(zip(*self._shown(), strict=True)))

    def _shown(self) -> list[tuple[str, str]]:
        bounds = [
            (name, f"{bound:.10g}")
            for name in ("lower", "upper")
            if (bound := getattr(self, name)) is not None
        ]
        return [
            ("value", to_its_error(self.value, self.error)),
            ("error", "None" if self.error is None else f"{self.error:.2g}"),
            *bounds,
            ("method", repr(self.method)),
            *([] if self.converged else [("converged", "False")]),
        ]


@quick_init
@dataclass(frozen=True, repr=False)
class Greeks:
    """A value and its derivatives, each per unit: vega per 1.0 of volatility, theta per year.

    Attributes:
        delta: With respect to the spot. Every forward moves in proportion, and so does a fixing today whose
            price is not given. A model's parameters stay still.
        gamma: The second derivative, likewise.
        vega: For a parallel shift of the volatility, or of a model's `vol`. None if the model has none.
        theta: As time passes with the spot held. A fixing today is fixed at the spot, a running continuous
            average accrues it, and curves keep their forward rates and variances. None if the model is no
            diffusion and the method cannot price the contract a moment later, when even fixings are uneven.
        rho: For a parallel shift of the rate. In a market from forwards, they stay still.
        dividend_rho: For a parallel shift of the dividend yield; 0 in a market from forwards.
        fixing_deltas: With respect to each fixing's forward, in the order of `fixings`, and 0 where its price
            is given. For discrete European options from the default methods, and else None. An average-strike
            payoff also holds the price at maturity: that counts towards the last fixing if it is at maturity.
        result: The price itself, with its error, method and settings.
        by_parameter: By name, the derivative with respect to each of the model's parameters: a number, or an
            array shaped like the parameter. An entry of a correlation matrix moves with its mirror image.
        by_underlying: Of a `BasketOption`: by name, the `Greeks` for the moves of that market alone. The
            basket's own are for moving all together, and per unit of the first leg's spot.
        future_deltas: With `FuturesVols` or in a basket: with respect to each future of a strip. Else None.
    """

    value: float
    delta: float
    gamma: float
    vega: float | None
    theta: float | None
    rho: float
    dividend_rho: float
    fixing_deltas: tuple[float, ...] | None
    result: Result
    by_parameter: Mapping[str, Any] = field(default=NOTHING, compare=False)
    by_underlying: Mapping[str, "Greeks"] = field(default=NOTHING, compare=False)
    future_deltas: tuple[float, ...] | None = None

    def __repr__(self) -> str:
        return f"Greeks({', '.join(f'{name}={text}' for name, text in self._shown())})"

    def _repr_html_(self) -> str:
        return html_table(list(zip(*self._shown(), strict=True)))

    def _shown(self) -> list[tuple[str, str]]:
        greeks = ((name, getattr(self, name)) for name in GREEKS)
        value = to_its_error(self.value, self.result.error)
        return [("value", value), *((name, "None" if x is None else f"{x:.6g}") for name, x in greeks)]


@dataclass(frozen=True, eq=False)
class GreeksGrid:
    """From `greeks_grid`: the numbers of `Greeks`, each as an array. NaN stands for a Greek that is None."""

    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats
    dividend_rho: Floats


@dataclass(frozen=True, eq=False)
class ExerciseBoundary:
    """With the average so far at `averages[i]`, exercise if the spot is from `lower[i]` to `upper[i]`.

    Attributes:
        time: When this holds, just after any fixing then.
        averages: Ascending, over the range that the average is likely to take.
        lower: 0 where the region runs below every likely spot, and nan where it is best to wait at any.
        upper: inf where it runs above every likely spot, and nan likewise.
    """

    time: float
    averages: Floats = field(repr=False)
    lower: Floats = field(repr=False)
    upper: Floats = field(repr=False)

    def plot(self, ax: Any = None) -> Any:
        """Shades the region of exercise, on these Matplotlib axes or new ones, and returns the axes."""
        if ax is None:
            ax = extras.require("matplotlib.pyplot", "plot", "Plotting").subplots()[1]
        ends = self.averages[[0, -1]]
        (edge,) = ax.plot(np.where(self.lower > 0, self.lower, np.nan), self.averages)
        ax.plot(self.upper, self.averages, color=edge.get_color())
        lower, upper = self.lower.clip(*ends), self.upper.clip(*ends)
        label = f"exercise at time {self.time:.4g}"
        ax.fill_betweenx(self.averages, lower, upper, color=edge.get_color(), alpha=0.2, lw=0, label=label)
        ax.set(xlim=ends, ylim=ends, xlabel="spot", ylabel="average so far")
        ax.legend()
        return ax
