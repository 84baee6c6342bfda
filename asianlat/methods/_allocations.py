"""Ways to allocate running sums to the nodes of a lattice."""

import math
from collections.abc import Callable

import numpy as np

from asianlat._core.allocation import Grid, even_grid, geometric_grid, lagrange_shares
from asianlat._core.interpolation import POINTS
from asianlat._types import Floats
from asianlat.errors import InputError
from asianlat.lattices._tree import MAX_LOG_PRICE, Period
from asianlat.methods._induction import Allocation, Interpolation, Level, Levels
from asianlat.problem import Problem
from asianlat.spec import Cost, LatticeSpec

FEWEST_STATES = 4  # at a node with more than one running sum
FINEST_SPACING = 1e-12  # in the log of the average; closer sums would differ by little more than rounding


def _over_levels(count: Callable[[int], float], steps: int) -> float:
    """About the sum of a smooth function over the levels after the root, by Simpson's rule."""
    return steps * (count(1) + 4 * count((steps + 1) // 2) + count(steps)) / 6


def node_count(lattice: LatticeSpec, steps: int) -> float:
    """About how many nodes a lattice has after its root, without building it."""
    return _over_levels(lattice.nodes, steps)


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


def geometric_allocation(levels: Levels, spacing: float) -> Allocation:
    """The averages spot·exp(k·spacing) for whole k, shared by all nodes of a level: Hull and White (1993).

    They are averages of the fixings from today on. Each level's span all that the level before can lead to,
    so no value is ever extrapolated.
    """
    spacing = max(spacing, FINEST_SPACING)
    spot = levels.problem.market.spot
    units = (spot * np.cumsum(levels.weights)).tolist()  # the running sums whose average is the spot
    spans = [(0, 0)]  # the first and last k of each level
    for level in levels.forwards():
        first, last = spans[-1]
        if weight := levels.weights[level.step]:
            before, unit = units[level.step - 1], units[level.step]
            low = (before * math.exp(first * spacing) + weight * level.prices.min()) / unit
            high = (before * math.exp(last * spacing) + weight * level.prices.max()) / unit
            first = math.floor(math.log(max(low, math.ulp(0.0))) / spacing)
            last = max(math.ceil(math.log(high) / spacing), first + FEWEST_STATES - 1)
            if (max(last, 0) - min(first, 0)) * spacing + abs(math.log(unit)) > MAX_LOG_PRICE:
                raise InputError(
                    f"With steps={levels.steps} and a spacing of {spacing:.3g} in their log, the averages "
                    "pass the range of a float. Use a finer spacing, fewer steps, or method='auto'."
                )
        spans.append((first, last))

    def allocate(level: Level) -> Grid:
        first, last = spans[level.step]
        low = units[level.step] * math.exp(first * spacing)
        return geometric_grid(len(level.prices), low, spacing, last - first + 1)

    return allocate


def geometric_cost(problem: Problem, lattice: LatticeSpec, steps: int, spacing: float) -> Cost:
    """What induction over `geometric_allocation` needs, without building the lattice."""
    per_deviation = Period.of(problem, steps).deviation / max(spacing, FINEST_SPACING)

    def states(step: int) -> float:
        # The log of the average spans about σ√Δt for each node of a tree, and 4σ√t where nodes are few.
        nodes = lattice.nodes(step)
        return nodes * (max(nodes, 4 * math.sqrt(step)) * per_deviation + FEWEST_STATES)

    return Cost(_over_levels(states, steps), memory=24 * states(steps) * (1 + 4 / lattice.nodes(steps)))
