"""Backward induction by quadrature, for every option with early exercise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._methods.early_exercise._boundary import boundary
from asianlat._methods.early_exercise._grids import Grids, Resolution, Values, refuse_extremes
from asianlat._methods.early_exercise._timeline import Timeline
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.features import EUROPEAN_FORMS, Feature
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec, Sensitivities, hookimpl

POWERS = (0, 1.5, 2)  # of the time step, in the value of exercising only at the steps
RUNGS = 12
MEMORY = (1.5, 1 / 7, 1 / 150)  # the error, over the last change of the estimate and those before it
NOISE = 2e-5  # the error of the grids at a fineness of 1, as a share of the price's standard deviation
BUDGET = Cost(states=1e9, memory=4e8)  # a few seconds
EARLY_DOUBT = 10  # times within the tolerance that the error must be, to stop before the fifth rung
SLIGHT = 2e7  # states that are worth spending on a further opinion
ROWS = np.arange(-3.0, 5.0)  # today's, in bumps from the spot
NEAR, SPOT = slice(1, 6), 2  # the five around the spot, and its place among them
SLOPE, CURVATURE = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


@dataclass(frozen=True)
class Settings:
    tol: float


class Refinement:
    """Prices at ever finer resolutions, until the limit that they point to settles within the tolerance."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self._timeline = timeline = Timeline(problem)
        deviation, size = math.sqrt(timeline.variance), _size(problem)
        # A fixing today carries a bump into the sums, where interpolation is less smooth.
        self._bump = max((0.04 if problem.spot_weight else 0.003) * deviation, 1e-6)
        self._resolutions: list[Resolution] = []
        self._found: list[Values] = []
        self._error = math.inf
        noise, spread = NOISE * size * min(deviation, 1.0), timeline.spread()
        slack = max(0.1 * tol / size * min(spread / max(deviation, 1e-300), 1.0), 3e-4 * self._bump)
        states, memory = map(min, BUDGET, Cost.allowed())
        estimates: list[Floats] = []
        for resolution in _ladder(timeline, slack, noise / tol):
            grids = Grids(timeline, resolution, self._bump * ROWS)
            states -= grids.cost.states
            needless = self._error <= tol and grids.cost.states > SLIGHT
            if len(estimates) >= 2 and (needless or states < 0 or grids.cost.memory > memory):
                break
            self._resolutions.append(resolution)
            self._found.append(grids.roll_back())
            estimates.append(_waiting_value(self._resolutions, self._found))
            unseen = noise / resolution.fineness**5 + size * grids.blind_spot(spread)
            rounding = 100 * ROUNDING * (size + abs(estimates[-1][SPOT]))
            bumps = 0.2 * deviation / resolution.multiple / self._bump if timeline.counts.any() else 0.0
            self._error = float(_change(estimates, bumps) + unseen + rounding)
            # The first time steps can all be too long to see that it pays to exercise very soon.
            doubt = EARLY_DOUBT if timeline.counts.any() and len(estimates) < 5 else 1
            if len(estimates) >= 3 and doubt * self._error <= tol:
                break

    def estimate(self) -> Estimate:
        states = sum(values.states for values in self._found)
        return Estimate(_value(self._resolutions, self._found), self._error, states=states)

    def delta_and_gamma(self) -> tuple[float, float]:
        near, finest = _waiting_value(self._resolutions, self._found), self._found[-1]
        now, waiting = finest.now[0, NEAR], finest.waiting[0, NEAR]
        if now[SPOT] >= min(near[SPOT], waiting[SPOT]):
            near = now
        slope = float((near - near[SPOT]) @ SLOPE) / self._bump
        curvature = float((near - near[SPOT]) @ CURVATURE) / self._bump**2
        spot = self._timeline.problem.market.spot
        return slope / spot, (curvature - slope) / spot / spot

    def frozen(self, problem: Problem) -> float:
        """The value of a nearby problem, at the same resolutions."""
        timeline = Timeline(problem, counts=self._timeline.counts)
        resolutions = _extrapolated(self._resolutions)
        found = [Grids(timeline, each, self._bump * ROWS).roll_back() for each in resolutions]
        return _value(resolutions, found)


def _size(problem: Problem) -> float:
    """Of the prices in the payoff, in today's money."""
    option, spot = problem.option, problem.market.spot
    forwards = problem.forwards if problem.pieces is None else problem.pieces.forwards
    scale = 1.0 if isinstance(option, AsianOption) else max(option.multiplier, 1.0)
    return scale * max(spot, problem.discount * float(forwards.max(initial=spot)))


def _ladder(timeline: Timeline, slack: float, noise: float) -> Iterator[Resolution]:
    """`noise` is that of the grids at a fineness of 1, over the tolerance."""
    if not timeline.counts.any():
        return (Resolution(1, 0.6 * 1.4**rung, slack) for rung in range(RUNGS))
    # The fifth rung, often the last, gets an eighth of the tolerance.
    first = min(max(noise**0.2, 0.65), 3.0)
    return (Resolution(2**rung, first * 1.11**rung, slack) for rung in range(RUNGS))


def _extrapolated(resolutions: Sequence[Resolution]) -> Sequence[Resolution]:
    """The last few, from which the limit is taken."""
    return resolutions[-len(POWERS) :] if resolutions[-1].multiple > 1 else resolutions[-1:]


def _waiting_value(resolutions: Sequence[Resolution], found: Sequence[Values]) -> Floats:
    """The value of waiting, around the spot, as the time step vanishes."""
    steps = np.array([resolutions[-1].multiple / each.multiple for each in _extrapolated(resolutions)])
    waiting = [values.waiting[0, NEAR] for values in found[-len(steps) :]]
    limit: Floats = np.linalg.solve(steps[:, None] ** np.array(POWERS[: len(steps)]), waiting)[0]
    return limit


def _value(resolutions: Sequence[Resolution], found: Sequence[Values]) -> float:
    return float(max(_waiting_value(resolutions, found)[SPOT], found[-1].now[0, NEAR][SPOT]))


def _change(estimates: Sequence[Floats], bumps: float) -> float:
    """How far the last estimate may be from the limit.

    A change can vanish by chance. So those before it are not forgotten at once, and each includes that of
    the slope and the curvature over so many bumps, as the error near the boundary oscillates with the spot.
    """
    changes: list[float] = [
        math.hypot(change[SPOT], bumps * (change @ SLOPE), bumps**2 * (change @ CURVATURE))
        for change in (after - before for before, after in pairwise(estimates[-4:]))
    ]
    if len(changes) < 2:
        return 3 * changes[0] if changes else math.inf
    return max(share * change for share, change in zip(MEMORY, reversed(changes), strict=False))


def solve(problem: Problem, settings: Settings) -> Estimate:
    return Refinement(problem, settings.tol).estimate()


def sensitivities(problem: Problem, settings: Settings) -> Sensitivities:
    refinement = Refinement(problem, settings.tol)
    return Sensitivities(refinement.estimate(), *refinement.delta_and_gamma(), frozen=refinement.frozen)


def cost(problem: Problem, settings: Settings) -> Cost:
    """Of the two coarsest resolutions, which always run."""
    levels = max(len(problem.times), 6) * (2 if problem.option.exercise == "american" else 1)
    rows, sums = 50 + 12 * math.sqrt(levels), min(60 + 6 * math.sqrt(levels), 400)
    return Cost(levels * rows * sums, 24 * rows * sums + 1000 * levels)


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    early = Feature.BERMUDAN | Feature.AMERICAN | Feature.EXERCISE_START
    return [
        MethodSpec(
            name="quadrature",
            summary="Backward induction with exact Gaussian steps. The default for early exercise.",
            solve=solve,
            supports=(EUROPEAN_FORMS & ~Feature.EUROPEAN) | early | Feature.GEOMETRIC,
            settings=Settings,
            refuses=refuse_extremes,
            priority=80,
            cost=cost,
            sensitivities=sensitivities,
            boundary=boundary,
        )
    ]
