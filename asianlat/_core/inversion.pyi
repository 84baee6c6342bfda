from collections.abc import Callable
from typing import Any

from asianlat._core.block import Block
from asianlat._core.chain import Chain
from asianlat._core.processes import Process
from asianlat._core.spectrum import Grid
from asianlat._utils.types import Floats

MOST_POINTS: int

class Plan:
    grid: Grid
    terms: int

class Inversion:
    log_mean: float
    def __init__(
        self, process: Process, chain: Chain, allowed: Callable[[], tuple[float, float]]
    ) -> None: ...
    def time_values(
        self, strikes: Floats, tol: float, hint: Plan | None = None, points: int | None = None
    ) -> tuple[Floats, float, int, Plan | None]: ...
    def again(self, plan: Plan | None, strike: float, tol: float) -> float | None: ...

def solve_block(
    block: Block, process_of: Callable[[Any], Process], allowed: Callable[[], tuple[float, float]]
) -> None: ...
