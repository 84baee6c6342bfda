"""Loads the plugins: the package's own modules, other packages' entry points, and a program's own."""

import importlib
import os
import threading
import warnings
from types import SimpleNamespace

from asianlat._methods import AUTOMATIC, FAMILIES
from asianlat._plugins.entry_points import entry_points
from asianlat._plugins.registry import Registry
from asianlat.errors import InputError
from asianlat.models.base import Model
from asianlat.spec import LatticeSpec, MethodSpec, hookimpl

BUILT_IN, REGISTERED = "built in", "registered"
MODEL_NAMES = (
    "merton",
    "kou",
    "nig",
    "variance-gamma",
    "cgmy",
    "heston",
    "bates",
    "cev",
)  # of built_in_models


class _State:
    def __init__(self) -> None:
        self.ready: Registry | None = None
        self.loading: Registry | None = None
        self.lock = threading.RLock()


_state = _State()


def _after_fork() -> None:
    _state.lock, _state.loading = threading.RLock(), None  # the thread that held them is gone


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def installed() -> Registry:
    """The registry, loaded on first use."""
    if _state.ready is not None:
        return _state.ready
    with _state.lock:
        return _state.ready or _state.loading or _load()  # a plugin may price while it is being imported


def built_in() -> Registry:
    """A new registry of the package's own modules, each of which is a plugin like any other."""
    registry = Registry()
    for module in _modules("_lattices"):
        registry.add(importlib.import_module(module), BUILT_IN)
    for family in FAMILIES:
        for module in _modules(f"_methods.{family}"):
            if (name := module.rpartition(".")[2]) in AUTOMATIC:
                registry.add(importlib.import_module(module), BUILT_IN)
            else:
                registry.defer(name.replace("_", "-"), module, BUILT_IN)
    registry.defer_models(MODEL_NAMES, "asianlat._plugins.built_in_models", BUILT_IN)
    return registry


def _modules(package: str) -> list[str]:
    """Without importing the package, which only some of them need."""
    files = os.listdir(os.path.join(os.path.dirname(os.path.dirname(__file__)), *package.split(".")))
    return sorted(
        f"asianlat.{package}.{name[:-3]}" for name in files if name.endswith(".py") and name[0].isalpha()
    )


def _load() -> Registry:
    _state.loading = registry = built_in()
    try:
        _load_entry_points(registry)
        _state.ready = registry
    finally:
        _state.loading = None
    for name, reason in registry.failures.items():
        warnings.warn(f"The plugin {name} was skipped: {reason}", stacklevel=2)
    return registry


def _load_entry_points(registry: Registry) -> None:
    """One at a time, so that none can stop the rest."""
    for entry in entry_points():
        source = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value
        try:
            registry.add(_as_plugin(entry.load()), source)
        except (Exception, SystemExit) as error:
            registry.failures[f"{entry.name!r} ({source})"] = f"{type(error).__name__}: {error}"


def register(plugin: object) -> None:
    """Adds a plugin to this process without packaging it.

    It may be a `MethodSpec`, a `LatticeSpec`, a subclass of `Model`, or a module or object that implements
    the hooks. It replaces what was registered this way under the same names, so that a notebook's cell can be
    run again.

    >>> import asianlat as al
    >>> zero = al.MethodSpec(name="zero", summary="Worthless.", supports=al.Feature.EUROPEAN,
    ...                      solve=lambda problem, settings: al.Estimate(0.0))
    >>> al.register(zero)
    >>> zero in al.methods()
    True
    >>> al.unregister("zero")
    """
    with _state.lock:
        registry = installed()
        try:
            registry.add(_as_plugin(plugin), REGISTERED, replacing=REGISTERED)
        except Exception as error:
            raise InputError(f"The plugin cannot be registered: {error}") from error


def unregister(name: str) -> None:
    """Removes the method, lattice or model of this name that `register` added.

    >>> from asianlat import unregister
    >>> unregister("density")
    Traceback (most recent call last):
    asianlat.errors.InputError: name='density' was not added by register().
    """
    with _state.lock:
        if not installed().remove(name, REGISTERED):
            raise InputError(f"name={name!r} was not added by register().")


def _as_plugin(plugin: object) -> object:
    if isinstance(plugin, MethodSpec):
        return SimpleNamespace(asianlat_methods=hookimpl(lambda: [plugin]))
    if isinstance(plugin, LatticeSpec):
        return SimpleNamespace(asianlat_lattices=hookimpl(lambda: [plugin]))
    if isinstance(plugin, type) and issubclass(plugin, Model):
        return SimpleNamespace(asianlat_models=hookimpl(lambda: [plugin]))
    return plugin() if isinstance(plugin, type) else plugin
