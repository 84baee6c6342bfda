"""Dai and Lyuu's exact algorithm: on the integer lattice, a value for every running sum that matters."""

import contextlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asianlat._core.exact import step_back
from asianlat._lattices._tree import MAX_LOG_PRICE, TimeStep
from asianlat._lattices.integer import INTEGER, IntegerLattice, log_ticks
from asianlat._methods.trees._steps import step_payoffs, step_weights
from asianlat._utils.types import Floats
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, hookimpl

MOST_COUNTED_STEPS = 500  # counting takes O(steps²), so beyond this the cost is only bounded
NODE_BYTES = 64  # a node's gain, payoff, reach and window, at most


@dataclass(frozen=True)
class Settings:
    steps: int = 20


class Line(NamedTuple):
    """slope·sum + rests[j] at node j, in money of the maturity date."""

    slope: float
    rests: Floats


class WholeSums:
    """A problem in whole numbers: a path's sum is the ticks by which its fixings passed their levels' lowest.

    Attributes:
        gains: For each level, what its nodes add to the sum.
        payoffs: For each level, what exercise pays, or None where it is not allowed.
        windows: For each level, the first sum that needs a value at each node, and how many do: (2, nodes).
    """

    def __init__(self, problem: Problem, steps: int) -> None:
        self.lattice = lattice = IntegerLattice(problem, steps)
        weights = step_weights(problem, steps)
        unit = (float(weights[-1]) or 1.0) * lattice.tick  # all fixings to come have this weight, if any
        self.gains: list[Floats] = []
        self.payoffs: list[Line | None] = []
        lowest_sum = 0.0
        for step, payoff in enumerate(step_payoffs(problem, steps)):
            ticks = lattice.ticks(step)
            self.gains.append(ticks - ticks[-1] if weights[step] else np.zeros(len(ticks)))
            lowest_sum += weights[step] * lattice.tick * ticks[-1]
            if payoff is None:
                self.payoffs.append(None)
            else:
                rests = payoff.per_price * lattice.tick * ticks + (payoff.per_sum * lowest_sum + payoff.cash)
                self.payoffs.append(Line(payoff.per_sum * unit, rests))
        self.windows = list(map(_window, self._reaches(), reversed(self._doubts())))

    def _reaches(self) -> list[tuple[Floats, Floats]]:
        """The least and the greatest sum at each node, from today on. Both fall from node to node."""
        reaches = [(np.zeros(1), np.zeros(1))]
        for gains in self.gains[1:]:
            least, greatest = reaches[-1]
            least = np.concatenate([least, least[-1:], least[-1:]])
            greatest = np.concatenate([greatest[:1], greatest[:1], greatest])
            reaches.append((least + gains, greatest + gains))
        return reaches

    def _doubts(self) -> list[tuple[Floats, Floats]]:
        """The sums between which the outcome is open at each node, from maturity back.

        On one side no path ever reaches the money. On the other, all end in it with no choice on the way.
        """
        final = self.payoffs[-1]
        assert final is not None
        sign = math.copysign(1.0, final.slope)
        # The most and the least by which sign·sum is yet to gain on the point where exercise starts to pay
        best = worst = _lead(final)
        doubts = []
        for step in reversed(range(len(self.gains))):
            if step + 1 < len(self.gains):
                best = _branches(best + sign * self.gains[step + 1]).max(axis=0)
                worst = _branches(worst + sign * self.gains[step + 1]).min(axis=0)
                if early := self.payoffs[step]:
                    best, worst = np.maximum(best, _lead(early)), np.full(len(worst), -np.inf)
            doubts.append((-best, -worst) if sign > 0 else (worst, best))
        return doubts


def _lead(payoff: Line) -> Floats:
    """A payoff's rests in units of the sum. A strike absurdly far off is as good as infinite."""
    with np.errstate(over="ignore"):
        return payoff.rests / max(abs(payoff.slope), math.ulp(0.0))


def _branches(later: Floats) -> Floats:
    """What each node finds at the ends of its branches: (3, nodes)."""
    return np.array([later[:-2], later[1:-1], later[2:]])


def _window(reach: tuple[Floats, Floats], doubt: tuple[Floats, Floats]) -> Floats:
    (least, greatest), (above, below) = reach, doubt
    first = np.minimum(np.maximum(least, np.floor(above) + 1), greatest + 1)
    last = np.minimum(greatest, np.ceil(below) - 1)
    return np.array([first, np.where(above < below, np.maximum(last - first + 1, 0), 0)])


def solve(problem: Problem, settings: Settings) -> Estimate:
    sums = WholeSums(problem, settings.steps)
    states = [int(counts.sum()) for _, counts in sums.windows]
    values, later_values = np.empty((2, max(states) + 1))
    # The easy price: the final payoff's mean on this very lattice, which is not quite a martingale.
    easy = sums.payoffs[-1]
    assert easy is not None
    for step in reversed(range(settings.steps)):
        values, later_values = later_values, values
        probabilities, gains = sums.lattice.transitions(step)[1], sums.gains[step + 1]
        early = sums.payoffs[step] or Line(0.0, np.zeros(len(probabilities)))
        windows, later_windows = sums.windows[step : step + 2]
        step_back(values, windows, *early, probabilities, gains, later_values, later_windows, *easy)
        easy = Line(easy.slope, (probabilities.T * _branches(easy.slope * gains + easy.rests)).sum(axis=0))
    value = values[0] if states[0] else max(easy.rests[0], 0.0)
    return Estimate(problem.discount * float(value), states=sum(states))


def cost(problem: Problem, settings: Settings) -> Cost:
    steps, period = settings.steps, TimeStep.of(problem, settings.steps)
    nodes = (steps + 1) ** 2
    if period.deviation == 0:  # the lattice will say why it cannot be built
        return Cost(0, 0)
    if steps <= MOST_COUNTED_STEPS:
        with contextlib.suppress(InputError):  # its prices overflow
            states = [float(counts.sum()) for _, counts in WholeSums(problem, steps).windows]
            return Cost(sum(states), memory=16 * max(states) + NODE_BYTES * nodes)
    # Section 5.2: no sum passes the highest price times the number of levels.
    widest = (2 * steps + 1) * (steps + 1) * math.exp(min(log_ticks(period, steps)[1], MAX_LOG_PRICE / 2))
    return Cost(steps * widest, memory=16 * widest + NODE_BYTES * nodes)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="exact",
            summary="No interpolation: every running sum, on a lattice of whole-number prices.",
            solve=solve,
            supports=Feature.EUROPEAN
            | Feature.BERMUDAN
            | Feature.AMERICAN
            | Feature.CONTINUOUS
            | Feature.EVEN_FIXINGS
            | Feature.AVERAGE_STRIKE
            | Feature.SEASONED
            | Feature.EXERCISE_START,
            settings=Settings,
            reference=INTEGER.reference,
            lattice=INTEGER.name,
            order=1,
            # It does converge, but too irregularly over the steps that fit for them to tell its error.
            converges=lambda problem, settings: False,
            cost=cost,
            accuracy=0.04,
        )
    ]
