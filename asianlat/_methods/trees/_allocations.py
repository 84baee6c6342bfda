"""Ways to allocate running sums to the nodes of a lattice."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from asianlat._analytics.local_vol import typical_variance
from asianlat._core.allocation import Grid, even_grid, geometric_grid, lagrange_shares
from asianlat._core.interpolation import POINTS
from asianlat._lattices._tree import MAX_LOG_PRICE
from asianlat._lattices.willow import with_building
from asianlat._methods.trees._induction import Allocation, Interpolation, Level, Levels
from asianlat._utils.types import Floats
from asianlat.errors import InputError, ResourceError
from asianlat.problem import Problem
from asianlat.spec import MAX_MEMORY, MAX_STATES, Cost, LatticeSpec

FEWEST_STATES = 4  # at a node with more than one running sum
BYTES_PER_STATE = 32  # of the widest level: two levels of values, with room to grow, and scratch
FINEST_SPACING = 1e-12  # in the log of the average; closer sums would differ by little more than rounding

Shares: TypeAlias = Callable[[Level, int], Floats]


def _over_levels(count: Callable[[int], float], steps: int) -> float:
    """About the sum of a smooth function over the levels after the root, by Simpson's rule."""
    return steps * (count(1) + 4 * count((steps + 1) // 2) + count(steps)) / 6


def equal_shares(level: Level, points: int) -> Floats:
    return np.ones(len(level.prices))


def shares_by_probability(level: Level, points: int) -> Floats:
    """These minimise the expected error of interpolation: Hsu and Lyuu (2007), eq. 24."""
    return lagrange_shares(level.reach[0], max(level.step, 1), points)


def even_allocation(
    levels: Levels, per_node: int, interpolation: Interpolation, cap: float, shares: Shares, *, tight: bool
) -> Allocation:
    """Evenly spaced sums at each node, `per_node` intervals on average.

    Args:
        shares: Each node's part of them, before scaling, for an interpolation through so many points.
        tight: Span the sums that paths can have at the node, or else all from 0 to the cap.
    """
    points = POINTS[interpolation]
    nodes, total = 0, 0.0
    for level in levels.forwards():
        nodes += len(level.prices)
        total += np.add.reduce(shares(level, points))
    scale = per_node * nodes / total

    def allocate(level: Level) -> Grid:
        if tight or level.step == 0:
            return even_grid(level.reach[1], level.reach[2], shares(level, points), scale, cap)
        count = len(level.prices)
        return even_grid(np.zeros(count), np.full(count, cap), shares(level, points), scale, cap)

    return allocate


def even_cost(lattice: LatticeSpec, steps: int, per_node: int) -> Cost:
    """What induction over `even_allocation` needs, without building the lattice."""
    states = (per_node + 2) * _over_levels(lattice.nodes, steps)
    # The earliest levels are the widest. A tree's hold about steps^−0.6 of all states, and where the first
    # step has all its nodes already, steps^−0.2/4.
    share = steps**-0.6 if lattice.nodes(1) < lattice.nodes(steps) else steps**-0.2 / 4
    return with_building(Cost(states, memory=BYTES_PER_STATE * states * share), lattice, steps)


def geometric_allocation(levels: Levels, spacing: float, anchor: float | None = None) -> Allocation:
    """The averages anchor·exp(k·spacing) for whole k, shared by all nodes of a level: Hull and White (1993).

    They are averages of the fixings from today on, and the anchor is the spot unless one is given. Each
    level's grid spans all that the grid before it can lead to, so no value is ever extrapolated.
    """
    spacing = max(spacing, FINEST_SPACING)
    weights, spot = levels.weights.tolist(), levels.problem.market.spot
    allowed = Cost.allowed()
    so_far, count, states = weights[0], 1, 0
    low = high = so_far * spot
    spans = [(low, count)]  # of each level: its least running sum, and how many it has
    for level in levels.forwards():
        if weight := weights[level.step]:
            so_far += weight
            low, high = low + weight * level.prices.min(), high + weight * level.prices.max()
            origin = math.log(anchor or spot) + math.log(so_far)
            first = math.floor((math.log(max(low, math.ulp(0.0))) - origin) / spacing)
            last = math.ceil((math.log(max(high, math.ulp(0.0))) - origin) / spacing)
            count = max(last - first + 1, FEWEST_STATES)
            bottom, width = origin + first * spacing, (count - 1) * spacing
            if not max(-bottom, width, bottom + width) < MAX_LOG_PRICE:
                raise InputError(
                    f"With steps={levels.steps} and a spacing of {spacing:.3g} in their log, the averages "
                    "pass the range of a float. Use a finer spacing, fewer steps, or method='auto'."
                )
            low, high = math.exp(bottom), math.exp(bottom + width)
        spans.append((low, count))
        states += len(level.prices) * count
        # `geometric_cost` is an estimate, which a lattice with unusually long moves exceeds.
        if states > 2 * allowed.states or BYTES_PER_STATE * len(level.prices) * count > 2 * allowed.memory:
            raise ResourceError(
                f"With steps={levels.steps} this lattice is so wide that its averages pass the limit on "
                f"states or memory ({MAX_STATES}, {MAX_MEMORY}). Use a coarser spacing or another lattice."
            )

    def allocate(level: Level) -> Grid:
        least, size = spans[level.step]
        return geometric_grid(len(level.prices), least, spacing, size)

    return allocate


def geometric_cost(problem: Problem, lattice: LatticeSpec, steps: int, spacing: float) -> Cost:
    """What induction over `geometric_allocation` needs, without building the lattice."""
    per_deviation = math.sqrt(typical_variance(problem, problem.option.maturity / steps)) / max(
        spacing, FINEST_SPACING
    )

    def states(step: int) -> float:
        # The log of the average spans about σ√Δt for each node of a tree, and 4σ√t where nodes are few.
        nodes = lattice.nodes(step)
        return nodes * (max(nodes, 4 * math.sqrt(step)) * per_deviation + FEWEST_STATES)

    return with_building(
        Cost(_over_levels(states, steps), memory=BYTES_PER_STATE * states(steps)), lattice, steps
    )
