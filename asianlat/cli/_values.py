"""Reads and writes the values of command-line options."""

from collections.abc import Mapping
from typing import Any

import click

from asianlat._utils.literals import literal, parse_number, parse_share
from asianlat.curve import Curve
from asianlat.errors import InputError


class _Parsed(click.ParamType):  # type: ignore[type-arg]
    def parse(self, text: str) -> Any:
        raise NotImplementedError

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value.strip()) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(f"{str(error).rstrip('.')}.", param, ctx)


class Number(_Parsed):
    name = "number"

    def parse(self, text: str) -> float:
        return parse_number(text)


class NumberList(_Parsed):
    name = "list"

    def parse(self, text: str) -> list[float]:
        return [parse_number(item) for item in text.removesuffix(",").split(",")]


class Fixings(NumberList):
    """A count, or a list of times."""

    name = "n|times"

    def parse(self, text: str) -> Any:
        return int(text) if text.removeprefix("-").isdecimal() else super().parse(text)


class Rate(_Parsed):
    """0.05 or 5%, or a curve of them: 0.5:4%,1:5%. A bare number above `largest` could mean either."""

    name = "rate"

    def __init__(self, largest: float) -> None:
        self._largest = largest

    def parse(self, text: str) -> float | Curve:
        if ":" not in text:
            return self._single(text)
        pairs = [item.partition(":") for item in text.split(",")]
        return Curve(
            [parse_number(time) for time, _, _ in pairs], [self._single(rate) for _, _, rate in pairs]
        )

    def _single(self, text: str) -> float:
        value = parse_share(text)
        if not text.endswith("%") and self._largest < abs(value) < float("inf"):
            raise ValueError(
                f"{text} could be a percentage. Write {text}%, or {100 * value:g}% if you mean that"
            )
        return value


class Shares(Rate):
    """Such as -10%,0,0.1."""

    name = "list"

    def __init__(self) -> None:
        super().__init__(largest=0.999)

    def parse(self, text: str) -> Any:
        return [self._single(item.strip()) for item in text.removesuffix(",").split(",")]


def parse_settings(assignments: tuple[str, ...]) -> dict[str, Any]:
    """From ("steps=200,400", "lattice=crr") to keyword arguments."""
    settings = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not (name and equals and text):
            raise InputError(f"--set {assignment} must have the form name=value.")
        if name in ("option", "market", "method", "tol"):
            raise InputError(f"{name} is not a method's setting. See --help for how to give it.")
        if name in settings:
            raise InputError(f"--set gives {name} twice.")
        items = [literal(item.strip()) for item in text.strip("()[]").removesuffix(",").split(",")]
        settings[name] = tuple(items) if len(items) > 1 else items[0]
    return settings


def assignments(settings: Mapping[str, Any]) -> str:
    """Settings as `--set` takes them."""
    return " ".join(f"{name}={_written(value)}" for name, value in settings.items())


def _written(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_written, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
