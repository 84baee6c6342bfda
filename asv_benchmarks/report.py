"""`make bench`: the working tree against its peers and its targets, as ratios measured side by side."""

import functools
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import asianlat as al
from asianlat._utils.text import table

from . import book, calls, correlated, local_vol, models, peers, scaling
from .frontier import frontiers
from .support import best_times, sized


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
            f"European, {fixings} fixings", ours, "fourier-option-pricer", bind(peers.fourier, fixings), 0.01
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
    yield _ratio("Greeks, 252 fixings", calls.Risk().time_greeks, "one price", one_price, 5)
    yield _ratio("100 strikes, 252 fixings", calls.Risk().time_grid_of_100_strikes, "one price", one_price, 5)
    batch = calls.Batch()
    batch.setup(2)
    yield _ratio(
        "price_many, 2 threads",
        bind(batch.time_price_many, 2),
        "1 thread",
        bind(batch.time_price_many, 1),
        1 / 1.5,
    )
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


def _book_ratios() -> Iterator[Ratio]:
    small, large = book.Book(), book.Book()
    sizes = book.Book.params[0]
    small.setup(sizes[0])
    large.setup(sizes[1])
    runs = {
        "peer": book.peer_prices,
        "small": lambda: small.time_files_to_file(sizes[0]),
    }
    times = best_times(runs, seconds=0, rounds=2, warm=True)
    times |= best_times({"large": lambda: large.time_files_to_file(sizes[1])}, seconds=0, rounds=1, warm=True)
    small.teardown(sizes[0])
    large.teardown(sizes[1])
    yield Ratio(f"book of {sizes[0]:,}, Greeks", times["small"], "1,000 fourier prices", times["peer"], 1)
    yield Ratio(f"book of {sizes[1]:,}", times["large"], f"book of {sizes[0]:,}", times["small"], 12)


def _megabytes(module: str, benchmark: str, method: str, *arguments: object) -> float:
    """The peak of a fresh process, as Linux counts it."""
    code = (
        f"from asv_benchmarks.{module} import {benchmark} as B; b = B(); a = {arguments!r}; b.setup(*a); "
        f"b.{method}(*a); print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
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
        verdict = "met" if ours / theirs <= most else "MISSED"
        rows.append(
            (work, duration(ours), against, duration(theirs), _times(ours / theirs), _times(most), verdict)
        )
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
