"""Binomial trees."""

import math

from asianlat._lattices._tree import Moves, TimeStep, tree
from asianlat.contracts import AsianOption
from asianlat.problem import Problem
from asianlat.spec import LatticeSpec, hookimpl


def _risk_neutral(up: float, down: float, period: TimeStep) -> Moves:
    """The probabilities under which the price grows exactly as its forward does."""
    p = math.expm1(period.growth - down) / math.expm1(up - down)
    return Moves(up, down, (p, 1 - p))


def _log_matched(move: float, period: TimeStep) -> Moves:
    """Equal moves up and down, with the probabilities under which the log price has its true mean."""
    p = (1 + period.drift / move) / 2
    return Moves(move, -move, (p, 1 - p))


def _crr(problem: Problem, steps: int) -> Moves:
    period = TimeStep.of(problem, steps)
    return _risk_neutral(period.deviation, -period.deviation, period)


def _crr_drift(problem: Problem, steps: int) -> Moves:
    period = TimeStep.of(problem, steps)
    return _log_matched(period.deviation, period)


def _jarrow_rudd(problem: Problem, steps: int) -> Moves:
    period = TimeStep.of(problem, steps)
    return Moves(period.drift + period.deviation, period.drift - period.deviation, (0.5, 0.5))


def _trigeorgis(problem: Problem, steps: int) -> Moves:
    period = TimeStep.of(problem, steps)
    return _log_matched(math.hypot(period.deviation, period.drift), period)


def _mot(problem: Problem, steps: int) -> Moves:
    option, period = problem.option, TimeStep.of(problem, steps)
    tilt = 0.0
    if isinstance(option, AsianOption) and option.strike > 0:
        tilt = (math.log(option.strike) - math.log(problem.market.spot)) / steps
    return _risk_neutral(tilt + period.deviation, tilt - period.deviation, period)


CRR = LatticeSpec(
    name="crr",
    summary="Moves of ±σ√Δt, with the probability that matches the forward.",
    build=tree(_crr),
    reference="Cox, Ross and Rubinstein (1979)",
)


@hookimpl
def asianlat_lattices() -> list[LatticeSpec]:
    return [
        CRR,
        LatticeSpec(
            name="crr-drift",
            summary="Moves of ±σ√Δt, with the probability that matches the mean of the log price.",
            build=tree(_crr_drift),
            reference="Cox, Ross and Rubinstein (1979)",
        ),
        LatticeSpec(
            name="jarrow-rudd",
            summary="Equally likely moves of ±σ√Δt around the mean of the log price.",
            build=tree(_jarrow_rudd),
            reference="Jarrow and Rudd (1983)",
        ),
        LatticeSpec(
            name="trigeorgis",
            summary="Equal moves up and down that match the mean and the variance of the log price.",
            build=tree(_trigeorgis),
            reference="Trigeorgis (1991)",
        ),
        LatticeSpec(
            name="mot",
            summary="Moves of ±σ√Δt, tilted so that the strike is in the middle at maturity.",
            build=tree(_mot),
            reference="Leisen (1998)",
        ),
    ]
