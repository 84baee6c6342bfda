from typing import Any

from asianlat._utils.types import Floats

class Grid:
    below: float
    above: float
    period: float
    size: int
    filter: Floats
    def __init__(self, below: float, above: float, size: int) -> None: ...
    def powers(self) -> Any: ...

def advance(
    rows: Floats,
    weights: Floats,
    durations: Floats,
    exponent: Any,
    grid: Grid,
    maps: Any = None,
    order: float = 0.0,
) -> None: ...
