"""Loads the plugins: the package's own modules, other packages' entry points, and a program's own."""

import importlib
import os
import threading
import warnings
from types import SimpleNamespace

from asianlat._entry_points import entry_points
from asianlat.catalogue import Catalogue
from asianlat.contracts import AsianOption, Option
from asianlat.errors import InputError
from asianlat.market import Market
from asianlat.methods import AUTOMATIC
from asianlat.problem import Feature, Problem
from asianlat.spec import LatticeSpec, MethodSpec, hookimpl

BUILT_IN, REGISTERED = "built in", "registered"


class _State:
    def __init__(self) -> None:
        self.ready: Catalogue | None = None
        self.loading: Catalogue | None = None
        self.lock = threading.RLock()


_state = _State()


def _after_fork() -> None:
    _state.lock, _state.loading = threading.RLock(), None  # the thread that held them is gone


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def installed() -> Catalogue:
    """The registry, loaded on first use."""
    if _state.ready is not None:
        return _state.ready
    with _state.lock:
        return _state.ready or _state.loading or _load()  # a plugin may price while it is being imported


def built_in() -> Catalogue:
    """A new catalogue of the package's own modules, each of which is a plugin like any other."""
    catalogue = Catalogue()
    for name in _modules("lattices"):
        catalogue.add(importlib.import_module(f"asianlat.lattices.{name}"), BUILT_IN)
    for name in _modules("methods"):
        if name in AUTOMATIC:
            catalogue.add(importlib.import_module(f"asianlat.methods.{name}"), BUILT_IN)
        else:
            catalogue.defer(name.replace("_", "-"), f"asianlat.methods.{name}", BUILT_IN)
    return catalogue


def _modules(package: str) -> list[str]:
    folder = importlib.import_module(f"asianlat.{package}").__path__[0]
    return sorted(name[:-3] for name in os.listdir(folder) if name.endswith(".py") and name[0].isalpha())


def _load() -> Catalogue:
    _state.loading = registry = built_in()
    try:
        _load_entry_points(registry)
        _state.ready = registry
    finally:
        _state.loading = None
    for name, reason in registry.failures.items():
        warnings.warn(f"The plugin {name} was skipped: {reason}", stacklevel=2)
    return registry


def _load_entry_points(registry: Catalogue) -> None:
    """One at a time, so that none can stop the rest."""
    for entry in entry_points():
        source = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value
        try:
            registry.add(_as_plugin(entry.load()), source)
        except (Exception, SystemExit) as error:
            registry.failures[f"{entry.name!r} ({source})"] = f"{type(error).__name__}: {error}"


def register(plugin: object) -> None:
    """Adds a plugin to this process without packaging it.

    It may be a `MethodSpec`, a `LatticeSpec`, or a module or object that implements the hooks. It replaces
    what was registered this way under the same names, so a notebook's cell can be run again.
    """
    with _state.lock:
        registry = installed()
        try:
            registry.add(_as_plugin(plugin), REGISTERED, replacing=REGISTERED)
        except Exception as error:
            raise InputError(f"The plugin cannot be registered: {error}") from error


def unregister(name: str) -> None:
    """Removes the method or lattice of this name that `register` added."""
    with _state.lock:
        if not installed().remove(name, REGISTERED):
            raise InputError(f"name={name!r} was not added by register().")


def _as_plugin(plugin: object) -> object:
    if isinstance(plugin, MethodSpec):
        return SimpleNamespace(asianlat_methods=hookimpl(lambda: [plugin]))
    if isinstance(plugin, LatticeSpec):
        return SimpleNamespace(asianlat_lattices=hookimpl(lambda: [plugin]))
    return plugin() if isinstance(plugin, type) else plugin


def methods(option: Option | None = None, market: Market | None = None) -> list[MethodSpec]:
    """The registered methods, or those that can price this option and market.

    They come in the order that "auto" prefers, then by name.

    >>> methods(AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.3))[0].name
    'density'
    """
    registry = installed()
    if option is not None and market is not None:
        return list(registry.applicable(Problem(option, market)))
    features = Feature(0)
    if option is not None:
        features = Problem(option, Market(spot=1.0, rate=0.0, vol=0.0)).features
    elif market is not None:
        features = Problem(AsianOption(0.0, 0.0), market).features & Feature.CURVES
    return list(registry.supporting(features))
