"""What the checks take as the true price of a contract."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from asianlat._engine.task import Task, default_tol
from asianlat._plugins.discovery import built_in
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption, Barrier, Option
from asianlat.features import MODELS, Feature, are_correlated
from asianlat.market import Market
from asianlat.models.base import LevyModel, LocalVolModel, Model
from asianlat.models.cev import CEV
from asianlat.models.heston import Bates, Heston
from asianlat.models.levy import NIG, Kou, Merton, VarianceGamma
from asianlat.problem import Problem

SIMULATION = "monte-carlo"  # the one method that takes every model, and shares no numerics with the others
GUISE_VOL = 0.27


@dataclass(frozen=True)
class Brownian(LevyModel):
    vol: float
    moments = (-math.inf, math.inf)

    def exponent(self, u: Any) -> Any:
        return -0.5 * (self.vol * u) ** 2


@dataclass(frozen=True)
class ConstantVol(LocalVolModel):
    vol: float

    def local_vol(self, time: float, prices: Floats) -> Floats:
        return np.full(np.shape(prices), self.vol)


# The lognormal model as one of each kind. Its prices come from other methods than those for the kind.
GUISES: dict[Feature, Model] = {
    Feature.LEVY: Brownian(GUISE_VOL),
    Feature.LOCAL_VOL: ConstantVol(GUISE_VOL),
    Feature.STOCHASTIC_VOL: Heston(v0=GUISE_VOL**2, kappa=1, theta=GUISE_VOL**2, xi=0, rho=-0.5),
}


def _monthly(vol: float | Model, kind: Any = "call", barrier: Barrier | None = None) -> tuple[Option, Market]:
    return AsianOption(100, 1, kind, fixings=12, barrier=barrier), Market(100, 0.05, vol)


# Values that owe nothing to this library's code, and how far each can be trusted.
KNOWN = [
    # Linetsky (2004), and Černý and Kyriakou (2011).
    (AsianOption(2, 1), Market(2, 0.18, 0.3), 0.2183875466, 1e-10),
    (AsianOption(2, 2), Market(2, 0.05, 0.5), 0.3500952190, 1e-10),
    (AsianOption(100, 1, fixings=np.linspace(0, 1, 13)), Market(100, 0.0367, 0.17801), 4.88196, 1e-5),
    # From the separate programs behind jumps.json, heston.json and local_vol.json in tests/data.
    (AsianOption(100, 1), Market(100, 0.05, Merton(0.12, 0.4, -0.12, 0.18)), 5.0048149864, 1e-8),
    (*_monthly(Kou(0.15, 3, 0.2, 25, 10)), 7.3449799894, 1e-8),
    (*_monthly(NIG(15, -5, 0.5)), 5.9977686393, 1e-8),
    (*_monthly(VarianceGamma(0.17875, 0.13317, -0.30649)), 6.2644693969, 1e-8),
    (*_monthly(Heston(0.04, 1.5, 0.04, 0.5, -0.7), "put"), 3.3848821859, 8e-8),
    (*_monthly(Bates(0.04, 2, 0.04, 0.3, -0.6, 0.4, -0.12, 0.18)), 6.9167493742, 3e-8),
    (*_monthly(CEV(0.3, 0.5, 100)), 8.4883379638, 1e-7),
    (*_monthly(0.3, "put", Barrier(80, "down-and-in")), 5.273108698, 1e-7),
    (*_monthly(CEV(0.3, 0.5, 100), "call", Barrier(90, "down-and-out")), 7.675921238, 2e-6),
]

own_methods = functools.cache(built_in)  # a plugin with a priority must not be its own judge


class Truth(NamedTuple):
    value: float
    doubt: float
    is_sharp: bool  # False if it is simulated, or from the very method that is being checked


def true_price(problem: Problem, checked: str | None = None) -> Truth | None:
    """From the built-in automatic method, well below its default tolerance.

    With a model or a barrier, simulation stands in where there is no such method, or it is the `checked` one.
    """
    if are_correlated(problem.features):
        result = Task(problem, "auto", 1e-8 * problem.size, {}, own_methods()).price()
        return Truth(result.value, result.error or 0.0, True)
    problem = Problem(problem.option, lognormal(problem.market))
    automatic = own_methods().automatic(problem)
    itself = automatic is not None and automatic.name == checked
    doubtful = itself and bool(problem.features & (MODELS | Feature.BARRIER))
    if (automatic is None or doubtful) and checked != SIMULATION and can_simulate(problem):
        return simulated(problem.option, problem.market)
    return (
        None
        if automatic is None
        else _automatic(problem.option, problem.market)._replace(is_sharp=not doubtful)
    )


def can_simulate(problem: Problem) -> bool:
    return any(spec.name == SIMULATION for spec in own_methods().applicable(problem))


@functools.lru_cache(maxsize=512)
def simulated(option: Option, market: Market) -> Truth:
    """Its doubt is three times the 95% half-width, so that chance fails no one."""
    result = Task(
        Problem(option, market), SIMULATION, None, {"paths": 2**14, "seed": 1}, own_methods()
    ).price()
    return Truth(result.value, 3 * (result.error or 0.0), False)


@functools.lru_cache(maxsize=512)
def _automatic(option: Option, market: Market) -> Truth:
    problem = Problem(option, market)
    plain = option.exercise == "european" and not problem.features & (MODELS | Feature.BARRIER)
    result = Task(problem, "auto", default_tol(problem) / (1000 if plain else 5), {}, own_methods()).price()
    return Truth(result.value, result.error or 0.0, True)


def lognormal(market: Market) -> Market:
    """Without its guise."""
    return replace(market, vol=GUISE_VOL) if market.vol in GUISES.values() else market


def in_guise(problem: Problem) -> Problem:
    """With the lognormal model, in the guise of the problem's kind."""
    return Problem(problem.option, replace(problem.market, vol=GUISES[problem.features & MODELS]))
