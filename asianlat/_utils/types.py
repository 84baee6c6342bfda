"""Type aliases used across the package."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[np.intp]]
Times = TypeVar("Times", float, Floats)
Numbers: TypeAlias = Sequence[float] | np.ndarray[Any, Any]
