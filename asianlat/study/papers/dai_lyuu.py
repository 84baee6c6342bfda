"""Dai and Lyuu. The paper has no tables, so its three claims are checked instead."""

import math
from collections.abc import Sequence

import numpy as np

from asianlat._plugins.discovery import installed
from asianlat.problem import Problem
from asianlat.study.figures import Column, Figure, Rule, up_to

CALL = {"spot": "100", "strike": "100", "rate": "0.1", "vol": "0.2", "maturity": "1"}


def _at(*steps: int) -> list[Figure]:
    return [Figure({**CALL, "steps": str(count)}) for count in steps]


def _enumerated(figure: Figure) -> float:
    """The discounted mean payoff over every path of the lattice."""
    problem, steps = Problem(*figure.contract), int(figure["steps"])
    lattice = installed().lattices["integer"].build(problem, steps)
    nodes, chances, sums = np.zeros(1, dtype=int), np.ones(1), lattice.prices(0)
    for step in range(steps):
        successors, probabilities = lattice.transitions(step)
        chances = (chances[:, None] * probabilities[nodes]).ravel()
        sums = (sums[:, None] + lattice.prices(step + 1)[successors[nodes]]).ravel()
        nodes = successors[nodes].ravel()
    return problem.discount * float(chances @ np.maximum(sums / (steps + 1) - figure["strike"], 0))


def _error_at_half(figure: Figure, column: Sequence[Figure]) -> float:
    return abs(figure.solved("exact", steps=int(figure["steps"]) // 2).value - figure.true)


def _state_bound(figure: Figure, column: Sequence[Figure]) -> float:
    """Section 5.2: (n + 1)² nodes, each with at most n + 1 times the highest price, scaled by eq. 4.11."""
    n = figure["steps"]
    deviation = figure["vol"] * math.sqrt(figure["maturity"] / n)
    return (n + 1) ** 3 * 4 / deviation * math.exp((4 * n + 0.25) * deviation)


def columns() -> list[Column]:
    exact = Rule("within 1e-10 of the mean over all 3ⁿ paths", _enumerated, lambda f, column: 1e-10)
    converges = Rule("nearer the true price than with half the steps", lambda f: f.true, _error_at_half)
    grows = Rule("no more states than the bound of section 5.2, which is 2^O(√n)", lambda f: 0, _state_bound)
    return [
        Column("Exactness", _at(4, 8, 11), "exact", exact),
        Column("Convergence", _at(10, 20, 40, 80), "exact", converges, quick=up_to(40)),
        Column("States", _at(5, 10, 20, 40, 80), "exact", grows, quantity="states", quick=up_to(40)),
    ]
