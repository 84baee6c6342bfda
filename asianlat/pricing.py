"""`price`: what holds for every method is done here, once."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from asianlat import _checks as check
from asianlat.catalogue import Catalogue
from asianlat.contracts import Option
from asianlat.errors import AsianlatError, ConvergenceWarning, InputError
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.refinement import Ladder
from asianlat.registry import installed
from asianlat.result import Result
from asianlat.shortcuts import closed_form, within_bounds
from asianlat.solving import checked, require_room, solve
from asianlat.spec import Estimate, Sensitivities

EUROPEAN_TOL = 1e-9  # times the spot
EARLY_EXERCISE_TOL = 2e-5


def price(
    option: Option, market: Market, method: str = "auto", *, tol: float | None = None, **settings: Any
) -> Result:
    """Today's value of an option, with an estimate of its error.

    Args:
        option: An `AsianOption` or an `AverageStrikeOption`.
        market: A `Market`.
        method: A name from `methods()`, or "auto" for the best that applies.
        tol: The absolute error to aim for. With "auto" it defaults to 1e-9 × spot for a European option and
            2e-5 × spot with early exercise. If it is not reached, a `ConvergenceWarning` is issued.
        **settings: The method's own. `steps=400` gives the value on that one lattice, and
            `steps=(200, 400)` extrapolates over both.

    Raises:
        InputError: An argument or a setting is not valid.
        UnsupportedError: The method cannot price this contract.
        ResourceError: The work would pass the limit on memory or states.

    >>> from asianlat import AsianOption
    >>> result = price(AsianOption(strike=100, maturity=1.0), Market(spot=100, rate=0.09, vol=0.3))
    >>> round(result.value, 6), result.error < 1e-7, result.method
    (8.828758, True, 'density')
    """
    result = evaluate(Problem(option, market), method, tol, settings)
    if not result.converged:
        warnings.warn(shortfall(result), ConvergenceWarning, stacklevel=2)
    return result


def shortfall(result: Result) -> str:
    """The warning for a result that has not converged."""
    return f"{result.method!r} did not reach the tolerance: its estimated error is {result.error:.2g}."


def evaluate(problem: Problem, method: str, tol: float | None, settings: Mapping[str, Any]) -> Result:
    """`price` for a resolved problem, without the warning."""
    task = Task(problem, method, tol, settings)
    return task.result(task.estimate())


class Task:
    """A problem with the method, the tolerance and the settings to price it by."""

    __slots__ = ("_asked", "problem", "schema", "spec", "tol", "values")

    def __init__(
        self,
        problem: Problem,
        method: str,
        tol: float | None,
        settings: Mapping[str, Any],
        catalogue: Catalogue | None = None,
    ) -> None:
        registry = catalogue or installed()
        self.problem = problem
        self.spec = registry.choose(problem, method)
        self.schema = registry.schema(self.spec.name)
        self._asked = tol is not None
        if tol is not None:
            tol = check.positive("tol", tol)
        elif method == "auto" or self.schema.needs_tol:
            european = problem.option.exercise == "european"
            tol = (EUROPEAN_TOL if european else EARLY_EXERCISE_TOL) * problem.market.spot
        self.tol = tol
        self.values = self.schema.resolve(settings, tol)

    def estimate(self) -> Estimate:
        """Runs the method, and leaves in `values` the steps that it took."""
        spec, problem, values = self.spec, self.problem, self.values
        estimate = closed_form(problem, spec.bounds)
        if values.get("steps") is None:
            settings = self.schema.build(values)
            return estimate or solve(spec, problem, settings)
        ladder = Ladder(spec, self.schema, problem, values)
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
        settings = self.schema.build(self.values)
        require_room(spec, self.problem, settings)
        found = spec.sensitivities(self.problem, settings)
        checked(spec, found.estimate)
        return found

    def revalue(self, problem: Problem) -> float:
        """The value of a nearby problem, with the settings that `estimate` ended on."""
        if estimate := closed_form(problem):
            return estimate.value
        if self.values.get("steps") is None:
            return solve(self.spec, problem, self.schema.build(self.values)).value
        return Ladder(self.spec, self.schema, problem, self.values).value()

    def result(self, estimate: Estimate) -> Result:
        if self._asked and estimate.error is None:
            raise self._cannot_meet()
        # A method that "auto" may take is kept within the bounds when named too, so both give one value.
        value = estimate.value if self.spec.priority is None else within_bounds(self.problem, estimate.value)
        delay = self.problem._delay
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
