"""A book of monthly-average trades with Greeks, from files to a file."""

import csv
import datetime as dt
import random
import tempfile
from calendar import monthrange
from pathlib import Path
from typing import Any

import numpy as np

from . import peers
from .support import needs, sized

TODAY = dt.date(2026, 3, 13)
MONTHS = [dt.date(2026 + month // 12, month % 12 + 1, 1) for month in range(2, 28)]
# The price, calendar and roll rule of each underlying. Those with a rule have futures.
UNDERLYINGS = {
    "WTI": (71.0, "NYSE", "after-expiry"),
    "BRENT": (75.0, "IFEU", "on-expiry"),
    "COPPER": (9650.0, "XLON", ""),
    "FREIGHT": (14200.0, "GB", ""),
    "EURUSD": (1.092, "ECB", ""),
}
HEADERS = {
    "trades": "id underlying type side quantity strike start end payment_lag vol",
    "market": "underlying spot rate dividend vol calendar roll pillar",
    "history": "underlying date price",
    "futures": "underlying expiry price",
}


def write_book(folder: str, trades: int) -> dict[str, Path]:
    """Writes a seeded book over the next two years, this month included. Gives the paths by name.

    No two trades have the same strike, and a quarter have a volatility of their own.
    """
    rng = random.Random(1)
    tables: dict[str, list[Any]] = {name: [header.split()] for name, header in HEADERS.items()}
    for name, (price, calendar, roll) in UNDERLYINGS.items():
        for n, pillar in enumerate(MONTHS[3::6]):
            tables["market"].append(
                [name, price, 0.04 - n / 1000, 0.02, 0.3 - n / 100, calendar, roll, pillar]
            )
        for day in needs("asianlat.book").Calendar(calendar).business_days("2025-01-01", TODAY):
            tables["history"].append([name, day, f"{price * rng.uniform(0.95, 1.05):.4f}"])
        for n, month in enumerate(MONTHS if roll else ()):
            tables["futures"].append([name, month.replace(day=20), f"{price - 0.3 * n:.2f}"])
    for n in range(trades):
        name, start = rng.choice(list(UNDERLYINGS)), rng.choice(MONTHS[:24])
        position = [rng.choice(["call", "put"]), rng.choice(["buy", "sell"]), 1000 * rng.randint(1, 100)]
        strike = UNDERLYINGS[name][0] * rng.uniform(0.8, 1.2)
        end = start.replace(day=monthrange(start.year, start.month)[1])
        vol = f"{rng.uniform(0.2, 0.5):.4f}" if rng.random() < 0.25 else ""
        tables["trades"].append([f"T{n}", name, *position, strike, start, end, rng.choice([2, 5]), vol])
    paths = {name: Path(folder) / f"{name}.csv" for name in tables}
    for name, path in paths.items():
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(tables[name])
    return paths


class Book:
    params = (sized((10_000, 100_000), (20, 200)),)
    param_names = ("trades",)
    number = rounds = repeat = 1
    warmup_time = 0
    timeout = 600

    def setup(self, trades: int) -> None:
        self.folder = tempfile.TemporaryDirectory()  # first, as asv tears down a skipped benchmark too
        self.value_book = needs("asianlat.book", "value_book")
        self.paths = write_book(self.folder.name, trades)

    def teardown(self, trades: int) -> None:
        self.folder.cleanup()

    def time_files_to_file(self, trades: int) -> None:
        valuation = self.value_book(**self.paths, date=TODAY)
        valuation.write(Path(self.folder.name) / "out.csv")
        assert f"{trades:,} ok" in repr(valuation)

    peakmem_files_to_file = time_files_to_file

    def time_with_scenarios(self, trades: int) -> None:
        needs("asianlat.book", "Scenario")
        self.value_book(**self.paths, date=TODAY, scenarios=True).write(Path(self.folder.name) / "out.html")


def peer_prices() -> None:
    """What 10,000 trades must beat: fourier-option-pricer's 1,000 prices of 21 fixings, without Greeks."""
    for strike in np.linspace(80, 120, sized(1000, 2)):
        peers.fourier(21, strike=strike)
