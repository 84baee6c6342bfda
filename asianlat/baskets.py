"""Options on several averages at once, and the market of several underlyings."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from asianlat._core.records import make_plain
from asianlat._utils import checks as check
from asianlat._utils import correlations, unit_mistakes
from asianlat._utils.records import FrozenDict, PlainForms
from asianlat._utils.types import Numbers
from asianlat.contracts import SCHEDULE_FORMS, check_payment, checked_schedule
from asianlat.curve import Curve
from asianlat.errors import InputError, UnsupportedError
from asianlat.market import Market, as_rate
from asianlat.models.base import Model
from asianlat.models.futures_vols import FuturesVols


@dataclass(frozen=True)
class Leg:
    """One average of a `BasketOption`.

    Args:
        underlying: The name of a market in the `JointMarket`.
        quantity: What multiplies the average. It may be negative.
        fixings: A count or a list of times, as for `AsianOption`, like `weights` and `past_fixings`.
        past_fixings: As they enter the average: converted, if the leg is.
        fx: The name of the market of an exchange rate, in units of the payment currency for one of the
            underlying's. Each fixing is converted at its own day's rate.
        quanto: With `fx`: the fixings are not converted, but taken as numbers.
    """

    underlying: str
    quantity: float = 1.0
    _: KW_ONLY
    fixings: int | Numbers
    weights: Numbers | None = None
    past_fixings: Numbers = ()
    fx: str | None = None
    quanto: bool = False

    def __post_init__(self) -> None:
        if self.fixings is None:
            raise InputError(
                "fixings=None must be a count or a list of times: a leg has no continuous average."
            )
        make_plain(self, _LEG_FORMS)
        if self.quanto and self.fx is None:
            raise InputError("quanto=True needs fx, whose correlation with the underlying moves its forward.")
        if self.fx == self.underlying:
            raise InputError(f"fx={self.fx!r} must be another market than the leg's underlying.")


@dataclass(frozen=True)
class BasketOption:
    """A European option on the sum of each leg's quantity times its average.

    Args:
        strike: It may be negative.
        maturity: When the option expires. It may be 0 or negative while `payment` is not.
        kind: "call" or "put".
        legs: Two may name one underlying, as for one average less another.
        payment: When the payoff is paid. None means at maturity.

    >>> import asianlat as al
    >>> markets = {"BRENT": al.Market(75, 0.04, 0.3), "WTI": al.Market(71, 0.04, 0.33)}
    >>> spread = al.BasketOption(4, 1.0, legs=[al.Leg("BRENT", 1, fixings=12), al.Leg("WTI", -1, fixings=12)])
    >>> round(al.price(spread, al.JointMarket(markets, correlation=0.9, rate=0.04)), 3)
    2.532
    """

    strike: float
    maturity: float
    kind: Literal["call", "put"] = "call"
    _: KW_ONLY
    legs: Sequence[Leg]
    payment: float | None = None

    def __post_init__(self) -> None:
        make_plain(self, _BASKET_FORMS)
        check_payment(self.payment, self.maturity)
        for place, leg in enumerate(self.legs):
            try:
                checked_schedule(leg.fixings, leg.weights, leg.past_fixings, self.maturity)
            except InputError as error:
                raise InputError(f"legs[{place}], on {leg.underlying}: {error}") from None
        if self.maturity > unit_mistakes.LONGEST_MATURITY:
            unit_mistakes.of_days("maturity", self.maturity)


@dataclass(frozen=True, eq=False)
class JointMarket:
    """Several lognormal markets, and how they move together.

    Args:
        markets: By name. Each is flat, has curves, or has `FuturesVols`.
        correlation: One number for every pair, or a matrix in the order of `markets`. Between futures of two
            underlyings it is multiplied by exp(−d·|Tᵢ − Tⱼ|), where d is the smaller of their decays.
        rate: It discounts the payoff: a number or a `Curve`.
    """

    markets: Mapping[str, Market]
    correlation: Any
    rate: float | Curve

    def __post_init__(self) -> None:
        if not isinstance(self.markets, Mapping) or not self.markets:
            raise InputError(f"markets={check.shown(self.markets)} must map one or more names to markets.")
        for name, market in self.markets.items():
            if not isinstance(market, Market):
                raise InputError(
                    f"markets[{_name('A name', name)!r}]={check.shown(market)} must be a Market."
                )
            if isinstance(market.vol, Model) and not isinstance(market.vol, FuturesVols):
                raise UnsupportedError(
                    f"A JointMarket takes only lognormal markets, but {name} has {market.vol!r}."
                )
        names, given = list(self.markets), self.correlation
        if hasattr(given, "columns") and set(given.columns) == set(given.index) == set(names):
            given = given.loc[names, names]  # a DataFrame may have them in another order
        if hasattr(given, "__len__") and getattr(given, "ndim", None) != 0 and not isinstance(given, str):
            correlation: Any = correlations.matrix("correlation", given, names)
        elif (correlation := correlations.coefficient("correlation", given)) < 0:
            correlations.check_possible("correlation", np.where(np.eye(len(names)), 1.0, correlation))
        object.__setattr__(self, "markets", FrozenDict(self.markets))
        object.__setattr__(self, "correlation", correlation)
        object.__setattr__(self, "rate", as_rate("rate", self.rate))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, JointMarket) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> object:
        """The order of the markets counts, as it is the matrix's."""
        return tuple(self.markets.items()), self.correlation, self.rate


def _name(name: str, given: Any) -> str:
    if not isinstance(given, str):
        raise InputError(f"{name}={check.shown(given)} must be the name of a market.")
    return given


def _flag(name: str, given: Any) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name}={check.shown(given)} must be True or False.")
    return bool(given)


def _legs(name: str, given: Any) -> tuple[Leg, ...]:
    if not check.is_sequence(given) or not len(given) or not all(isinstance(leg, Leg) for leg in given):
        raise InputError(f"{name}={check.shown(given)} must be a list of one or more Leg.")
    return tuple(given)


_LEG_FORMS: PlainForms = {
    "underlying": _name,
    "quantity": check.number,
    **SCHEDULE_FORMS,
    "fx": _name,
    "quanto": _flag,
}
_BASKET_FORMS: PlainForms = {
    "strike": check.number,
    "maturity": check.number,
    "kind": partial(check.choice, allowed=("call", "put")),
    "legs": _legs,
    "payment": check.non_negative,
}
