"""Values each trade of a book. One that fails never stops the others."""

import datetime as dt
import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from asianlat._engine.parallel import Workers
from asianlat._engine.sensitivities import greeks_of
from asianlat._engine.task import Task, shortfall
from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat.baskets import BasketOption
from asianlat.book.deltas import Delta, by_future
from asianlat.book.jobs import Job, Planner
from asianlat.book.loading import Book, Entry
from asianlat.errors import AsianlatError, InputError
from asianlat.problem import Problem


class Row(NamedTuple):
    """The outcome for one trade. The numbers of a trade that failed or was skipped are None.

    Attributes:
        status: "ok", "expired" (paid before the valuation date, and worth 0),
            "skipped" (cancelled) or "failed".
        price: Per unit, like `error`. Of a monthly strip, the mean over its months.
        value: Of the position, with its sign and quantity, like the Greeks. Vega is None under a model
            that has no volatility.
        method: The one that priced it, if any did.
        message: Why it failed, what is in doubt, or that its price has not reached the tolerance.
    """

    id: str
    status: Literal["ok", "expired", "skipped", "failed"]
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


class MethodChoice(NamedTuple):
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


class Outcome(NamedTuple):
    row: Row
    deltas: tuple[tuple[str, dt.date | None, float, float | None], ...] = ()  # name, future, delta and vega
    converged: bool = True


def value_entries(
    book: Book, entries: list[Entry], choice: MethodChoice, strict: bool, **running: Any
) -> tuple[list[Outcome], list[Delta]]:
    """An outcome for each entry, and their deltas. `running` goes to `run_batched`."""
    planner = Planner(book)
    work = [_prepare(planner, entry, strict) for entry in entries]
    workers = Workers(running.get("workers"), running.get("executor"))
    with workers.map(
        functools.partial(_values, choice), (work[s] for s in workers.slices(len(work)))
    ) as each:
        outcomes = list(itertools.chain.from_iterable(each))
    parts: dict[str, dict[dt.date | None, list[tuple[float, float | None]]]] = {}
    for outcome in outcomes:
        for name, future, delta, vega in outcome.deltas:
            parts.setdefault(name, {}).setdefault(future, []).append((delta, vega))
    return outcomes, [
        Delta(
            name,
            future,
            math.fsum(delta for delta, _ in futures[future]),
            total(vega for _, vega in futures[future]),
        )
        for name, futures in parts.items()
        for future in sorted(futures, key=str)
    ]


def _prepare(planner: Planner, entry: Entry, strict: bool) -> Job | Row:
    if entry.skipped:
        return Row(entry.id, "skipped")
    try:
        job = planner.job(entry)
    except AsianlatError as error:
        return _failed(entry.id, entry.where, error)
    if strict and job.doubts:
        return _failed(entry.id, entry.where, f"{job.doubts} With --strict, a doubt fails the trade.")
    if not job.parts:
        return Row(
            entry.id, "expired", 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, "", _message(job.where, job.doubts)
        )
    return job


def _values(choice: MethodChoice, jobs: list[Job | Row]) -> list[Outcome]:
    return [_value(choice, job) for job in jobs]


def _value(choice: MethodChoice, job: Job | Row) -> Outcome:
    if isinstance(job, Row):
        return Outcome(job)
    found, deltas, first = [], [], job.quoted[0]
    rho = 0.0
    try:
        for (option, size), smiled in itertools.zip_longest(job.parts, job.markets):
            greeks, bumps = greeks_of(Task(Problem(option, smiled or job.joint or first.market), *choice))
            found.append(greeks)
            for name, market, futures, scale, _, fixed_forwards in job.quoted:
                own, single = (
                    (greeks.by_underlying[name], None)
                    if isinstance(option, BasketOption)
                    else (greeks, option)
                )
                rho += size * own.dividend_rho if fixed_forwards else 0.0
                for place, (delta, vega) in by_future(single, market, own, bumps).items():
                    deltas.append(
                        (name, futures[place], size * scale * delta, None if vega is None else size * vega)
                    )
    except Exception as error:  # a plugin may raise anything
        return Outcome(_failed(job.id, job.where, error if isinstance(error, AsianlatError) else repr(error)))
    per_front = first.per_front
    value = delta = gamma = price = 0.0
    for (_, size), greeks in zip(job.parts, found, strict=True):
        price += greeks.value
        value += size * greeks.value
        delta += size * greeks.delta * per_front
        gamma += size * greeks.gamma * per_front**2
        rho += size * greeks.rho
    vega, theta = (
        total(
            None if (each := getattr(greeks, name)) is None else size * each
            for (_, size), greeks in zip(job.parts, found, strict=True)
        )
        for name in ("vega", "theta")
    )
    results = [greeks.result for greeks in found]
    errors = [result.error for result in results if result.error is not None]
    short = [shortfall(result) for result in results if not result.converged][:1]
    error_of_mean = sum(errors) / job.months if len(errors) == len(results) else None
    method = ", ".join(dict.fromkeys(result.method for result in results))
    message = _message(job.where, " ".join([job.doubts, *short]).strip())
    row = Row(
        job.id,
        "ok",
        price / job.months,
        value,
        error_of_mean,
        delta,
        gamma,
        vega,
        theta,
        rho,
        method,
        message,
    )
    return Outcome(row, tuple(deltas), not short)


def total(amounts: Iterable[float | None]) -> float | None:
    """None if any is, as the vega is under a model that has no volatility."""
    listed = list(amounts)
    return None if None in listed else math.fsum(filter(None, listed))


def _message(where: str, text: object) -> str:
    return f"{where}: {text}" if text else ""


def _failed(label: str, where: str, cause: object) -> Row:
    return Row(label, "failed", message=_message(where, cause))
