"""The checks that the built-in models make of their parameters."""

import dataclasses
from typing import Any

from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat.errors import InputError

LARGEST = 1e12  # of any parameter, so that its powers stay finite


def check_parameters(model: Any, non_negative: tuple[str, ...] = (), positive: tuple[str, ...] = ()) -> None:
    """Makes each field of a frozen model a finite float, of the sign that it is listed under."""
    for field in dataclasses.fields(model):
        name = field.name
        rule = (
            check.positive
            if name in positive
            else check.non_negative
            if name in non_negative
            else check.number
        )
        value = rule(name, getattr(model, name))
        if abs(value) > LARGEST:
            raise InputError(f"{name}={value:g} is out of range: the limit is {LARGEST:g} in size.")
        if name == "vol" and value > unit_mistakes.LARGEST_VOL:
            unit_mistakes.of_percentage(name, value)
        object.__setattr__(model, name, value)


def require_forward(model: object, holds: bool, condition: str) -> None:
    if not holds:
        raise InputError(f"{model!r} gives no finite forward: it needs {condition}.")
