"""`make bench`: the working tree against its peers and its targets, as ratios measured side by side."""

import functools
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import NamedTuple

import asianlat as al
from asianlat._utils.text import table

from . import book, calls, correlated, local_vol, models, peers, scaling
from .frontier import frontiers
from .support import best_times, sized

PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


class Ratio(NamedTuple):
    work: str
    seconds: float
    against: str
    their_seconds: float
    most: float  # that the ratio of the two may be


def _ratio(
    work: str, ours: Callable[[], object], against: str, theirs: Callable[[], object], most: float
) -> Ratio:
    times = best_times({"ours": ours, "theirs": theirs})
    return Ratio(work, times["ours"], against, times["theirs"], most)


def _python(code: str) -> str:
    return subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout


def ratios() -> Iterator[Ratio]:
    bind = functools.partial
    for fixings in (12, 52, 252):
        ours = bind(calls.European().time_price, fixings)
        yield _ratio(
            f"European, {fixings} fixings",
            ours,
            "fourier-option-pricer",
            bind(peers.fourier, fixings),
            1 / 200,
        )
    for case, most in (("hsu-lyuu 400", 1.5), ("willow-crt 400", 1.25), ("nodelet 40", 0.5)):
        lattice = calls.PaperSizes()
        lattice.setup(case)
        yield _ratio(
            f"{case} steps", bind(lattice.time_price, case), "numpy.interp", peers.numpy_baseline, most
        )
    yield _ratio(
        "American, continuous", calls.American().time_price, "QuantLib FD", peers.finite_differences, 1
    )
    one_price = bind(calls.European().time_price, 252)
    yield _ratio("Greeks, 252 fixings", calls.Risk().time_greeks, "one price", one_price, 3.5)
    month = bind(calls.European().time_price, 21)
    yield _ratio("Greeks, 21 fixings", calls.Risk().time_greeks_of_a_month, "one price", month, 3.5)
    yield _ratio("100 strikes, 252 fixings", calls.Risk().time_grid_of_100_strikes, "one price", one_price, 5)
    yield from _array_ratios()
    yield _ratio(
        "import and first price",
        bind(_python, calls.FIRST_PRICE),
        "import numpy",
        bind(_python, "import numpy"),
        2,
    )
    yield from _correlated_ratios()
    yield from _model_ratios()
    yield from _local_vol_ratios()
    yield from _book_ratios()


def _array_ratios() -> Iterator[Ratio]:
    """The runs on two threads take turns with a control, whose own ratio no other can beat."""
    arrays, targets = calls.Arrays(), {"control": math.inf, "price_grid": 1 / 1.7, "price_many": 1 / 1.4}
    arrays.setup(1)
    runs = {
        f"{name} {n}": functools.partial(getattr(arrays, f"time_{name}"), n)
        for name in targets
        for n in (1, 2)
    }
    times = best_times(runs | {"peer": functools.partial(peers.fourier, 21)}, seconds=8)
    each = times["price_grid 1"] / arrays.size
    yield Ratio("a point of price_grid", each, "fourier, 21 fixings", times["peer"], 1 / 400)
    for name, most in targets.items():
        yield Ratio(f"{name}, 2 threads", times[f"{name} 2"], "1 thread", times[f"{name} 1"], most)


def _correlated_ratios() -> Iterator[Ratio]:
    bind, timed = functools.partial, correlated.Correlated()
    for case, most in zip(correlated.CASES, (0.05, 0.25), strict=True):
        price = bind(timed.time_price, case)
        yield _ratio(f"correlated {case}", price, "fourier, 21 fixings", bind(peers.fourier, 21), most)
        yield _ratio(f"Greeks, correlated {case}", bind(timed.time_greeks, case), "one price", price, 6)


def _model_ratios() -> Iterator[Ratio]:
    bind, timed = functools.partial, models.Models().time_price
    for name, fixings in models.CHEAPEST:
        ours, theirs = bind(timed, name, fixings), bind(models.fourier, name, fixings)
        yield _ratio(f"{name}, {fixings} fixings", ours, "fourier, to 1e-4", theirs, 1 / 20)
    for fixings, most in ((12, 4), (252, 40)):
        ours = bind(timed, "Heston", fixings)
        yield _ratio(f"Heston, {fixings} fixings", ours, "fourier, 21 fixings", bind(peers.fourier, 21), most)


def _local_vol_ratios() -> Iterator[Ratio]:
    bind, timed = functools.partial, local_vol.LocalVol()
    for case, most in zip(local_vol.CASES, (1, 2), strict=True):
        price = bind(timed.time_price, case)
        yield _ratio(f"local volatility, {case}", price, "fourier, 21 fixings", bind(peers.fourier, 21), most)
    fitting = local_vol.Fitting()
    fitting.setup()
    for what, fit in (("Heston", fitting.time_heston), ("a surface", fitting.time_local_volatility)):
        yield _ratio(f"fitting {what}", fit, "fourier, 21 fixings", bind(peers.fourier, 21), 200)


def _book_ratios() -> Iterator[Ratio]:
    small, size = book.Book(), book.Book.params[0][0]
    small.setup(size)
    runs: dict[str, Callable[[], object]] = {
        "peer": book.peer_prices,
        "small": functools.partial(small.time_files_to_file, size),
        "report": functools.partial(small.time_with_scenarios, size),
    }
    times = best_times(runs, seconds=0, rounds=3, warm=True)
    small.teardown(size)
    yield Ratio(f"book of {size:,}, Greeks", times["small"], "1,000 fourier prices", times["peer"], 0.15)
    yield Ratio("the same, scenarios and report", times["report"], "without them", times["small"], 5)
    yield Ratio(f"book of {100 * size:,}", _large_book()[0], f"book of {size:,}", times["small"], 100)


@functools.cache
def _large_book() -> tuple[float, float]:
    """The seconds and the megabytes of a hundred times the usual book, in a process that only values it."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {
            name: str(path) for name, path in book.write_book(folder, 100 * book.Book.params[0][0]).items()
        }
        seconds, peak = _python(
            "import time; from asianlat.book import value_book; start = time.perf_counter(); "
            f"value_book(**{paths!r}, date='{book.TODAY}').write({folder + '/out.csv'!r}); "
            f"print(time.perf_counter() - start); {PEAK if sys.platform == 'linux' else 'print(0)'}"
        ).split()
    return float(seconds), int(peak) * 1024 / 1e6


def _megabytes(module: str, benchmark: str, method: str, *arguments: object) -> float:
    """The peak of a fresh process, as Linux counts it."""
    code = (
        f"from asv_benchmarks.{module} import {benchmark} as B; b = B(); a = {arguments!r}; b.setup(*a); "
        f"b.{method}(*a); {PEAK}"
    )
    return int(_python(code)) * 1024 / 1e6


def memory() -> Iterator[tuple[str, float]]:
    for case in calls.Memory.params[0]:
        yield case.replace("nothing 0", "import alone"), _megabytes("calls", "Memory", "peakmem_price", case)
    yield "American, continuous", _megabytes("calls", "American", "peakmem_price")
    for terms in correlated.ManyTerms.params[0]:
        yield f"correlated, {terms:,} terms", _megabytes("correlated", "ManyTerms", "peakmem_price", terms)
    yield "Heston, 252 fixings", _megabytes("models", "Models", "peakmem_price", "Heston", 252)
    trades = book.Book.params[0][0]
    yield f"book of {trades:,}", _megabytes("book", "Book", "peakmem_files_to_file", trades)
    yield f"book of {100 * trades:,}", _large_book()[1]


def duration(seconds: float) -> str:
    unit, scale = next(
        (unit, scale)
        for unit, scale in (("s", 1), ("ms", 1e3), ("µs", 1e6))
        if seconds * scale >= 1 or unit == "µs"
    )
    return f"{seconds * scale:.3g} {unit}"


def _times(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio > 0.1 else f"1/{1 / ratio:.0f}"


def ratio_rows() -> list[tuple[str, ...]]:
    rows = [("work", "time", "against", "its time", "ratio", "target", "")]
    for work, ours, against, theirs, most in ratios():
        target, verdict = _times(most), "met" if ours / theirs <= most else "MISSED"
        if most == math.inf:
            target = verdict = ""
        rows.append((work, duration(ours), against, duration(theirs), _times(ours / theirs), target, verdict))
    return list(rows)


def main() -> None:
    print(_python("from asianlat.cli import main; main(['--version'])"))
    print(table(ratio_rows(), right=(1, 3, 4, 5)), end="\n\n", flush=True)
    if sys.platform == "linux":
        print(
            table([("peak memory", "MB"), *((name, f"{size:.0f}") for name, size in memory())], right=[1]),
            end="\n\n",
        )
    measured = [scaling.measure(spec) for spec in filter(scaling.has_size, al.methods())]
    print(table(scaling.rows(measured), right=range(2, 7)), end="\n\n", flush=True)
    rows = [("12 fixings", *(f"to {error:g}" for error in (1e-1, 1e-3, 1e-5, 1e-7)))]
    for frontier in frontiers(sized(None, 1)):
        times = (frontier.seconds_to(error) for error in (1e-1, 1e-3, 1e-5, 1e-7))
        rows.append((frontier.name, *(duration(time) if time else "" for time in times)))
    print(table(rows, right=range(1, 5)))


if __name__ == "__main__":
    main()
