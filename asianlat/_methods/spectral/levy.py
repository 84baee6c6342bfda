"""The density lattice in frequency, for every European option under a Lévy model."""

import math
from typing import Any

import numpy as np

from asianlat._core import inversion
from asianlat._core.block import Block
from asianlat._core.processes import LevyProcess
from asianlat._methods.spectral._pricing import FORMS, Pricer, Settings, refuses
from asianlat.features import Feature
from asianlat.models.base import LevyModel
from asianlat.spec import Cost, MethodSpec, hookimpl


class Brownian(LevyModel):
    """A lognormal price, on a clock that shows its total variance."""

    moments = (-math.inf, math.inf)

    def exponent(self, u: Any) -> Any:
        return -0.5 * u * u


def process_of(model: object) -> LevyProcess:
    return LevyProcess(model if isinstance(model, LevyModel) else Brownian())


@np.errstate(all="ignore")  # moments overflow far out, and what does is left out
def solve_block(block: Block, settings: Settings) -> None:
    if settings.points is None:
        inversion.solve_block(block, process_of, Cost.allowed)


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
            solve_block=solve_block,
        )
    ]
