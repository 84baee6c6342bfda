"""Trades on more than one price: further legs, and conversion by an exchange rate."""

import dataclasses
import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from asianlat.baskets import BasketOption, Leg
from asianlat.book._io.cells import as_word
from asianlat.book.calendars import Calendar
from asianlat.book.options import check_market, open_days, past_prices
from asianlat.book.trades import Trade
from asianlat.book.underlyings import Underlying, market_on
from asianlat.errors import InputError


class Other(NamedTuple):
    """A leg after the first."""

    underlying: str
    weight: float
    calendar: Calendar


class Legs(NamedTuple):
    """What makes a trade a basket."""

    others: tuple[Other, ...] = ()
    fx: str | None = None
    quanto: bool = False

    def names(self, first: str) -> list[str]:
        """Of every market that it needs."""
        return list(
            dict.fromkeys([first, *(other.underlying for other in self.others), *filter(None, [self.fx])])
        )


def check_terms(trade: Trade, legs: Legs) -> None:
    plain = {"payoff": "average-price", "exercise": "european", "average": "arithmetic"}
    odd = [f"{name} {getattr(trade, name)}" for name, usual in plain.items() if getattr(trade, name) != usual]
    odd += ["a continuous average"] * (trade.frequency == "continuous")
    odd += ["a barrier"] * (trade.barrier is not None)
    if legs.others:  # each could be meant for one leg or for all
        odd += [f"its own {name}" for name in ("vol", "past_average") if getattr(trade, name) is not None]
        odd += ["a nearby above 1"] * (trade.nearby > 1)
    elif trade.past_average is not None and not legs.quanto:
        odd.append("a past_average, which may or may not be converted")
    if odd:
        raise InputError(f"A trade with {'further legs' if legs.others else 'fx'} cannot have {odd[0]}.")


def with_expiry(trade: Trade, calendar: Calendar, legs: Legs) -> Trade:
    """Its default is the last fixing of any leg."""
    last = max(
        trade.dates(each).fixings[-1] for each in (calendar, *(other.calendar for other in legs.others))
    )
    return dataclasses.replace(trade, expiry=last) if trade.expiry is None and legs.others else trade


def basket_on(
    trade: Trade, legs: Legs, underlyings: Mapping[str, Underlying], today: dt.date
) -> BasketOption:
    """`underlyings` has the first leg's first."""
    assert trade.strike is not None
    first = next(iter(underlyings.values()))
    if len({underlying.day_count for underlying in underlyings.values()}) > 1:
        raise InputError(f"{' and '.join(underlyings)} must have one day_count.")
    weights = [
        (first, trade.gearing),
        *((underlyings[other.underlying], other.weight) for other in legs.others),
    ]
    rate = underlyings[legs.fx] if legs.fx else None
    converted = _converted(trade, [underlying for underlying, _ in weights], rate)
    dates = trade.dates(first.calendar)
    return BasketOption(
        trade.strike - trade.spread,
        first._years(today, dates.expiry),
        trade.kind,
        legs=[
            _leg(trade, each, weight, rate if each.name in converted else None, legs.quanto, today)
            for each, weight in weights
        ],
        payment=first._years(today, dates.payment),
    )


def _converted(trade: Trade, underlyings: list[Underlying], rate: Underlying | None) -> set[str]:
    """Those that the exchange rate applies to: all but any known to be in the payment currency."""
    paid = trade.currency or (rate.currency if rate else None)
    foreign = [each for each in underlyings if each.currency is None or each.currency != paid]
    codes = sorted({each.currency for each in foreign if each.currency})
    if rate is None:
        if len(codes) > (paid is None):
            raise InputError(
                f"Its prices are in {' and '.join([*codes, *filter(None, [paid])])}, so it needs fx."
            )
        return set()
    if len(codes) > 1 or not foreign:
        raise InputError(
            f"fx converts one currency into {paid or 'another'}, but its legs have {len(codes)} such."
        )
    inverted = bool(paid and codes) and f"{paid}{codes[0]}".lower() in as_word(rate.name)
    if inverted or rate.currency not in (None, paid):
        raise InputError(
            f"fx must be in {paid} for one unit of the underlying's currency, but {rate.name} is not."
        )
    return {each.name for each in foreign}


def _leg(
    trade: Trade, underlying: Underlying, weight: float, rate: Underlying | None, quanto: bool, today: dt.date
) -> Leg:
    dates = trade.dates(underlying.calendar)
    past, days = past_prices(trade, underlying, today, dates), open_days(trade, underlying, today, dates)
    check_market(underlying, today, days, trade.nearby, trade.vol)
    if rate is not None:
        check_market(rate, today, days, 1, None)
    if rate is not None and not quanto:
        history = rate._history
        past = [
            price * (history[day] if history.settles(day, today) else market_on(rate, today, 0.0).spot)
            for price, day in zip(past, dates.fixings, strict=False)
        ]
    return Leg(
        underlying.name,
        weight,
        fixings=[underlying._years(today, day) for day in dates.fixings],
        weights=trade.weights,
        past_fixings=past,
        fx=rate.name if rate else None,
        quanto=quanto and rate is not None,
    )
