"""Prices for Asian options, with error estimates.

>>> import asianlat as al
>>> option = al.AsianOption(strike=100, maturity=1.0, fixings=12)
>>> round(al.price(option, al.Market(spot=100, rate=0.05, vol=0.3)).value, 6)
8.47429

The names exported here are the public interface. The modules behind them are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from asianlat import _moved
from asianlat.contracts import AsianOption, AverageStrikeOption
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError, ResourceError, UnsupportedError
from asianlat.market import Curve, Market
from asianlat.pricing import price
from asianlat.problem import Feature, Problem

# This binds the name `methods` to the function, over the subpackage, which the registry imports first.
from asianlat.registry import methods, register, unregister
from asianlat.result import Result
from asianlat.spec import Cost, Estimate, Lattice, LatticeSpec, MethodSpec, Sensitivities, hookimpl

if TYPE_CHECKING:
    from asianlat.batch import price_many
    from asianlat.boundary import exercise_boundary
    from asianlat.grid import price_grid
    from asianlat.implied import implied_vol
    from asianlat.risk import Greeks, greeks
    from asianlat.study import compare, convergence

__version__ = "0.2.0"

_moved.install()

__all__ = [
    "AsianOption",
    "AsianlatError",
    "AverageStrikeOption",
    "ConvergenceWarning",
    "Cost",
    "Curve",
    "Estimate",
    "Feature",
    "Greeks",
    "InputError",
    "Lattice",
    "LatticeSpec",
    "Market",
    "MethodSpec",
    "Problem",
    "ResourceError",
    "Result",
    "Sensitivities",
    "UnsupportedError",
    "compare",
    "convergence",
    "exercise_boundary",
    "greeks",
    "hookimpl",
    "implied_vol",
    "methods",
    "price",
    "price_grid",
    "price_many",
    "register",
    "unregister",
]

# Imported when first used, so that a program that only prices starts quickly.
_LAZY = {
    "Greeks": "risk",
    "greeks": "risk",
    "implied_vol": "implied",
    "price_grid": "grid",
    "price_many": "batch",
    "compare": "study",
    "convergence": "study",
    "exercise_boundary": "boundary",
}
_SUBMODULES = ("book", "testing", "toolkit")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _LAZY:
        return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]
