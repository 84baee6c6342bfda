"""Functions of complex arrays that keep their digits near 0."""

from typing import Any

import numpy as np


def log1p(z: Any) -> Any:
    """NumPy's own forms 1 + z first."""
    x, y = np.real(z), np.imag(z)
    rise = x * (2 + x) + y * y  # of the squared modulus
    size = np.where(rise > -0.5, np.log1p(np.maximum(rise, -0.5)), np.log((1 + x) ** 2 + y * y))
    return 0.5 * size + 1j * np.arctan2(y, 1 + x)


def expm1_over(rate: float, z: Any) -> Any:
    """(exp(rate·z) − 1)/rate, which tends to z."""
    return np.expm1(rate * z) / rate if abs(rate) > 1e-100 else z
