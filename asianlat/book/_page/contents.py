"""What the page shows."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from asianlat._utils.types import Floats

TEXTS = ("id", "underlying", "currency", "status", "method", "message")
NUMBERS = ("price", "error", "value", "delta", "gamma", "vega", "theta", "rho")


class Contents(NamedTuple):
    """A valued book, by columns.

    Attributes:
        texts: For each name in `TEXTS`, one entry a trade. An unknown currency is "".
        numbers: The same for `NUMBERS`, with NaN where one is missing.
        deltas: Each with `underlying`, `future` (None for a spot), `delta` and `vega`.
        scenarios: Each with `underlying`, `currency`, `price_move`, `vol_move`, `value`, `change`,
            `left_out` (the number of trades that count at today's value) and `message` (why they do).
        notes: What the reader said of the files as a whole.
    """

    date: dt.date
    texts: Mapping[str, Sequence[str]]
    numbers: Mapping[str, Floats]
    deltas: Sequence[Any]
    scenarios: Sequence[Any]
    notes: Sequence[str]
