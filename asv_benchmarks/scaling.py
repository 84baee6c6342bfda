"""How time, states and error grow with size, for every method that has a size."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

import asianlat as al

from . import models
from .methods import true_price
from .support import Quick, best_times, needs_method, one_class_each, option, sized

MARKET = al.Market(100.0, 0.09, 0.2)  # with more variance, the exact lattice outgrows the limits too soon
MULTIPLES = sized((1, 2**0.5, 2, 2**1.5, 4), (0.25, 0.5))  # of the default steps
FIXINGS = 500  # the size of a method without steps
OWN_MODELS = {"levy": "Kou", "heston": "Heston"}


class Series(NamedTuple):
    """One method's measurements on a continuous average, or on so many fixings."""

    spec: al.MethodSpec
    sizes: list[int]
    seconds: list[float]
    states: list[float]
    errors: list[float]  # empty without steps

    @property
    def abscissae(self) -> list[float]:
        """log n; or √n for a method that declares no power, whose cost the exponential of that may bound."""
        return [math.log(n) if self.spec.complexity else math.sqrt(n) for n in self.sizes]

    def slope(self, costs: list[float]) -> float:
        return float(np.polyfit(self.abscissae, np.log(costs), 1)[0]) if all(costs) else math.nan

    @property
    def order(self) -> float:
        return -float(np.polyfit(np.log(self.sizes), np.log(self.errors), 1)[0]) if self.errors else math.nan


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


def measure(spec: al.MethodSpec, timed: bool = True) -> Series:
    steps = default_steps(spec)
    sizes = [round(multiple * (steps or FIXINGS)) for multiple in MULTIPLES]

    def price(size: int) -> al.Result:
        if steps is None:
            return al.price(option(fixings=size), market_for(spec), spec.name)
        return al.price(option(), MARKET, spec.name, steps=size)

    results = [price(size) for size in sizes]
    calls = {str(size): functools.partial(price, size) for size in sizes}
    seconds = best_times(calls, seconds=1.0, rounds=2, warm=True) if timed else {}
    true = true_price(option(), MARKET)
    errors = [abs(result.value - true) for result in results] if steps else []
    return Series(spec, sizes, list(seconds.values()), [result.states or 0 for result in results], errors)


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
