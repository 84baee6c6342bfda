"""Turns an entry into options and a market. A worker then needs no files, calendars or histories."""

import dataclasses
import datetime as dt
import itertools
from typing import NamedTuple

import numpy as np

from asianlat.baskets import BasketOption, JointMarket
from asianlat.book import doubts
from asianlat.book._io.cells import as_key
from asianlat.book._io.units import MEASURES
from asianlat.book.calendars import Calendar, as_calendar
from asianlat.book.legs import Legs, basket_on
from asianlat.book.loading import Book, Entry
from asianlat.book.options import option_on, scale_of
from asianlat.book.remembering import Memory
from asianlat.book.smiles import effective_strike
from asianlat.book.trades import Trade
from asianlat.book.underlyings import live_futures, market_on
from asianlat.contracts import Option
from asianlat.errors import InputError
from asianlat.market import Market
from asianlat.models.surface import Surface

MOST_KEPT = (
    20_000  # of what trades share, so that memory does not grow with a book whose trades share nothing
)


class Quoted(NamedTuple):
    """One underlying's market for a trade, and how its prices go with those of the files."""

    name: str
    market: Market
    futures: tuple[dt.date | None, ...]  # the expiry at each place in its strip; None for a spot
    scale: float  # its prices over the files'
    per_front: float  # its spot over the files' spot or front future
    fixed_forwards: bool  # whether its dividend yield stands for forwards that do not move with the rate


class Job(NamedTuple):
    """A trade for a quantity of 1."""

    months: int  # how many options there are in all
    doubts: str
    currency: str
    parts: tuple[tuple[Option | BasketOption, float], ...] = ()  # those still to be paid, with quantities
    quoted: tuple[Quoted, ...] = ()  # the first leg's first
    joint: JointMarket | None = None
    markets: tuple[Market, ...] = ()  # one for each part, where the futures have smiles
    levels: tuple[float, ...] = ()  # the prices that its strike is in doubt if it is far from

    def market(self, part: int) -> Market | JointMarket:
        return self.markets[part] if self.markets else self.joint or self.quoted[0].market


class Planner:
    def __init__(self, book: Book) -> None:
        self._markets, self._today, self._once = book.markets, book.today, Memory().once
        self._checked: dict[tuple[object, ...], doubts.Checked] = {}

    def job(self, entry: Entry) -> Job:
        """Raises an InputError if the trade cannot be valued."""
        if entry.position is None:
            raise InputError(entry.fault)
        trade, calendar, key = entry.position.trade, entry.position.calendar, as_key(entry.underlying)
        months = entry.position._replace(quantity=1.0).parts(self._today)
        live = [(month, size) for month, size in months if month.dates(calendar).payment >= self._today]
        if not live:  # what was not understood may have been one of its dates
            return Job(len(months), entry.fault, entry.currency)
        if entry.fault:
            raise InputError(entry.fault)
        quotes = self._markets.quotes(key)
        if (measure := entry.position.measure) and quotes.per in MEASURES and quotes.per != measure:
            raise InputError(
                f"The quantity is in {measure}, but {entry.underlying} is priced per {quotes.per}."
            )
        found = list(entry.doubts)
        if entry.position.legs:
            return self._joint_job(entry, entry.position.legs, live, len(months), found)
        underlying, scale = quotes.underlying, scale_of(trade)
        if quotes.smiles.faults and trade.vol is None:  # before the volatility is found to be missing
            for month, _ in live:
                self._check(key, month, calendar)
        parts = tuple((option_on(month, underlying, self._today), size) for month, size in live)
        quoted = self._quoted(key, trade.vol, trade.nearby, scale)
        markets: tuple[Market, ...] = ()
        if underlying.vols and underlying.futures and trade.vol is None:
            levels = (effective_strike(option, scale) for option, _ in parts)
            markets = tuple(
                market_on(underlying, self._today, None, trade.nearby, scale, at) for at in levels
            )
        against = []
        for month, _ in live:
            checked = self._check(key, month, calendar)
            found += checked.doubts
            if month is live[0][0] or month.past_average is not None:
                found += doubts.of_prices(month, checked.level, self._today, month.dates(calendar))
                against.append(checked.level)
        if trade.past_average and all(month.past_average is None for month, _ in live):
            found.append("past_average is not used, as no month that is still to be paid has a past fixing.")
        text = " ".join(dict.fromkeys(found))
        return Job(len(months), text, entry.currency, parts, (quoted,), None, markets, tuple(against))

    def _joint_job(
        self, entry: Entry, legs: Legs, live: list[tuple[Trade, float]], months: int, found: list[str]
    ) -> Job:
        names, trade = entry.names, live[0][0]
        underlyings = {name: self._markets.quotes(as_key(name)).underlying for name in names}
        parts = tuple((basket_on(month, legs, underlyings, self._today), size) for month, size in live)
        if smiled := [name for name, each in underlyings.items() if each.vols and each.futures]:
            found += [f"The futures of {' and '.join(smiled)} take their smiles at the money."] * (
                trade.vol is None
            )
        matrix = np.eye(len(names))
        for (i, one), (j, other) in itertools.combinations(enumerate(names), 2):
            matrix[i, j], doubted = self._markets.correlation(one, other)
            matrix[j, i] = matrix[i, j]
            found += doubted
        own = {names[0]: (trade.vol, trade.nearby)}  # only a trade of one leg may have these
        quoted = tuple(self._quoted(as_key(name), *own.get(name, (None, 1)), 1.0) for name in names)
        markets = {each.name: each.market for each in quoted}
        joint = JointMarket(markets, matrix, markets[legs.fx or names[0]].rate)
        for month, _ in live:
            for name in names:
                calendar = as_calendar(
                    month.calendar or underlyings[names[0] if name == legs.fx else name].calendar
                )
                if name != legs.fx:
                    found += self._check(as_key(name), month, calendar).doubts
                else:
                    found += doubts.of_exchange_rate(
                        self._markets.quotes(as_key(name)), month.dates(calendar), self._today
                    )
        return Job(months, " ".join(dict.fromkeys(found)), entry.currency, parts, quoted, joint)

    def _check(self, key: str, trade: Trade, calendar: Calendar) -> doubts.Checked:
        """Once for all the trades that differ only in terms that the check does not look at."""
        dates = (trade.start, trade.end, trade.frequency, trade.schedule, trade.expiry, calendar)
        shared = (key, *dates, trade.nearby, trade.payoff, trade.past_average is None, trade.vol is None)
        if shared not in self._checked:
            if len(self._checked) >= MOST_KEPT:
                self._checked.clear()
            self._checked[shared] = doubts.check_dates(
                trade, self._markets.quotes(key), calendar, self._today
            )
        return self._checked[shared]

    def _quoted(self, key: str, vol: float | None, nearby: int, scale: float) -> Quoted:
        if (
            vol and not self._markets.quotes(key).underlying.decay
        ):  # all else is the same for every volatility
            shared = self._once(self._new_quoted, key, 0.0, nearby, scale)
            return shared._replace(market=dataclasses.replace(shared.market, vol=vol))
        return self._once(self._new_quoted, key, vol, nearby, scale)

    def _new_quoted(self, key: str, vol: float | None, nearby: int, scale: float) -> Quoted:
        underlying = self._markets.quotes(key).underlying
        try:
            market = market_on(underlying, self._today, vol, nearby, scale)
        except InputError as error:
            raise self._markets.rows[key][0].error(error) from None
        if isinstance(market.vol, Surface):  # its doubts are in the trades' messages, and not in warnings
            market = dataclasses.replace(market, vol=market.vol._held(market))
        per_front = scale if nearby == 1 else market.spot / market_on(underlying, self._today, 0.0).spot
        futures = tuple(live_futures(underlying, self._today, nearby)) or (None,)
        return Quoted(underlying.name, market, futures, scale, per_front, bool(underlying.forward))
