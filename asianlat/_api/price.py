"""`price`."""

import warnings
from typing import TYPE_CHECKING, Any

from asianlat._engine.blocks import price_alone
from asianlat._engine.task import Task, shortfall
from asianlat.contracts import Option
from asianlat.errors import ConvergenceWarning
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.result import Result

if TYPE_CHECKING:
    from asianlat.baskets import BasketOption, JointMarket


def price(
    option: "Option | BasketOption",
    market: "Market | JointMarket",
    method: str = "auto",
    *,
    tol: float | None = None,
    **settings: Any,
) -> Result:
    """Today's value of an option, with an estimate of its error.

    Args:
        option: An `AsianOption` or an `AverageStrikeOption`. Or a `BasketOption`.
        market: A `Market`. For a basket, a `JointMarket`.
        method: A name from `methods()`, or "auto" for the best that applies.
        tol: The absolute error to aim for. With "auto" it defaults to 1e-9 × spot for a European option on a
            lognormal price, 2e-5 × spot with early exercise, a barrier or a local volatility, and else
            1e-6 × spot. If it is not reached, a `ConvergenceWarning` is issued.
        **settings: The method's own. `steps=400` gives the value on that one lattice, and
            `steps=(200, 400)` extrapolates over both.

    Raises:
        InputError: An argument or a setting is not valid.
        UnsupportedError: The method cannot price this contract or this model.
        ResourceError: The work would pass the limit on memory or states.

    >>> from asianlat import AsianOption, Market, price
    >>> result = price(AsianOption(strike=100, maturity=1.0), Market(spot=100, rate=0.09, vol=0.3))
    >>> round(result, 6), result.error < 1e-7, result.method
    (8.828758, True, 'density')
    """
    if (result := price_alone(option, market, method, tol, settings)) is None:
        result = Task(Problem(option, market), method, tol, settings).price()
    if not result.converged:
        warnings.warn(shortfall(result), ConvergenceWarning, stacklevel=2)
    return result
