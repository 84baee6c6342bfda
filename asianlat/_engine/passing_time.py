"""A problem as it will be a moment later, if the spot stays still."""

import dataclasses
import math
from typing import Any

import numpy as np

from asianlat.curve import Curve, accrued
from asianlat.problem import Problem


def first_event(problem: Problem) -> float:
    """The first time after today at which anything changes."""
    option = problem.option
    starts = [time for time in (option.averaging_start, option.exercise_start) if time > 0]
    return float(
        min(problem.market.knots(0.0, option.maturity)[1], *problem.times[:1], *starts, option.maturity)
    )


def later(problem: Problem, time: float) -> Problem:
    """`time` must be before the first event. Curves keep their forward rates, and a model its parameters."""
    option, market = problem.option, problem.market
    terms: dict[str, Any] = {
        "maturity": option.maturity - time,
        "exercise_start": max(option.exercise_start - time, 0.0),
    }
    if option.fixings is not None:
        fixings = problem.times if isinstance(option.fixings, int) else np.array(option.fixings)
        today = [market.spot] * (len(problem.known_weights) - len(option.past_fixings))
        terms |= {"fixings": fixings - time, "past_fixings": (*option.past_fixings, *today)}
    else:
        terms["averaging_start"] = option.averaging_start - time
        if option.averaging_start <= 0:
            share, so_far = time / (time - option.averaging_start), option.past_average or 0.0
            if option.average == "geometric":
                terms["past_average"] = math.pow(so_far, 1 - share) * market.spot**share
            else:
                terms["past_average"] = so_far + share * (market.spot - so_far)
    futures = market.futures
    if futures is not None:  # one that expires today keeps its place, so that the prices keep their scale
        futures = Curve(np.maximum(np.subtract(futures.times, time), 0.0), futures.values)
    rate, dividend = _rates(market.rate, time), _rates(market.dividend, time)
    moved = dataclasses.replace(market, rate=rate, dividend=dividend, futures=futures)
    return Problem(dataclasses.replace(option, **terms), moved)


def _rates(source: float | Curve, time: float) -> float | Curve:
    if not isinstance(source, Curve):
        return source
    pillars = np.array([pillar for pillar in (*source.times, 1e4 + source.times[-1]) if pillar > time])
    return Curve(pillars - time, (accrued(source, pillars) - accrued(source, time)) / (pillars - time))
