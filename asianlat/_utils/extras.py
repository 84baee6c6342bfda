"""Imports an optional dependency, or says how to install it."""

import importlib
from typing import Any

from asianlat.errors import AsianlatError


class MissingExtraError(AsianlatError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str, purpose: str) -> Any:
    """The module, which belongs to this extra. `purpose` starts a sentence: "Plotting"."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}. Install asianlat with its extra {extra!r}: "
            f'in a clone, pip install ".[{extra}]".'
        ) from error
