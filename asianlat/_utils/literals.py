"""Numbers and other values as people type them."""

from decimal import Decimal
from typing import Any


def parse_number(text: str) -> float:
    """A decimal number, or a fraction such as 30/365."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number") from None


def parse_share(text: str) -> float:
    """A number, or a percentage."""
    if text.endswith("%"):
        return float(Decimal(repr(parse_number(text[:-1]))) / 100)  # so that 7% is exactly 0.07
    return parse_number(text)


def literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
