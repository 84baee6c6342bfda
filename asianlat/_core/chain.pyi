from typing import Any

from asianlat._utils.types import Floats

class Chain:
    durations: Floats
    exposures: Floats
    weights: Floats
    geometric: bool
    backwards: bool
    horizon: float
    idle: float
    effective: float
    at_once: float
    total: float
    def __init__(self, times: Floats, shares: Floats, geometric: bool, backwards: bool) -> None: ...
    def __len__(self) -> int: ...
    def of_price(self, powers: Any) -> Any: ...
