"""Chalasani, Jha and Varikooty's bounds on the binomial price, and their extension to early exercise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asianlat._core.nodelet import Nodelets, hold_values, nodelet_sizes, raise_to_payoff
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees._steps import step_payoffs, step_weights
from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

MAX_PRICE = 1e140  # variances hold its square
STRETCHES = 4  # early exercise keeps the means of one stretch of levels, and computes the earlier ones again
FEWEST_KEPT = 4_000_000  # means; to keep fewer would save no memory worth the time


@dataclass(frozen=True)
class Settings:
    steps: int = 40


class Bounds:
    """A problem on the CRR tree, whose nodes are numbered by their up moves. Money is that of maturity."""

    def __init__(self, problem: Problem, steps: int) -> None:
        self._steps, self._spot = steps, problem.market.spot
        self._tree = CRR.build(problem, steps)
        if self._prices(steps)[-1] > MAX_PRICE:
            raise InputError(
                f"steps={steps} takes the tree's highest price beyond {MAX_PRICE:g}, too high for 'nodelet'. "
                "Use fewer steps, or method='auto'."
            )
        self._up = float(self._tree.transitions(0)[1][0, 0])
        self._weights, self._payoffs = step_weights(problem, steps), step_payoffs(problem, steps)
        self.sizes = nodelet_sizes(self._weights)

    def lower_and_upper(self) -> tuple[float, float]:
        if any(self._payoffs[:-1]):
            upper, rule = self._induct()
            return min(self._follow(rule), upper), upper  # where they meet, rounding could cross them
        *_, nodelets = self._forwards(self._steps, spread=True)
        payoff = self._payoff(self._steps)
        slack = nodelets.slack(*payoff)
        lower = nodelets.exercise(*payoff)
        return lower, lower + slack

    def _induct(self) -> tuple[float, dict[int, Ints]]:
        """An upper bound by interpolation between the nodelets' means, and where it exercises early."""
        backwards = self._backwards()
        _, sizes, means = next(backwards)
        values, rule = np.zeros(len(means)), {}
        raise_to_payoff(sizes, means, values, *self._payoff(self._steps))
        for step, earlier_sizes, earlier_means in backwards:
            gains = self._weights[step + 1] * self._prices(step + 1)
            values = hold_values(earlier_sizes, earlier_means, sizes, means, values, gains, self._up)
            sizes, means = earlier_sizes, earlier_means
            if self._payoffs[step]:
                rule[step] = raise_to_payoff(sizes, means, values, *self._payoff(step))
        return float(values[0]), rule

    def _follow(self, rule: dict[int, Ints]) -> float:
        """A lower bound: the value to a holder who exercises in these nodelets, and else at maturity."""
        value = 0.0
        for nodelets in self._forwards(self._steps):
            if nodelets.step in rule:
                value += nodelets.exercise(*self._payoff(nodelets.step), rule[nodelets.step])
        return value + nodelets.exercise(*self._payoff(self._steps))

    def _forwards(self, last: int, spread: bool = False) -> Iterator[Nodelets]:
        """One set of nodelets, at each level from today's to the last."""
        nodelets = Nodelets(self._weights[: last + 1], self._spot, spread)
        yield nodelets
        for step in range(1, last + 1):
            nodelets.advance(self._up, self._prices(step))
            yield nodelets

    def _backwards(self) -> Iterator[tuple[int, Ints, Floats]]:
        """Each level's step, sizes and means, from maturity to today."""
        totals = np.cumsum(self.sizes.sum(axis=1))
        stretches = (totals[-1] - totals) // _kept(int(totals[-1]))
        for stretch in np.unique(stretches):
            steps = np.flatnonzero(stretches == stretch).tolist()
            kept = [nodelets.means() for nodelets in self._forwards(steps[-1]) if nodelets.step >= steps[0]]
            for step in reversed(steps):
                yield step, self.sizes[step, : step + 1], kept.pop()

    def _prices(self, step: int) -> Floats:
        return self._tree.prices(step)[::-1].copy()

    def _payoff(self, step: int) -> tuple[float, Floats]:
        """What exercise pays for each unit of the running sum, and besides at each node."""
        payoff = self._payoffs[step]
        assert payoff is not None
        return payoff.per_sum, payoff.per_price * self._prices(step) + payoff.cash


def _kept(states: int) -> int:
    return max(states // STRETCHES + 1, FEWEST_KEPT)


def solve(problem: Problem, settings: Settings) -> Estimate:
    bounds = Bounds(problem, settings.steps)
    lower, upper = (problem.discount * bound for bound in bounds.lower_and_upper())
    return Estimate((lower + upper) / 2, None, lower, upper, "lattice", states=int(bounds.sizes.sum()))


def cost(problem: Problem, settings: Settings) -> Cost:
    """A fixing at level f adds f·(k − f) nodelets to level k. These are the sums of that in closed form."""
    steps = settings.steps
    fixings = steps if Feature.CONTINUOUS in problem.features else max(len(problem.times), 1)
    added = steps**2 * (fixings**2 - 1) // (6 * fixings)
    widest, nodes = steps + 1 + added, (steps + 1) * (steps + 2) // 2
    states = nodes + added * (steps + 2) // 4
    doubles = 5 * widest + 6 * nodes
    if problem.option.exercise != "european":
        doubles += min(_kept(states), states)
    return Cost(states, memory=8 * doubles)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="nodelet",
            summary="Bounds on the binomial price, from paths grouped by their geometric average.",
            solve=solve,
            supports=Feature.EUROPEAN
            | Feature.BERMUDAN
            | Feature.AMERICAN
            | Feature.CONTINUOUS
            | Feature.EVEN_FIXINGS
            | Feature.AVERAGE_STRIKE
            | Feature.SEASONED
            | Feature.WEIGHTS
            | Feature.EXERCISE_START,
            settings=Settings,
            bounds=True,
            reference="Chalasani, Jha and Varikooty (1998)",
            lattice=CRR.name,
            complexity=4,
            cost=cost,
            accuracy=0.04,
        )
    ]
