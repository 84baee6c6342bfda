"""The density lattice in frequency, for every European option under a Lévy model."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from asianlat._core.spectrum import advance
from asianlat._methods.spectral._chain import Chain
from asianlat._methods.spectral._grid import Grid
from asianlat._methods.spectral._pricing import FORMS, Pricer, Settings, refuses
from asianlat._utils import checks as check
from asianlat._utils.types import Floats
from asianlat.errors import InputError
from asianlat.features import Feature
from asianlat.models.base import LevyModel
from asianlat.problem import Problem
from asianlat.spec import MethodSpec, hookimpl

BLOCK = 1 << 16  # values of the exponent at a time
ZERO_AND_ONE = np.array([0, 1], complex)


class Brownian(LevyModel):
    """A lognormal price, on a clock that shows its total variance."""

    moments = (-math.inf, math.inf)

    def exponent(self, u: Any) -> Any:
        return -0.5 * u * u


class LevyProcess:
    """A `Process` with independent increments."""

    terms: tuple[int, ...] = (1, 1)

    def __init__(self, model: LevyModel, clock: Callable[[Floats], Floats] = np.asarray) -> None:
        self._model, self.clock = model, clock
        try:
            low, high = self._moments = tuple(map(float, model.moments))
        except (TypeError, ValueError):
            low = high = math.nan
        if not (low <= 0 and high >= 1):
            raise InputError(
                f"{model!r} has moments={check.shown(model.moments)}. They must be two powers, with low ≤ 0 "
                "and, for a finite forward, high ≥ 1."
            )
        self._drift: float | None = None
        self._kept: tuple[float, Any] = (0.0, None)  # a grid's period, and `yearly` at its powers

    def moments(self, duration: float) -> Any:
        return self._moments

    def log_moments(self, powers: Any, durations: Any) -> Any:
        return durations * self.yearly(powers)

    def yearly(self, powers: Any) -> Any:
        """log E[Rᵖ] over a year. The first call also asks the model for its drift."""
        u = -1j * (np.concatenate((powers, ZERO_AND_ONE)) if self._drift is None else powers)
        logs = np.asarray(self._model.exponent(u), complex)
        if logs.shape != u.shape:
            raise InputError(f"The exponent of {self._model!r} must give one value for each of an array.")
        if self._drift is None:
            self._drift, logs = self._checked_drift(*logs[-2:].tolist()), logs[:-2]
        return logs - self._drift * powers

    def _checked_drift(self, at_zero: complex, at_one: complex) -> float:
        slack = 1e-9 * (1 + abs(at_one))
        if not (math.isfinite(slack) and abs(at_one.imag) <= slack):
            raise InputError(
                f"{self._model!r} gives no finite forward: exponent(-1j) must be a real number, not {at_one}."
            )
        if abs(at_zero) > slack:
            raise InputError(f"{self._model!r} is no distribution: exponent(0) must be 0, not {at_zero}.")
        return at_one.real

    def _finite(self, powers: Any) -> Any:
        logs = self.yearly(powers)
        if not cmath.isfinite(logs.dot(logs)):
            logs[powers == 0] = 0.0  # where a formula may divide 0 by 0
            if len(bad := powers[~np.isfinite(logs)]):
                raise InputError(f"The exponent of {self._model!r} is not finite at u={-1j * bad[0]:.6g}.")
        return logs

    def on_grid(self, chain: Chain, grid: Grid) -> Any:
        """`yearly` at a grid's powers, and perhaps at more. A finer grid's serve a coarser one."""
        period, logs = self._kept
        if period != grid.period or 2 * len(logs) < grid.size:
            self._kept = grid.period, (logs := self._finite(chain.of_price(grid.powers())))
        return logs

    def geometric(self, chain: Chain, powers: Any) -> Any:
        total, rows = 0.0, max(BLOCK // len(powers), 1)
        for start in range(0, len(chain.durations), rows):
            own = chain.of_price(np.outer(chain.exposures[start : start + rows], powers))
            total += chain.durations[start : start + rows] @ self._finite(own.ravel()).reshape(own.shape)
        return total

    def arithmetic(self, chain: Chain, grid: Grid, terms: int) -> Floats:
        rows = np.zeros((1, 2, grid.size // 2))
        rows[0, 0] = grid.filter
        advance(rows, chain.weights, chain.durations, self.on_grid(chain, grid), *grid.layout)
        return rows


def process_of(problem: Problem) -> LevyProcess:
    market = problem.market
    if isinstance(market.vol, LevyModel):
        return LevyProcess(market.vol)
    return LevyProcess(Brownian(), lambda times: np.maximum.accumulate(market.variance(times)))


@hookimpl
def asianlat_methods() -> list[MethodSpec]:
    pricer = Pricer(process_of)
    return [
        MethodSpec(
            name="levy",
            summary="Carries the Fourier transform of the average. The default under jumps.",
            solve=pricer.solve,
            supports=FORMS | Feature.LEVY,
            settings=Settings,
            refuses=refuses,
            priority=40,
            reference="after Benhamou (2002) and Fusai and Meucci (2008)",
            complexity=1,
            sensitivities=pricer.sensitivities,
            solve_strikes=pricer.solve_strikes,
        )
    ]
