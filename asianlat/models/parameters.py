"""The checks that the built-in models make of their parameters."""

import dataclasses
import functools
from typing import Any

from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat.errors import InputError

LARGEST = 1e12  # of any parameter, so that its powers stay finite


def check_parameters(model: Any, non_negative: tuple[str, ...] = (), positive: tuple[str, ...] = ()) -> None:
    """Makes each field of a frozen model a finite float, of the sign that it is listed under."""
    for name in _names(model.__class__):
        given = getattr(model, name)
        if type(given) is float and 0 < given <= unit_mistakes.LARGEST_VOL:  # good under every rule
            continue
        if name in positive:
            value = check.positive(name, given)
        else:
            value = check.non_negative(name, given) if name in non_negative else check.number(name, given)
        if abs(value) > LARGEST:
            raise InputError(f"{name}={value:g} is out of range: the limit is {LARGEST:g} in size.")
        if name == "vol" and value > unit_mistakes.LARGEST_VOL:
            unit_mistakes.of_percentage(name, value)
        object.__setattr__(model, name, value)


@functools.cache
def _names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def require_forward(model: object, holds: bool, condition: str) -> None:
    if not holds:
        raise InputError(f"{model!r} gives no finite forward: it needs {condition}.")
