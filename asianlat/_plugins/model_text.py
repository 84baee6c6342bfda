"""A model from its name and parameters: heston:v0=0.04,kappa=1.5."""

import inspect
from typing import Any

from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat._utils.literals import literal, parse_share
from asianlat.errors import InputError
from asianlat.models.base import Model, name_of


def usage(model: type[Model]) -> str:
    parameters = inspect.signature(model).parameters.values()
    names = (f"{p.name}=..." if p.default is p.empty else f"[{p.name}={p.default}]" for p in parameters)
    return f"{name_of(model)}:{','.join(names)}".rstrip(":")


def written(model: Model) -> str:
    """As `parse_model` reads it."""
    values = {name: getattr(model, name) for name in inspect.signature(type(model)).parameters}
    shown = (f"{name}={x:.8g}" if isinstance(x, float) else f"{name}={x}" for name, x in values.items())
    return f"{name_of(type(model))}:{','.join(shown)}"


def model_named(name: str) -> type[Model]:
    models = installed().models
    if not models:
        raise InputError(f"model={check.shown(name)} is not known. No model is installed: see --plugin.")
    return models[check.choice("model", name.lower().replace("_", "-").replace(" ", "-"), sorted(models))]


def parse_model(text: str) -> Model:
    name, _, assignments = (part.strip() for part in text.partition(":"))
    model = model_named(name)
    known, given = inspect.signature(model).parameters, {}
    for assignment in filter(None, assignments.replace(";", ",").split(",")):
        key, equals, value = (part.strip() for part in assignment.partition("="))
        key = key.replace("-", "_")
        if not equals or (key := key if key in known else key.lower()) in given:
            raise InputError(f"{check.shown(assignment)} must be name=value, once for each: {usage(model)}")
        if key not in known:
            raise InputError(f"{name} has no parameter {check.shown(key)}.{check.suggestion(key, known)}")
        given[key] = _value(value, known[key].annotation)
    if missing := [key for key, p in known.items() if p.default is p.empty and key not in given]:
        raise InputError(f"{name} needs a value for {', '.join(missing)}: {usage(model)}")
    try:
        return model(**given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} refuses these parameters: {error}") from None


def _value(text: str, annotation: object) -> Any:
    if annotation not in (float, "float") and not text.endswith("%"):
        return literal(text)
    try:
        return check.number("A parameter", parse_share(text))
    except ValueError as error:
        raise InputError(f"model: {str(error).rstrip('.')}.") from None
