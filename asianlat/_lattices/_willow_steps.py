"""The willow tree's approximation of a Brownian motion, which depends on no contract or market.

At time k it is at √k·zᵢ with probability qᵢ. The equations are those of Lu, Xu and Qian.
"""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError

Sampling: TypeAlias = Literal["xu", "curran"]

GAMMA = 0.6  # how much thinner Xu's strata are in the tails, as in Table 1
# From the top node a step of mean 0 has a variance of at least about z₁(z₁ − z₂)/2, and it must be 1.
WIDEST_TAIL = 1.99
SLACK = 1e-8  # in the conditions that a step must meet


class Sample(NamedTuple):
    """A discrete standard normal distribution, symmetric, from the highest point to the lowest."""

    z: Floats
    q: Floats


class Steps(NamedTuple):
    """The sparse transitions out of steps 1, 2, …, as two arrays of shape (steps, nodes, branches)."""

    targets: Ints
    probabilities: Floats


@cache
def sample(nodes: int, sampling: Sampling) -> Sample:
    """Each point is the median of its stratum, but the outermost move out until the variance is 1."""
    from statistics import NormalDist

    ranks = np.minimum(np.arange(nodes), np.arange(nodes)[::-1]) + 0.5
    q = ranks ** (GAMMA if sampling == "xu" else 0.0)
    q /= q.sum()
    z = np.array([-NormalDist().inv_cdf(level) for level in np.cumsum(q) - q / 2])
    z = (z - z[::-1]) / 2
    z[0] = np.sqrt((1 - q[1:-1] @ z[1:-1] ** 2) / (2 * q[0]))
    z[-1] = -z[0]
    if sampling == "xu":
        matched = _with_normal_kurtosis(z, q)
        if matched[0] * (matched[0] - matched[1]) <= WIDEST_TAIL:
            z = matched
    return Sample(z, q)


def _with_normal_kurtosis(z: Floats, q: Floats) -> Floats:
    """Problem (2.2) has many solutions. Newton's shortest steps lead to one near these points."""
    for _ in range(8):
        slopes, misses = np.array([2 * q * z, 4 * q * z**3]), [q @ z**2 - 1, q @ z**4 - 3]
        z = z - np.linalg.lstsq(slopes, misses, rcond=None)[0]
    return z


def solve_step(points: Sample, step: int) -> Steps:
    """The transitions out of one step after the root, by the linear programme of Curran (2001).

    Every row has the mean and the variance of a Brownian step, and q is kept. Among such matrices
    this one has the least expected |move|³, which makes it sparse.
    """
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    nodes = len(points.z)
    half = (nodes + 1) // 2  # the lower rows mirror the upper, so only these are solved for
    moves = (np.sqrt(step + 1) * points.z - np.sqrt(step) * points.z[:half, None]).ravel()
    rows, columns = np.indices((half, nodes)).reshape(2, -1)
    paired = np.where(np.arange(half) < nodes // 2, 2 * points.q[:half], points.q[:half])
    conditions = np.concatenate(
        [rows, half + rows, 2 * half + rows, 3 * half + np.minimum(columns, nodes - 1 - columns)]
    )
    entries = np.concatenate([np.ones(len(moves)), moves, moves**2, nodes * paired[rows]])
    # Two of the conditions follow from the others. Without presolve, which is slow, older versions of HiGHS
    # now and then take their rounding for a conflict.
    for presolve in (False, True):
        solution = linprog(
            nodes * paired[rows] * np.abs(moves) ** 3,
            A_eq=coo_array((entries, (conditions, np.tile(np.arange(len(moves)), 4)))),
            b_eq=np.concatenate([np.ones(half), np.zeros(half), np.ones(half), nodes * paired]),
            method="highs-ds",
            options={"presolve": presolve, "primal_feasibility_tolerance": 1e-10},
        )
        if solution.success:
            break
    else:
        raise InputError(f"nodes={nodes} leaves no valid probabilities at step {step}. Use fewer nodes.")
    matrix = np.zeros((nodes, nodes))
    matrix[:half] = np.maximum(solution.x, 0.0).reshape(half, nodes)
    matrix = matrix + matrix[::-1, ::-1]
    matrix /= matrix.sum(axis=1, keepdims=True)
    targets = np.argsort(-matrix, axis=1)[:, : np.count_nonzero(matrix, axis=1).max()]
    return Steps(targets[None].copy(), np.take_along_axis(matrix, targets, axis=1)[None])


def joined(parts: Sequence[Steps]) -> Steps:
    """Consecutive steps as one table, with short rows padded by branches of probability 0."""
    branches = max(part.targets.shape[2] for part in parts)
    shape = (sum(len(part.targets) for part in parts), parts[0].targets.shape[1], branches)
    whole, start = Steps(np.zeros(shape, np.intp), np.zeros(shape)), 0
    for targets, probabilities in parts:
        place = np.s_[start : start + len(targets), :, : targets.shape[2]]
        whole.targets[place], whole.probabilities[place] = targets, probabilities
        start += len(targets)
    return whole


def are_valid(points: Sample, steps: Steps) -> bool:
    """Whether arrays from anywhere meet the conditions of `solve_step`."""
    targets, probabilities = steps
    nodes = len(points.z)
    if targets.dtype != np.intp or probabilities.dtype != float or targets.shape != probabilities.shape:
        return False
    if targets.ndim != 3 or targets.shape[1] != nodes:
        return False
    if not np.all((targets >= 0) & (targets < nodes) & (probabilities >= 0) & (probabilities <= 1)):
        return False
    times = np.arange(1, len(targets) + 1)[:, None, None]
    moves = np.sqrt(times + 1) * points.z[targets] - np.sqrt(times) * points.z[:, None]
    moments = np.stack([(probabilities * moves**power).sum(axis=2) for power in range(3)], axis=-1)
    arrivals = np.zeros((len(targets), nodes))
    np.add.at(arrivals, (times - 1, targets), points.q[:, None] * probabilities)
    return bool(np.all(np.abs(moments - [1, 0, 1]) < SLACK) and np.all(np.abs(arrivals - points.q) < SLACK))
