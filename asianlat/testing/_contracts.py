"""Contracts that between them have every feature that a method declares, and their true prices.

Each feature is made to move the price a good deal, so that a method that ignores it is caught.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from asianlat._engine.task import Task
from asianlat._plugins.discovery import built_in
from asianlat._utils.types import Floats
from asianlat.baskets import BasketOption, JointMarket, Leg
from asianlat.contracts import AsianOption, AverageStrikeOption
from asianlat.curve import Curve
from asianlat.features import MODELS, Feature, are_correlated
from asianlat.market import Market
from asianlat.models.base import LevyModel, LocalVolModel
from asianlat.models.futures_vols import FuturesVols
from asianlat.problem import BASKET_FEATURES, Problem
from asianlat.result import Result

EXERCISES = Feature.EUROPEAN | Feature.BERMUDAN | Feature.AMERICAN
SCHEDULES = Feature.CONTINUOUS | Feature.EVEN_FIXINGS | Feature.UNEVEN_FIXINGS
MATURITY = 1.25
FLAT = Market(spot=80, rate=0.07, vol=0.3, dividend=0.03)
CURVED = Market(80, Curve([0.5, 1], [0.01, 0.08]), Curve([0.4, 1.25], [0.2, 0.33]), Curve([0.75], [0.03]))
STRIP = Market.from_forwards([0.3, 0.55, 0.9, MATURITY], [80, 90, 74, 84], CURVED.rate, CURVED.vol)
JOINT = JointMarket({"A": FLAT, "B": CURVED}, -0.4, 0.1)
BASKET = BasketOption(84, MATURITY, legs=[Leg("A", 0.6, fixings=3), Leg("B", 0.4, fixings=[0.5, 1.0])])


# A method for a kind of model is tried on the lognormal model in that guise, whose true prices are known.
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


GUISES = {Feature.LEVY: Brownian(0.27), Feature.LOCAL_VOL: ConstantVol(0.27)}

# Values that owe nothing to this library: Linetsky (2004), and Černý and Kyriakou (2011).
PUBLISHED = [
    (AsianOption(2, 1), Market(2, 0.18, 0.3), 0.2183875466, 1e-10),
    (AsianOption(2, 2), Market(2, 0.05, 0.5), 0.3500952190, 1e-10),
    (AsianOption(100, 1, fixings=np.linspace(0, 1, 13)), Market(100, 0.0367, 0.17801), 4.88196, 1e-5),
]


def contract(features: Feature, kind: str = "call", curved: Market = CURVED) -> Problem:
    """A problem with exactly these features, which must be able to go together."""
    terms: dict[str, Any] = {"kind": kind, "exercise": str((features & EXERCISES).name).lower()}
    if Feature.CONTINUOUS not in features:
        even = Feature.EVEN_FIXINGS in features
        times = MATURITY * (np.arange(1, 11) / 10 if even else np.array([0.45, 0.5, 0.5, 0.7, 0.82, 0.9]))
        if features == Feature.EUROPEAN | Feature.UNEVEN_FIXINGS:
            times /= 2  # so that discounting from the last fixing shows
        if Feature.SEASONED in features:
            times, terms["past_fixings"] = np.append([-0.3, -0.2, -0.1, 0], times), [70, 76, 93]
        terms["fixings"] = times
        if Feature.WEIGHTS in features:
            terms["weights"] = np.linspace(0.2, 2, len(times)) ** 2
    elif Feature.SEASONED in features:
        terms |= {"averaging_start": -0.5, "past_average": 77}
    elif Feature.FORWARD_START in features:
        terms["averaging_start"] = 0.5
    if Feature.EXERCISE_START in features:
        terms["exercise_start"] = 0.8 * MATURITY
    if Feature.GEOMETRIC in features:
        terms["average"] = "geometric"
    market = curved if Feature.CURVES in features else FLAT
    if Feature.BASKET in features:
        return Problem(replace(BASKET, kind=terms["kind"]), JOINT)
    if Feature.FUTURES_VOLS in features:
        market = replace(STRIP, vol=FuturesVols([0.4, 0.25, 0.33, 0.2], decay=1.0))
    elif model := features & MODELS:
        market = replace(market, vol=GUISES[model])
    if Feature.AVERAGE_STRIKE in features:
        return Problem(
            AverageStrikeOption(MATURITY, multiplier=0.96 if kind == "call" else 1.06, **terms), market
        )
    return Problem(AsianOption(78 if kind == "call" else 85, MATURITY, **terms), market)


def _possible(features: Feature) -> bool:
    if Feature.BASKET in features:
        return features == BASKET_FEATURES
    if Feature.FUTURES_VOLS in features and (
        Feature.EUROPEAN not in features or Feature.CONTINUOUS in features
    ):
        return False
    if features & MODELS and features & MODELS not in (*GUISES, Feature.FUTURES_VOLS):
        return False
    if Feature.EXERCISE_START in features and Feature.EUROPEAN in features:
        return False
    if Feature.CONTINUOUS not in features:
        return Feature.FORWARD_START not in features
    return not features & (Feature.BERMUDAN | Feature.WEIGHTS) and (
        Feature.SEASONED | Feature.FORWARD_START not in features
    )


def covering(supports: Feature, accepts: Callable[[Problem], bool]) -> list[Problem]:
    """Calls and puts in turn, on the combinations that `accepts` allows. Curves come as a strip too."""
    kinds = itertools.cycle(["call", "put"])
    combinations = dict.fromkeys(_combinations(supports, lambda f: _possible(f) and accepts(contract(f))))
    problems = [contract(features, next(kinds)) for features in combinations]
    problems += [contract(each, next(kinds), STRIP) for each in combinations if Feature.CURVES in each]
    if len(problems) == 1:
        problems.append(contract(problems[0].features, "put"))
    return [problem for problem in problems if accepts(problem)]


def _combinations(supports: Feature, fine: Callable[[Feature], bool]) -> Iterator[Feature]:
    """Each exercise on each schedule. Then, European and not, each further feature alone, and all."""
    extras = list(supports & ~(EXERCISES | SCHEDULES))
    bases: list[Feature] = []
    for exercise, schedule in itertools.product(supports & EXERCISES, supports & SCHEDULES):
        # A method may need a further feature, as a formula for geometric averages does.
        tries = (exercise | schedule | extra for extra in [Feature(0), *extras])
        bases += itertools.islice(filter(fine, tries), 1)
    yield from bases
    if BASKET_FEATURES in supports and fine(BASKET_FEATURES):
        yield BASKET_FEATURES
    for european in (True, False):
        group = [base for base in bases if (Feature.EUROPEAN in base) == european]
        for turn, extra in enumerate(extras if group else []):
            rotated = group[turn % len(group) :] + group
            yield from itertools.islice(filter(fine, (base | extra for base in rotated)), 1)
        for base in group[:1] + group[-1:]:
            yield functools.reduce(
                lambda most, extra: most | extra if fine(most | extra) else most, extras, base
            )


_own_methods = functools.cache(built_in)  # a plugin with a priority must not be its own judge


def true_price(problem: Problem) -> Result:
    """From the built-in automatic method, well below its default tolerance."""
    if are_correlated(problem.features):
        return Task(problem, "auto", 1e-8 * problem.size, {}, _own_methods()).price()
    return _true_price(problem.option, lognormal(problem.market))


def lognormal(market: Market) -> Market:
    """Without its guise."""
    return replace(market, vol=market.vol.vol) if isinstance(market.vol, Brownian | ConstantVol) else market


@functools.lru_cache(maxsize=512)
def _true_price(option: AsianOption | AverageStrikeOption, market: Market) -> Result:
    tol = (1e-12 if option.exercise == "european" else 4e-6) * market.spot
    return Task(Problem(option, market), "auto", tol, {}, _own_methods()).price()
