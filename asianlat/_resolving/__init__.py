"""The steps by which `Problem` resolves what is not one plain option on one plain market."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asianlat._resolving import barriers as barriers
    from asianlat._resolving import reduction as reduction
    from asianlat._resolving import sums as sums


def __getattr__(name: str) -> ModuleType:
    """These are imported when first used, so that a price on one lognormal market starts quickly."""
    if name not in ("barriers", "reduction", "sums"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
