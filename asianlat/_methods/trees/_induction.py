"""Backward induction over a lattice × an allocation of running sums × an interpolation.

This drives the kernel of `_core.induction` level by level. A method chooses the three parts.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from asianlat._analytics.exercise import payoff
from asianlat._core.allocation import Grid, reach_forward
from asianlat._core.induction import Induction
from asianlat._core.interpolation import POINTS
from asianlat._methods.trees._steps import step_payoffs, step_weights
from asianlat._utils.types import Floats, Ints
from asianlat.contracts import AsianOption
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.problem import Problem
from asianlat.spec import Estimate, Lattice, LatticeSpec

Interpolation: TypeAlias = Literal["nearest", "linear", "quadratic", "cubic"]

# What induction can price with the easy-price formula, and what without it.
EASY_PRICE = (
    Feature.EUROPEAN
    | Feature.CONTINUOUS
    | Feature.EVEN_FIXINGS
    | Feature.AVERAGE_STRIKE
    | Feature.SEASONED
    | Feature.WEIGHTS
)
ANY_EXERCISE = EASY_PRICE | Feature.BERMUDAN | Feature.AMERICAN | Feature.EXERCISE_START

FEWEST_FIXINGS = 6  # of equal weight, for a regular error
KEPT_NODES = 200_000  # in one stretch of levels; earlier stretches are recomputed from their first level


class Level(NamedTuple):
    """The nodes of one step, and how they are reached."""

    step: int
    prices: Floats
    reach: Floats  # (3, nodes): probability, and least and greatest running sum
    targets: Ints  # the transitions from the step before
    probabilities: Floats


class Levels:
    """A problem on a lattice. The running sums are found forwards, but induction needs them backwards.

    `weights` says what each level's price adds to them, where that is not the problem's own schedule.
    """

    def __init__(self, problem: Problem, lattice: Lattice, steps: int, weights: Floats | None = None) -> None:
        self.problem, self.steps = problem, steps
        self.weights = step_weights(problem, steps) if weights is None else weights
        self._lattice = lattice
        first = self.weights[0] * problem.market.spot
        reach = np.array([[1.0], [first], [first]])
        root = Level(0, np.array([problem.market.spot]), reach, np.empty((0, 0), np.intp), np.empty((0, 0)))
        self._starts, self._kept = [root], [root]

    def forwards(self) -> Iterator[Level]:
        """The levels after today's, for an allocation that must see them all first. It runs only once."""
        nodes = 0
        while (level := self._kept[-1]).step < self.steps:
            if nodes > KEPT_NODES and len(self._kept) ** 2 > self.steps:
                self._starts.append(level)
                self._kept, nodes = [level], 0
            self._kept.append(self._after(level))
            nodes += len(self._kept[-1].prices)
            yield self._kept[-1]

    def backwards(self) -> Iterator[Level]:
        """All levels, from maturity to today."""
        for _ in self.forwards():
            pass
        kept, self._kept = self._kept, []
        for start in reversed(self._starts[:-1]):
            end = kept[0].step
            while kept:
                yield kept.pop()
            kept = [start]
            while kept[-1].step < end - 1:
                kept.append(self._after(kept[-1]))
        yield from reversed(kept)

    def _after(self, level: Level) -> Level:
        step = level.step + 1
        prices = np.ascontiguousarray(self._lattice.prices(step), dtype=float)
        targets, probabilities = self._lattice.transitions(level.step)
        targets = np.ascontiguousarray(targets, dtype=np.intp)
        probabilities = np.ascontiguousarray(probabilities, dtype=float)
        try:
            reach = reach_forward(level.reach, targets, probabilities, prices, self.weights[step])
        except ValueError as error:
            raise InputError(f"The lattice is not valid at step {level.step}: {error}.") from None
        return Level(step, prices, reach, targets, probabilities)


Allocation: TypeAlias = Callable[[Level], Grid]


def is_regular(problem: Problem, lattice: LatticeSpec) -> bool:
    """Whether the lattice's error falls smoothly enough with its steps to be estimated from them.

    It jumps about where a few fixings leave the payoff's kink sharp among the nodes, and where American
    exercise starts between two steps.
    """
    if not lattice.converges or Feature.AMERICAN | Feature.EXERCISE_START in problem.features:
        return False
    if Feature.CONTINUOUS in problem.features:
        return True
    if problem.open_weight == 0:
        return False
    shares = problem.weights / problem.open_weight
    return round(1 / float(shares @ shares)) >= FEWEST_FIXINGS


def easy_cap(problem: Problem) -> float:
    """The running sum from which a European call is sure to be exercised; infinite where there is none."""
    option = problem.option
    if isinstance(option, AsianOption) and option.exercise == "european":
        return option.strike - problem.fixed
    return math.inf


def induct(
    levels: Levels, allocation: Allocation, interpolation: Interpolation, cap: float = math.inf
) -> Estimate:
    """The value on the lattice. A finite `cap`, from `easy_cap`, switches on the easy-price formula."""
    problem, option = levels.problem, levels.problem.option
    by_parity = cap < math.inf  # the formula is for calls
    payoffs = step_payoffs(problem, levels.steps)
    backwards = levels.backwards()
    later = next(backwards)
    grid = allocation(later)
    induction, states = Induction(grid, POINTS[interpolation], cap), grid.states
    if not by_parity:  # below the cap the call pays nothing
        induction.exercise(later.prices, *payoff(problem))
    for level in backwards:
        grid = allocation(level)
        induction.step_back(
            grid, later.targets, later.probabilities, later.prices, levels.weights[later.step]
        )
        if early := payoffs[level.step]:
            induction.exercise(level.prices, *early)
        states += grid.states
        later = level
    value, to_come = induction.at_root()
    if by_parity and option.kind == "put":
        value -= later.reach[1, 0] + to_come - cap
    return Estimate(problem.discount * max(value, 0.0), states=states)
