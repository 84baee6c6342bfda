"""Values each trade of a book. One that fails never stops the others."""

import datetime as dt
import functools
import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from asianlat import _checks as check
from asianlat.batch import run_batched
from asianlat.book.deltas import Delta, split
from asianlat.book.loading import Book, Entry
from asianlat.book.trades import option_on
from asianlat.book.underlyings import live_futures
from asianlat.contracts import Option
from asianlat.errors import AsianlatError, InputError
from asianlat.market import Market
from asianlat.pricing import shortfall
from asianlat.problem import Problem
from asianlat.registry import installed
from asianlat.risk import evaluate_greeks


class Row(NamedTuple):
    """The outcome for one trade. The numbers of a trade that failed are None.

    Attributes:
        status: "ok", "expired" (paid before the valuation date, and worth 0) or "failed".
        price: Per unit, like `error`.
        value: Of the position, with its sign and quantity, like the Greeks.
        method: The one that priced it, if any did.
        message: Why it failed, or that its price has not reached the tolerance.
    """

    id: str
    status: Literal["ok", "expired", "failed"]
    price: float | None = None
    value: float | None = None
    error: float | None = None
    delta: float | None = None
    gamma: float | None = None
    vega: float | None = None
    theta: float | None = None
    rho: float | None = None
    method: str = ""
    message: str = ""


class Pricing(NamedTuple):
    """The arguments that choose a method."""

    method: str
    tol: float | None
    settings: Mapping[str, Any]

    def validate(self) -> None:
        """A mistake here is the caller's, and not that of every trade."""
        schemas = {name: installed().schema(name) for name in installed().methods}
        tol = 1.0 if self.tol is None else check.positive("tol", self.tol)  # its default varies by trade
        if check.choice("method", self.method, ["auto", *sorted(schemas)]) != "auto":
            schemas[self.method].resolve(self.settings, tol)
        elif unknown := set(self.settings).difference(*(schema.defaults for schema in schemas.values())):
            raise InputError(f"{min(unknown)!r} is not a setting of any method.")


class _Job(NamedTuple):
    """All that a worker needs: no files, calendars or histories."""

    id: str
    where: str
    quantity: float
    option: Option
    market: Market


def value_entries(
    book: Book, entries: list[Entry], pricing: Pricing, **running: Any
) -> tuple[list[Row], list[Delta]]:
    """A row for each entry, and their deltas. `running` goes to `run_batched`."""
    work = [_prepare(book, entry) for entry in entries]
    outcomes = run_batched(functools.partial(_value, pricing), work, label="Valuing", **running)
    parts: dict[str, dict[int, list[float]]] = {}
    for entry, (_, deltas) in zip(entries, outcomes, strict=True):
        for place, delta in deltas.items():
            parts.setdefault(entry.underlying, {}).setdefault(place, []).append(delta)
    totals = []
    for name, places in parts.items():
        futures: list[dt.date | None] = [*live_futures(book.underlying(name), book.today)] or [None]
        totals += [Delta(name, futures[place], math.fsum(places[place])) for place in sorted(places)]
    return [row for row, _ in outcomes], totals


def _prepare(book: Book, entry: Entry) -> _Job | Row:
    if entry.position is None:
        return _failed(entry.id, entry.where, entry.fault)
    trade, quantity, calendar = entry.position
    try:
        if trade.dates(calendar).payment < book.today:
            return Row(entry.id, "expired", 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        option = option_on(trade, book.underlying(entry.underlying), book.today)
        return _Job(entry.id, entry.where, quantity, option, book.market(entry.underlying, trade.vol))
    except AsianlatError as error:
        return _failed(entry.id, entry.where, error)


def _value(pricing: Pricing, job: _Job | Row) -> tuple[Row, dict[int, float]]:
    if isinstance(job, Row):
        return job, {}
    try:
        greeks = evaluate_greeks(Problem(job.option, job.market), *pricing)
        deltas = split(job.option, job.market, greeks)
    except Exception as error:  # a plugin may raise anything
        return _failed(job.id, job.where, error if isinstance(error, AsianlatError) else repr(error)), {}
    result, size = greeks.result, job.quantity
    # Adding 0 turns the −0 of a sold option into 0.
    value, delta, gamma, vega, theta, rho = (
        size * unit + 0.0
        for unit in (greeks.value, greeks.delta, greeks.gamma, greeks.vega, greeks.theta, greeks.rho)
    )
    message = "" if result.converged else f"{job.where}: {shortfall(result)}"
    row = Row(
        job.id,
        "ok",
        result.value,
        value,
        result.error,
        delta,
        gamma,
        vega,
        theta,
        rho,
        result.method,
        message,
    )
    return row, {place: size * unit for place, unit in deltas.items()}


def _failed(label: str, where: str, cause: object) -> Row:
    return Row(label, "failed", message=f"{where}: {cause}")
