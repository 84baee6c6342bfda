"""The outcome of each trade of a book: as a `Row`, and for all of them as columns."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from asianlat._utils.types import Floats

NUMBERS = ("price", "value", "error", "delta", "gamma", "vega", "theta", "rho")
BLOCK = 2048  # rows that are made at a time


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


class Outcomes:
    """Those of many trades, as columns. Going through it gives each one's fields, as a `Row` has them.

    Attributes:
        numbers: (NUMBERS, trades), with NaN for None.
        names: For each trade, those of the underlyings that it needs.
        short: The indices of the trades whose price has not reached the tolerance.
    """

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids, count = ids, len(ids)
        self.numbers: Floats = np.full((len(NUMBERS), count), np.nan)
        self.statuses, self.methods, self.messages = ["ok"] * count, [""] * count, [""] * count
        self.currencies = [""] * count
        self.names: list[tuple[str, ...]] = [()] * count
        self.short: set[int] = set()

    @classmethod
    def of(cls, rows: Sequence[Row], entries: Sequence[Any]) -> "Outcomes":
        made = cls([row.id for row in rows])
        made.numbers.T[:] = np.array([row[2:-2] for row in rows], float).reshape(-1, len(NUMBERS))
        made.statuses, made.methods = [row.status for row in rows], [row.method for row in rows]
        made.messages, made.currencies = [row.message for row in rows], [entry.currency for entry in entries]
        made.names = [tuple(entry.names) for entry in entries]
        return made

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, fields: object) -> bool:
        return any(fields == each for each in self)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        blocks = (self.between(start, start + BLOCK) for start in range(0, len(self), BLOCK))
        return itertools.chain.from_iterable(blocks)

    def between(self, start: int, stop: int) -> Iterator[tuple[Any, ...]]:
        part = slice(start, stop)
        numbers = self.numbers[:, part]
        listed = np.where(np.isnan(numbers), np.array(None), numbers.astype(object)).tolist()
        texts = self.methods[part], self.messages[part]
        return zip(self.ids[part], self.statuses[part], *listed, *texts, strict=True)

    def row(self, index: int) -> Row:
        return Row(*next(self.between(index, index + 1)))
