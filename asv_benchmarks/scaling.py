"""How time, states and error grow with size, for every method that has a size."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import asianlat as al

from . import models
from .methods import true_price
from .support import HASTY, Quick, best_times, needs_method, one_class_each, option, sized

MARKET = al.Market(100.0, 0.09, 0.2)  # with more variance, the exact lattice outgrows the limits too soon
MULTIPLES = sized((1, 2**0.5, 2, 2**1.5, 4), (0.25, 0.5))  # of the default steps
FIXINGS = 500  # the size of a method without steps
OWN_MODELS = {"levy": "Kou", "heston": "Heston"}
CLAIMS = ("hsu-lyuu", "willow-crt", "exact")  # the methods whose papers' titles claim a cost
SLOWEST = ("hull-white", "pde")  # which a quick run measures at half the sizes


class Refinement(NamedTuple):
    """How to measure the order of a method whose default settings do not converge to the true price."""

    description: str
    steps: Sequence[int]
    settings: Callable[[int], dict[str, Any]] = lambda steps: {}
    biased: bool = False  # so the order is fitted to the change from each number of steps to the next


# Lu, Xu and Qian keep 30 nodes, and the defaults refine the averages with the steps as they do.
WILLOW = Refinement(
    "30 nodes, to the tree's own limit", sized((25, 50, 100, 200, 400, 800), (10, 20, 40)), biased=True
)
REFINEMENTS = {
    # Forsyth, Vetzal and Zvan (1998), eq. 34. It passes through the default, 0.1 at 100 steps.
    "fsg": Refinement("rho = 1/√steps", sized((25, 50, 100, 200, 400), (10, 20)), lambda n: {"rho": n**-0.5}),
    "willow": WILLOW,
    "willow-crt": WILLOW,
}


class Series(NamedTuple):
    """One method's measurements on a continuous average, or on so many fixings."""

    spec: al.MethodSpec
    sizes: list[int]
    seconds: list[float]
    states: list[float]
    order: float  # of the error. NaN for a method that has no steps or declares no order.

    @property
    def abscissae(self) -> list[float]:
        """log n; or √n for a method that declares no power, whose cost the exponential of that may bound."""
        return [math.log(n) if self.spec.complexity else math.sqrt(n) for n in self.sizes]

    def slope(self, costs: list[float]) -> float:
        return float(np.polyfit(self.abscissae, np.log(costs), 1)[0]) if all(costs) else math.nan


def default_steps(spec: al.MethodSpec) -> int | None:
    steps = next(
        (field.default for field in dataclasses.fields(spec.settings) if field.name == "steps"), None
    )
    return steps if isinstance(steps, int) else None


def market_for(spec: al.MethodSpec) -> al.Market:
    """The lognormal one, unless the method is made for another model."""
    return models.market(OWN_MODELS[spec.name]) if spec.name in OWN_MODELS else MARKET


def has_size(spec: al.MethodSpec) -> bool:
    return spec in al.methods(option(), market_for(spec)) and bool(spec.complexity or default_steps(spec))


def errors(method: str, refinement: Refinement) -> list[float]:
    """With their signs."""
    true = true_price(option(), MARKET)
    settings = refinement.settings
    return [al.price(option(), MARKET, method, steps=n, **settings(n)).value - true for n in refinement.steps]


def _order(spec: al.MethodSpec, sizes: Sequence[int], values: list[float]) -> float:
    if not (spec.order and default_steps(spec)):
        return math.nan
    misses = np.array(values) - true_price(option(), MARKET)
    if refinement := REFINEMENTS.get(spec.name):
        sizes, misses = refinement.steps, np.array(errors(spec.name, refinement))
        if refinement.biased:
            sizes, misses = sizes[1:], np.diff(misses)
    return -float(np.polyfit(np.log(sizes), np.log(abs(misses)), 1)[0])


def measure(spec: al.MethodSpec, timed: bool = True) -> Series:
    steps = default_steps(spec)
    least = (steps or FIXINGS) / (2 if HASTY and spec.name in SLOWEST else 1)
    sizes = [round(multiple * least) for multiple in MULTIPLES]

    def price(size: int) -> al.Result:
        if steps is None:
            return al.price(option(fixings=size), market_for(spec), spec.name)
        return al.price(option(), MARKET, spec.name, steps=size)

    results = [price(size) for size in sizes]
    calls = {str(size): functools.partial(price, size) for size in sizes}
    seconds = best_times(calls, seconds=1.0 if HASTY else 3.0, rounds=2, warm=True) if timed else {}
    states: list[float] = [result.states or 0 for result in results]
    order = _order(spec, sizes, [result.value for result in results])
    return Series(spec, sizes, list(seconds.values()), states, order)


def rows(measured: Sequence[Series]) -> list[tuple[str, ...]]:
    table: list[tuple[str, ...]] = [
        ("method", "sizes", "claim", "time", "states", "order", "declared", "order measured with")
    ]
    for series in measured:
        spec, sizes = series.spec, series.sizes
        slopes = (f"{series.slope(costs):.2f}" for costs in (series.seconds, series.states))
        claim = f"{spec.complexity:g}" if spec.complexity else "in √n"
        order = ("", "") if math.isnan(series.order) else (f"{series.order:.2f}", f"{spec.order:g}")
        own = REFINEMENTS.get(spec.name)
        how = f"{own.steps[0]}–{own.steps[-1]} steps, {own.description}" if own else ""
        table.append((spec.name, f"{sizes[0]}–{sizes[-1]}", claim, *slopes, *order, how))
    return table


class _Scaling(Quick):
    method: str
    params = (("time", "states", "error"),)
    param_names = ("of",)
    unit = "exponent"

    def setup(self, of: str) -> None:
        self.spec = needs_method(self.method, option(), market_for)

    def track_exponent(self, of: str) -> float:
        """The error's is negative, so that a rise is a regression in all three."""
        series = measure(self.spec, timed=of == "time")
        if of == "error":
            return -series.order
        return series.slope(series.seconds if of == "time" else series.states)


one_class_each(globals(), _Scaling, has_size)
