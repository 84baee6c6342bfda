"""Turns an entry into options and a market. A worker then needs no files, calendars or histories."""

import dataclasses
import datetime as dt
from typing import NamedTuple

from asianlat.book import doubts
from asianlat.book._io.cells import as_key
from asianlat.book._io.units import MEASURES
from asianlat.book.calendars import Calendar
from asianlat.book.loading import Book, Entry
from asianlat.book.options import option_on, scale_of
from asianlat.book.remembering import Memory
from asianlat.book.trades import Trade
from asianlat.book.underlyings import live_futures, market_on
from asianlat.contracts import Option
from asianlat.errors import InputError
from asianlat.market import Market


class Setting(NamedTuple):
    """The market for a trade, and how its prices go with those of the files."""

    market: Market
    futures: tuple[dt.date | None, ...]  # the expiry at each place in its strip; None for a spot
    scale: float  # its prices over the files'
    per_front: float  # its spot over the files' spot or front future
    fixed_forwards: bool  # whether its dividend yield stands for forwards that do not move with the rate


class Job(NamedTuple):
    id: str
    where: str
    parts: tuple[tuple[Option, float], ...]  # those still to be paid, each with its quantity
    months: int  # how many there are in all
    setting: Setting
    doubts: str


PAID = Setting(Market(1.0, 0.0, 0.0), (), 1.0, 1.0, False)  # a trade that was paid needs no market


class Planner:
    def __init__(self, book: Book) -> None:
        self._markets, self._today, self._once = book.markets, book.today, Memory().once
        self._checked: dict[tuple[object, ...], doubts.Checked] = {}

    def job(self, entry: Entry) -> Job:
        """Raises an InputError if the trade cannot be valued."""
        if entry.position is None:
            raise InputError(entry.fault)
        trade, calendar, key = entry.position.trade, entry.position.calendar, as_key(entry.underlying)
        months = entry.position.parts(self._today)
        live = [(month, size) for month, size in months if month.dates(calendar).payment >= self._today]
        if not live:  # what was not understood may have been one of its dates
            return Job(entry.id, entry.where, (), len(months), PAID, entry.fault)
        if entry.fault:
            raise InputError(entry.fault)
        quotes = self._markets.quotes(key)
        if (measure := entry.position.measure) and quotes.per in MEASURES and quotes.per != measure:
            raise InputError(
                f"The quantity is in {measure}, but {entry.underlying} is priced per {quotes.per}."
            )
        parts = tuple((option_on(month, quotes.underlying, self._today), size) for month, size in live)
        setting = self._once(self._setting, key, trade.vol, trade.nearby, scale_of(trade))
        found = list(entry.doubts)
        for month, _ in live:
            checked = self._check(key, month, calendar)
            found += checked.doubts
            if month is live[0][0] or month.past_average is not None:
                found += doubts.of_prices(month, checked.level, self._today, month.dates(calendar))
        if trade.past_average and all(month.past_average is None for month, _ in live):
            found.append("past_average is not used, as no month that is still to be paid has a past fixing.")
        return Job(entry.id, entry.where, parts, len(months), setting, " ".join(dict.fromkeys(found)))

    def _check(self, key: str, trade: Trade, calendar: Calendar) -> doubts.Checked:
        """Once for all the trades that differ only in terms that the check does not look at."""
        dates = (trade.start, trade.end, trade.frequency, trade.schedule, trade.expiry, calendar)
        shared = (key, *dates, trade.nearby, trade.payoff, trade.past_average is None, trade.vol is None)
        if shared not in self._checked:
            self._checked[shared] = doubts.check_dates(
                trade, self._markets.quotes(key), calendar, self._today
            )
        return self._checked[shared]

    def _setting(self, key: str, vol: float | None, nearby: int, scale: float) -> Setting:
        if vol:  # all else is the same for every volatility
            setting = self._once(self._setting, key, 0.0, nearby, scale)
            return setting._replace(market=dataclasses.replace(setting.market, vol=vol))
        underlying = self._markets.quotes(key).underlying
        try:
            market = market_on(underlying, self._today, vol, nearby, scale)
        except InputError as error:
            raise self._markets.rows[key][0].error(error) from None
        per_front = scale if nearby == 1 else market.spot / market_on(underlying, self._today, 0.0).spot
        futures = tuple(live_futures(underlying, self._today, nearby)) or (None,)
        return Setting(market, futures, scale, per_front, bool(underlying.forward))
