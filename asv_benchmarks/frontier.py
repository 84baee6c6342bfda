"""Error against time for every method and peer, on a call with 12 fixings."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import asianlat as al

from . import peers
from .methods import true_price
from .scaling import default_steps
from .support import HASTY, SMALL, best_times, market, option

Sweep = list[Callable[[], float]]  # one price at each of several settings

RESOLUTION = 1e-11  # of the true price


class Frontier(NamedTuple):
    name: str
    ours: bool
    points: list[tuple[float, float]]  # seconds and error, each slower and more accurate than the last
    beyond: list[tuple[float, float]]  # those of slower settings that gained nothing

    def seconds_to(self, error: float) -> float | None:
        return next((seconds for seconds, reached in self.points if reached <= error), None)


def _sweep(spec: al.MethodSpec) -> Sweep:
    def price(**settings: object) -> float:
        return al.price(option(fixings=12), market(), spec.name, **settings).value  # type: ignore[arg-type]

    if steps := default_steps(spec):
        sizes = [max(steps // k, 12) for k in (8, 4, 2, 1)]
        return [functools.partial(price, steps=(n // 2, n) if spec.extrapolate else n) for n in sizes]
    if spec.priority is not None:
        return [functools.partial(price, tol=tol) for tol in (1e-1, 1e-3, 1e-5, 1e-7, 1e-9)]
    return [price]


def _frontier(name: str, tried: list[tuple[float, float]]) -> Frontier:
    points: list[tuple[float, float]] = []
    for seconds, error in tried:
        if not points or error < points[-1][1]:
            points.append((seconds, error))
    ours = any(spec.name == name for spec in al.methods())
    return Frontier(name, ours, points, [point for point in tried if point > points[-1]])


def measure(sweeps: Mapping[str, Sweep], true: float, most_settings: int | None) -> list[Frontier]:
    """The sweeps take turns, as a shared machine can be slow for seconds at a time."""
    calls = {name: {str(i): call for i, call in enumerate(sweeps[name][:most_settings])} for name in sweeps}
    errors = {name: [max(abs(call() - true), RESOLUTION) for call in calls[name].values()] for name in calls}
    turns = [
        {name: best_times(calls[name], 0.1, rounds=1, warm=True).values() for name in calls}
        for _ in range(1 if SMALL or HASTY else 3)
    ]
    seconds = {name: map(min, zip(*(turn[name] for turn in turns), strict=True)) for name in calls}
    return [_frontier(name, sorted(zip(seconds[name], errors[name], strict=True))) for name in calls]


def frontiers(most_settings: int | None = None) -> list[Frontier]:
    ours = {spec.name: _sweep(spec) for spec in al.methods(option(fixings=12), market())}
    return measure(ours | peers.SWEEPS, true_price(option(fixings=12), market()), most_settings)
