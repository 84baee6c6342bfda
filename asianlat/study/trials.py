"""One timed run of a method, and the true price that it is measured against."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from asianlat._engine.task import Task, default_tol, shortfall
from asianlat.errors import AsianlatError, InputError, ResourceError, UnsupportedError
from asianlat.features import MODELS, Feature
from asianlat.problem import Problem
from asianlat.result import Result

MOST_TIMED_RUNS = 5
ENOUGH_SECONDS = 0.02  # a run this long is not repeated


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One row of a comparison or of a study of convergence.

    Attributes:
        method: The method's name.
        steps: Those that it used, where it has any. In a study of convergence, they may be points.
        value: Its price, or None if it gave none.
        error: The error that it reported.
        true_error: Its distance from the true price. None where that is within the true price's own error,
            and so not known.
        states: How many states it computed.
        seconds: How long it takes, once its one-off set-up is done.
        status: "ok", "refused" for its settings or its size, or "failed".
        note: Why it gave no price, or did not reach its tolerance.
    """

    method: str
    steps: int | tuple[int, ...] | None = None
    value: float | None = None
    error: float | None = None
    true_error: float | None = None
    states: int | None = None
    seconds: float | None = None
    status: Literal["ok", "refused", "failed"] = "ok"
    note: str = ""


def true_price(problem: Problem) -> Result:
    """The automatic method's price at a fine tolerance. Its `error` says how fine it came out."""
    # Finer than the default, so that the automatic method can be measured too.
    finer = (
        100
        if Feature.EUROPEAN in problem.features
        and not problem.features & (MODELS | Feature.BASKET | Feature.BARRIER)
        else 10
    )
    return Task(problem, "auto", default_tol(problem) / finer, {}).price()


def reference_for(problem: Problem) -> Result | None:
    """The true price, or None where no automatic method gives one."""
    try:
        return true_price(problem)
    except AsianlatError:
        return None


def run(
    problem: Problem, method: str, settings: Mapping[str, Any], reference: Result | None, size: str = "steps"
) -> Trial:
    """Prices and times. Whatever the method raises becomes the trial's note. `size` names its steps."""
    asked = settings.get(size)
    try:
        result = Task(problem, method, None, settings).price()  # not timed: it pays for imports and caches
        seconds = _best_time(problem, method, settings)
    except (InputError, ResourceError, UnsupportedError) as error:
        return Trial(method=method, steps=asked, status="refused", note=str(error))
    except Exception as error:  # a plugin may raise anything
        return Trial(method=method, steps=asked, status="failed", note=f"{type(error).__name__}: {error}")
    return Trial(
        method=method,
        steps=result.settings.get(size),
        value=result.value,
        error=result.error,
        true_error=_true_error(result.value, reference),
        states=result.states,
        seconds=seconds,
        note="" if result.converged else shortfall(result),
    )


def _true_error(value: float, reference: Result | None) -> float | None:
    if reference is None or reference.error is None:
        return None
    gap = abs(value - reference.value)
    return gap if gap > reference.error else None


def _best_time(problem: Problem, method: str, settings: Mapping[str, Any]) -> float:
    times: list[float] = []
    while len(times) < MOST_TIMED_RUNS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        Task(problem, method, None, settings).price()
        times.append(time.perf_counter() - start)
    return min(times)
