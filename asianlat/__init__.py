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
from asianlat._api.price import price
from asianlat._core.block import Block
from asianlat._plugins.discovery import register, unregister
from asianlat.contracts import AsianOption, AverageStrikeOption
from asianlat.curve import Curve
from asianlat.errors import (
    AsianlatError,
    ConvergenceWarning,
    InputError,
    QuoteWarning,
    ResourceError,
    UnitWarning,
    UnsupportedError,
)
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import LevyModel, LocalVolModel, Model
from asianlat.problem import Pieces, Problem
from asianlat.result import ExerciseBoundary, Greeks, GreeksGrid, Result
from asianlat.spec import Cost, Estimate, Lattice, LatticeSpec, MethodSpec, Sensitivities, hookimpl

if TYPE_CHECKING:
    from asianlat._api.batch import price_many
    from asianlat._api.boundary import exercise_boundary
    from asianlat._api.fitting import Fit, fit
    from asianlat._api.greeks import greeks
    from asianlat._api.grid import greeks_grid, price_grid
    from asianlat._api.implied_vol import implied_vol
    from asianlat._api.listing import methods
    from asianlat._resolving.sums import CorrelatedSum
    from asianlat.baskets import BasketOption, JointMarket, Leg
    from asianlat.contracts import Barrier
    from asianlat.models.cev import CEV
    from asianlat.models.futures_vols import FuturesVols
    from asianlat.models.heston import Bates, Heston
    from asianlat.models.levy import CGMY, NIG, Kou, Merton, VarianceGamma
    from asianlat.models.surface import Surface
    from asianlat.study import Comparison, Convergence, Trial, compare, convergence

__version__ = "0.3.0"

_moved.install()

__all__ = [
    "CEV",
    "CGMY",
    "NIG",
    "AsianOption",
    "AsianlatError",
    "AverageStrikeOption",
    "Barrier",
    "BasketOption",
    "Bates",
    "Block",
    "Comparison",
    "Convergence",
    "ConvergenceWarning",
    "CorrelatedSum",
    "Cost",
    "Curve",
    "Estimate",
    "ExerciseBoundary",
    "Feature",
    "Fit",
    "FuturesVols",
    "Greeks",
    "GreeksGrid",
    "Heston",
    "InputError",
    "JointMarket",
    "Kou",
    "Lattice",
    "LatticeSpec",
    "Leg",
    "LevyModel",
    "LocalVolModel",
    "Market",
    "Merton",
    "MethodSpec",
    "Model",
    "Pieces",
    "Problem",
    "QuoteWarning",
    "ResourceError",
    "Result",
    "Sensitivities",
    "Surface",
    "Trial",
    "UnitWarning",
    "UnsupportedError",
    "VarianceGamma",
    "compare",
    "convergence",
    "exercise_boundary",
    "fit",
    "greeks",
    "greeks_grid",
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
    "CorrelatedSum": "_resolving.sums",
    "FuturesVols": "models.futures_vols",
    **dict.fromkeys(("CGMY", "Kou", "Merton", "NIG", "VarianceGamma"), "models.levy"),
    **dict.fromkeys(("Bates", "Heston"), "models.heston"),
    "Barrier": "contracts",
    "CEV": "models.cev",
    "Surface": "models.surface",
    **dict.fromkeys(("Fit", "fit"), "_api.fitting"),
    **dict.fromkeys(("BasketOption", "JointMarket", "Leg"), "baskets"),
    "exercise_boundary": "_api.boundary",
    "greeks": "_api.greeks",
    "implied_vol": "_api.implied_vol",
    "methods": "_api.listing",
    **dict.fromkeys(("greeks_grid", "price_grid"), "_api.grid"),
    "price_many": "_api.batch",
    **dict.fromkeys(("Comparison", "Convergence", "Trial", "compare", "convergence"), "study"),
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
