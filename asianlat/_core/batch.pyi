from typing import Any

from asianlat._core.block import Block
from asianlat._utils.types import Floats, Ints

CHANGES: tuple[str, ...]
OUTCOMES: tuple[str, ...]

class Pair:
    count: int
    model: Any

def pair_of(option: Any, market: Any, model: Any) -> Pair | None: ...

class Batch(Block):
    def __init__(
        self,
        pairs: list[Pair | None],
        tol: float | None,
        share: float,
        greeks: bool,
        which: Ints | None = None,
        changes: Floats | None = None,
    ) -> None: ...
    def __len__(self) -> int: ...
    def finish(self, bounded: bool) -> None: ...
    def outcome(self, point: int) -> tuple[Any, ...] | None: ...
    def table(self) -> Floats: ...
    def by_future(self) -> tuple[Ints, Floats]: ...
    def fixing_deltas(self, index: int, pair: Pair) -> tuple[float, ...]: ...
