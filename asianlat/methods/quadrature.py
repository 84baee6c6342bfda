"""Backward induction by quadrature, for every option with early exercise."""

import math
from dataclasses import dataclass

import numpy as np

from asianlat.methods._levels import Levels, Resolution
from asianlat.methods._timeline import Timeline
from asianlat.problem import EUROPEAN_FORMS, Feature, Problem
from asianlat.spec import Estimate, MethodSpec, hookimpl

MULTIPLES = (1, 2, 4, 8, 16, 32, 64, 128, 256)  # of the fewest time steps
POWERS = (1, 1.5, 2)  # of the time step, in the error of exercising only at the steps
MAX_STATES = 5e8
MAX_VARIANCE = 100.0
STENCIL = np.arange(-3.0, 5.0)  # today's rows
SPOT = 3  # its place among them


@dataclass(frozen=True)
class Settings:
    tol: float


def solve(problem: Problem, settings: Settings) -> Estimate:
    timeline, tol = Timeline(problem), settings.tol
    deviation = math.sqrt(problem.market.variance(problem.option.maturity))
    offsets = max(0.003 * deviation, 1e-6) * STENCIL
    slack = max(0.1 * tol / problem.market.spot, 1e-6 * deviation, 1e-10)
    values, limits, multiples, states = [], [], [], 0
    for rung in range(9):
        if timeline.counts.any():
            resolution = Resolution(MULTIPLES[rung], 0.85 * MULTIPLES[rung] ** 0.15, slack)
        else:
            resolution = Resolution(1, 0.6 * 1.4**rung, slack)
        levels = Levels(timeline, resolution, offsets, np.zeros(1))
        if rung > 2 and states + levels.size()[0] > MAX_STATES:
            break
        payoffs, waiting, used = levels.roll_back()
        states += used
        values.append(waiting[0, SPOT])
        multiples.append(resolution.multiple)
        if timeline.counts.any():
            last = np.array(multiples[-4:], dtype=float)
            limits.append(
                np.linalg.solve(last[:, None] ** -np.array((0, *POWERS))[: len(last)], values[-4:])[0]
            )
        else:
            limits.append(values[-1])
        if rung >= 2:
            error = (
                max(abs(limits[-1] - limits[-2]), abs(limits[-2] - limits[-3]) / 10)
                + levels.merged * problem.market.spot
            )
            if error <= tol:
                break
    return Estimate(max([limits[-1], *payoffs[:, 0, SPOT]]), error, states=states)


def refuse(problem: Problem) -> str | None:
    if problem.market.variance(problem.option.maturity) > MAX_VARIANCE:
        return f"the total variance, vol²·t, is above {MAX_VARIANCE:g}"
    return None


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    return [
        MethodSpec(
            name="quadrature",
            summary="Backward induction with exact Gaussian steps. The default for early exercise.",
            solve=solve,
            supports=(EUROPEAN_FORMS & ~Feature.EUROPEAN)
            | Feature.BERMUDAN
            | Feature.AMERICAN
            | Feature.GEOMETRIC
            | Feature.EXERCISE_START,
            settings=Settings,
            refuses=refuse,
            priority=80,
        )
    ]
