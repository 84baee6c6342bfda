"""Ways to allocate running sums to the nodes of a lattice."""

import numpy as np

from asianlat._core.allocation import Grid, even_grid, lagrange_shares
from asianlat._core.interpolation import POINTS
from asianlat._types import Floats
from asianlat.methods._induction import Allocation, Interpolation, Level, Levels
from asianlat.spec import LatticeSpec

FEWEST_STATES = 4  # at a node with more than one running sum


def node_count(lattice: LatticeSpec, steps: int) -> float:
    """About how many nodes a lattice has after its root, without building it."""
    return steps * (lattice.nodes(1) + 4 * lattice.nodes((steps + 1) // 2) + lattice.nodes(steps)) / 6


def even_allocation(
    levels: Levels, per_node: int, interpolation: Interpolation, cap: float, *, lagrange: bool, tight: bool
) -> Allocation:
    """Evenly spaced sums at each node, `per_node` intervals on average.

    Args:
        lagrange: Share them out to minimise the error of this interpolation, or else equally.
        tight: Span the sums that paths can have at the node, or else all from 0 to the cap.
    """
    points = POINTS[interpolation]

    def shares(level: Level) -> Floats:
        if lagrange:
            return lagrange_shares(level.reach[0], max(level.step, 1), points)
        return np.ones(len(level.prices))

    nodes, total = 0, 0.0
    for level in levels.forwards():
        nodes += len(level.prices)
        total += np.add.reduce(shares(level))
    scale = per_node * nodes / total

    def allocate(level: Level) -> Grid:
        if tight or level.step == 0:
            return even_grid(level.reach[1], level.reach[2], shares(level), scale, cap)
        count = len(level.prices)
        return even_grid(np.zeros(count), np.full(count, cap), shares(level), scale, cap)

    return allocate
