"""Checks an installed asianlat against known prices: every model, and the sample book.

It needs only the package with its `book` extra, so it runs wherever a wheel does. The prices are those in
tests/data and examples/book, none of which comes from this package.
"""

import csv
import json
import math
import platform
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import scipy

import asianlat as al
from asianlat._core.simd import PATH
from asianlat.book import value_book

ROOT = Path(__file__).resolve().parents[1]
# For each file, how far its values can be trusted where a case does not say.
GOOD_TO = {
    "continuous": 1e-9,
    "contracts": 1e-9,
    "early_exercise": 5e-5,
    "correlated": 0.0,
    "jumps": 0.0,
    "heston": 0.0,
    "local_vol": 0.0,
}

# A name, the value found, the known value, and how far apart the two may be.
Comparison = tuple[str, float, float, float]


def make_option(terms: dict[str, Any]) -> Any:
    if "legs" in terms:
        terms["legs"] = [al.Leg(**leg) for leg in terms["legs"]]
        return al.BasketOption(**terms)
    if "barrier" in terms:
        terms["barrier"] = al.Barrier(**terms["barrier"])
    return (al.AsianOption if "strike" in terms else al.AverageStrikeOption)(**terms)


def make_market(terms: dict[str, Any]) -> Any:
    if "markets" in terms:
        terms["markets"] = {name: make_market(each) for name, each in terms["markets"].items()}
        return al.JointMarket(**terms)
    if isinstance(vol := terms["vol"], dict):
        terms["vol"] = getattr(al, vol.pop("model"))(**vol)
    return al.Market(**terms) if "spot" in terms else al.Market.from_forwards(**terms)


def compare(name: str, option: Any, market: Any, known: float, good_to: float) -> Comparison:
    """A price must lie within its own error. An error above the default tolerance warns, and so fails."""
    result = al.price(option, market)
    return name, result.value, known, (result.error or 0.0) + good_to


def references(file: str) -> Iterator[Comparison]:
    for index, case in enumerate(json.loads((ROOT / f"tests/data/{file}.json").read_bytes())):
        option, market = make_option(case["option"]), make_market(case["market"])
        yield compare(f"case {index}", option, market, case["value"], case.get("good_to", GOOD_TO[file]))


def surface() -> Iterator[Comparison]:
    """A put with one fixing has Black's price at its quote, to within 0.02 points of volatility."""
    times, strikes = [0.5, 1.0], [70, 85, 100, 115, 130]
    vols = [[0.25 - 0.1 * math.log(strike / 100) / math.sqrt(time) for strike in strikes] for time in times]
    market, normal = al.Market(100, 0.0, al.Surface(times, strikes, vols)), NormalDist()
    for strike, vol in zip(strikes[1:4], vols[1][1:4], strict=True):
        d = math.log(strike / 100) / vol - vol / 2
        black, vega = strike * normal.cdf(d + vol) - 100 * normal.cdf(d), 100 * normal.pdf(d)
        yield compare(
            f"strike {strike}", al.AsianOption(strike, 1, "put", fixings=1), market, black, 2e-4 * vega
        )


def book() -> Iterator[Comparison]:
    folder = ROOT / "examples/book"
    files: dict[str, Any] = {
        name: folder / f"{name}.csv" for name in ("trades", "market", "history", "futures", "schedule")
    }
    expected = csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
    for row, known in zip(value_book(**files, date="2026-03-13").rows, expected, strict=True):
        yield known["id"], math.nan if row.value is None else row.value, float(known["value"]), 1e-3


def main() -> int:
    warnings.simplefilter("error", UserWarning)
    print(
        f"{Path(al.__file__).parent}: {PATH} kernels on {platform.system()} {platform.machine()},",
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}",
    )
    failures = 0
    groups = {file: references(file) for file in GOOD_TO} | {"surface": surface(), "book": book()}
    for group, comparisons in groups.items():
        agree = []
        for name, found, known, allowed in comparisons:
            agree.append(abs(found - known) <= allowed)
            if not agree[-1]:
                print(f"{group}, {name}: {found!r} is not within {allowed:.1e} of {known!r}")
        print(f"{group}: {sum(agree)} of {len(agree)} prices agree", flush=True)
        failures += agree.count(False)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
