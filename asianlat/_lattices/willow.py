"""The willow tree, which has the same number of nodes at every step."""

import math

import numpy as np

from asianlat._lattices._tree import WORST_FORWARD, TimeStep
from asianlat._lattices._willow_cache import store
from asianlat._lattices._willow_steps import Sampling, sample
from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError, ResourceError
from asianlat.problem import Problem
from asianlat.spec import MAX_STATES, Cost, LatticeSpec, hookimpl

NODES = 30
FEWEST_NODES = 3  # a step must match a mean and a variance


class Willow:
    """At time t, node i has the price S·exp((r − q − σ²/2)t + σ√t·zᵢ): Lu, Xu and Qian, eq. 2.1."""

    def __init__(self, problem: Problem, steps: int, nodes: int, sampling: Sampling) -> None:
        _check_work(steps, nodes)
        points, period = sample(nodes, sampling), TimeStep.of(problem, steps)
        deviation = period.deviation * math.sqrt(steps)
        # The tails are thin, so the tree keeps only this share of the forward.
        kept = points.q @ np.exp(deviation * points.z - deviation**2 / 2)
        if kept < math.exp(-WORST_FORWARD):
            raise InputError(
                f"vol={problem.market.vol} over {problem.option.maturity:g} years is too wide for a willow "
                f"tree with nodes={nodes}: it loses {1 - kept:.0%} of the forward. Use more nodes, "
                "another lattice, or method='auto'."
            )
        times = np.arange(steps + 1)[:, None]
        self._prices: Floats = problem.market.spot * np.exp(
            period.drift * times + period.deviation * np.sqrt(times) * points.z
        )
        self._first = np.arange(nodes)[None], points.q[None].copy()
        self._later = store(nodes, sampling).at_least(steps - 1)

    def prices(self, step: int) -> Floats:
        return self._prices[step, : None if step else 1]

    def transitions(self, step: int) -> tuple[Ints, Floats]:
        if step == 0:
            return self._first
        return self._later.targets[step - 1], self._later.probabilities[step - 1]


def _states_per_step(nodes: int) -> int:
    return (nodes + 20) ** 3


def with_building(cost: Cost, lattice: LatticeSpec, steps: int) -> Cost:
    """The cost of building a willow tree, where that is past the limit. An advised setting must allow for it.

    Within the limit it does not count, as a tree is built only once.
    """
    building = steps * _states_per_step(lattice.nodes(steps)) if lattice.name == "willow" else 0
    return cost._replace(states=max(cost.states, building)) if building > Cost.allowed().states else cost


def _check_work(steps: int, nodes: int) -> None:
    """The linear programmes can take far longer than the induction, so they count against the limit too."""
    per_step, limit = _states_per_step(nodes), Cost.allowed().states
    if steps * per_step > limit:
        advice = f"steps={int(limit // per_step)} fits." if per_step <= limit else "Use fewer nodes."
        raise ResourceError(
            f"Building a willow tree with steps={steps} and nodes={nodes} counts as {steps * per_step:.3g} "
            f"states; the limit is {limit:.3g} ({MAX_STATES}). {advice}"
        )


def willow_lattice(nodes: int = NODES, sampling: Sampling = "xu") -> LatticeSpec:
    return LatticeSpec(
        name="willow",
        summary=f"{nodes} nodes at every step, joined by sparse transitions that are solved once and cached.",
        build=lambda problem, steps: Willow(problem, steps, nodes, sampling),
        nodes=lambda step: nodes,
        converges=False,  # with the nodes fixed, a bias remains
        reference="Curran (2001); Xu, Hong and Qin (2013)",
    )


@hookimpl
def asianlat_lattices() -> list[LatticeSpec]:
    return [willow_lattice()]
