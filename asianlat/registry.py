"""Loads methods and lattices through the hooks, and chooses among them."""

import importlib
import pkgutil
import warnings
from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar

import pluggy

from asianlat import _checks as check
from asianlat.contracts import AsianOption, Option
from asianlat.errors import UnsupportedError
from asianlat.market import Market
from asianlat.problem import Feature, Problem
from asianlat.settings import Schema
from asianlat.spec import Hooks, LatticeSpec, MethodSpec

# Imported now, because a later first import would rebind `asianlat.methods` from the function to the package.
_PACKAGES = [importlib.import_module(f"asianlat.{name}") for name in ("lattices", "methods")]

Spec = TypeVar("Spec", MethodSpec, LatticeSpec)

FEATURE_WORDS = {
    Feature.EUROPEAN: "European exercise",
    Feature.BERMUDAN: "Bermudan exercise",
    Feature.AMERICAN: "American exercise",
    Feature.CONTINUOUS: "a continuous average",
    Feature.EVEN_FIXINGS: "evenly spaced fixings",
    Feature.UNEVEN_FIXINGS: "unevenly spaced fixings",
    Feature.AVERAGE_STRIKE: "an average strike",
    Feature.GEOMETRIC: "a geometric average",
    Feature.SEASONED: "a seasoned average",
    Feature.FORWARD_START: "a forward start",
    Feature.WEIGHTS: "unequal weights",
    Feature.CURVES: "curves",
    Feature.EXERCISE_START: "an exercise_start",
}


class Registry:
    """The methods and lattices of the plugins added so far."""

    def __init__(self) -> None:
        self.methods: dict[str, MethodSpec] = {}
        self.lattices: dict[str, LatticeSpec] = {}
        self.schemas: dict[str, Schema] = {}
        self._supporting: dict[Feature, list[MethodSpec]] = {}

    def add(self, plugin: object) -> None:
        """Takes all that a plugin declares, or raises and takes none of it."""
        # A manager of its own keeps a plugin that fails half-way from leaving anything behind.
        manager = pluggy.PluginManager("asianlat")
        manager.add_hookspecs(Hooks)
        manager.register(plugin)
        manager.check_pending()
        methods = _declared(manager.hook.asianlat_methods(), MethodSpec, self.methods)
        lattices = _declared(manager.hook.asianlat_lattices(), LatticeSpec, self.lattices)
        self.schemas |= {name: Schema(spec, self.lattices) for name, spec in methods.items()}
        self.methods |= methods
        self.lattices |= lattices
        self._supporting = {}

    def supporting(self, features: Feature) -> list[MethodSpec]:
        """The methods that declare these features, by priority and then by name."""
        found = self._supporting.get(features)
        if found is None:
            found = [spec for spec in self.methods.values() if features in spec.supports]
            found.sort(key=lambda spec: (spec.priority is None, -(spec.priority or 0), spec.name))
            self._supporting[features] = found
        return found

    def applicable(self, problem: Problem) -> Iterator[MethodSpec]:
        """The methods that can price this problem, in the order of `supporting`."""
        return (spec for spec in self.supporting(problem.features) if not _own_reason(spec, problem))

    def choose(self, problem: Problem, name: str) -> MethodSpec:
        """The method of this name, or the one that "auto" takes; an error if it cannot price the problem."""
        if isinstance(name, str) and name == "auto":
            for spec in self.supporting(problem.features):
                if spec.priority is not None and not _own_reason(spec, problem):
                    return spec
            automatic = [spec for spec in self.methods.values() if spec.priority is not None]
            nearest = min(automatic, key=lambda spec: len(problem.features & ~spec.supports))
            raise self._unsupported(f"No automatic method applies: {_refusal(nearest, problem)}", problem)
        spec = self.methods[check.choice("method", name, ["auto", *sorted(self.methods)])]
        if refusal := _refusal(spec, problem):
            raise self._unsupported(refusal, problem)
        return spec

    def _unsupported(self, refusal: str, problem: Problem) -> UnsupportedError:
        able = ", ".join(spec.name for spec in self.applicable(problem))
        return UnsupportedError(
            f"{refusal} These can: {able}." if able else f"{refusal} No installed method can."
        )


def _own_reason(spec: MethodSpec, problem: Problem) -> str | None:
    return spec.refuses(problem) if spec.refuses else None


def _refusal(spec: MethodSpec, problem: Problem) -> str | None:
    if lacking := problem.features & ~spec.supports:
        return f"{spec.name!r} cannot price {' or '.join(FEATURE_WORDS[feature] for feature in lacking)}."
    reason = _own_reason(spec, problem)
    return f"{spec.name!r} cannot price this: {reason.rstrip('.')}." if reason else None


def _declared(answers: list[Any], kind: type[Spec], taken: dict[str, Spec]) -> dict[str, Spec]:
    specs: dict[str, Spec] = {}
    for spec in (spec for answer in answers for spec in answer):
        if not isinstance(spec, kind):
            raise TypeError(f"{check.shown(spec)} is not a {kind.__name__}")
        if spec.name in taken or spec.name in specs:
            raise ValueError(f"the name {spec.name!r} is taken")
        specs[spec.name] = spec
    return specs


def built_in() -> Registry:
    """A registry of the package's own modules, each of which is a plugin like any other."""
    registry = Registry()
    for package in _PACKAGES:
        for module in pkgutil.iter_modules(package.__path__):
            if not module.name.startswith("_"):
                registry.add(importlib.import_module(f"{package.__name__}.{module.name}"))
    return registry


@cache
def installed() -> Registry:
    """The built-in plugins and those of other packages, loaded on first use."""
    registry = built_in()
    for entry in sorted(entry_points(group="asianlat"), key=lambda entry: (entry.name, entry.value)):
        try:
            registry.add(entry.load())
        except Exception as error:  # one broken plugin must not take the others with it
            warnings.warn(
                f"The plugin {entry.name!r} was skipped: {type(error).__name__}: {error}", stacklevel=2
            )
    return registry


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
