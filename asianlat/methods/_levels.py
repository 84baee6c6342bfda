"""Lays the quadrature's grids over a timeline."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asianlat._core.quadrature import LEVEL, PAYOFF, count_sums, roll_back
from asianlat._types import Floats, Ints
from asianlat.contracts import AsianOption
from asianlat.methods._timeline import Events, Timeline

LANES = 8  # the kernel takes rows in multiples of this

# At a fineness of 1:
ROWS_PER_STEP = 0.95  # per deviation of the narrowest feature
ROWS_PER_LEVEL = 6.0  # per deviation of the price, at the least
SUMS_PER_STEP = 1.0
SUMS_PER_RANGE = 65.0
CROWDING = 0.35
FINEST = 0.02  # features narrower than this, in deviations of the price, are too slight to resolve
CORE = 0.003


class Resolution(NamedTuple):
    multiple: int  # of the fewest time steps
    fineness: float  # of the grids
    slack: float  # events whose deviations of the log price differ by less share one level


class Levels:
    """The grids for one resolution.

    Args:
        offsets: The first level's rows, evenly spaced: the log of the price over its forward.
        sums: The weighted sums of the fixings before it, less `timeline.fixed`. Ascending.
    """

    def __init__(self, timeline: Timeline, resolution: Resolution, offsets: Floats, sums: Floats) -> None:
        self._timeline, self._fineness, self._offsets, self._sums = (
            timeline,
            resolution.fineness,
            offsets,
            sums,
        )
        self._geometric = timeline.problem.option.average == "geometric"
        self._reach = 5.25 + math.log(max(resolution.fineness, 1.0))
        self._crowding = CROWDING / resolution.fineness
        events = timeline.events(resolution.multiple)
        deviations = np.sqrt(events.variances)
        firsts = _first_events(deviations, resolution.slack)
        lasts = np.append(firsts[1:], len(deviations)) - 1
        self.merged: float = float((deviations[lasts] - deviations[firsts]).max())

        gains = events.weights if self._geometric else events.weights * events.forwards
        owners = np.repeat(firsts, lasts - firsts + 1)
        gained = _cumsum_from(gains, owners)
        totals = timeline.past + np.cumsum(events.weights)
        # A geometric sum holds only the logs of prices over their forwards.
        fixed = timeline.fixed + np.cumsum(events.weights * np.log(events.forwards) * self._geometric)
        payoffs = self._payoffs_of(events, gained, totals, fixed)
        offered = np.cumsum(events.allowed)[lasts]
        self._first_payoffs, self._payoffs = payoffs[: offered[0]], payoffs[offered[0] :]

        self._levels = levels = np.zeros(len(firsts), LEVEL)
        levels["payoffs"], levels["gain"] = offered - offered[0], gained[lasts]
        variances = events.variances[firsts]
        levels["variance"][1:] = np.diff(variances)
        # Only what a level adds before its first payoff smooths the kink at the strike.
        early = np.minimum.reduceat(np.where(events.allowed, gained, np.inf), firsts)
        blurs = np.append(np.sqrt(levels["variance"]) * np.minimum(early, levels["gain"]), 0.0)[1:]
        self._lay_rows(variances, blurs, totals[lasts])
        self._lay_sums(variances, blurs, totals[lasts], fixed[lasts])

    def _payoffs_of(self, events: Events, gained: Floats, totals: Floats, fixed: Floats) -> NDArray[Any]:
        option = self._timeline.problem.option
        at = events.allowed
        forwards, worth = events.forwards[at], events.discounts[at] * (1 if option.kind == "call" else -1)
        begun = totals[at] > 0  # a continuous average starts from the price
        totals = np.where(begun, totals[at], 1.0)
        payoffs = np.zeros(len(forwards), PAYOFF)
        if isinstance(option, AsianOption):
            scales, cash = worth, -worth * option.strike
        else:
            scales, cash, payoffs["per_price"] = -worth * option.multiplier, 0 * worth, worth * forwards
        if self._geometric:
            payoffs["scale"] = scales * np.where(begun, np.exp(fixed[at] / totals), forwards)
            payoffs["cash"] = cash
        else:
            payoffs["scale"], payoffs["cash"] = scales, cash + scales * fixed[at] / totals
        payoffs["per_sum"] = begun / totals
        payoffs["per_fixing"] = np.where(begun, gained[at] / totals, 1.0 if self._geometric else forwards)
        return payoffs

    def _range(self, variances: Floats) -> tuple[Floats, Floats]:
        """Of the rows. The top allows for values that grow like the price."""
        half = variances / 2 + self._reach * np.sqrt(variances)
        return self._offsets[0] - half, self._offsets[-1] + half

    def _lay_rows(self, variances: Floats, blurs: Floats, totals: Floats) -> None:
        levels = self._levels
        levels["low"][0], levels["spacing"][0] = self._offsets[0], self._offsets[1] - self._offsets[0]
        levels["rows"][0] = len(self._offsets)
        steps, deviations = np.sqrt(levels["variance"][1:]), np.sqrt(variances[1:])
        features = np.maximum(np.append(steps[1:], np.inf), FINEST * deviations)
        if isinstance(self._timeline.problem.option, AsianOption):
            gains = np.maximum(levels["gain"][1:-1], 1e-200)
            shares = np.maximum(np.diff(totals)[:-1] / np.maximum(totals[1:-1], 1e-200), 1e-200)
            at_strike = np.maximum(blurs[1:-1] / gains, FINEST * deviations[:-1] / np.sqrt(shares))
            features[:-1] = np.minimum(features[:-1], at_strike)
        density = ROWS_PER_STEP * np.hypot(1 / steps, 1 / features[: len(steps)])
        spacings = 1 / (self._fineness * np.maximum(density, ROWS_PER_LEVEL / np.minimum(deviations, 1.0)))
        low, high = self._range(variances[1:])
        rows = LANES * np.ceil(((high - low) / spacings + 1) / LANES)
        levels["rows"][1:], levels["spacing"][1:] = rows, spacings
        levels["low"][1:] = (low + high) / 2 - rows / 2 * spacings

    def _lay_sums(self, variances: Floats, blurs: Floats, totals: Floats, fixed: Floats) -> None:
        levels, option = self._levels, self._timeline.problem.option
        gains, (low, high) = levels["gain"], self._range(variances)
        if self._geometric:
            least, most = self._sums[0] + np.cumsum(gains * low), self._sums[-1] + np.cumsum(gains * high)
            per_average = totals
        else:
            least = np.log(np.maximum(self._sums[0] + np.cumsum(gains * np.exp(low)), 1e-300))
            most = np.log(np.maximum(self._sums[-1] + np.cumsum(gains * np.exp(high)), 1e-300))
            per_average = np.ones(len(levels))
            blurs = blurs / np.maximum(self._sums.mean() + np.cumsum(gains) + blurs, 1e-300)
        widths = most - least
        # The boundary of exercise is blurred by the variance up to the next chance. One short wait among
        # longer ones does little harm.
        chances = variances[1:][np.diff(levels["payoffs"]) > 0]
        waits = np.append(chances, np.inf)[chances.searchsorted(variances, "right")] - variances
        typical = (chances[-1] - chances[0]) / (len(chances) - 1) if len(chances) > 1 else 0.0
        features = np.sqrt(np.clip(waits, np.maximum(typical, FINEST**2 * variances), 1.0)) * per_average
        levels["least"], levels["most"] = least, most
        levels["step"] = np.minimum(features / SUMS_PER_STEP, widths / SUMS_PER_RANGE) / self._fineness
        levels["strike"], levels["core"] = least, 1e3 * widths
        if isinstance(option, AsianOption) and option.strike > 0:
            target = totals * (math.log(option.strike) if self._geometric else option.strike) - fixed
            levels["strike"] = target if self._geometric else np.log(np.maximum(target, 1e-300))
            levels["core"] = np.maximum(blurs, CORE * widths / self._fineness)

    def size(self) -> tuple[float, float]:
        """The states in all, and at the largest level."""
        columns = count_sums(self._levels, self._crowding, self._geometric)
        rows = self._levels["rows"].astype(float)
        states = np.append(len(self._sums), columns[:-1]) * rows
        return float(states.sum()), float(max(states.max(), (columns * rows).max()))

    def roll_back(self) -> tuple[Floats, Floats, int]:
        """At the first level: what each payoff pays, the value of waiting past it, and the states used.

        The shapes are (payoffs, sums, offsets) and (sums, offsets).
        """
        waiting, states = roll_back(
            self._levels, self._payoffs, self._sums, self._crowding, self._reach + 0.75, self._geometric
        )
        terms, prices = self._first_payoffs[:, None, None], np.exp(self._offsets)
        inner = terms["per_sum"] * self._sums[:, None] + terms["per_fixing"] * (
            self._offsets if self._geometric else prices
        )
        averages = np.exp(inner) if self._geometric else inner
        return terms["scale"] * averages + terms["per_price"] * prices + terms["cash"], waiting, states


def _first_events(deviations: Floats, slack: float) -> Ints:
    """The first event of each level."""
    gaps = np.diff(deviations, prepend=-np.inf)
    firsts = gaps > slack
    clear = np.maximum.accumulate(np.where(firsts, deviations, 0.0))
    level = 0.0
    for event in np.flatnonzero((gaps > 0) & ~firsts).tolist():  # small gaps can add up
        if deviations[event] - max(level, clear[event]) > slack:
            firsts[event], level = True, deviations[event]
    return np.flatnonzero(firsts)


def _cumsum_from(values: Floats, starts: Ints) -> Floats:
    """The sum of the values from each one's start to itself."""
    totals = np.append(0.0, np.cumsum(values))
    sums: Floats = totals[1:] - totals[starts]
    return sums
