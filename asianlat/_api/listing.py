"""`methods`."""

import dataclasses

from asianlat._plugins.discovery import installed
from asianlat._utils.text import described, html_table
from asianlat.baskets import BasketOption, JointMarket
from asianlat.contracts import AsianOption, Option
from asianlat.features import MODELS, Feature
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.spec import MethodSpec


class MethodList(list[MethodSpec]):
    """A list that prints as a table."""

    def __repr__(self) -> str:
        return described([(spec.name, spec.summary) for spec in self]) if self else "[]"

    def _repr_html_(self) -> str:
        rows = [(spec.name, spec.summary, spec.reference or "") for spec in self]
        return html_table([("name", "summary", "reference"), *rows])


def methods(
    option: Option | BasketOption | None = None, market: Market | JointMarket | None = None
) -> list[MethodSpec]:
    """The registered methods, or those that can price this option and market.

    They come in the order that "auto" prefers, then by name.

    >>> from asianlat import AsianOption, Market, methods
    >>> methods(AsianOption(100, 1.0, fixings=12), Market(100, 0.05, 0.3))[0].name
    'density'
    """
    registry = installed()
    if option is not None and market is not None:
        return MethodList(registry.applicable(Problem(option, market)))
    features = Feature(0)
    if isinstance(option, BasketOption) or isinstance(market, JointMarket):
        features = Feature.BASKET
    elif option is not None:
        if isinstance(option, AsianOption) and option.barrier is not None:  # this market would decide it
            option, features = dataclasses.replace(option, barrier=None), Feature.BARRIER
        features |= Problem(option, Market(spot=1.0, rate=0.0, vol=0.0)).features
    elif market is not None:
        features = Problem(AsianOption(0.0, 0.0), market, _reduce=False).features & (Feature.CURVES | MODELS)
    return MethodList(registry.supporting(features))
