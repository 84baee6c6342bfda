"""Lets pickles find what has moved since the release that stored them. A pickle names each class's module."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By a module that is gone, those that now have what it had.
MOVED = {
    "asianlat.book.columns": ["asianlat.book.version_1", "asianlat.book._io.columns"],
    "asianlat.book.tables": ["asianlat.book.version_1"],
}


class _Finder:
    """Python asks it last, so only about modules that do not exist."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            for home in map(importlib.import_module, MOVED[module.__name__]):
                if not name.startswith("__") and hasattr(home, name):
                    return getattr(home, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        module.__getattr__ = find  # type: ignore[method-assign]


def install() -> None:
    sys.meta_path.append(_Finder())
