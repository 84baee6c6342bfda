"""Lays the quadrature's grids over a timeline, and rolls back over them.

A level is one date of the grid. Its rows are log prices, and its columns are running sums of the fixings.
A feature is the width of the sharpest bend in the values, which the rows or the sums must resolve.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asianlat._core.quadrature import LEVEL, PAYOFF, count_sums, roll_back
from asianlat._methods.early_exercise._timeline import Events, Timeline
from asianlat._utils.types import Floats, Ints
from asianlat.contracts import AsianOption, Option
from asianlat.errors import ResourceError
from asianlat.problem import Problem
from asianlat.spec import MAX_MEMORY, MAX_STATES, Cost

LANES = 8  # the kernel takes rows in multiples of this
MAX_VARIANCE = 100.0
LEAST_WEIGHT = 1e-100
TINY = 1e-300

# The grids at a fineness of 1
REACH = 5.25  # of the grid from its centre, in standard deviations
ROWS_PER_FEATURE = 0.95
ROWS_PER_DEVIATION = 6.0  # of the price, at the least
SUMS_PER_FEATURE = 1.8
SUMS_PER_RANGE = 65.0  # at the least
CROWDING = 0.35  # the step between sums near the strike, over their distance from it
NARROWEST_CROWD = 0.003  # of the range of the sums
FINEST = 0.02  # features narrower than this, in standard deviations of the price, are too slight to resolve


class Resolution(NamedTuple):
    multiple: int  # of the fewest time steps
    fineness: float  # of the grids
    slack: float  # events share a level if the standard deviations of their log prices are this close


class Values(NamedTuple):
    """At the first level, in today's money and of shape (sums, offsets)."""

    now: Floats  # of exercising at once; −inf where that is not allowed
    waiting: Floats
    states: int


class Grids:
    """The grids for one resolution.

    Args:
        offsets: The first level's rows, evenly spaced: the log of the price over its forward.
        sums: The weighted sums of the past to survey, ascending. None: that which the timeline has fixed.

    Attributes:
        cost: What `roll_back` needs, with its time counted in ordinary states.
    """

    def __init__(
        self, timeline: Timeline, resolution: Resolution, offsets: Floats, sums: Floats | None = None
    ) -> None:
        self._option, self._fineness, self._offsets = timeline.problem.option, resolution.fineness, offsets
        self._survey, self._sums = sums is not None, np.zeros(1) if sums is None else sums
        self._geometric = self._option.average == "geometric"
        self._reach = REACH + math.log(resolution.fineness)
        events = timeline.events(resolution.multiple)
        deviations = np.sqrt(events.variances)
        firsts = _first_events(deviations, resolution.slack)
        lasts = np.append(firsts[1:], len(deviations)) - 1
        self._merged = float((deviations[lasts] - deviations[firsts]).max())

        # The kernel sees prices over their forwards. The forwards go into the gains, or the fixed part.
        gains = events.weights if self._geometric else events.weights * events.forwards
        fixed = timeline.fixed + np.cumsum(events.weights * np.log(events.forwards) * self._geometric)
        weights = timeline.past + np.cumsum(events.weights)
        totals = np.cumsum(gains)
        gained = totals - np.repeat(np.append(0.0, totals[lasts[:-1]]), lasts - firsts + 1)  # in its level
        payoffs = _payoffs(self._option, events, gained, weights, fixed)
        offered = np.cumsum(events.allowed)[lasts]
        self._open_now = bool(events.allowed[0])
        self._first_payoffs, self._payoffs = payoffs[: offered[0]], payoffs[offered[0] :]

        self._levels = levels = np.zeros(len(firsts), LEVEL)
        levels["payoffs"], levels["gain"], levels["total"] = (
            offered - offered[0],
            gained[lasts],
            totals[lasts],
        )
        self._variances = variances = events.variances[firsts]
        levels["variance"][1:] = variances[1:] - variances[:-1]
        half = variances / 2 + self._reach * deviations[firsts]  # values may grow like the price
        self._low, self._high = offsets[0] - half, offsets[-1] + half
        self._spreads = (self._high - self._low) / (2 * self._reach)
        # A payoff's kink at the strike is blurred only by what its level adds to the sum before it.
        early = np.minimum(
            np.minimum.reduceat(np.where(events.allowed, gained, np.inf), firsts), gained[lasts]
        )
        steps = np.sqrt(levels["variance"])
        self._blurs = np.append((early * steps * np.exp(-3 * steps))[1:], 0.0)  # a long step may add little
        self._lay_rows(weights[lasts])
        self._lay_sums(weights[lasts], fixed[lasts])
        self.cost: Cost = self._cost()

    def _lay_rows(self, weights: Floats) -> None:
        """The trapezoid rule must resolve both the step to a level and the features of the values there."""
        levels, offsets = self._levels, self._offsets
        levels["low"][0], levels["spacing"][0] = offsets[0], offsets[1] - offsets[0]
        levels["rows"][0] = len(offsets)
        steps, spreads = np.sqrt(levels["variance"][1:]), self._spreads[1:]
        features = np.maximum(np.append(steps, np.inf)[1:], FINEST * spreads)
        if isinstance(self._option, AsianOption):
            # The fixing carries the kink at the strike into the rows, the more so the greater its share.
            shares = np.maximum((weights[1:] - weights[:-1]) / (weights[1:] + TINY), TINY)[:-1]
            blurs = self._blurs[1:-1] / np.maximum(levels["gain"][1:-1], 1e-9 * self._blurs[1:-1] + TINY)
            features[:-1] = np.minimum(
                features[:-1], np.maximum(blurs, FINEST * spreads[:-1] / np.sqrt(shares))
            )
        density = ROWS_PER_FEATURE * np.hypot(1 / steps, 1 / features)
        spacings = 1 / (self._fineness * np.maximum(density, ROWS_PER_DEVIATION / np.minimum(spreads, 1.0)))
        low, high = self._low[1:], self._high[1:]
        rows = LANES * np.ceil(((high - low) / spacings + 1) / LANES)
        levels["rows"][1:], levels["spacing"][1:] = rows, spacings
        levels["low"][1:] = (low + high - rows * spacings) / 2
        # The average lies between the least and the greatest price since its first fixing.
        since = np.maximum(self._variances - self._variances[np.argmax(levels["total"] > 0)], 0.0)
        levels["band"] = np.inf if self._survey else since + self._reach * np.sqrt(since)

    def _lay_sums(self, weights: Floats, fixed: Floats) -> None:
        levels, option, gains = self._levels, self._option, self._levels["gain"]
        features, blurs = self._boundary_widths(), self._blurs
        if self._geometric:
            least = self._sums[0] + np.cumsum(gains * self._low)
            most = self._sums[-1] + np.cumsum(gains * self._high)
            features, widths = features * weights, most - least
        else:
            least = np.log(self._sums[0] + np.cumsum(gains * np.exp(self._low)) + TINY)
            most = np.log(self._sums[-1] + np.cumsum(gains * np.exp(self._high)) + TINY)
            blurs = blurs / (self._sums[-1] + levels["total"] + blurs + TINY) * np.exp(-self._spreads)
            # Where prices may fall far, paths pile up at the least sum. The grid is coarse at its ends.
            widths, means = most - least, np.log(self._sums[0] + levels["total"] + TINY)
            least = np.minimum(least, 2 * means - most)
        steps = np.minimum(features / SUMS_PER_FEATURE, widths / SUMS_PER_RANGE) / self._fineness
        strikes, cores = least, 1e3 * widths
        if isinstance(option, AsianOption) and (option.strike > 0 or not self._geometric):
            strikes = weights * (math.log(option.strike) if self._geometric else option.strike) - fixed
            strikes = strikes if self._geometric else np.log(np.maximum(strikes, TINY))
            cores = np.maximum(blurs, NARROWEST_CROWD * widths / self._fineness)
        levels["least"], levels["most"], levels["strike"] = least, most, strikes
        # Between fixings the sums stay the same, so that interpolation adds no error.
        moves = gains > 0
        moves[0] = True
        starts, runs = np.flatnonzero(moves), np.cumsum(moves) - 1
        levels["step"] = np.minimum.reduceat(steps, starts)[runs]
        levels["core"] = np.minimum.reduceat(cores, starts)[runs]
        count_sums(levels, CROWDING / self._fineness, self._geometric)

    def _boundary_widths(self) -> Floats:
        """The boundary of exercise is blurred by the variance up to the next chance of it."""
        variances = self._variances
        chances = variances[1:][np.diff(self._levels["payoffs"]) > 0]
        waits = np.append(chances, np.inf)[chances.searchsorted(variances, "right")] - variances
        if not self._survey:  # a short wait before a longer one hardly harms a price
            waits[:-2] = np.maximum(waits[:-2], self._levels["variance"][2:])
        widths: Floats = np.minimum(np.maximum(np.sqrt(waits), FINEST * self._spreads), 1.0)
        return widths

    def _cost(self) -> Cost:
        levels = self._levels
        columns, rows = levels["columns"][:-1].astype(float), levels["rows"]
        taps = np.minimum(2 * self._reach * np.sqrt(levels["variance"]) / levels["spacing"], rows)
        inside = np.minimum((2 * levels["band"] / levels["spacing"] + 3 * LANES) / rows, 1.0)
        choices = np.diff(levels["payoffs"])
        arriving = rows[1:] * (0.5 + inside[1:] * (0.2 + choices / 10))
        states = columns @ arriving + (columns * inside[:-1] + 20) @ (rows[:-1] * taps[1:]) / 100
        largest = (columns * rows[:-1]).max(initial=0) + ((columns + 2 * choices) * rows[1:]).max(initial=0)
        return Cost(float(states), 8 * float(largest))

    def blind_spot(self, spread: float) -> float:
        """The error that changes of resolution may not reveal, as a share of the price.

        `spread` is the standard deviation of log(last price/average).
        """
        deviation = float(self._spreads[-1])
        # Moving an event costs about the variance skipped, over the standard deviation of the payoff.
        skipped = 2 * deviation * self._merged
        error = skipped / max(2 * min(spread, deviation), math.sqrt(skipped), TINY)
        # In a very short window, all paths keep within a few sums of the price.
        window = max(spread, self._levels["band"][-1] / self._reach)
        return error + spread * (window < 2 * FINEST * deviation / self._fineness)

    def roll_back(self) -> Values:
        cost, limit = self.cost, Cost.allowed()
        if cost.states > limit.states or cost.memory > limit.memory:
            raise ResourceError(
                f"The quadrature needs about {cost.states:.3g} states and {cost.memory:.3g} bytes; "
                f"the limits are {limit.states:.3g} and {limit.memory:.3g} ({MAX_STATES}, {MAX_MEMORY})."
            )
        crowding, reach = CROWDING / self._fineness, self._reach + 0.75  # the loss at each step adds up
        waiting, states = roll_back(self._levels, self._payoffs, self._sums, crowding, reach, self._geometric)
        payoffs = map(self._paid, self._first_payoffs)
        now = next(payoffs) if self._open_now else np.full_like(waiting, -np.inf)
        return Values(now, reduce(np.maximum, payoffs, waiting), states)

    def _paid(self, payoff: np.void) -> Floats:
        prices = np.exp(self._offsets)
        fixings = self._offsets if self._geometric else prices
        inner = payoff["per_sum"] * self._sums[:, None] + payoff["per_fixing"] * fixings
        averages = np.exp(inner) if self._geometric else inner
        paid: Floats = payoff["scale"] * averages + payoff["per_price"] * prices + payoff["cash"]
        return paid


def refuse_extremes(problem: Problem) -> str | None:
    """The reason to give where the grids would leave the range of a float."""
    if problem.market.variance(problem.option.maturity) > MAX_VARIANCE:
        return f"the total variance, vol²·t, is above {MAX_VARIANCE:g}"
    if np.any((problem.weights > 0) & (problem.weights < LEAST_WEIGHT)):
        return f"a weight is below {LEAST_WEIGHT:g} of their sum, and not 0"
    return None


def _payoffs(option: Option, events: Events, gained: Floats, weights: Floats, fixed: Floats) -> NDArray[Any]:
    """Of the events that allow exercise, in the kernel's form and in today's money."""
    at, geometric = events.allowed, option.average == "geometric"
    forwards, worth = events.forwards[at], events.discounts[at] * (1 if option.kind == "call" else -1)
    begun = weights[at] > 0  # a continuous average starts from the price
    weights = np.where(begun, weights[at], 1.0)
    payoffs = np.zeros(len(forwards), PAYOFF)
    payoffs["per_sum"] = begun / weights
    payoffs["per_fixing"] = np.where(begun, gained[at] / weights, 1.0 if geometric else forwards)
    if isinstance(option, AsianOption):
        payoffs["scale"], payoffs["cash"] = worth, -worth * option.strike
    else:
        payoffs["scale"], payoffs["per_price"] = -worth * option.multiplier, worth * forwards
    if geometric:
        payoffs["scale"] *= np.where(begun, np.exp(fixed[at] / weights), forwards)
    else:
        payoffs["cash"] += payoffs["scale"] * fixed[at] / weights
    return payoffs


def _first_events(deviations: Floats, slack: float) -> Ints:
    """The first event of each level."""
    gaps = deviations - np.append(-np.inf, deviations[:-1])
    firsts = gaps > slack
    clear = np.maximum.accumulate(np.where(firsts, deviations, 0.0))
    level = 0.0
    for event in np.flatnonzero((gaps > 0) & ~firsts).tolist():  # small gaps can add up
        if deviations[event] - max(level, clear[event]) > slack:
            firsts[event], level = True, deviations[event]
    return np.flatnonzero(firsts)
