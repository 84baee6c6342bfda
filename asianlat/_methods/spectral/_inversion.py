"""The time value of an option on a chain of returns, on grids that are refined until it meets a tolerance."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._core.spectrum import capped_means
from asianlat._methods.spectral._chain import Chain
from asianlat._methods.spectral._grid import SIZES, Grid
from asianlat._methods.spectral._process import Process
from asianlat._methods.spectral._survey import Survey
from asianlat._utils.types import Floats
from asianlat.errors import ResourceError
from asianlat.spec import MAX_STATES, Cost

RANGE_SHARE = 0.2  # of the tolerance, for what lies beyond the ends of the grid
# The change from a grid with 3/4 of the points is a third of the error if that falls only as 1/points.
SAFETY = 3.0
PASSED = 0.62  # the share of a grid's frequencies that its filter leaves nearly whole
SHORT_SIDE = 0.2  # of the longer side. A distribution with a sharp end must not ring across the wrap.
REFINEMENT_SHARE = 0.02  # of the limit on states, for one grid: a few seconds
BYTES = 200  # of one point in one row, with all that is held beside it
UNCHECKED = 1 << 18  # work so small that the limits need not be read


class Plan(NamedTuple):
    grid: Grid
    terms: int


class Found(NamedTuple):
    values: Floats
    errors: Floats
    states: int
    plan: Plan | None  # None where every time value is negligible


class Inversion:
    """Of Y over its mean. Strikes, values and tolerances are in units of that mean."""

    def __init__(self, process: Process, chain: Chain) -> None:
        self._process, self._chain = process, chain
        self._direct = chain.geometric or len(chain.durations) == 1  # its transform has a closed form
        self.log_mean = (
            float(process.geometric(chain, np.ones(1, complex))[0].real) if chain.geometric else 0.0
        )
        self._survey = Survey(process, chain, self.log_mean)

    def time_values(self, strikes: Floats, tol: float) -> Found:
        loss = max(RANGE_SHARE * tol, ROUNDING)
        errors = self._survey.tails.bounds(strikes)
        values, live = np.zeros(len(strikes)), errors > loss
        if not live.any():
            return Found(values, errors, 0, None)
        strikes, bounds = strikes[live], errors[live]
        found, error, states, plan = self._refine(strikes, tol, loss)
        # fmin keeps the bound where a grid too coarse for the model has overflowed.
        values[live], errors[live] = np.fmin(np.fmax(found, 0.0), bounds), np.fmin(error, bounds)
        return Found(values, errors, states, plan)

    def fits(self, plan: Plan | None, strike: float, tol: float) -> bool:
        """Whether a plan that was made for a nearby problem, and this tolerance, serves this one."""
        loss, strikes = 2 * max(RANGE_SHARE * tol, ROUNDING), np.array([strike])
        if plan is None:
            return bool(self._survey.tails.bounds(strikes)[0] <= loss)
        if strike <= 0:
            return False
        below, above = self._range(strikes, loss)
        return below <= 1.05 * plan.grid.below and above <= 1.05 * plan.grid.above

    def on(self, plan: Plan, strikes: Floats) -> Any:
        """The time values, as the real parts of what `capped_means` gives."""
        grid = plan.grid
        if self._direct:
            powers = grid.powers
            spectrum = np.exp(self._process.geometric(self._chain, powers) - powers * self.log_mean)
            re, im = spectrum.real * grid.filter, spectrum.imag * grid.filter
        else:
            re, im = self._process.arithmetic(self._chain, grid, plan.terms)
        return np.minimum(strikes, 1.0) - capped_means(re, im, grid.period, strikes)

    def _range(self, strikes: Floats, loss: float) -> tuple[float, float]:
        logs = np.log(strikes).tolist()
        lowest, highest = min(logs), max(logs)
        below, above = self._survey.tails.range(loss * math.exp(-max(highest, 0.0)))
        below, above = max(below, -lowest), max(above, highest)
        return max(below, SHORT_SIDE * above), max(above, SHORT_SIDE * below)

    def _refine(self, strikes: Floats, tol: float, loss: float) -> tuple[Floats, Floats, int, Plan]:
        """Compares each lattice with one that is coarser in both the frequencies and the terms."""
        below, above = self._range(strikes, loss)
        period, counts = below + above, (1, 1) if self._direct else self._process.terms
        steps = len(self._chain.durations)
        rounding = ROUNDING * (steps + 4 + 2 / period) * (1 + strikes)
        wanted = np.maximum(tol - loss - rounding, rounding)
        solved: dict[tuple[int, int], Any] = {}

        def value(size: int, terms: int) -> Any:
            key = SIZES[size], counts[terms]
            if key not in solved:
                solved[key] = self.on(Plan(Grid(below, above, key[0]), key[1]), strikes)
            return solved[key]

        def affordable(size: int, terms: int) -> bool:
            return (
                size < len(SIZES) and terms < len(counts) and _affordable(steps, SIZES[size], counts[terms])
            )

        beyond = self._survey.beyond(period)
        frequencies = self._survey.frequency(tol) * period / (2 * math.pi)
        if beyond is not None:
            frequencies = max(frequencies, int((beyond > tol / 4).sum()))
        size, terms = bisect_left(SIZES, 2 * frequencies / PASSED) + 1, 1
        while size > 1 and not affordable(size, terms):
            size -= 1
        _require_room(steps, SIZES[size], counts[terms])
        while True:
            finest, coarsest = value(size, terms), value(size - 1, terms - 1)
            change = SAFETY * abs(finest - coarsest)
            if (change <= wanted).all():
                break
            between = value(size, terms - 1)
            by_size, by_terms = (abs(between - other).max() for other in (coarsest, finest))
            after = size + (not by_size < by_terms / 4), terms + (not by_terms <= by_size / 4)
            if not affordable(*after):
                break
            size, terms = after
        if beyond is not None:
            change += np.sqrt(strikes) * beyond[min(int(PASSED * SIZES[size] / 2), len(beyond) - 1)]
        states = steps * sum(points * rows for points, rows in solved)
        return (
            finest.real,
            change + rounding + loss,
            states,
            Plan(Grid(below, above, SIZES[size]), counts[terms]),
        )


def _work(steps: int, size: int, terms: int) -> float:
    """In states. The step of the variance takes a time that grows as the square of the terms."""
    return steps * size * terms * (1 + terms / 16)


def _affordable(steps: int, size: int, terms: int) -> bool:
    if (work := _work(steps, size, terms)) < UNCHECKED:
        return True
    allowed = Cost.allowed()
    return work <= REFINEMENT_SHARE * allowed.states and BYTES * size * terms <= allowed.memory


def _require_room(steps: int, size: int, terms: int) -> None:
    if (work := _work(steps, size, terms)) >= UNCHECKED and work > (limit := Cost.allowed().states):
        raise ResourceError(
            f"{steps:,} fixings need about {work:.3g} states; the limit is {limit:.3g} ({MAX_STATES}). "
            "A continuous average would be close, and far cheaper."
        )
