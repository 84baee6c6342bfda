"""Greeks on a surface: each bump fits it again, with the other quotes held still."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from asianlat._analytics.exercise import last_price_time
from asianlat._engine.bumps import Bumps
from asianlat._engine.passing_time import first_event, later
from asianlat._utils.records import FrozenDict
from asianlat._utils.types import Floats
from asianlat.errors import UnsupportedError
from asianlat.models.surface import Surface
from asianlat.problem import Problem
from asianlat.result import Result

QUOTE_BUMP = 1e-4  # a much larger one could make a butterfly negative
SHARE = 0.05  # of a standard deviation. Against quotes that stay still, a far move of the spot is arbitrage.


class SurfaceBumps(Bumps):
    """Every fit starts from the market's own and leaves out the same quotes, so that none jumps or warns."""

    def __init__(self, problem: Problem, result: Result, value: Callable[[Problem], float]) -> None:
        assert isinstance(problem.market.vol, Surface)
        self._surface = problem.market.vol._held(problem.market)
        market = dataclasses.replace(problem.market, vol=self._surface)
        super().__init__(Problem(problem.option, market), result, value)

    @property
    def _share(self) -> float:
        return SHARE

    def vega(self) -> float:
        return self._by_moving(lambda time, strike: True)

    def by_quote(self) -> Floats:
        """In the shape of `vols`. A gap has 0, and so has a place beyond the end of a short row."""
        surface = self._surface
        found = np.zeros((len(surface.vols), max(map(len, surface.vols))))
        end = last_price_time(self._problem)
        # The fit goes forward in time, so the quotes after the next expiry play no part.
        fitted = [each.smile.time for each in surface.bind(self._problem.market).slices if each.used.any()]
        last = min((time for time in fitted if time >= end), default=np.inf)
        for row, column in np.ndindex(found.shape):
            quotes = surface.vols[row]
            if surface.times[row] <= last and column < len(quotes) and quotes[column] is not None:
                found[row, column] = self._by_moving(lambda *place, own=(row, column): place == own)
        return self._problem._delay * found

    def _by_moving(self, moves: Callable[..., bool]) -> float:
        def value(by: float) -> float:
            vols = [
                [vol + by if vol is not None and moves(i, j) else vol for j, vol in enumerate(row)]
                for i, row in enumerate(self._surface.vols)
            ]
            return self._at(self._problem.option, vol=self._surface._with(vols=vols))

        return (value(QUOTE_BUMP) - value(-QUOTE_BUMP)) / (2 * QUOTE_BUMP)

    def _theta_by_dates(self) -> float | None:
        """The quotes keep their volatilities as their expiries draw near."""
        problem, times = self._problem, np.array(self._surface.times)
        h = min(SHARE**2 * problem.option.maturity / 4, first_event(problem) / 8, times.min() / 100)

        def value(time: float) -> float:
            moved = later(problem, time)
            market = dataclasses.replace(moved.market, vol=self._surface._with(times=times - time))
            return self._value(Problem(moved.option, market))

        try:
            one, two, three = (value(k * h) for k in (1, 2, 3))
        except UnsupportedError:
            return None
        return (8 * two - 5 * one - 3 * three) / (2 * h)


class ByQuote(Mapping[str, Any]):
    """`Greeks.by_parameter` on a surface. It takes two prices a quote, so it waits until it is read."""

    def __init__(self, bumps: SurfaceBumps) -> None:
        self._bumps = bumps

    @cached_property
    def _vols(self) -> Floats:
        return self._bumps.by_quote()

    def __getitem__(self, name: str) -> Floats:
        if name != "vols":
            raise KeyError(name)
        return self._vols

    def __iter__(self) -> Iterator[str]:
        return iter(["vols"])

    def __len__(self) -> int:
        return 1

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return FrozenDict, (dict(self),)
