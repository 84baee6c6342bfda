"""Lets pickles find what has moved since the release that stored them. A pickle names each class's module."""

import importlib
import sys
from types import ModuleType
from typing import Any

_METHODS = {
    "approximations": "ju rogers_shi turnbull_wakeman",
    "early_exercise": "quadrature",
    "european": "density monte_carlo",
    "trees": "fsg hsu_lyuu hull_white nodelet",
}
_OF_A_METHOD = "Settings solve refuses converges cost sensitivities solve_strikes"
# By a module of version 0.1 that is gone, the new home of each name that it had.
MOVED: dict[str, dict[str, str]] = {
    "book.columns": {"Conventions": "book.version_1.Conventions", "Fault": "book._io.columns.Fault"},
    "book.tables": {"Record": "book.version_1.Record"},
    "boundary": {"ExerciseBoundary": "result.ExerciseBoundary"},
    "risk": {"Greeks": "result.Greeks"},
    "methods._easy_price": {"refuses": "_methods._sums.refuse_negative_past"},
    "methods._levels": {"refuse_extremes": "_methods.early_exercise._grids.refuse_extremes"},
    "methods._sums": {"refuse_negative_past": "_methods._sums.refuse_negative_past"},
    **{
        f"methods.{method}": {name: f"_methods.{family}.{method}.{name}" for name in _OF_A_METHOD.split()}
        for family, methods in _METHODS.items()
        for method in methods.split()
    },
}


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        home = MOVED[self.__name__.removeprefix("asianlat.")].get(name)
        if home is None:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, name = f"asianlat.{home}".rpartition(".")
        return getattr(importlib.import_module(module), name)


def install() -> None:
    """A module that is in `sys.modules` needs no parent, so `asianlat.methods` stays only the function."""
    for old in MOVED:
        sys.modules.setdefault(f"asianlat.{old}", _OldModule(f"asianlat.{old}"))
