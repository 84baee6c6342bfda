"""The time value of an option on a chain of returns, on grids that are refined until it meets a tolerance."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from asianlat._analytics.closed_forms import ROUNDING
from asianlat._core import spectrum
from asianlat._core.survey import Survey, questions
from asianlat._methods.spectral._chain import Chain
from asianlat._methods.spectral._grid import SIZES, Grid
from asianlat._methods.spectral._process import Process
from asianlat._utils.types import Floats
from asianlat.errors import InputError, ResourceError
from asianlat.spec import MAX_MEMORY, MAX_STATES, Cost

RANGE_SHARE = 0.3  # of the tolerance, for what lies beyond the ends of the grid
# The change from a grid with 3/4 of the points is a third of the error if that falls only as 1/points.
SAFETY = 3.0
PASSED = 0.62  # the share of a grid's frequencies that its filter leaves nearly whole
TERMS_A_DIGIT = 0.95  # a first guess
DENSE = 1 << 16  # frequencies, among which to look for the later peaks of a transform
REFINEMENT_SHARE = 0.02  # of the limit on states, for one grid: a few seconds
BYTES = 200  # of one point in one row, with all that is held beside it
UNCHECKED = 1 << 18  # work so small that the limits need not be read


class Plan(NamedTuple):
    grid: Grid
    terms: int


class Found(NamedTuple):
    values: Any  # an array, or 0
    error: float  # of any of them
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
        low, high = process.moments(chain.horizon)
        sides = (high - 1, -low) if chain.backwards else (-low, high - 1)
        powers, durations = questions(*sides, chain.horizon, chain.effective)
        self._survey = Survey(powers, process.log_moments(chain.of_price(powers), durations), self.log_mean)
        if self._survey.grows:
            raise InputError(
                "The model's exponent is that of no distribution: its real part must fall with u."
            )

    def time_values(self, strikes: Floats, tol: float, hint: Plan | None = None) -> Found:
        """Compares each lattice with one that is coarser in both the frequencies and the terms.

        `hint` is the plan that a similar chain needed.
        """
        loss = max(RANGE_SHARE * tol, ROUNDING)
        if (live := self._survey.live(strikes, loss)) is None:
            return Found(0.0, loss, 0, None)
        below, above = self._survey.ends(*live, loss)
        steps, counts = len(self._chain.durations), (1, 1) if self._direct else self._process.terms
        rounding = ROUNDING * (steps + 4 + 2 / (below + above)) * (1 + live[1])
        wanted = max(tol - loss - rounding, rounding)
        solved: dict[tuple[int, int], tuple[Any, Plan]] = {}

        def run(size: int, terms: int) -> Any:
            if (key := (SIZES[size], counts[terms])) not in solved:
                plan = Plan(Grid(below, above, key[0]), key[1])
                solved[key] = self.on(plan, strikes, live), plan
            return solved[key][0]

        beyond = self._beyond(below + above) if self._survey.revives else None
        frequencies = self._survey.frequency(tol) * (below + above) / (2 * math.pi)
        if beyond is not None:
            frequencies = max(frequencies, int((beyond > tol / 4).sum()))
        size = bisect_left(SIZES, 2 * frequencies / PASSED) + 1
        terms = min(bisect_left(counts, -TERMS_A_DIGIT * math.log10(wanted)) + 1, len(counts) - 1)
        if hint is not None and not self._direct:
            size, terms = (
                max(size, SIZES.index(hint.grid.size) - 1),
                max(terms, bisect_left(counts, hint.terms)),
            )
        while not _affordable(steps, size, counts[terms]) and size > 1:
            size -= 1
        while not _affordable(steps, size, counts[terms]) and terms > 1:
            terms -= 1
        _require_room(steps, SIZES[size], counts[terms])
        while True:
            finest, coarsest = run(size, terms), run(size - 1, terms - 1)
            change = SAFETY * spectrum.distance(finest, coarsest)
            if change <= wanted:
                break
            between = run(size, terms - 1)
            by_size, by_terms = spectrum.distance(between, coarsest), spectrum.distance(between, finest)
            # Too few terms spoil the highest frequencies first, which looks like too few points.
            larger, longer = size + (by_size >= 3 * by_terms), terms + (by_terms > by_size / 6)
            if longer == len(counts) or not _affordable(steps, larger, counts[longer]):
                break
            size, terms = larger, longer
        if beyond is not None:
            change += math.sqrt(live[1]) * beyond[min(int(PASSED * SIZES[size] / 2), DENSE - 1)]
        states = steps * sum([points * rows for points, rows in solved])
        # fmax also drops what a grid far too coarse has let overflow. Its error is then as large as can be.
        return Found(
            np.fmax(finest.real, 0.0), change + rounding + loss, states, solved[SIZES[size], counts[terms]][1]
        )

    def on_points(self, strikes: Floats, tol: float, points: int) -> Found:
        """On one grid of at least so many points. Its ends, and the terms, are generous for the tolerance."""
        loss = max(RANGE_SHARE * tol, ROUNDING)
        if (live := self._survey.live(strikes, loss)) is None:
            return Found(0.0, loss, 0, None)
        counts, steps = (1,) if self._direct else self._process.terms, len(self._chain.durations)
        terms = counts[min(bisect_left(counts, -2 * TERMS_A_DIGIT * math.log10(loss)), len(counts) - 1)]
        plan = Plan(Grid(*self._survey.ends(*live, loss), SIZES[bisect_left(SIZES, points)]), terms)
        _require_room(steps, plan.grid.size, terms)
        return Found(self.on(plan, strikes, live).real, loss, steps * plan.grid.size * terms, plan)

    def fits(self, plan: Plan | None, strike: float, tol: float) -> bool:
        """Whether a plan that was made for a nearby problem, and this tolerance, serves this one."""
        loss = 2 * max(RANGE_SHARE * tol, ROUNDING)
        if plan is None:
            return self._survey.live(np.array([strike]), loss) is None
        if strike <= 0:
            return False
        below, above = self._survey.ends(strike, strike, loss)
        return below <= 1.05 * plan.grid.below and above <= 1.05 * plan.grid.above

    def on(self, plan: Plan, strikes: Floats, live: tuple[float, float]) -> Any:
        """The time values on one lattice, as the real parts of complex numbers."""
        grid = plan.grid
        if self._direct:
            powers, chain = grid.powers(), self._chain
            chain = chain if chain.geometric else chain._replace(exposures=np.ones(1))
            means = grid.filter * np.exp(self._process.geometric(chain, powers) - powers * self.log_mean)
            rows = np.array([[means.real, means.imag]])
        else:
            rows = self._process.arithmetic(self._chain, grid, plan.terms)
        return spectrum.time_values(rows, grid.period, strikes, *live)

    def _beyond(self, period: float) -> Floats:
        """For each number of frequencies, a bound on what the higher ones add.

        Where the jumps have one size, the transform has peaks far apart, and two grids that both stop short
        of the next would agree.
        """
        frequencies = 2 * math.pi / period * np.arange(DENSE)
        logs = self._process.log_moments(0.5 - 1j * frequencies, self._chain.effective).real
        terms = np.nan_to_num(np.exp(np.minimum(logs, 0.0))) * (2 / period) / (frequencies**2 + 0.25)
        sums: Floats = terms[::-1].cumsum()[::-1] + terms[DENSE // 2 :].sum()
        return sums


def _work(steps: int, size: int, terms: int) -> float:
    """In states. The step of the variance takes a time that grows as the square of the terms."""
    return steps * size * terms * (1 + terms / 16)


def _affordable(steps: int, place: int, terms: int) -> bool:
    """Of the size at this place in `SIZES`."""
    if place >= len(SIZES):
        return False
    size = SIZES[place]
    if (work := _work(steps, size, terms)) < UNCHECKED:
        return True
    allowed = Cost.allowed()
    return work <= REFINEMENT_SHARE * allowed.states and BYTES * size * terms <= allowed.memory


def _require_room(steps: int, size: int, terms: int) -> None:
    if (work := _work(steps, size, terms)) < UNCHECKED:
        return
    allowed = Cost.allowed()
    if work > allowed.states or BYTES * size * terms > allowed.memory:
        raise ResourceError(
            f"{steps:,} fixings on {size:,} points need about {work:.3g} states and {BYTES * size * terms:.3g} "
            f"bytes; the limits are {allowed.states:.3g} ({MAX_STATES}) and {allowed.memory:.3g} ({MAX_MEMORY})."
        )
