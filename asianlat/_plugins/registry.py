"""The methods, lattices and models that plugins have declared, and the choice among them."""

import copy
import importlib
from collections.abc import Iterable, Iterator
from typing import Any

import pluggy

from asianlat._plugins.settings import Schema
from asianlat._utils import checks as check
from asianlat.errors import ResourceError, UnsupportedError
from asianlat.features import BLOCK_FEATURES, MODELS, Feature
from asianlat.models.base import Model, name_of
from asianlat.problem import Problem
from asianlat.spec import Hooks, LatticeSpec, MethodSpec

DEFERRED_BELOW = 50  # a deferred method has a lower priority, or none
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
    Feature.BASKET: "a basket",
    Feature.BARRIER: "a barrier",
}


class Registry:
    """What the plugins added so far have declared."""

    def __init__(self) -> None:
        self.lattices: dict[str, LatticeSpec] = {}
        self.sources: dict[tuple[type, str], str] = {}  # by MethodSpec, LatticeSpec or Model, and name
        self.failures: dict[str, str] = {}  # why each skipped plugin was skipped
        self._methods: dict[str, MethodSpec] = {}
        self._models: dict[str, type[Model]] = {}
        self._deferred_models: tuple[str, str] | None = None  # their module and source, until they are loaded
        self._schemas: dict[str, Schema] = {}
        self._variant_schemas: dict[tuple[str, type, str | None], Schema] = {}
        self._deferred: dict[str, str] = {}  # the module of each method that is not loaded yet
        self._automatic: dict[Feature, list[MethodSpec]] = {}
        self.remembered: dict[Any, Any] = {}  # for what follows from the declarations. A change empties it.

    @property
    def methods(self) -> dict[str, MethodSpec]:
        for name in list(self._deferred):
            self._load(name)
        return self._methods

    @property
    def models(self) -> dict[str, type[Model]]:
        if deferred := self._deferred_models:
            self.add(importlib.import_module(deferred[0]), deferred[1], replacing=deferred[1])
            self._deferred_models = None
        return self._models

    def schema(self, name: str) -> Schema:
        if name in self._deferred:
            self._load(name)
        return self._schemas[name]

    def with_schema(self, spec: MethodSpec, settings: Iterable[str]) -> tuple[MethodSpec, Schema]:
        """What runs when `choose` gave this spec and these settings are named, with its schema."""
        declared = self._methods[spec.name]
        if spec is not declared:
            key = spec.name, spec.settings, spec.lattice
            if key not in self._variant_schemas:
                self._variant_schemas[key] = Schema(spec, self.lattices)
            if all(name in self._variant_schemas[key].types for name in settings):
                return spec, self._variant_schemas[key]
        return declared, self._schemas[spec.name]

    def defer(self, name: str, module: str, source: str) -> None:
        """Keeps a name for a method whose module is imported when it is needed. See `DEFERRED_BELOW`."""
        self._deferred[name], self.sources[MethodSpec, name] = module, source

    def defer_models(self, names: Iterable[str], module: str, source: str) -> None:
        """The same for the models of one module."""
        self._deferred_models = module, source
        self.sources |= {(Model, name): source for name in names}

    def _load(self, name: str) -> None:
        """Two threads may both do this, to the same effect."""
        if module := self._deferred.get(name):
            source = self.sources[MethodSpec, name]
            self.add(importlib.import_module(module), source, replacing=source)
            self._deferred.pop(name, None)

    def add(self, plugin: object, source: str, replacing: str | None = None) -> None:
        """Takes all that a plugin declares, or raises and takes none of it.

        It may reuse only the names that came from the source `replacing`.
        """
        # A manager of its own keeps a plugin that fails half-way from leaving anything behind.
        manager = pluggy.PluginManager("asianlat")
        manager.add_hookspecs(Hooks)
        manager.register(plugin, source)
        manager.check_pending()
        if not manager.get_hookcallers(plugin):
            raise TypeError(
                "it implements no hook. "
                "Mark asianlat_methods, asianlat_lattices or asianlat_models with @hookimpl"
            )
        methods = self._declared(manager.hook.asianlat_methods(), MethodSpec, replacing)
        lattices = self._declared(manager.hook.asianlat_lattices(), LatticeSpec, replacing)
        models = self._declared(manager.hook.asianlat_models(), Model, replacing)
        self._schemas |= {name: Schema(spec, self.lattices) for name, spec in methods.items()}
        self._methods |= methods
        self.lattices |= lattices
        self._models |= models
        for kind, names in ((MethodSpec, methods), (LatticeSpec, lattices), (Model, models)):
            self.sources |= {(kind, name): source for name in names}
        self._automatic, self.remembered = {}, {}

    def _declared(self, answers: list[Any], kind: type, replacing: str | None) -> dict[str, Any]:
        """By name, the specs of a kind, or the subclasses of `Model`."""

        def fits(item: object) -> bool:
            return (
                isinstance(item, type) and issubclass(item, kind) if kind is Model else isinstance(item, kind)
            )

        found: dict[str, Any] = {}
        for answer in answers:
            for item in [answer] if fits(answer) else answer:
                if not fits(item):
                    raise TypeError(
                        f"{check.shown(item)} is not a {'subclass of ' * (kind is Model)}{kind.__name__}"
                    )
                name = name_of(item) if kind is Model else item.name
                owner = "itself" if name in found else self.sources.get((kind, name))
                if owner not in (None, replacing):
                    raise ValueError(f"the name {name!r} is already taken ({owner})")
                found[name] = item
        return found

    def remove(self, name: str, source: str) -> bool:
        """Removes what this source declared under the name. Returns whether there was any."""
        tables: dict[type, dict[str, Any]] = {
            MethodSpec: self._methods,
            LatticeSpec: self.lattices,
            Model: self._models,
        }
        kinds = [kind for kind in tables if self.sources.get((kind, name)) == source]
        for kind in kinds:
            del self.sources[kind, name]
            del tables[kind][name]
        self._automatic, self.remembered = {}, {}
        return bool(kinds)

    def including(self, spec: MethodSpec) -> "Registry":
        """A copy in which this method answers to its name, whether or not it is registered."""
        methods = self.methods | {spec.name: spec}
        other = copy.copy(self)
        other._methods = methods
        other._schemas = self._schemas | {spec.name: Schema(spec, self.lattices)}
        other.sources = self.sources | {(MethodSpec, spec.name): "under test"}
        other._automatic, other.remembered = {}, {}
        return other

    def supporting(self, features: Feature) -> list[MethodSpec]:
        """The methods that declare these features, by priority and then by name."""
        return _ranked(self.methods, features)

    def applicable(self, problem: Problem) -> Iterator[MethodSpec]:
        """The methods that can price this problem, in the order of `supporting`."""
        return (spec for spec in self.supporting(problem.features) if not _own_reason(spec, problem))

    def automatic(self, problem: Problem) -> MethodSpec | None:
        """The applicable method with the highest priority."""
        known = self._automatic
        if problem.features not in known:
            ranked = _ranked(self._methods, problem.features)
            known[problem.features] = [spec for spec in ranked if spec.priority is not None]
        for spec in known[problem.features]:
            if self._deferred and (spec.priority or 0) < DEFERRED_BELOW:
                break
            if not _own_reason(spec, problem):
                return spec
        return self.automatic(problem) if self._deferred and self.methods else None

    def choose(self, problem: Problem, name: str) -> MethodSpec:
        """The method of this name, or the one that "auto" takes; an error if it cannot price the problem."""
        if isinstance(name, str) and name == "auto":
            if chosen := self.automatic(problem):
                return chosen
            varied = [_varied(spec, problem.features) for spec in self.methods.values()]
            automatic = [spec for spec in varied if spec.priority is not None]
            # Of the methods for its model, if there are any.
            nearest = min(
                automatic,
                key=lambda spec: [
                    len(f & ~spec.supports) for f in (problem.features & MODELS, problem.features)
                ],
            )
            raise self._unsupported(f"No automatic method applies: {_refusal(nearest, problem)}", problem)
        if not isinstance(name, str) or (MethodSpec, name) not in self.sources:
            check.choice("method", name, ["auto", *sorted(self.methods)])
        self._load(name)
        spec = _varied(self._methods[name], problem.features)
        if refusal := _refusal(spec, problem):
            raise self._unsupported(refusal, problem)
        return spec

    def for_blocks(self, name: str, model: Feature) -> MethodSpec | None:
        """The method of this name, if it takes blocks. For "auto", it must be the choice for any block."""
        if name == "auto":
            methods = self.methods if model else self._methods  # none that is deferred outranks density
            rivals = [
                spec
                for schedule in (Feature.EVEN_FIXINGS, Feature.UNEVEN_FIXINGS)
                for spec in _ranked(methods, Feature.EUROPEAN | schedule | model)[:1]
            ]
            if len(rivals) < 2 or rivals[0] is not rivals[1] or rivals[0].priority is None:
                return None
            name = rivals[0].name
        if (MethodSpec, name) not in self.sources:
            return None
        schema, spec = self.schema(name), self._methods[name]
        if not (spec.solve_block and BLOCK_FEATURES | model in spec.supports):
            return None
        if spec.variant or spec.bounds or "steps" in schema.types or schema.lattice_fields:
            return None
        # A copy of another spec, with its own way to price, has only inherited the other's blocks.
        first = next(other for other in list(self._methods.values()) if other.solve_block is spec.solve_block)
        own = ("solve", "sensitivities", "refuses", "settings", "cost")
        return spec if all(getattr(spec, part) == getattr(first, part) for part in own) else None

    def check_lattice(self, lattice: LatticeSpec, problem: Problem) -> None:
        if (model := problem.features & MODELS) not in lattice.supports:
            able = ", ".join(sorted(name for name, spec in self.lattices.items() if model in spec.supports))
            raise UnsupportedError(
                f"The lattice {lattice.name!r} cannot take the model {_model(problem)}. "
                + (f"These can: {able}." if able else "No installed lattice can.")
            )

    def _unsupported(self, refusal: str, problem: Problem) -> UnsupportedError:
        able = ", ".join(spec.name for spec in self.applicable(problem))
        return UnsupportedError(
            f"{refusal} These can: {able}." if able else f"{refusal} No installed method can."
        )


def _varied(spec: MethodSpec, features: Feature) -> MethodSpec:
    return (spec.variant and spec.variant(features)) or spec


def _ranked(methods: dict[str, MethodSpec], features: Feature) -> list[MethodSpec]:
    found = [_varied(spec, features) for spec in list(methods.values())]
    found = [spec for spec in found if features in spec.supports]
    return sorted(found, key=lambda spec: (spec.priority is None, -(spec.priority or 0), spec.name))


def _model(problem: Problem) -> str:
    """A long strip's volatilities would drown the message."""
    text = repr(problem.market.vol)
    return text if len(text) < 100 else type(problem.market.vol).__name__


def _own_reason(spec: MethodSpec, problem: Problem) -> str | None:
    try:
        reason = spec.refuses(problem) if spec.refuses else None
    except ResourceError as error:  # the problem's own, as when it has too many terms
        return str(error)
    except Warning:  # the user has asked for warnings to be raised
        raise
    except Exception as error:  # one plugin's fault must not stop a listing of all
        return f"its `refuses` raised {type(error).__name__}: {error}"
    return str(reason) if reason else None


def _refusal(spec: MethodSpec, problem: Problem) -> str | None:
    supported = problem.features in spec.supports
    reason = _own_reason(spec, problem) if supported else None
    if supported and not reason:
        return None
    under = f" under the model {_model(problem)}" if problem.features & MODELS else ""
    if not reason:
        lacking = problem.features & ~spec.supports
        words = (FEATURE_WORDS.get(feature) or f"the model {_model(problem)}" for feature in lacking)
        return f"{spec.name!r} cannot price {' or '.join(words)}{under * (not lacking & MODELS)}."
    return f"{spec.name!r} cannot price this{under}: {reason.rstrip('.')}."
