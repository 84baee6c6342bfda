"""One price, from the choice of a method to its result. What holds for every method is done here, once."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from asianlat._analytics.shortcuts import closed_form, has_closed_form, within_bounds
from asianlat._engine.ladder import Ladder
from asianlat._engine.single_run import checked, require_room, solve
from asianlat._plugins.discovery import installed
from asianlat._plugins.registry import Registry
from asianlat._utils import checks as check
from asianlat.errors import AsianlatError, InputError
from asianlat.features import Feature, are_correlated
from asianlat.models.base import Model
from asianlat.problem import BASKET_FEATURES, Problem
from asianlat.result import Result
from asianlat.spec import Estimate, Sensitivities

# Times the spot.
LOGNORMAL_TOL = 1e-9
MODEL_TOL = 1e-6
GRID_TOL = 2e-5  # early exercise, barriers and local volatility need a grid in the price and the average


def default_tol(problem: Problem) -> float:
    market = problem.market
    if problem.features is BASKET_FEATURES:
        return MODEL_TOL * problem.size
    if problem.option.exercise != "european" or problem.barrier is not None:
        return GRID_TOL * market.spot
    if not isinstance(market.vol, Model):
        return LOGNORMAL_TOL * market.spot
    return (GRID_TOL if Feature.LOCAL_VOL in problem.features else MODEL_TOL) * market.spot


def shortfall(result: Result) -> str:
    """The warning for a result that has not converged."""
    return f"{result.method!r} did not reach the tolerance: its estimated error is {result.error:.2g}."


class Task:
    """A problem with the method, the tolerance and the settings to price it by.

    Attributes:
        closed: If no method is needed, a lognormal problem with the same value and a closed form.
        values: The settings, as the user would give them. `estimate` leaves the steps that it took.
    """

    __slots__ = ("_asked", "_registry", "closed", "problem", "schema", "spec", "tol", "values")

    def __init__(
        self,
        problem: Problem,
        method: str,
        tol: float | None,
        settings: Mapping[str, Any],
        registry: Registry | None = None,
    ) -> None:
        self._registry = registry = registry or installed()
        self.problem = problem
        self.spec, self.schema = registry.with_schema(registry.choose(problem, method), settings)
        self._asked = tol is not None
        if tol is not None:
            tol = check.positive("tol", tol)
        elif method == "auto" or self.schema.needs_tol:
            tol = default_tol(problem)
        elif self.spec.priority is not None and are_correlated(self.spec.supports):
            tol = MODEL_TOL * problem.size  # even on one lognormal price, whose default is beyond its reach
        self.tol = tol
        self.values = self.schema.resolve(settings, tol)
        for name in self.schema.lattice_fields:
            if self.values[name] is not None:
                registry.check_lattice(self.values[name], problem)
        self.closed = _closed(problem)

    def price(self) -> Result:
        return self.result(self.estimate())

    def method_values(self, scale: float = 1.0) -> Mapping[str, Any]:
        """What the method gets. Its `tol` allows for a late payment, and for a `scale` of the value."""
        values, scale = self.values, scale * self.problem._delay
        return values if scale == 1 or values.get("tol") is None else values | {"tol": values["tol"] / scale}

    def estimate(self) -> Estimate:
        spec, problem, values = self.spec, self.problem, self.values
        estimate = None if self.closed is None else closed_form(self.closed, spec.bounds)
        if values.get("steps") is None:
            settings = self.schema.build(self.method_values())
            return estimate or solve(spec, problem, settings)
        ladder = Ladder(spec, self.schema, problem, self.method_values())
        if self.tol is None and values["steps"] is self.schema.defaults.get("steps"):
            ladder.economise()
        elif estimate is None and self.tol is not None and "tol" not in values:
            if ladder.converges:
                estimate = ladder.refine(self.tol / problem._delay)
            elif self._asked and spec.order is not None:
                raise self._cannot_meet()
        values["steps"] = ladder.steps
        return estimate or ladder.estimate()

    def sensitivities(self) -> Sensitivities:
        """The estimate, with the Greeks that the method finds itself."""
        spec = self.spec
        if spec.sensitivities is None or self.values.get("steps") is not None:
            return Sensitivities(self.estimate())
        settings = self.schema.build(self.method_values())
        require_room(spec, self.problem, settings)
        found = spec.sensitivities(self.problem, settings)
        checked(spec, found.estimate)
        return found

    def revalue(self, problem: Problem) -> float:
        """The value of a nearby problem, with the settings that `estimate` ended on."""
        if closed := _closed(problem):
            return closed_form(closed).value
        if problem.features not in self.spec.supports:
            self._registry.choose(problem, self.spec.name)  # raises, and says what is lacking
        if self.values.get("steps") is None:
            return solve(self.spec, problem, self.schema.build(self.method_values())).value
        return Ladder(self.spec, self.schema, problem, self.method_values()).value()

    def result(self, estimate: Estimate) -> Result:
        if self._asked and estimate.error is None:
            raise self._cannot_meet()
        problem, value = self.problem, estimate.value
        # A method that "auto" may take is kept within the bounds when named too, so both give one value.
        if (
            self.spec.priority is not None
            and problem.features is not BASKET_FEATURES
            and problem.market._model._is_positive
        ):
            value = within_bounds(problem, value)
        delay = problem._delay
        error = None if estimate.error is None else delay * float(estimate.error)
        return Result(
            delay * float(value) + 0.0,  # never −0
            error,
            None if estimate.lower is None else delay * float(estimate.lower),
            None if estimate.upper is None else delay * float(estimate.upper),
            estimate.bounds_on,
            self.spec.name,
            self.schema.report(self.values),
            None if estimate.states is None else int(estimate.states),
            self.tol is None or error is None or error <= self.tol,
        )

    def require_finite(self, total: float, what: str) -> None:
        if not math.isfinite(total):
            raise AsianlatError(f"{self.spec.name!r} failed to give finite {what}.")

    def _cannot_meet(self) -> InputError:
        return InputError(
            f"tol={self.tol} cannot be met: {self.spec.name!r} cannot estimate its error with these "
            "settings. Leave tol out, or use method='auto'."
        )


def _closed(problem: Problem) -> Problem | None:
    if problem.features is BASKET_FEATURES or not has_closed_form(problem):
        return None
    if not isinstance(model := problem.market.vol, Model):
        return problem
    # Exercise that is certain for positive prices is not certain for others.
    if problem.open_weight > 0 and not model._is_positive:
        return None
    return Problem(problem.option, dataclasses.replace(problem.market, vol=0.0))
