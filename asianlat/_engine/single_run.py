"""Runs a method once, within the limits, and checks what it returns."""

import math
from typing import Any

from asianlat._engine import limits
from asianlat._utils import checks as check
from asianlat.errors import AsianlatError
from asianlat.problem import Problem
from asianlat.spec import Estimate, MethodSpec


def solve(spec: MethodSpec, problem: Problem, settings: Any, stride: int = 1) -> Estimate:
    require_room(spec, problem, settings, stride)
    return checked(spec, spec.solve(problem, settings))


def require_room(spec: MethodSpec, problem: Problem, settings: Any, stride: int = 1) -> None:
    if spec.cost is not None or hasattr(settings, "steps"):
        limits.require(spec, problem, settings, stride)


def checked(spec: MethodSpec, estimate: object) -> Estimate:
    if not isinstance(estimate, Estimate):
        raise AsianlatError(f"{spec.name!r} returned {check.shown(estimate)}, which is not an Estimate.")
    try:
        total = estimate.value + (estimate.error or 0.0) + (estimate.lower or 0.0) + (estimate.upper or 0.0)
        sound = math.isfinite(total) and (estimate.error is None or estimate.error >= 0)
    except TypeError:
        sound = False
    if not sound:
        raise AsianlatError(f"{spec.name!r} failed to give a finite price and error: it returned {estimate}.")
    return estimate
