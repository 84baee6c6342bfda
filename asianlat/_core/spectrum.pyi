from typing import Any

from asianlat._utils.types import Floats

SPLINE_ORDER: int

def advance(
    rows: Floats,
    weights: Floats,
    durations: Floats,
    exponent: Any,
    tables: Floats,
    period: float,
    below: int,
    maps: Any = None,
    order: float = 0.0,
) -> None: ...
def powers(period: float, lanes: int) -> Any: ...
def time_values(rows: Floats, period: float, strikes: Floats, lowest: float, highest: float) -> Any: ...
def distance(first: Any, second: Any) -> float: ...
