from typing import Any

import numpy as np
from numpy.typing import NDArray

from asianlat._utils.types import Floats

LEVEL: np.dtype[np.void]
PAYOFF: np.dtype[np.void]

def count_sums(levels: NDArray[Any], crowding: float, geometric: bool) -> None: ...
def roll_back(
    levels: NDArray[Any], payoffs: NDArray[Any], sums: Floats, crowding: float, reach: float, geometric: bool
) -> tuple[Floats, int]: ...
