"""Refuses work that would take too much memory or time, before it starts."""

import dataclasses
from typing import Any

from asianlat.errors import ResourceError
from asianlat.problem import Problem
from asianlat.spec import MAX_MEMORY, MAX_STATES, Cost, MethodSpec

MAX_STEPS = 1_000_000  # also for methods that declare no cost


def fits(spec: MethodSpec, problem: Problem, settings: Any, limits: Cost) -> bool:
    if (getattr(settings, "steps", None) or 0) > MAX_STEPS:
        return False
    cost = spec.cost(problem, settings) if spec.cost else Cost(0, 0)
    return cost.states <= limits.states and cost.memory <= limits.memory


def require(spec: MethodSpec, problem: Problem, settings: Any, stride: int = 1) -> None:
    """Raises ResourceError, with a setting that would fit, if this passes a limit.

    Only multiples of `stride` are offered as steps.
    """
    limits = Cost.allowed()
    if fits(spec, problem, settings, limits):
        return
    values = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
    sizes = {name: value for name, value in values.items() if type(value) is int}
    remedies = {}
    for name in sizes:
        if largest := _largest_that_fits(
            spec, problem, settings, name, stride if name == "steps" else 1, limits
        ):
            remedies[name] = largest
    culprits = ", ".join(f"{name}={sizes[name]}" for name in remedies or sizes)
    subject = f"{spec.name!r} with {culprits}" if culprits else repr(spec.name)
    remedy = " or ".join(f"{name}={size}" for name, size in remedies.items())
    advice = f"{remedy} fits." if remedy else "No smaller value of one setting fits."
    raise ResourceError(f"{subject} {_excess(spec, problem, settings, limits)}. {advice}")


def _excess(spec: MethodSpec, problem: Problem, settings: Any, limits: Cost) -> str:
    if spec.cost is None or (getattr(settings, "steps", None) or 0) > MAX_STEPS:
        return f"passes the limit of {MAX_STEPS:,} steps"
    cost = spec.cost(problem, settings)
    if cost.memory > limits.memory:
        return f"needs about {_bytes(cost.memory)}; the limit is {_bytes(limits.memory)} ({MAX_MEMORY})"
    return f"needs about {cost.states:.3g} states; the limit is {limits.states:.3g} ({MAX_STATES})"


def _largest_that_fits(
    spec: MethodSpec, problem: Problem, settings: Any, name: str, unit: int, limits: Cost
) -> int:
    """Bisects on one setting. Gives 0 if no value of it fits."""
    low, high, best = 0, -(-getattr(settings, name) // unit), 0
    while high - low > 1:
        middle = (low + high) // 2
        try:
            fitting = fits(spec, problem, dataclasses.replace(settings, **{name: middle * unit}), limits)
        except ValueError:  # too small to be valid
            low = middle
            continue
        if fitting:
            low = best = middle
        else:
            high = middle
    return best * unit


def _bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5 or unit == "TB":
            break
        size /= 1000
    return f"{size:.3g} {unit}"
