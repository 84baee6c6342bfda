"""`greeks`."""

import warnings
from typing import Any

from asianlat._engine.blocks import greeks_alone
from asianlat._engine.sensitivities import greeks_of
from asianlat._engine.task import Task, shortfall
from asianlat._resolving.subclasses import refuse_overrides
from asianlat.baskets import BasketOption, JointMarket
from asianlat.contracts import Option
from asianlat.errors import ConvergenceWarning
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.result import Greeks


def greeks(
    option: Option | BasketOption,
    market: Market | JointMarket,
    method: str = "auto",
    *,
    tol: float | None = None,
    **settings: Any,
) -> Greeks:
    """The value of an option and its sensitivities. The arguments are those of `price`.

    >>> from asianlat import AsianOption, Market, greeks
    >>> found = greeks(AsianOption(100, 1.0, fixings=12), Market(spot=100, rate=0.05, vol=0.3))
    >>> round(found.delta, 4), round(found.vega, 3), len(found.fixing_deltas)
    (0.5759, 23.263, 12)
    """
    if (found := greeks_alone(option, market, method, tol, settings)) is None:
        task = Task(Problem(option, market), method, tol, settings)
        if isinstance(market, Market):
            refuse_overrides(market, "Greeks")
        found, _ = greeks_of(task)
    if not found.result.converged:
        warnings.warn(shortfall(found.result), ConvergenceWarning, stacklevel=2)
    return found
