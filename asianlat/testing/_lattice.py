"""The checks of a lattice."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.models.base import Model
from asianlat.spec import LatticeSpec
from asianlat.testing._contracts import MODEL_KINDS, contract
from asianlat.testing._true_prices import GUISES, lognormal, true_price
from asianlat.testing._verdicts import FailedError, NotApplicableError
from asianlat.toolkit import EvenAllocation, backward_induction

COARSE, FINE = 25, 100
USUAL_ACCURACY = 0.03  # a quarter of it is allowed at the finer size
MOMENTS = ("mean of the price", "mean of its log", "variance of its log")


class LatticeChecks:
    def __init__(self, spec: LatticeSpec, accuracy: float | None, model: Feature) -> None:
        self._spec, self._accuracy = spec, accuracy or USUAL_ACCURACY
        self._problem = contract(Feature.EUROPEAN | Feature.CONTINUOUS, model=GUISES.get(model))
        self._models = [GUISES.get(model), *MODEL_KINDS.get(model, ())[:1]]

    def all(self) -> list[Callable[[], str]]:
        return [
            self.structure,
            self.moments,
            self.order_of_convergence,
            self.reference_prices,
            self.determinism,
        ]

    def structure(self) -> str:
        lattice = self._spec.build(self._problem, COARSE)
        if len(lattice.prices(0)) != 1 or not math.isclose(lattice.prices(0)[0], self._problem.market.spot):
            raise FailedError(f"step 0 must hold the spot alone, not {lattice.prices(0)}")
        for step in range(COARSE):
            nodes, later = len(lattice.prices(step)), np.asarray(lattice.prices(step + 1))
            targets, probabilities = map(np.asarray, lattice.transitions(step))
            if len(later) > self._spec.nodes(step + 1):
                raise FailedError(
                    f"step {step + 1} has {len(later)} nodes; it declares {self._spec.nodes(step + 1)}"
                )
            if not (np.isfinite(later) & (later > 0)).all():
                raise FailedError(f"step {step + 1} has a price that is not positive")
            if targets.shape != probabilities.shape or targets.shape[:-1] != (nodes,):
                raise FailedError(f"the transitions of step {step} must have the shape ({nodes}, branches)")
            if targets.min() < 0 or targets.max() >= len(later):
                raise FailedError(f"a transition of step {step} leads to no node")
            if not (probabilities.min() >= 0 and np.abs(probabilities.sum(axis=1) - 1).max() < 1e-8):
                raise FailedError(f"the probabilities of step {step} are negative or do not sum to 1")
        return f"{COARSE} valid steps from the spot"

    def _moment_errors(self, steps: int) -> Floats:
        """At half time and at maturity, in units of the standard deviation, or for the variance of itself."""
        lattice, market = self._spec.build(self._problem, steps), lognormal(self._problem.market)
        reach: Any = np.ones(1)
        errors = []
        for step in range(1, steps + 1):
            targets, probabilities = map(np.asarray, lattice.transitions(step - 1))
            prices = np.asarray(lattice.prices(step))
            reach = np.bincount(targets.ravel(), (reach[:, None] * probabilities).ravel(), len(prices))
            if step in (steps // 2, steps):
                time = self._problem.option.maturity * step / steps
                variance, logs = market.variance(time), np.log(prices / market.forward(time))
                means = np.array([reach @ np.expm1(logs), reach @ logs + variance / 2]) / math.sqrt(variance)
                errors.append([*means, reach @ (logs - reach @ logs) ** 2 / variance - 1])
        worst: Floats = np.abs(errors).max(axis=0)
        return worst

    def moments(self) -> str:
        errors = self._moment_errors(FINE)
        if not errors.max() <= self._accuracy / 4:
            raise FailedError(f"at {FINE} steps the {MOMENTS[errors.argmax()]} is off by {errors.max():.1%}")
        return f"at {FINE} steps, at worst {errors.max():.1e} off"

    def order_of_convergence(self) -> str:
        if not self._spec.converges:
            raise NotApplicableError("it declares that it does not converge")
        coarse, fine = self._moment_errors(COARSE), self._moment_errors(FINE)
        if (slow := fine > coarse / 3 + 1e-10).any():
            i = slow.argmax()
            raise FailedError(
                f"the {MOMENTS[i]} is off by {coarse[i]:.2g} at {COARSE} steps and {fine[i]:.2g} at {FINE}"
            )
        return "its moments converge as 1/steps or faster"

    def _value(self, kind: str, model: Model | None) -> tuple[float, float]:
        problem = contract(self._problem.features, kind, model=model)
        true = true_price(problem)
        assert true is not None
        return backward_induction(problem, self._spec, FINE, EvenAllocation()).value, true.value

    def reference_prices(self) -> str:
        pairs = [self._value(kind, model) for kind in ("call", "put") for model in self._models]
        worst = max(abs(value / true - 1) for value, true in pairs)
        if not worst <= self._accuracy / 4:
            raise FailedError(f"at {FINE} steps an Asian price is off by {worst:.1%}")
        return f"at {FINE} steps, at worst {worst:.1e} of the price off"

    def determinism(self) -> str:
        if self._value("call", self._models[-1]) != self._value("call", self._models[-1]):
            raise FailedError("two builds gave different prices")
        return "two builds give the same price"
