"""What the lattice in frequency asks of a family of models."""

from typing import Any, Protocol

from asianlat._methods.spectral._chain import Chain
from asianlat._methods.spectral._grid import Grid
from asianlat._utils.types import Floats


class Process(Protocol):
    """The returns of a price, each divided by its mean. Powers are complex arrays."""

    terms: tuple[int, ...]  # how many rows the lattice may have for the model's other state, ascending

    def clock(self, times: Floats) -> Floats:
        """The times in the unit of the durations below."""

    def moments(self, duration: float) -> tuple[float, float]:
        """The powers between which the return from today has a finite mean."""

    def log_moments(self, powers: Any, durations: Any) -> Any:
        """log E[Rᵖ] for the return from today. Where that overflows, it may be infinite or not a number."""

    def geometric(self, chain: Chain, powers: Any) -> Any:
        """log E[Yᵖ] for a geometric average."""

    def arithmetic(self, chain: Chain, grid: Grid, terms: int) -> Floats:
        """E[Yᵖ] at the grid's powers, as one row of the kernel's, for a chain of two returns or more."""
