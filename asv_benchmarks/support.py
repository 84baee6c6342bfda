"""What the benchmarks share."""

import importlib
import os
import re
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import asianlat as al

Size = TypeVar("Size")

SMALL = os.environ.get("ASIANLAT_BENCH_SMALL") == "1"  # only to see that every benchmark runs
HASTY = os.environ.get("ASIANLAT_BENCH_HASTY") == "1"  # fewer timings, for the quick dashboard
SPOT, RATE, VOL = 100.0, 0.05, 0.3


def sized(full: Size, small: Size) -> Size:
    return small if SMALL else full


def market() -> al.Market:
    return al.Market(SPOT, RATE, VOL)


def option(**terms: Any) -> al.AsianOption:
    return al.AsianOption(100.0, 1.0, **terms)


def needs(module: str, name: str | None = None) -> Any:
    """A module or something in it. Without it the benchmark is skipped, which asv reads from this error."""
    try:
        found = importlib.import_module(module)
        return found if name is None else getattr(found, name)
    except (ImportError, AttributeError) as error:
        raise NotImplementedError(str(error)) from None


def needs_method(
    name: str, contract: al.AsianOption, where: Callable[[al.MethodSpec], al.Market] = lambda spec: market()
) -> al.MethodSpec:
    """The spec of a method that this commit has, and that can price the contract."""
    for spec in al.methods():
        if spec.name == name and spec in al.methods(contract, where(spec)):
            return spec
    raise NotImplementedError(f"{name} cannot price {contract}")


class Quick:
    """asv's settings for a benchmark: a few samples, and a stop after about a second."""

    rounds = 1
    repeat = (3, 10, 1.0)
    warmup_time = 0.02
    timeout = 600


def one_class_each(
    namespace: dict[str, Any], base: type, wanted: Callable[[al.MethodSpec], bool] = lambda spec: True
) -> None:
    """Adds to a module a benchmark class for each registered method, with its name as `method`.

    asv numbers parameters by position, and the registry differs between commits, so they cannot be
    parameters. For a method that this commit lacks, the module makes a class that skips.
    """

    def make(label: str, method: str) -> type:
        return type(label, (base,), {"method": method, "__module__": namespace["__name__"]})

    def missing(label: str) -> type:
        if not label[0].isupper():
            raise AttributeError(label)
        return make(label, "")

    for spec in filter(wanted, al.methods()):
        label = re.sub(r"\W", "", spec.name.title())
        namespace[label] = make(label, spec.name)
    namespace["__getattr__"] = missing


def best_times(
    calls: Mapping[str, Callable[[], object]], seconds: float = 2.0, rounds: int = 3, warm: bool = False
) -> dict[str, float]:
    """The least time of one call of each. They take turns, so that a noisy moment falls on all alike."""
    if SMALL or HASTY:
        seconds, rounds = sized(seconds / 2, 0.0), 1
    numbers, best = {}, {}
    for name, call in calls.items():
        if not warm:
            call()  # pays for imports and caches
        best[name] = _time(call, 1)
        numbers[name] = max(int(0.005 / best[name]), 1)
    end = time.perf_counter() + seconds
    for turn in range(1, 10_000):
        if turn >= rounds and time.perf_counter() > end:
            break
        for name, call in calls.items():
            best[name] = min(best[name], _time(call, numbers[name]))
    return best


def _time(call: Callable[[], object], number: int) -> float:
    start = time.perf_counter()
    for _ in range(number):
        call()
    return (time.perf_counter() - start) / number
