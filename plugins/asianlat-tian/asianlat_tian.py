"""Tian's (1993) binomial tree, which matches the first three moments of the price over each step."""

import math

import asianlat as al
from asianlat.toolkit import recombining_tree


def moves(growth: float, deviation: float) -> tuple[float, float, tuple[float, float]]:
    """With M = exp(growth) and V = exp(deviation²), the moves are MV·(V + 1 ± √(V² + 2V − 3))/2."""
    variance = deviation**2
    # The two brackets multiply to 1, and this form of their log keeps its digits for small steps.
    half_gap = 2 * math.asinh(math.sqrt(math.expm1(min(variance, 700))) / 2)
    up, down = growth + variance + half_gap, growth + variance - half_gap
    p = max(math.expm1(half_gap - variance), 0.0) / math.expm1(2 * min(half_gap, 350))
    return up, down, (p, 1 - p)


TIAN = al.LatticeSpec(
    name="tian",
    summary="Moves that match the price's first three moments.",
    build=recombining_tree(moves),
    reference="Tian (1993)",
)


@al.hookimpl
def asianlat_lattices() -> list[al.LatticeSpec]:
    return [TIAN]
