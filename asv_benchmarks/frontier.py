"""Error against time for every method and peer, on a call with 12 fixings."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import asianlat as al

from . import peers
from .methods import true_price
from .scaling import default_steps
from .support import best_times, market, option

RESOLUTION = 1e-11  # of the true price


class Frontier(NamedTuple):
    name: str
    ours: bool
    points: list[tuple[float, float]]  # seconds and error, each slower and more accurate than the last
    beyond: list[tuple[float, float]]  # those of slower settings that gained nothing

    def seconds_to(self, error: float) -> float | None:
        return next((seconds for seconds, reached in self.points if reached <= error), None)


def _sweep(spec: al.MethodSpec) -> list[Callable[[], float]]:
    def price(**settings: object) -> float:
        return al.price(option(fixings=12), market(), spec.name, **settings).value  # type: ignore[arg-type]

    if steps := default_steps(spec):
        sizes = [max(steps // k, 12) for k in (8, 4, 2, 1)]
        return [functools.partial(price, steps=(n // 2, n) if spec.extrapolate else n) for n in sizes]
    if spec.priority is not None:
        return [functools.partial(price, tol=tol) for tol in (1e-1, 1e-3, 1e-5, 1e-7, 1e-9)]
    return [price]


def frontier(name: str, ours: bool, sweep: list[Callable[[], float]], true: float) -> Frontier:
    calls = {str(index): call for index, call in enumerate(sweep)}
    errors = [max(abs(call() - true), RESOLUTION) for call in calls.values()]
    points: list[tuple[float, float]] = []
    tried = sorted(zip(best_times(calls, 0.3, warm=True).values(), errors, strict=True))
    for seconds, error in tried:
        if not points or error < points[-1][1]:
            points.append((seconds, error))
    return Frontier(name, ours, points, [point for point in tried if point > points[-1]])


def frontiers(most_settings: int | None = None) -> list[Frontier]:
    true = true_price(option(fixings=12), market())
    ours = {spec.name: _sweep(spec) for spec in al.methods(option(fixings=12), market())}
    return [
        frontier(name, name in ours, sweep[:most_settings], true)
        for name, sweep in (ours | peers.SWEEPS).items()
    ]
