"""`price`: what holds for every method is done here, once."""

import warnings
from collections.abc import Mapping
from typing import Any

from asianlat import _checks as check
from asianlat.contracts import Option
from asianlat.errors import ConvergenceWarning, InputError
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.refinement import Ladder
from asianlat.registry import installed
from asianlat.result import Result
from asianlat.shortcuts import closed_form, within_bounds
from asianlat.solving import solve
from asianlat.spec import MethodSpec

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
    registry = installed()
    spec = registry.choose(problem, method)
    schema = registry.schemas[spec.name]
    asked = tol is not None
    if asked:
        tol = check.positive("tol", tol)
    elif method == "auto" or schema.needs_tol:
        european = problem.option.exercise == "european"
        tol = (EUROPEAN_TOL if european else EARLY_EXERCISE_TOL) * problem.market.spot
    values = schema.resolve(settings, tol)

    estimate = closed_form(problem)
    if values.get("steps") is None:
        built = schema.build(values)
        estimate = estimate or solve(spec, problem, built)
    else:
        ladder = Ladder(spec, schema, problem, values)
        if estimate is None and tol is not None and "tol" not in values:
            if ladder.converges:
                estimate = ladder.refine(tol / problem._delay)
            elif asked and spec.order is not None:
                raise _cannot_meet(spec, tol)
        estimate = estimate or ladder.estimate()
        values["steps"] = ladder.steps
    if asked and estimate.error is None:
        raise _cannot_meet(spec, tol)

    # A method that "auto" may take is kept within the bounds when named too, so both give the same value.
    value = estimate.value if spec.priority is None else within_bounds(problem, estimate.value)
    delay = problem._delay
    error = None if estimate.error is None else delay * float(estimate.error)
    return Result(
        delay * float(value),
        error,
        None if estimate.lower is None else delay * float(estimate.lower),
        None if estimate.upper is None else delay * float(estimate.upper),
        estimate.bounds_on,
        spec.name,
        schema.report(values),
        None if estimate.states is None else int(estimate.states),
        tol is None or error is None or error <= tol,
    )


def _cannot_meet(spec: MethodSpec, tol: float | None) -> InputError:
    return InputError(
        f"tol={tol} cannot be met: {spec.name!r} cannot estimate its error with these settings. "
        "Leave tol out, or use method='auto'."
    )
