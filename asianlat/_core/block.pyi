from typing import Any

from numpy.typing import ArrayLike

from asianlat._utils.types import Floats, Ints

class Block:
    offsets: Ints
    times: Floats
    means: Floats
    variances: Floats
    models: list[Any]
    averages: Ints
    strikes: Floats
    signs: Floats
    tols: Floats
    def store(
        self, values: ArrayLike, errors: ArrayLike | None = None, states: ArrayLike | None = None
    ) -> None: ...
    def store_derivatives(
        self, by_means: ArrayLike, by_variances: ArrayLike, by_strikes: ArrayLike, curvatures: ArrayLike
    ) -> None: ...
