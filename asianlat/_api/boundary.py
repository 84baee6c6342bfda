"""`exercise_boundary`."""

import numpy as np

from asianlat._plugins.discovery import installed
from asianlat._utils import checks as check
from asianlat.contracts import Option
from asianlat.errors import InputError, UnsupportedError
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.problem import Problem
from asianlat.result import ExerciseBoundary


def exercise_boundary(option: Option, market: Market, time: float) -> ExerciseBoundary:
    """Where in (spot, average) it is best to exercise at this time, in years from today.

    Raises:
        InputError: The option cannot be exercised then, or its average has not yet begun.

    >>> import numpy as np
    >>> from asianlat import AsianOption, Market, exercise_boundary
    >>> option = AsianOption(100, 1.0, exercise="american")
    >>> found = exercise_boundary(option, Market(spot=100, rate=0.05, vol=0.3), time=0.5)
    >>> round(float(np.interp(120, found.averages, found.upper)))  # exercise if the spot is below this
    107
    """
    problem = Problem(option, market)
    if not isinstance(market, Market):
        raise InputError("A basket is European, so it has no exercise boundary.")
    registry = installed()
    able = [spec.boundary for spec in registry.applicable(problem) if spec.boundary]
    if not able and (option.exercise != "european" or isinstance(market.vol, Model)):
        name = registry.choose(problem, "auto").name  # raises if no method applies
        raise UnsupportedError(
            f"{name!r} gives no exercise boundary for {market.vol!r}, nor does another method."
        )
    when = _checked_time(problem, check.non_negative("time", time))
    return able[0](problem, when)


def _checked_time(problem: Problem, time: float) -> float:
    option = problem.option
    if option.exercise == "european":
        raise InputError("exercise='european' has no boundary. Use 'bermudan' or 'american'.")
    first, slack = max(option.exercise_start, 0.0), check.TIME_SLACK
    if not first - slack <= time <= option.maturity + slack:
        raise InputError(f"time={time} must be from {first:g} to maturity={option.maturity:g}.")
    if option.exercise == "bermudan":
        dates = np.array([*(option.fixings if isinstance(option.fixings, tuple) else problem.times)])
        dates = np.append(dates[dates >= first - slack], option.maturity)
        nearest = float(dates[np.abs(dates - time).argmin()])
        if abs(nearest - time) > slack:
            raise InputError(f"time={time} must be a fixing or maturity. The nearest is {nearest}.")
    return min(time, option.maturity)
