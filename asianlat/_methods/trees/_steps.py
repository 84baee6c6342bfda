"""A contract laid on equal time steps: what each level adds to the average, and where it may be exercised."""

import numpy as np

from asianlat._analytics.exercise import Payoff, exercisable_today, payoff, value_now
from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Floats
from asianlat.features import Feature
from asianlat.problem import Problem


def step_weights(problem: Problem, steps: int) -> Floats:
    """The share of the average that each of the steps + 1 levels fixes.

    A continuous average is the mean of all levels, today's included, as in the papers.
    """
    if Feature.CONTINUOUS in problem.features:
        return np.full(steps + 1, problem.open_weight / (steps + 1))
    weights = np.zeros(steps + 1)
    if count := len(problem.times):
        weights[steps // count :: steps // count] = problem.weights
    return weights


def step_payoffs(problem: Problem, steps: int) -> list[Payoff | None]:
    """What exercise pays at each level, in money of the maturity date; None where it is not allowed."""
    option = problem.option
    payoffs: list[Payoff | None] = [*[None] * steps, payoff(problem)]
    if option.exercise == "european":
        return payoffs
    times = np.linspace(0.0, option.maturity, steps + 1)
    so_far = problem.past_weight + np.cumsum(step_weights(problem, steps))
    allowed = (so_far > 0) & (times >= option.exercise_start - TIME_SLACK)
    if option.exercise == "bermudan":
        allowed &= np.arange(steps + 1) % (steps // max(len(problem.times), 1)) == 0
    allowed[0] = exercisable_today(problem)
    growths = problem.market.discount(times) / problem.discount
    for step in np.flatnonzero(allowed[:-1]).tolist():
        payoffs[step] = Payoff(*(float(growths[step] * part) for part in payoff(problem, so_far[step])))
    if allowed[0] and problem.past_weight > 0:
        # Today's average is known. The share that a continuous one gives to this level has yet to accrue.
        payoffs[0] = Payoff(0.0, 0.0, value_now(problem) / problem.discount)
    return payoffs
