"""Building blocks for the authors of methods and lattices. docs/guides/plugins.md shows them in use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from asianlat._analytics.extrapolation import richardson
from asianlat._analytics.moments import black
from asianlat._analytics.shortcuts import within_bounds
from asianlat._core import interpolation as _interpolation
from asianlat._lattices import _tree
from asianlat._methods.trees import _allocations, _induction
from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Numbers
from asianlat.errors import InputError, UnsupportedError
from asianlat.features import MODELS
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, Lattice, LatticeSpec

__all__ = [
    "EvenAllocation",
    "GeometricAllocation",
    "backward_induction",
    "black",
    "induction_cost",
    "interpolate",
    "recombining_tree",
    "richardson",
    "within_bounds",
]


@dataclass(frozen=True)
class EvenAllocation:
    """Evenly spaced averages over the range that paths can have at each node, as in Hsu and Lyuu (2007).

    Where the easy-price formula holds, it is used, and the range ends where exercise becomes certain.

    Attributes:
        per_node: The mean number of intervals at a node.
        shares: How they are shared out: "lagrange", "uniform", or a function of a step and the probabilities
            of its nodes that gives each node's share, in any scale common to all steps.
    """

    per_node: int = 50
    shares: Literal["lagrange", "uniform"] | Callable[[int, Floats], Floats] = "lagrange"

    def __post_init__(self) -> None:
        check.integer("per_node", self.per_node, least=_allocations.FEWEST_STATES - 1)
        if not callable(self.shares):
            check.choice("shares", self.shares, ("lagrange", "uniform"))

    def _shares(self, level: _induction.Level, points: int) -> Floats:
        if not callable(self.shares):
            rule = (
                _allocations.shares_by_probability if self.shares == "lagrange" else _allocations.equal_shares
            )
            return rule(level, points)
        shares = np.ascontiguousarray(self.shares(level.step, level.reach[0].copy()), dtype=float)
        if shares.shape != level.prices.shape or not (np.isfinite(shares) & (shares > 0)).all():
            raise InputError(
                f"shares must give a positive number for each node, but not so at step {level.step}."
            )
        return shares


@dataclass(frozen=True)
class GeometricAllocation:
    """The averages spot·exp(k·spacing), shared by all nodes of a step, as in Hull and White (1993)."""

    spacing: float

    def __post_init__(self) -> None:
        check.positive("spacing", self.spacing)


def backward_induction(
    problem: Problem,
    lattice: LatticeSpec | str,
    steps: int,
    allocation: EvenAllocation | GeometricAllocation,
    interpolation: Literal["nearest", "linear", "quadratic", "cubic"] = "cubic",
) -> Estimate:
    """The value of a problem on a lattice, by the compiled kernel that the built-in lattice methods share.

    It takes any exercise and either payoff, on a continuous average or even fixings, seasoned or weighted.

    >>> import asianlat as al
    >>> from asianlat.toolkit import EvenAllocation, backward_induction
    >>> problem = al.Problem(al.AsianOption(100, 1.0), al.Market(100, 0.05, 0.3))
    >>> round(backward_induction(problem, "crr", 100, EvenAllocation(50)).value, 2)
    7.94
    """
    installed().check_lattice(_as_spec(lattice), problem)
    if lacking := problem.features & ~(_induction.ANY_EXERCISE | MODELS):
        raise UnsupportedError(f"backward_induction cannot price {lacking.name}.")
    if check.integer("steps", steps, least=1) % problem.stride:
        raise InputError(f"steps={steps} must be a multiple of the {problem.stride} fixings to come.")
    check.choice("interpolation", interpolation, _interpolation.POINTS)
    levels = _induction.Levels(problem, _as_spec(lattice).build(problem, steps), steps)
    if isinstance(allocation, GeometricAllocation):
        return _induction.induct(
            levels, _allocations.geometric_allocation(levels, allocation.spacing), interpolation
        )
    cap = _induction.easy_cap(problem)
    grids = _allocations.even_allocation(
        levels, allocation.per_node, interpolation, cap, allocation._shares, tight=True
    )
    return _induction.induct(levels, grids, interpolation, cap)


def induction_cost(
    problem: Problem, lattice: LatticeSpec | str, steps: int, allocation: EvenAllocation | GeometricAllocation
) -> Cost:
    """What `backward_induction` would need: the answer for a `MethodSpec`'s `cost`.

    >>> import asianlat as al
    >>> from asianlat.toolkit import EvenAllocation, induction_cost
    >>> problem = al.Problem(al.AsianOption(100, 1.0), al.Market(100, 0.05, 0.3))
    >>> induction_cost(problem, "crr", 100, EvenAllocation(50)).states < 1e6
    True
    """
    installed().check_lattice(_as_spec(lattice), problem)
    if isinstance(allocation, GeometricAllocation):
        return _allocations.geometric_cost(problem, _as_spec(lattice), steps, allocation.spacing)
    return _allocations.even_cost(_as_spec(lattice), steps, allocation.per_node)


def _as_spec(lattice: LatticeSpec | str) -> LatticeSpec:
    if isinstance(lattice, LatticeSpec):
        return lattice
    known = installed().lattices
    return known[check.choice("lattice", lattice, sorted(known))]


def interpolate(
    places: Numbers,
    knots: Numbers,
    values: Numbers,
    interpolation: Literal["nearest", "linear", "quadratic", "cubic"] = "cubic",
) -> Floats:
    """The kernel's interpolation, on four or more rising knots that are even or in geometric progression.

    Beyond the ends it extrapolates. Between two zero values it is zero.

    >>> from asianlat.toolkit import interpolate
    >>> interpolate([2.5], knots=[1, 2, 3, 4], values=[1, 8, 27, 64]).round(9)
    array([15.625])
    """
    at, known = np.array(check.numbers("places", places)), np.array(check.numbers("knots", knots))
    table, gaps = np.array(check.numbers("values", values)), np.diff(known)
    if len(known) < 4 or len(table) != len(known) or gaps.min() <= 0 or np.ptp(gaps[1:] / gaps[:-1]) > 1e-6:
        raise InputError("knots must be four or more, one for each value, with gaps that grow by one ratio.")
    points = _interpolation.POINTS[check.choice("interpolation", interpolation, _interpolation.POINTS)]
    order = at.argsort()
    if len(at):
        at[order] = _interpolation.interpolate(at[order], known, table, points)
    return at


def recombining_tree(
    moves: Callable[[float, float], tuple[float, float, Sequence[float]]],
) -> Callable[[Problem, int], Lattice]:
    """The `build` of a `LatticeSpec` whose moves and probabilities are the same at every node.

    Args:
        moves: Describes one time step. It takes the growth, (r − q)Δt, and the standard deviation of the log
            price, σ√Δt. It returns the change in the log price along the highest branch, that along the
            lowest, and the probabilities of all the branches from the highest down. Any middle branches are
            evenly spaced. With more than two, declare the spec's `nodes`.

    >>> import asianlat as al
    >>> from asianlat.toolkit import recombining_tree
    >>> build = recombining_tree(lambda growth, sd: (growth + sd, growth - sd, (0.5, 0.5)))
    >>> build(al.Problem(al.AsianOption(100, 1.0), al.Market(100, 0.0, 0.2)), 4).prices(2).round(1)
    array([122.1, 100. ,  81.9])
    """

    def rule(problem: Problem, steps: int) -> _tree.Moves:
        up, down, probabilities = moves(*_tree.TimeStep.of(problem, steps))
        return _tree.Moves(up, down, tuple(probabilities))

    return _tree.tree(rule)
