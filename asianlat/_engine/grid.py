"""One option at many points: by blocks where a method takes them, and else by a loop."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from asianlat._core.batch import CHANGES, OUTCOMES
from asianlat._core.stopping import stop_if_unwanted
from asianlat._engine.blocks import pair_for, route_for
from asianlat._engine.parallel import Workers
from asianlat._engine.task import Task
from asianlat._resolving.subclasses import overrides
from asianlat._utils.types import Floats, Ints
from asianlat.contracts import AsianOption
from asianlat.errors import AsianlatError
from asianlat.market import Market
from asianlat.problem import Problem
from asianlat.result import GREEKS

OF_OPTION = ("strike", "maturity")
GREEK_ROWS = [OUTCOMES.index(name) for name in ("value", *GREEKS)]
# Microseconds of work in a block, roughly. Each change of block costs the threads about a hundred.
LEAST_PIECE, SHARED_PIECE, LARGEST_PIECE = 1e3, 5e3, 1e4


@dataclasses.dataclass(frozen=True)
class Grid:
    """The points are numbered as in a flattened array of this `shape`.

    Attributes:
        columns: By name, what replaces the option's or the market's own at each point.
        parameters: The names among them that are the model's.
    """

    option: Any
    market: Any
    method: str
    tol: float | None
    settings: Mapping[str, Any]
    columns: Mapping[str, Floats]
    parameters: tuple[str, ...]
    shape: tuple[int, ...]
    greeks: bool

    def evaluate(self, workers: Workers) -> tuple[Floats, Any]:
        """A row of values and, with Greeks, one for each. Also marks the points that have not converged."""
        size = int(np.prod(self.shape))
        found, short = np.empty((len(GREEK_ROWS) if self.greeks else 1, size)), np.zeros(size, bool)
        if size:
            with workers.map(self._piece, self._pieces(size, workers)) as answers:
                for points, values, marks in answers:
                    found[:, points], short[points] = values, marks
        return found, short

    def place(self, point: int) -> str:
        """For messages."""
        return f"At index [{', '.join(map(str, np.unravel_index(point, self.shape)))}]"

    def problem(self, point: int) -> Problem:
        return self._problem({name: float(column[point]) for name, column in self.columns.items()})

    def named(self, error: AsianlatError, point: int) -> AsianlatError:
        return type(error)(f"{self.place(point)}: {error}") if self.shape else error

    def _problem(self, levels: dict[str, float]) -> Problem:
        terms = {name: levels.pop(name) for name in OF_OPTION if name in levels}
        return Problem(
            dataclasses.replace(self.option, **terms) if terms else self.option, self._market(levels)
        )

    def _market(self, levels: dict[str, Any]) -> Any:
        if self.parameters:
            levels["vol"] = self.market._model._with(**{name: levels.pop(name) for name in self.parameters})
        return dataclasses.replace(self.market, **levels) if levels else self.market

    def _shared(self) -> tuple[str, ...]:
        """The inputs that one solution may serve every value of."""
        option, market = self.option, self.market
        # A barrier does not scale with the spot, and one spot may have decided it where another has not.
        if self.greeks or not isinstance(option, AsianOption) or option.barrier is not None:
            return ()
        if (option.exercise, option.average) != ("european", "arithmetic"):
            return ()
        return ("strike", "spot") if market._model._scales and not overrides(market) else ("strike",)

    def _route(self) -> Any:
        if (pair := pair_for(self.option, self.market)) is None:
            return None
        route = route_for(pair, self.method, self.tol, self.settings)
        return route if route and (route.has_greeks or not self.greeks) else None

    def _pieces(self, size: int, workers: Workers) -> Iterator[tuple[Ints, Any]]:
        """The points of each piece, and marks for those that cannot share the solution of the one before."""
        shared, points, begins = self._shared(), np.arange(size), np.ones(size, bool)
        if any(name in self.columns for name in shared):
            keys = [column for name, column in self.columns.items() if name not in shared]
            points = np.lexsort(keys) if keys else points
            begins[1:] = np.any([np.diff(key[points]) != 0 for key in keys], axis=0)
        if self._route() and (pair := pair_for(self.option, self.market)):
            cost = 5 + 0.08 * pair.count**1.5
            work = np.cumsum(begins * cost + 2)
            if begins.all():
                piece = min(max(work[-1] / (4 * workers.count), LEAST_PIECE), LARGEST_PIECE)
            else:  # where a block ends bears on the values that share a solution, so the workers must not
                piece = max(SHARED_PIECE, 4 * cost)
            ends = (work - 1) // piece
            cuts = [0, *(np.flatnonzero(np.diff(ends)) + 1).tolist(), size]
        else:
            firsts = np.flatnonzero(begins)
            if not self._takes_strikes():
                firsts, begins[:] = np.arange(size), True
            cuts = [*(int(firsts[part.start]) for part in workers.slices(len(firsts))), size]
        return ((points[start:stop], begins[start:stop]) for start, stop in itertools.pairwise(cuts))

    def _takes_strikes(self) -> bool:
        try:
            task = Task(self.problem(0), self.method, self.tol, self.settings)
        except AsianlatError as error:
            raise self.named(error, 0) from None
        return task.spec.solve_strikes is not None and task.values.get("steps") is None

    def _piece(self, piece: tuple[Ints, Any]) -> tuple[Ints, Floats, Any]:
        points, begins = piece
        if route := self._route():
            found, short = self._by_block(route, points)
        else:
            found, short = (
                np.full((len(GREEK_ROWS) if self.greeks else 1, len(points)), np.nan),
                begins & False,
            )
        if len(left := np.flatnonzero(np.isnan(found[0]))):
            for places in np.split(left, np.flatnonzero(np.diff(np.cumsum(begins)[left])) + 1):
                if len(places) > 1 and (together := self._from_one_solution(points[places])):
                    found[0, places], short[places] = together
                    continue
                for place in places.tolist():
                    found[:, place], short[place] = self._alone(points[place])
        return points, found, short

    def _by_block(self, route: Any, points: Ints) -> tuple[Floats, Any]:
        changes = np.full((len(points), len(CHANGES)), np.nan)
        for place, name in enumerate(CHANGES):
            if name in self.columns and name not in self.parameters:
                changes[:, place] = self.columns[name][points]
        pairs, which = [pair_for(self.option, self.market)], np.zeros(len(points), np.intp)
        if self.parameters:
            table = np.transpose([self.columns[name][points] for name in self.parameters])
            distinct, which = np.unique(table, axis=0, return_inverse=True)
            pairs = [self._pair(row) for row in distinct.tolist()]
        found = route.run(pairs, self.tol, self.greeks, which.ravel(), changes).table()
        short = route.judge(found, self.tol is not None)
        return found[GREEK_ROWS] if self.greeks else found[:1], short

    def _pair(self, values: list[float]) -> Any:
        try:
            return pair_for(self.option, self._market(dict(zip(self.parameters, values, strict=True))))
        except ValueError:
            return None  # the loop raises it again, with its index

    def _alone(self, point: int) -> tuple[Any, bool]:
        stop_if_unwanted()
        try:
            task = Task(self.problem(point), self.method, self.tol, self.settings)
            if not self.greeks:
                result = task.price()
                return result.value, not result.converged
            from asianlat._engine.sensitivities import greeks_of

            greeks = greeks_of(task)[0]
        except AsianlatError as error:
            raise self.named(error, point) from None
        return np.array(
            [getattr(greeks, name) for name in ("value", *GREEKS)], float
        ), not greeks.result.converged

    def _from_one_solution(self, points: Ints) -> tuple[Floats, Any] | None:
        """Scaling the spot scales all of the average but its given past, so it is a change of strike."""
        stop_if_unwanted()
        levels = {name: float(column[points[0]]) for name, column in self.columns.items()}
        market: Market = self.market
        strikes, spots = (
            self.columns[name][points] if name in self.columns else np.full(len(points), own)
            for name, own in (("strike", self.option.strike), ("spot", market.spot))
        )
        try:
            self._problem(levels | {"strike": strikes.min(), "spot": spots.max()})  # checks these extremes
            problem = self._problem(levels | {"strike": strikes.max(), "spot": spots.min()})
            task = Task(problem, self.method, self.tol, self.settings)
            if task.spec.solve_strikes is None or task.closed is not None or task.values.get("steps"):
                return None
            scales, absolute = spots / problem.market.spot, self.tol is not None
            given = problem.fixed - problem.spot_weight * problem.market.spot
            settings = task.schema.build(task.method_values(scales.max() if absolute else 1.0))
            values, errors = task.spec.solve_strikes(
                task.problem, settings, given + (strikes - given) / scales
            )
            task.require_finite(values.sum(), "values")
        except AsianlatError:
            return None  # the loop finds the point that is at fault
        errors = problem._delay * errors * (scales if absolute else 1.0)
        return problem._delay * scales * np.maximum(values, 0.0), ~(errors <= (task.tol or np.inf))
