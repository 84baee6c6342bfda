"""Trades with dates, calendars and histories, and whole books of them from files.

The names exported here are the public interface. The modules behind them are private.
"""

from asianlat.book.calendars import Calendar
from asianlat.book.deltas import Delta
from asianlat.book.rows import Row
from asianlat.book.scenarios import Scenario
from asianlat.book.schedules import Dates
from asianlat.book.trades import Trade
from asianlat.book.underlyings import Underlying
from asianlat.book.valuation import Valuation, value_book

__all__ = ["Calendar", "Dates", "Delta", "Row", "Scenario", "Trade", "Underlying", "Valuation", "value_book"]
