"""Where the fit of a model starts, and how far its parameters may go."""

import inspect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from asianlat.errors import InputError
from asianlat.models.base import Model
from asianlat.models.cev import CEV
from asianlat.models.heston import Bates, Heston
from asianlat.models.levy import CGMY, NIG, Kou, Merton, VarianceGamma

TRIALS = 300  # for a model that is not built in
ANY, POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
_HESTON = {"v0": POSITIVE, "kappa": POSITIVE, "theta": POSITIVE, "xi": POSITIVE, "rho": (-1.0, 1.0)}
_JUMPS = {"intensity": POSITIVE, "jump_mean": ANY, "jump_vol": POSITIVE}
RANGES: dict[type[Model], dict[str, tuple[float, float]]] = {
    Heston: _HESTON,
    Bates: _HESTON | _JUMPS,
    Merton: {"vol": POSITIVE} | _JUMPS,
    Kou: {
        "vol": POSITIVE,
        "intensity": POSITIVE,
        "up_probability": (0.0, 1.0),
        "up_rate": (1.0, math.inf),
        "down_rate": POSITIVE,
    },
    NIG: {"alpha": POSITIVE, "beta": ANY, "delta": POSITIVE},
    VarianceGamma: {"vol": POSITIVE, "nu": POSITIVE, "theta": ANY},
    CGMY: {"c": POSITIVE, "g": POSITIVE, "m": (1.0, math.inf), "y": (-50.0, 2.0)},
    CEV: {"vol": POSITIVE, "beta": ANY},
}


def starts(kind: type[Model], near: float, far: float) -> Iterator[dict[str, float]]:
    """Parameters to try, given the volatilities at the money of the first expiry and of the last."""
    if kind not in RANGES:
        yield from _guesses(kind, far)
        return
    for sign in (-1.0, 1.0):  # of the skew
        for size in (0.3, 1.0, 3.0):  # of the departure from a lognormal price
            heston = (near**2, 2 * size, far**2, 2.5 * size * far, 0.6 * sign)
            jumps = (0.5 / size, 0.5 * sign * far * size**0.5, 0.5 * far * size**0.5)
            slow, fast = 2 + 1.5 / (far * size), 2 + 4 / (far * size)  # the rates at which the tails fall
            up, down = (fast, slow) if sign < 0 else (slow, fast)
            values: dict[type[Model], tuple[float, ...]] = {
                Heston: heston,
                Bates: (*heston, *jumps),
                Merton: (0.8 * far, *jumps),
                Kou: (0.7 * far, 2 / size, 0.5 + 0.2 * sign, up, down),
                NIG: ((up + down) / 2, (down - up) / 2, far**2 * slow),
                VarianceGamma: (far, 0.2 * size, 0.4 * sign * far),
                CGMY: (far**2 * slow, down, up, 0.7),
                CEV: (far, 1 + 0.3 * sign * size),
            }
            yield dict(zip(RANGES[kind], values[kind], strict=True))


def _guesses(kind: type[Model], vol: float) -> Iterator[dict[str, float]]:
    """Its defaults, and then seeded values of many sizes. The model refuses those that it cannot take."""
    defaults: dict[str, Any] = {}
    for name, parameter in inspect.signature(kind).parameters.items():
        default, annotation = parameter.default, parameter.annotation
        if isinstance(default, float) or annotation in (float, "float"):
            defaults[name] = default
        elif default is parameter.empty:
            raise InputError(
                f"{kind.__name__}'s parameter {name} is not declared a float. "
                f"Give a model to start from: fit({kind.__name__}(...), market)."
            )
    if not defaults:
        raise InputError(f"{kind.__name__} has no parameter to fit.")
    yield {name: vol if value is inspect.Parameter.empty else value for name, value in defaults.items()}
    generator = np.random.default_rng(0)
    for _ in range(TRIALS):
        sizes = 10 ** generator.uniform(-1.5, 1.5, len(defaults))
        signs = generator.choice([1.0, -1.0], len(defaults), p=[0.75, 0.25])
        yield dict(zip(defaults, (signs * sizes).tolist(), strict=True))
