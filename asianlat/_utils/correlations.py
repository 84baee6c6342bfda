"""Checks a correlation, or a matrix of them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils.types import Floats
from asianlat.errors import InputError

Matrix: TypeAlias = tuple[tuple[float, ...], ...]

SLACK = 1e-10  # for the rounding of a matrix that was computed


def coefficient(name: str, given: Any) -> float:
    if abs(value := check.number(name, given)) > 1 + SLACK:
        raise InputError(f"{name}={value} must be from -1 to 1.")
    return min(max(value, -1.0), 1.0)


def matrix(name: str, given: Any, labels: Sequence[str]) -> Matrix:
    """`labels` name its rows, for messages."""
    rows, size = given.values if hasattr(given, "columns") else given, len(labels)
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not check.is_sequence(rows) or [check.is_sequence(row) and len(row) for row in rows] != [size] * size:
        raise InputError(f"{name}={check.shown(given)} must be a matrix of {size} rows and {size} columns.")
    values = np.array(
        [[coefficient(f"{name}[{i}][{j}]", x) for j, x in enumerate(row)] for i, row in enumerate(rows)]
    )
    for i in np.flatnonzero(abs(values.diagonal() - 1) > SLACK).tolist():
        raise InputError(f"{name} has {values[i, i]} for {labels[i]} with itself, which must be 1.")
    for i, j in np.argwhere(abs(values - values.T) > SLACK):
        raise InputError(
            f"{name} is not symmetric: {labels[i]} with {labels[j]} is {values[i, j]} and {values[j, i]}."
        )
    values = (values + values.T) / 2
    np.fill_diagonal(values, 1.0)
    check_possible(name, values)
    return tuple(map(tuple, values.tolist()))


def check_possible(name: str, values: Floats) -> None:
    if (least := np.linalg.eigvalsh(values)[0]) < -SLACK * len(values):
        raise InputError(
            f"{name} is not positive semidefinite, so no prices can have these correlations: "
            f"its least eigenvalue is {least:.3g}."
        )
