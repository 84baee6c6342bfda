"""A user's subclass of `Market` that overrides a method. That is honoured in full, or refused."""

import numpy as np

from asianlat._utils.types import Floats
from asianlat.contracts import Option
from asianlat.curve import Curve
from asianlat.errors import UnsupportedError
from asianlat.market import Market


def overrides(market: Market) -> list[str]:
    kind = type(market)
    names = () if kind is Market else ("forward", "variance", "discount")
    return [name for name in names if getattr(kind, name) is not getattr(Market, name)]


def refuse_overrides(market: Market, purpose: str) -> None:
    if names := overrides(market):
        raise UnsupportedError(
            f"{type(market).__name__} overrides {' and '.join(names)}, which cannot be honoured for "
            f"{purpose}. "
            "Describe the market by a Curve, by Market.from_forwards or by a Model."
        )


def sampled(market: Market, option: Option) -> Market:
    """A plain market with the same values at every time that the option's price depends on."""
    if not (names := overrides(market)):
        return market
    if option.exercise != "european":
        refuse_overrides(market, "early exercise")
    end = max(option.maturity, 0.0)
    if option.fixings is None:
        if names != ["discount"] or market.futures is not None:
            refuse_overrides(market, "a continuous average")
        times = market.knots(0.0, end)
    elif isinstance(option.fixings, int):
        times = np.arange(1, option.fixings + 1) / option.fixings * end
    else:
        times = np.array([*option.fixings, *([] if hasattr(option, "strike") else [end])])
    times = np.unique(times[times > 0])
    paid = np.union1d(times, [time for time in (end, option.payment) if time])
    times, paid = (each if len(each) else np.array([1e-12]) for each in (times, paid))

    def at(name: str, when: Floats) -> Floats:
        return np.array([float(getattr(market, name)(time)) for time in when.tolist()])

    rates = -np.log(at("discount", paid)) / paid
    yields = rates[paid.searchsorted(times)] - np.log(at("forward", times) / market.spot) / times
    vol = Curve(times, np.sqrt(at("variance", times) / times)) if "variance" in names else market.vol
    return Market(market.spot, Curve(paid, rates), vol, Curve(times, yields))
