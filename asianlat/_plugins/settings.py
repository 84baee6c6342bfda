"""Checks a user's settings against the dataclass that a method declares."""

import dataclasses
import inspect
import re
import sys
import types
import typing
from collections.abc import Mapping
from typing import Any

from asianlat._utils import checks as check
from asianlat._utils.records import FrozenDict
from asianlat.errors import AsianlatError, InputError
from asianlat.spec import LatticeSpec, MethodSpec

MAX_LATTICES = 12  # in one extrapolation; more would only magnify their noise


class Schema:
    """A method's settings: their names, types and defaults."""

    def __init__(self, spec: MethodSpec, lattices: Mapping[str, LatticeSpec]) -> None:
        self._spec, self._lattices = spec, lattices
        fields = [field for field in dataclasses.fields(spec.settings) if field.init]
        self.types = {field.name: _annotation(spec.settings, field) for field in fields}
        self.defaults: dict[str, Any] = {}
        for field in fields:
            if field.default is not dataclasses.MISSING:
                self.defaults[field.name] = field.default
            elif field.default_factory is not dataclasses.MISSING:
                self.defaults[field.name] = field.default_factory()
        if "lattice" in self.types and spec.lattice is not None and self.defaults.get("lattice") is None:
            self.defaults["lattice"] = spec.lattice
        if reserved := {"option", "market", "method"} & set(self.types):
            raise InputError(f"{spec.name!r} cannot have a setting named {reserved.pop()!r}.")
        if spec.extrapolate and isinstance(steps := self.defaults.get("steps"), int):
            self.defaults["steps"] = (steps // 2, steps)
        self.needs_tol = "tol" in self.types and "tol" not in self.defaults
        self.lattice_fields = [
            name for name, kind in self.types.items() if LatticeSpec in (kind, *typing.get_args(kind))
        ]

    def resolve(self, given: Mapping[str, Any], tol: float | None) -> dict[str, Any]:
        """The value of every setting: as given, once checked, or else its default."""
        values = dict(self.defaults)
        for name, value in given.items():
            if name not in self.types:
                known = [name for name in self.types if name != "tol"]
                hint = check.suggestion(name, [*known, "tol"]) if known else " It takes only tol."
                raise InputError(f"{self._spec.name!r} has no setting {name!r}.{hint}")
            values[name] = self._steps(value) if name == "steps" else _convert(name, value, self.types[name])
        if tol is not None and "tol" in self.types:
            values["tol"] = tol
        if len(values) < len(self.types):
            missing = ", ".join(name for name in self.types if name not in values)
            raise InputError(f"{self._spec.name!r} needs a value for: {missing}.")
        for name in self.lattice_fields:
            left_out = values[name] is None and self.defaults.get(name, "") is None
            if not (left_out or isinstance(values[name], LatticeSpec)):
                values[name] = self._lattices[check.choice(name, values[name], sorted(self._lattices))]
        return values

    def build(self, values: Mapping[str, Any]) -> Any:
        """The object that the method's `solve` takes."""
        try:
            return self._spec.settings(**values)
        except AsianlatError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{self._spec.name!r} refuses these settings: {error}") from error

    def report(self, values: Mapping[str, Any]) -> FrozenDict:
        """The values as a user would pass them."""
        if not self.lattice_fields:
            return FrozenDict(values)
        return FrozenDict({name: self._as_given(value) for name, value in values.items()})

    def _as_given(self, value: Any) -> Any:
        registered = isinstance(value, LatticeSpec) and self._lattices.get(value.name) is value
        return value.name if registered else value

    def _steps(self, value: Any) -> int | tuple[int, ...] | None:
        if value is None and self.defaults.get("steps", 0) is None:
            return None
        if not check.is_sequence(value):
            return check.integer("steps", value, least=1)
        if not 1 <= len(value) <= MAX_LATTICES:
            raise InputError(f"steps={check.shown(value)} must have from 1 to {MAX_LATTICES} entries.")
        steps = sorted(check.integer("steps", count, least=1) for count in value)
        if len(set(steps)) < len(steps):
            raise InputError(f"steps={check.shown(value)} must not repeat a number.")
        if len(steps) > 1 and self._spec.order is None:
            raise InputError(
                f"steps={check.shown(value)} must be one number: {self._spec.name!r} cannot extrapolate."
            )
        return tuple(steps) if len(steps) > 1 else steps[0]


def _annotation(settings: type, field: dataclasses.Field[Any]) -> Any:
    """Resolved on its own, since one that names a local type cannot be. Only that one then goes unchecked."""
    if not isinstance(field.type, str):
        return field.type
    owner = next(base for base in settings.__mro__ if field.name in inspect.get_annotations(base))
    names = {"LatticeSpec": LatticeSpec, "Literal": typing.Literal}  # often imported for type checkers only
    names |= getattr(sys.modules.get(owner.__module__), "__dict__", {})
    alone = types.SimpleNamespace(__annotations__={"it": re.sub(r"[\w.]+\.(?=LatticeSpec)", "", field.type)})
    try:
        return typing.get_type_hints(alone, names)["it"]
    except NameError:
        return field.type


def _convert(name: str, value: Any, kind: Any) -> Any:
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        if value is None and type(None) in options:
            return None
        others = [option for option in options if option is not type(None)]
        return _convert(name, value, others[0]) if len(others) == 1 else value
    if origin is typing.Literal:
        if all(isinstance(option, str) for option in options):
            return check.choice(name, value, options)
        if value not in options:
            raise InputError(f"{name}={check.shown(value)} must be one of {options}.")
    elif kind is int:
        return check.integer(name, value)
    elif kind is float:
        return check.number(name, value)
    elif kind in (bool, str) and not isinstance(value, kind):
        raise InputError(f"{name}={check.shown(value)} must be a {kind.__name__}.")
    return tuple(value) if isinstance(value, list) else value
