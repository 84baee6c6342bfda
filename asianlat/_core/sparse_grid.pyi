from collections.abc import Iterator

from asianlat._core.conditional_call import ConditionalCall
from asianlat._utils.types import Floats

class SparseGrid:
    size: int
    points: int
    value: float
    doubt: float
    def __init__(self, function: ConditionalCall, probed: int) -> None: ...
    @property
    def work(self) -> float: ...
    def refine(self, doubt: float, points: int, work: float) -> None: ...
    def rule(self, size: int, chunk: int) -> Iterator[tuple[Floats, Floats]]: ...
