"""Values one piece of a book, with Greeks. A trade that fails never stops the others."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from asianlat._core.batch import OUTCOMES, Batch
from asianlat._core.stopping import stop_if_unwanted
from asianlat._engine.blocks import pair_for
from asianlat._engine.sensitivities import greeks_of
from asianlat._engine.task import Task, shortfall
from asianlat._utils.types import Floats, Ints
from asianlat.baskets import BasketOption
from asianlat.book import scenarios
from asianlat.book.deltas import by_future, shares_of_variance
from asianlat.book.parts import MethodChoice, Parts, cause_of
from asianlat.book.pieces import Piece
from asianlat.problem import Problem

FOUND = ("value", "error", "delta", "gamma", "vega", "theta", "rho", "dividend_rho")
Future = tuple[str, dt.date | None]  # an underlying's name, and an expiry or None for its spot


class Valued(NamedTuple):
    """A piece's trades are known by their index in it."""

    numbers: Floats  # as `Outcomes` has them
    methods: list[str]
    failures: dict[int, str]
    shortfalls: dict[int, str]
    deltas: dict[Future, tuple[float, float]]  # with the vega, which may be NaN
    scenarios: dict[tuple[str, str], scenarios.Sums]  # by underlying and currency


def value_piece(choice: MethodChoice, moves: scenarios.Moves | None, piece: Piece) -> Valued:
    return Pricing(choice, piece).valued(moves)


class Pricing:
    def __init__(self, choice: MethodChoice, piece: Piece) -> None:
        self._choice, self._piece, self._parts = choice, piece, (parts := Parts(piece))
        self._found = np.full((len(FOUND), len(parts)), np.nan)  # for one unit of each part
        self._methods = np.empty(len(parts), object)
        self._failures: dict[int, str] = {}
        self._shortfalls: dict[int, str] = {}
        self._futures: dict[Future, int] = {}  # numbered as they come
        self._hedges: list[tuple[Any, ...]] = []  # parts, the numbers of futures, deltas and vegas
        pairs = [pair_for(job.parts[place][0], job.market(place)) for job, place in parts.forms]
        for route, batch in choice.batches(pairs, parts.which, parts.changes, greeks=True):
            table = batch.table()
            done = ~(route.judge(table, choice.tol is not None) | np.isnan(table[0]))
            self._found[:, done] = table[[OUTCOMES.index(name) for name in FOUND]][:, done]
            self._methods[done] = route.spec.name
            self._hedge_batch(batch, np.flatnonzero(done))
        fixed = parts.each([job.quoted[0].fixed_forwards for job, _ in parts.forms])
        self._found[-2] += fixed * self._found[-1]
        for part in np.flatnonzero(np.isnan(self._found[0])).tolist():
            if (trade := int(parts.trades[part])) not in self._failures:
                stop_if_unwanted()
                try:
                    self._price_alone(part, trade)
                except Exception as error:  # a plugin may raise anything
                    self._failures[trade] = cause_of(error)

    def _number(self, name: str, expiry: dt.date | None) -> int:
        return self._futures.setdefault((name, expiry), len(self._futures))

    def _hedge_batch(self, batch: Batch, done: Ints) -> None:
        firsts, table = batch.by_future()
        deltas, *spans = table[:, done]
        vegas = shares_of_variance(*spans) * self._found[FOUND.index("vega"), done, None]
        strips = {(job.quoted[0].name, job.quoted[0].futures): 0 for job, _ in self._parts.forms}
        numbers: list[int] = []
        for name, futures in strips:
            strips[name, futures] = len(numbers)
            numbers += [self._number(name, expiry) for expiry in futures]
        quoted = [job.quoted[0] for job, _ in self._parts.forms]
        starts = (
            self._parts.each([strips[each.name, each.futures] for each in quoted]).astype(np.intp) + firsts
        )
        scales = self._parts.each([each.scale for each in quoted])
        rows, places = np.nonzero(~np.isnan(deltas))
        parts = done[rows]
        futures = np.array(numbers, np.intp)[starts[parts] + places]
        self._hedges.append((parts, futures, scales[parts] * deltas[rows, places], vegas[rows, places]))

    def _price_alone(self, part: int, trade: int) -> None:
        job, option, market = self._parts.objects(part)
        greeks, bumps = greeks_of(Task(Problem(option, market), *self._choice))
        rho, is_basket = greeks.rho, isinstance(option, BasketOption)
        for name, own_market, futures, scale, _, fixed_forwards in job.quoted:
            own = greeks.by_underlying[name] if is_basket else greeks
            rho += own.dividend_rho if fixed_forwards else 0.0
            for place, (delta, vega) in by_future(
                None if is_basket else option, own_market, own, bumps
            ).items():
                self._hedges.append(([part], [self._number(name, futures[place])], [scale * delta], [vega]))
        result = greeks.result
        found = greeks.value, result.error, greeks.delta, greeks.gamma, greeks.vega, greeks.theta, rho, 0.0
        self._found[:, part], self._methods[part] = np.array(found, float), result.method
        if not result.converged:
            self._shortfalls.setdefault(trade, shortfall(result))

    def valued(self, moves: scenarios.Moves | None) -> Valued:
        piece, parts = self._piece, self._parts
        count, sizes = len(piece.which), parts.sizes
        value, error, delta, gamma, vega, theta, rho, _ = self._found
        per_front = parts.each([job.quoted[0].per_front for job, _ in parts.forms])
        by_part = [value, sizes * value, error, sizes * delta * per_front, sizes * gamma * per_front**2]
        by_part += [sizes * vega, sizes * theta, sizes * rho]
        numbers = np.array([np.bincount(parts.trades, each, count) for each in by_part], float)
        numbers[[0, 2]] /= np.array([max(job.months, 1) for job in piece.jobs])[piece.which]
        numbers[:, list(self._failures)] = np.nan
        valued = ~np.isnan(numbers[0, parts.trades])
        methods = [""] * count
        for trade, name in zip(parts.trades[valued].tolist(), self._methods[valued].tolist(), strict=True):
            if not methods[trade]:
                methods[trade] = name
            elif name not in methods[trade].split(", "):
                methods[trade] += f", {name}"
        moved = (
            scenarios.revalue(self._choice, moves, parts, np.where(valued, value, np.nan)) if moves else {}
        )
        return Valued(numbers, methods, self._failures, self._shortfalls, self._deltas(valued), moved)

    def _deltas(self, valued: Any) -> dict[Future, tuple[float, float]]:
        if not self._hedges:
            return {}
        owners, futures, deltas, vegas = (
            np.concatenate([np.array(hedge[field], kind) for hedge in self._hedges])
            for field, kind in enumerate((np.intp, np.intp, float, float))
        )
        kept, count = valued[owners], len(self._futures)
        futures, sizes = futures[kept], self._parts.sizes[owners[kept]]
        used = np.bincount(futures, minlength=count)
        sums = [np.bincount(futures, sizes * each[kept], count).tolist() for each in (deltas, vegas)]
        return {future: (sums[0][i], sums[1][i]) for future, i in self._futures.items() if used[i]}
