"""For any method that has `steps`: rounding them, extrapolating over them and refining them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._analytics.extrapolation import richardson
from asianlat._engine import limits
from asianlat._engine.single_run import solve
from asianlat._plugins.settings import Schema
from asianlat.errors import InputError
from asianlat.problem import Problem
from asianlat.spec import Cost, Estimate, MethodSpec

Steps = int | tuple[int, ...]

FEWEST_PROBE_STEPS = 8  # a coarser lattice says nothing of the error of a finer one
REGULAR_STEPS = 50  # with fewer, the later terms of the error may be as large as the first
# Lattices that the user did not size get these shares of the limit on states.
REFINEMENT_SHARE = 0.1  # to reach a tolerance: seconds
UNASKED_SHARE = 0.02  # otherwise: under a second


class Ladder:
    """One problem, solved at several numbers of steps."""

    def __init__(self, spec: MethodSpec, schema: Schema, problem: Problem, values: Mapping[str, Any]) -> None:
        self._spec, self._schema, self._problem, self._values = spec, schema, problem, values
        self._stride = problem.stride
        self._solved: dict[int, Estimate] = {}
        self.steps: Steps = self._rounded(values["steps"])
        self._finest_settings = self._settings(self.steps if isinstance(self.steps, int) else self.steps[-1])

    @property
    def converges(self) -> bool:
        spec = self._spec
        return spec.order is not None and (
            not spec.converges or spec.converges(self._problem, self._finest_settings)
        )

    def economise(self) -> None:
        """Drops to one lattice where many fixings have made the default sequence slow."""
        steps = self.steps
        if (
            isinstance(steps, tuple)
            and steps[0] == self._stride
            and not self._affordable(steps[-1], UNASKED_SHARE)
        ):
            self.steps = self._stride

    def estimate(self) -> Estimate:
        """The value at `steps`, extrapolated if they are several."""
        if isinstance(self.steps, int):
            return self._solve(self.steps)
        value = self._extrapolated(self.steps)
        error = self._error(self.steps, value) if self.converges else None
        counts = [estimate.states for estimate in self._solved.values() if estimate.states is not None]
        return Estimate(max(value, 0.0), error, states=sum(counts) if counts else None)

    def value(self) -> float:
        """The same value, without the work of estimating its error."""
        return (
            self._solve(self.steps).value if isinstance(self.steps, int) else self._extrapolated(self.steps)
        )

    def refine(self, tol: float) -> Estimate:
        """Doubles `steps` until the error is within `tol` or the next lattice would cost too much."""
        if isinstance(self.steps, int):
            self.steps = self._rounded((max(self.steps // 2, 1), self.steps))
        assert isinstance(self.steps, tuple)
        while True:
            estimate = self.estimate()
            assert estimate.error is not None
            finer = 2 * self.steps[-1]
            if estimate.error <= tol or not self._affordable(finer, REFINEMENT_SHARE):
                return estimate
            self.steps = (*self.steps[1:], finer)

    def _affordable(self, steps: int, share: float) -> bool:
        allowed = Cost.allowed()
        allowed = allowed._replace(states=share * allowed.states)
        if self._spec.cost is None and math.log(steps) * (self._spec.complexity or 2) > math.log(
            allowed.states
        ):
            return False
        return limits.fits(self._spec, self._problem, self._settings(steps), allowed)

    def _error(self, steps: Sequence[int], value: float) -> float:
        """Compares the extrapolated value with the same rule on other lattices.

        The gap between two lattices is no guide alone: it vanishes wherever their errors happen to be equal.
        So up to two coarser ones are solved too, which costs little, or else a finer one, if that is quick.
        """
        ladder, width = list(steps), len(steps)
        while len(ladder) < width + 2 and (probe := self._coarser(ladder[0])):
            ladder.insert(0, probe)
        finer = self._round(steps[-1] + (steps[-1] + 1) // 2)
        if len(ladder) == width and self._affordable(finer, UNASKED_SHARE):
            ladder.append(finer)
        windows = [ladder[i : i + width] for i in range(len(ladder) - width + 1)]
        gaps = [abs(self._extrapolated(window) - value) for window in windows]
        correction = abs(self._solve(steps[-1]).value - value)
        rounding = ROUNDING * steps[-1] * (self._problem.size + abs(value))
        if len(windows) < 3:
            return 2 * max(*gaps, correction) + rounding
        # Coarse lattices can agree by chance. The next term of the error is then judged from the first.
        assert self._spec.order is not None
        next_term = correction * math.prod(
            min(REGULAR_STEPS / n, 1.0) ** self._spec.order for n in steps[:-1]
        )
        return max(2 * gaps[1], gaps[0], next_term) + rounding

    def _coarser(self, steps: int) -> int | None:
        probe = self._round(steps // 2)
        if not FEWEST_PROBE_STEPS <= probe < steps:
            return None
        try:
            self._solve(probe)
        except InputError:  # too few steps for this lattice
            return None
        return probe

    def _extrapolated(self, steps: Sequence[int]) -> float:
        assert self._spec.order is not None
        # The finest goes first, so that work beyond the limits is refused before any is done.
        values = [self._solve(count).value for count in reversed(steps)]
        return richardson(steps, values[::-1], self._spec.order)

    def _solve(self, steps: int) -> Estimate:
        if steps not in self._solved:
            self._solved[steps] = solve(self._spec, self._problem, self._settings(steps), self._stride)
        return self._solved[steps]

    def _settings(self, steps: int) -> Any:
        return self._schema.build({**self._values, "steps": steps})

    def _round(self, steps: int) -> int:
        return -(-steps // self._stride) * self._stride

    def _rounded(self, steps: Steps) -> Steps:
        if isinstance(steps, int):
            return self._round(steps)
        rounded = [0]
        for count in steps:
            rounded.append(self._round(max(count, rounded[-1] + 1)))  # two must not round to the same
        return tuple(rounded[1:])
