"""The options of a piece of a book, one for each month of each trade, as the compiled path takes them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from asianlat._core.batch import CHANGES, Batch, Pair
from asianlat._engine.blocks import Route, route_for
from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat._utils.types import Floats, Ints
from asianlat.book.jobs import Job
from asianlat.book.pieces import Piece
from asianlat.errors import AsianlatError, InputError

STRIKE, SIGN, SPOT, VOL = map(CHANGES.index, ("strike", "sign", "spot", "vol"))


class MethodChoice(NamedTuple):
    """The arguments that choose a method."""

    method: str
    tol: float | None
    settings: Mapping[str, Any]

    def checked(self) -> "MethodChoice":
        """A mistake here is the caller's, and not that of every trade."""
        tol = None if self.tol is None else check.positive("tol", self.tol)
        if self.method != "auto" or self.settings:
            schemas = {name: installed().schema(name) for name in installed().methods}
            if check.choice("method", self.method, ["auto", *sorted(schemas)]) != "auto":
                schemas[self.method].resolve(self.settings, tol or 1.0)  # its default varies by trade
            elif unknown := set(self.settings).difference(*(schema.defaults for schema in schemas.values())):
                raise InputError(f"{min(unknown)!r} is not a setting of any method.")
        return self._replace(tol=tol)

    def batches(
        self, pairs: list[Pair | None], which: Ints, changes: Floats, greeks: bool
    ) -> Iterator[tuple[Route, Batch]]:
        """One for each kind of model that a method takes in blocks. Each has all the points."""
        for has_jumps in (False, True):
            own = [pair if pair and (pair.model is not None) == has_jumps else None for pair in pairs]
            route = route_for(first, *self) if (first := next(filter(None, own), None)) else None
            if route and (route.has_greeks or not greeks):
                try:
                    yield route, route.run(own, self.tol, greeks, which, changes)
                except Exception:
                    continue


class Parts:
    """A part is one option of one trade.

    Attributes:
        forms: Each option of each job, as the job and its place there.
        trades: For each part, the index of its trade in the piece.
        which: For each part, its form.
        sizes: For each part, its quantity.
        changes: For each part, what replaces its form's own.
    """

    def __init__(self, piece: Piece) -> None:
        self.forms = [(job, place) for job in piece.jobs for place in range(len(job.parts))]
        counts = np.array([len(job.parts) for job in piece.jobs])
        firsts, own = (np.cumsum(counts) - counts)[piece.which], counts[piece.which]
        self.trades = np.repeat(np.arange(len(own)), own)
        self.which = np.arange(len(self.trades)) + np.repeat(firsts - (np.cumsum(own) - own), own)
        self.sizes = piece.quantities[self.trades] * self.each([job.parts[i][1] for job, i in self.forms])
        self.changes = np.full((len(self.trades), len(CHANGES)), np.nan)
        self.changes[:, [STRIKE, SIGN, VOL]] = piece.changes[self.trades]

    def __len__(self) -> int:
        return len(self.trades)

    def each(self, by_form: list[Any]) -> Any:
        return np.array(by_form, float)[self.which]

    def objects(self, part: int) -> tuple[Job, Any, Any]:
        """Its job, its option and its market."""
        job, place = self.forms[self.which[part]]
        option: Any = job.parts[place][0]
        market: Any = job.market(place)
        strike, sign, vol = self.changes[part, [STRIKE, SIGN, VOL]].tolist()
        if not math.isnan(strike):
            option = dataclasses.replace(option, strike=strike, kind="call" if sign > 0 else "put")
        return job, option, market if math.isnan(vol) else dataclasses.replace(market, vol=vol)


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, AsianlatError) else repr(error)
