"""The methods and lattices that plugins have declared, and the choice among them."""

import copy
from collections.abc import Iterator
from typing import Any, TypeVar

import pluggy

from asianlat import _checks as check
from asianlat.errors import UnsupportedError
from asianlat.problem import Feature, Problem
from asianlat.settings import Schema
from asianlat.spec import Hooks, LatticeSpec, MethodSpec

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


class Catalogue:
    """What the plugins added so far have declared."""

    def __init__(self) -> None:
        self.methods: dict[str, MethodSpec] = {}
        self.lattices: dict[str, LatticeSpec] = {}
        self.schemas: dict[str, Schema] = {}
        self.sources: dict[tuple[type, str], str] = {}  # by kind of spec and name
        self.failures: dict[str, str] = {}  # why each skipped plugin was skipped
        self._supporting: dict[Feature, list[MethodSpec]] = {}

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
                "it implements no hook. Mark asianlat_methods or asianlat_lattices with @hookimpl"
            )
        methods = self._declared(manager.hook.asianlat_methods(), MethodSpec, replacing)
        lattices = self._declared(manager.hook.asianlat_lattices(), LatticeSpec, replacing)
        self.schemas |= {name: Schema(spec, self.lattices) for name, spec in methods.items()}
        self.methods |= methods
        self.lattices |= lattices
        self.sources |= {(MethodSpec, name): source for name in methods}
        self.sources |= {(LatticeSpec, name): source for name in lattices}
        self._supporting = {}

    def _declared(self, answers: list[Any], kind: type[Spec], replacing: str | None) -> dict[str, Spec]:
        specs: dict[str, Spec] = {}
        for answer in answers:
            for spec in [answer] if isinstance(answer, kind) else answer:
                if not isinstance(spec, kind):
                    raise TypeError(f"{check.shown(spec)} is not a {kind.__name__}")
                owner = "itself" if spec.name in specs else self.sources.get((kind, spec.name))
                if owner not in (None, replacing):
                    raise ValueError(f"the name {spec.name!r} is already taken ({owner})")
                specs[spec.name] = spec
        return specs

    def remove(self, name: str, source: str) -> bool:
        """Removes what this source declared under the name. Returns whether there was any."""
        kinds = [kind for kind in (MethodSpec, LatticeSpec) if self.sources.get((kind, name)) == source]
        for kind in kinds:
            del self.sources[kind, name]
            (self.methods if kind is MethodSpec else self.lattices).pop(name)
        self._supporting = {}
        return bool(kinds)

    def including(self, spec: MethodSpec) -> "Catalogue":
        """A copy in which this method answers to its name, whether or not it is registered."""
        other = copy.copy(self)
        other.methods = self.methods | {spec.name: spec}
        other.schemas = self.schemas | {spec.name: Schema(spec, self.lattices)}
        other._supporting = {}
        return other

    def supporting(self, features: Feature) -> list[MethodSpec]:
        """The methods that declare these features, by priority and then by name."""
        found = self._supporting.get(features)
        if found is None:
            found = [spec for spec in list(self.methods.values()) if features in spec.supports]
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
        if not isinstance(name, str) or name not in self.methods:
            check.choice("method", name, ["auto", *sorted(self.methods)])
        spec = self.methods[name]
        if refusal := _refusal(spec, problem):
            raise self._unsupported(refusal, problem)
        return spec

    def _unsupported(self, refusal: str, problem: Problem) -> UnsupportedError:
        able = ", ".join(spec.name for spec in self.applicable(problem))
        return UnsupportedError(
            f"{refusal} These can: {able}." if able else f"{refusal} No installed method can."
        )


def _own_reason(spec: MethodSpec, problem: Problem) -> str | None:
    try:
        reason = spec.refuses(problem) if spec.refuses else None
    except Exception as error:  # one plugin's fault must not stop a listing of all
        return f"its `refuses` raised {type(error).__name__}: {error}"
    return str(reason) if reason else None


def _refusal(spec: MethodSpec, problem: Problem) -> str | None:
    if problem.features not in spec.supports:
        lacking = problem.features & ~spec.supports
        return f"{spec.name!r} cannot price {' or '.join(FEATURE_WORDS[feature] for feature in lacking)}."
    reason = _own_reason(spec, problem)
    return f"{spec.name!r} cannot price this: {reason.rstrip('.')}." if reason else None
