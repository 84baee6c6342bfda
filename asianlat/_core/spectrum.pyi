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
def capped_means(re: Floats, im: Floats, period: float, strikes: Floats) -> Any: ...
