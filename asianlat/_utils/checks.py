"""Turns what users pass into plain floats, ints and tuples, or raises an InputError that names the cause."""

import datetime as dt
import math
import operator
import re
import reprlib
from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np

from asianlat.errors import InputError

MAX_LENGTH = 100_000  # of any list of fixings or pillars: over ten years of hours
TIME_SLACK = 1e-12  # years; times this close differ only by rounding, as 3 * 0.1 and 0.3 do


def shown(value: object) -> str:
    """A short repr, for messages."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "<a huge integer>"  # repr() refuses very long integers
    return reprlib.repr(value)


def number(name: str, value: Any) -> float:
    """A finite float."""
    if type(value) is float and value - value == 0:  # the usual case, and the quickest test of it
        return value
    if type(value) is not float:
        if type(value) is not int and not isinstance(value, float) and not _is_real(value):
            raise InputError(
                f"{name}={shown(value)} must be a number, not {type(value).__name__}.{_pointer(name, value)}"
            )
        try:
            value = float(value)
        except (OverflowError, ValueError):
            raise InputError(f"{name}={shown(value)} must be a finite number.") from None
    if not math.isfinite(value):
        raise InputError(f"{name}={value} must be a finite number.")
    return float(value)


def _pointer(name: str, value: Any, *, dates_only: bool = False) -> str:
    """Where to go with a date or an array."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    written = isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d", value)
    if written or kind in ("m", "M") or isinstance(value, dt.date | dt.timedelta):
        return " Times are in years from today. For a contract with dates, use asianlat.book.Trade."
    if dates_only or "[" in name or isinstance(value, str | bytes) or not isinstance(value, Collection):
        return ""
    curve = ", and for a term structure a Curve" if name in ("rate", "vol", "dividend") else ""
    futures = " For a volatility for each future, use FuturesVols." if name == "vol" else ""
    return f" For many values, use price_grid or price_many{curve}.{futures}"


def _is_real(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        masked = np.any(getattr(value, "mask", False))
        return value.ndim == 0 and value.dtype.kind in "iuf" and not masked
    return hasattr(value, "as_integer_ratio") and not isinstance(value, bool)  # Decimal and Fraction too


def non_negative(name: str, value: Any) -> float:
    if type(value) is float and 0 <= value < math.inf:
        return value
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name}={value} must not be negative.")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name}={value} must be positive.")
    return result


def integer(name: str, value: Any, least: int | None = None) -> int:
    if type(value) is not int:
        if not (_is_real(value) and hasattr(value, "__index__") and np.asarray(value).dtype.kind != "f"):
            raise InputError(
                f"{name}={shown(value)} must be a whole number, not "
                f"{type(value).__name__}.{_pointer(name, value, dates_only=True)}"
            )
        value = operator.index(value)
    if least is not None and value < least:
        raise InputError(f"{name}={shown(value)} must be at least {least}.")
    if value.bit_length() > 128:
        raise InputError(f"{name}={shown(value)} is too large.")
    return int(value)


def is_sequence(value: Any) -> bool:
    """Whether this is an ordered collection, as opposed to a scalar, a text, a set or a mapping."""
    if type(value) in (list, tuple):
        return True
    if type(value) is np.ndarray:
        return value.ndim == 1
    if isinstance(value, str | bytes | bytearray | Set | Mapping):
        return False
    return isinstance(value, Collection) and getattr(value, "ndim", 1) == 1


def numbers(name: str, values: Any) -> tuple[float, ...]:
    """A tuple of finite floats."""
    if not is_sequence(values) or getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
        raise InputError(
            f"{name}={shown(values)} must be a flat sequence of "
            f"numbers.{_pointer(name, values, dates_only=True)}"
        )
    if len(values) > MAX_LENGTH:
        raise InputError(f"{name} has {len(values):,} entries; the limit is {MAX_LENGTH:,}.")
    items = values.tolist() if hasattr(values, "tolist") else values
    if set(map(type, items)) <= {float} and math.isfinite(sum(items)):
        return tuple(items)
    return tuple(number(f"{name}[{index}]", item) for index, item in enumerate(items))


def ascending(name: str, values: tuple[float, ...], *, strictly: bool) -> None:
    out_of_order = list(map(operator.ge if strictly else operator.gt, values, values[1:]))
    if any(out_of_order):
        i = out_of_order.index(True)
        raise InputError(
            f"{name} must be in ascending order{', without repeats' if strictly else ''}: "
            f"{name}[{i + 1}]={values[i + 1]} follows {values[i]}."
        )


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """One of the allowed texts."""
    if isinstance(value, str) and value in allowed:
        return str(value)
    raise InputError(f"{name}={shown(value)} is not known.{suggestion(value, allowed)}")


def suggestion(value: object, allowed: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    import difflib

    nearest = difflib.get_close_matches(str(value).lower()[:80], list(allowed), n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"{hint} Choose from: {', '.join(allowed)}." if allowed else ""
