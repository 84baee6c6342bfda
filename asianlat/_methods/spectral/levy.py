"""The density lattice in frequency, for every European option under a Lévy model."""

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
ZERO_AND_ONE = np.array([0, -1j])  # as powers of the price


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
        with np.errstate(all="ignore"):
            at_zero, at_one = self._raw(ZERO_AND_ONE).tolist()
        slack = 1e-9 * (1 + abs(at_one))
        if not (math.isfinite(slack) and abs(at_one.imag) <= slack):
            raise InputError(
                f"{model!r} gives no finite forward: exponent(-1j) must be a real number, not {at_one}."
            )
        if abs(at_zero) > slack:
            raise InputError(f"{model!r} is no distribution: exponent(0) must be 0, not {at_zero}.")
        self._drift = at_one.real

    def _raw(self, u: Any) -> Any:
        values = np.asarray(self._model.exponent(u), complex)
        if values.shape != u.shape:
            raise InputError(f"The exponent of {self._model!r} must give one value for each of an array.")
        return values

    def moments(self, duration: float) -> Any:
        return self._moments

    def log_moments(self, powers: Any, durations: Any) -> Any:
        return durations * (self._raw(-1j * powers) - self._drift * powers)

    def yearly(self, powers: Any) -> Any:
        """log E[Rᵖ] over a year, for powers with real parts from 0 to 1."""
        logs = self._raw(-1j * powers) - self._drift * powers
        logs[powers == 0] = 0.0  # where a formula may divide 0 by 0
        if not (np.isfinite(logs.sum()) and logs.real.max() < 1e-6):
            place = (~np.isfinite(logs) | (logs.real >= 1e-6)).argmax()
            raise InputError(
                f"The exponent of {self._model!r} overflows, or is that of no distribution, at "
                f"u={-1j * powers[place]:.6g}."
            )
        return logs

    def geometric(self, chain: Chain, powers: Any) -> Any:
        total, rows, exposures = 0.0, max(BLOCK // len(powers), 1), chain.exposures
        for start in range(0, len(exposures), rows):
            own = chain.of_price(np.outer(exposures[start : start + rows], powers))
            total += chain.durations[start : start + rows] @ self.yearly(own.ravel()).reshape(own.shape)
        return total

    def arithmetic(self, chain: Chain, grid: Grid, terms: int) -> tuple[Floats, Floats]:
        rows = np.zeros((1, 2, grid.size // 2))
        rows[0, 0] = 1.0
        exponent = self.yearly(chain.of_price(grid.powers))
        advance(rows, chain.weights, chain.durations[::-1].copy(), exponent, *grid.layout)
        return rows[0, 0], rows[0, 1]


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
