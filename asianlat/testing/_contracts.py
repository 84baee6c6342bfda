"""Contracts that between them have every feature that a method declares.

Each feature is made to move the price a good deal, so that a method that ignores it is caught.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from asianlat.baskets import BasketOption, JointMarket, Leg
from asianlat.contracts import AsianOption, AverageStrikeOption, Barrier
from asianlat.curve import Curve
from asianlat.features import MODELS, Feature
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.models.cev import CEV
from asianlat.models.futures_vols import FuturesVols
from asianlat.models.heston import Bates, Heston
from asianlat.models.levy import CGMY, NIG, Kou, Merton, VarianceGamma
from asianlat.problem import BASKET_FEATURES, Problem

EXERCISES = Feature.EUROPEAN | Feature.BERMUDAN | Feature.AMERICAN
SCHEDULES = Feature.CONTINUOUS | Feature.EVEN_FIXINGS | Feature.UNEVEN_FIXINGS
MATURITY = 1.25
FLAT = Market(spot=80, rate=0.07, vol=0.3, dividend=0.03)
CURVED = Market(80, Curve([0.5, 1], [0.01, 0.08]), Curve([0.4, 1.25], [0.2, 0.33]), Curve([0.75], [0.03]))
STRIP = Market.from_forwards([0.3, 0.55, 0.9, MATURITY], [80, 90, 74, 84], CURVED.rate, CURVED.vol)
JOINT = JointMarket({"A": FLAT, "B": CURVED}, -0.4, 0.1)
BASKET = BasketOption(84, MATURITY, legs=[Leg("A", 0.6, fixings=3), Leg("B", 0.4, fixings=[0.5, 1.0])])


MODEL_KINDS = {
    Feature.LEVY: (
        Kou(vol=0.15, intensity=3, up_probability=0.3, up_rate=12, down_rate=8),
        NIG(alpha=12, beta=-4, delta=0.7),
        Merton(vol=0.18, intensity=1, jump_mean=-0.12, jump_vol=0.18),
        VarianceGamma(vol=0.25, nu=0.1, theta=-0.3),
        CGMY(c=0.3, g=5, m=10, y=1.1),
    ),
    Feature.STOCHASTIC_VOL: (
        Heston(v0=0.06, kappa=2, theta=0.1, xi=0.5, rho=-0.6),
        Bates(v0=0.06, kappa=2, theta=0.04, xi=0.3, rho=-0.4, intensity=0.6, jump_mean=-0.12, jump_vol=0.18),
    ),
    Feature.LOCAL_VOL: (CEV(vol=0.36, beta=0.3, level=60),),
}


def contract(
    features: Feature,
    kind: str = "call",
    curved: Market = CURVED,
    model: Model | None = None,
    knock: str = "out",
) -> Problem:
    """A problem with exactly these features, which must be able to go together. A kind needs its `model`."""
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
    if Feature.BARRIER in features:
        level, side = (115, "up") if kind == "call" else (58, "down")
        terms["barrier"] = Barrier(level, cast(Any, f"{side}-and-{knock}"))
    market = curved if Feature.CURVES in features else FLAT
    if Feature.BASKET in features:
        return Problem(replace(BASKET, kind=terms["kind"]), JOINT)
    if Feature.FUTURES_VOLS in features:
        market = replace(STRIP, vol=FuturesVols([0.4, 0.25, 0.33, 0.2], decay=1.0))
    elif model is not None:
        market = replace(market, vol=model)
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
    if Feature.BARRIER in features and (
        Feature.EUROPEAN not in features or features & (Feature.AVERAGE_STRIKE | Feature.FUTURES_VOLS)
    ):
        return False
    if Feature.EXERCISE_START in features and Feature.EUROPEAN in features:
        return False
    if Feature.CONTINUOUS not in features:
        return Feature.FORWARD_START not in features
    return not features & (Feature.BERMUDAN | Feature.WEIGHTS) and (
        Feature.SEASONED | Feature.FORWARD_START not in features
    )


def covering(supports: Feature, accepts: Callable[[Problem], bool]) -> list[Problem]:
    """Under the lognormal model, and then again under each kind of model that is declared."""
    problems = _covering(supports & ~(MODELS & ~Feature.FUTURES_VOLS), accepts, [None])
    for kind, models in MODEL_KINDS.items():
        if kind in supports:
            problems += _covering(supports & ~(MODELS | Feature.BASKET), accepts, models)
    return problems


def _covering(
    supports: Feature, accepts: Callable[[Problem], bool], models: Sequence[Model | None]
) -> list[Problem]:
    """Calls and puts in turn, and so the models, on the combinations that `accepts` allows.

    Curves come as a strip too, and a barrier in each of its four kinds.
    """
    kinds, turns = itertools.cycle(["call", "put"]), itertools.count()

    def accepted(features: Feature, kind: str = "call", turn: int = 0, **terms: Any) -> list[Problem]:
        turn %= len(models)
        tries = (contract(features, kind, model=model, **terms) for model in [*models[turn:], *models[:turn]])
        return list(itertools.islice(filter(accepts, tries), 1))

    combinations = list(dict.fromkeys(_combinations(supports, lambda f: _possible(f) and bool(accepted(f)))))
    problems = [problem for each in combinations for problem in accepted(each, next(kinds), next(turns))]
    for each in combinations:
        if Feature.CURVES in each:
            problems += accepted(each, next(kinds), next(turns), curved=STRIP)
    barred = [each for each in combinations if Feature.BARRIER in each]
    if barred:
        problems += accepted(barred[0], "put") + accepted(barred[0], "call", knock="in")
        problems += accepted(barred[-1], "put", knock="in")
    return problems + (accepted(combinations[0], "put") if len(problems) == 1 else [])


def _combinations(supports: Feature, fine: Callable[[Feature], bool]) -> Iterator[Feature]:
    """Each exercise on each schedule. Then, European and not, each further feature alone, and all."""
    extras = list(supports & ~(EXERCISES | SCHEDULES))
    bases: list[Feature] = []
    for exercise, schedule in itertools.product(supports & EXERCISES, supports & SCHEDULES):
        # A method may need a further feature, as a formula for geometric averages does.
        tries = (exercise | schedule | extra for extra in [Feature(0), *extras])
        bases += itertools.islice(filter(fine, tries), 1)
    yield from bases
    if Feature.BARRIER in supports:  # watching it all the time is another problem than at fixings
        yield from filter(fine, (base | Feature.BARRIER for base in bases))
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
