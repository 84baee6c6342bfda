"""Richardson's rule."""

import math
from collections.abc import Sequence


def richardson_weights(sizes: Sequence[int], order: float) -> list[float]:
    """Weights for values computed at these sizes that cancel errors in size^−order, size^−2·order, …

    >>> richardson_weights([200, 400], order=1)
    [-1.0, 2.0]
    """
    return [
        math.prod(1 / (1 - (other / size) ** order) for other in sizes if other != size) for size in sizes
    ]


def richardson(sizes: Sequence[int], values: Sequence[float], order: float) -> float:
    """The limit of the values as the size grows, if their errors go as size^−order, size^−2·order, …

    >>> from asianlat.toolkit import richardson
    >>> richardson([100, 200], [8.0, 8.25], order=1)
    8.5
    """
    return math.fsum(w * value for w, value in zip(richardson_weights(sizes, order), values, strict=True))
