"""Prices for Asian options, with error estimates.

>>> import asianlat as al
>>> option = al.AsianOption(strike=100, maturity=1.0, fixings=12)
>>> round(al.price(option, al.Market(spot=100, rate=0.05, vol=0.3)).value, 6)
8.47429

The names exported here are the public interface. The modules behind them are private.
"""

from asianlat.contracts import AsianOption, AverageStrikeOption
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError, ResourceError, UnsupportedError
from asianlat.market import Curve, Market
from asianlat.pricing import price
from asianlat.problem import Feature, Problem

# This binds the name `methods` to the function, over the subpackage that the registry has already imported.
from asianlat.registry import methods
from asianlat.result import Result
from asianlat.spec import Cost, Estimate, Lattice, LatticeSpec, MethodSpec, hookimpl

__version__ = "0.1.0"

__all__ = [
    "AsianOption",
    "AsianlatError",
    "AverageStrikeOption",
    "ConvergenceWarning",
    "Cost",
    "Curve",
    "Estimate",
    "Feature",
    "InputError",
    "Lattice",
    "LatticeSpec",
    "Market",
    "MethodSpec",
    "Problem",
    "ResourceError",
    "Result",
    "UnsupportedError",
    "hookimpl",
    "methods",
    "price",
]
