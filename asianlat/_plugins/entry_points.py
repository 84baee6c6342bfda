"""Finds the entry points of other packages' plugins."""

import os
import sys
from functools import cache
from importlib.machinery import PathFinder
from typing import Any

GROUP = "asianlat"
NO_AUTOLOAD = "ASIANLAT_DISABLE_AUTOLOAD"


@cache
def entry_points() -> list[Any]:
    """Sorted, so that their order on disk does not matter."""
    if os.environ.get(NO_AUTOLOAD, "") not in ("", "0") or not _may_have_any():
        return []
    from importlib import metadata

    return sorted(metadata.entry_points(group=GROUP), key=lambda entry: (entry.name, entry.value))


def _may_have_any() -> bool:
    """A quick look, since importlib.metadata alone takes a quarter as long to import as NumPy."""
    if any(finder is not PathFinder and hasattr(finder, "find_distributions") for finder in sys.meta_path):
        return True
    for folder in sys.path:
        if os.path.isfile(folder):  # an archive
            return True
        try:
            names = os.listdir(folder or ".")
        except OSError:
            continue
        if any(name.lower().endswith("-info") and _names_the_group(folder, name) for name in names):
            return True
    return False


def _names_the_group(folder: str, name: str) -> bool:
    try:
        with open(os.path.join(folder, name, "entry_points.txt"), "rb") as file:
            return f"[{GROUP}]".encode() in file.read()
    except OSError:
        return False
