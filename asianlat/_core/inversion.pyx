"""The time value of an option on a chain of returns, on grids that are refined until it meets a tolerance."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, hypot, log10, sqrt

import numpy as np

from asianlat._core.block cimport Block, Row
from asianlat._core.chain cimport Chain
from asianlat._core.processes cimport Process
from asianlat._core.spectrum cimport Grid
from asianlat._core.survey cimport QUESTIONS, Survey, ask, ends, highest_frequency, live, take

from asianlat.errors import InputError, ResourceError

cdef double ROUNDING = 8 * DBL_EPSILON
cdef double RANGE_SHARE = 0.3  # of the tolerance, for what lies beyond the ends of the grid
# The change from a grid with 3/4 of the points is a third of the error if that falls only as 1/points.
cdef double SAFETY = 3.0
cdef double PASSED = 0.62  # the share of a grid's frequencies that its filter leaves nearly whole
cdef double TERMS_A_DIGIT = 0.95  # a first guess
cdef Py_ssize_t DENSE = 1 << 16  # frequencies, among which to look for the later peaks of a transform
cdef double REFINEMENT_SHARE = 0.02  # of the limit on states, for one grid: a few seconds
cdef double BYTES = 200  # of one point in one row, with all that is held beside it
cdef double UNCHECKED = 1 << 18  # work so small that the limits need not be read
cdef Py_ssize_t PLACES = 32  # in the series of sizes
MOST_POINTS = size_at(PLACES - 1)


cdef Py_ssize_t size_at(Py_ssize_t place) noexcept:
    """32, 48, 64, 96, …: those that the transform takes."""
    return (2 + place % 2) << (4 + place // 2)


cdef Py_ssize_t place_of(double points) noexcept:
    cdef Py_ssize_t place = 0
    while place < PLACES and size_at(place) < points:
        place += 1
    return place


cdef Py_ssize_t first_from(tuple counts, double wanted) except -1:
    """The place of the first that is as large, or else of the last."""
    cdef Py_ssize_t place = 0
    while place < len(counts) - 1 and counts[place] < wanted:
        place += 1
    return place


@cython.final
@cython.auto_pickle(False)
cdef class Plan:
    """A lattice: its grid, and its number of rows."""

    cdef readonly Grid grid
    cdef readonly Py_ssize_t terms
    # The time value at each strike is the real part. The imaginary part converges as fast and out of phase,
    # so two grids cannot agree on both by chance.
    cdef double complex* values

    def __dealloc__(self):
        PyMem_Free(self.values)


@cython.final
@cython.auto_pickle(False)
cdef class Inversion:
    """Of Y over its mean. Strikes, values and tolerances are in units of that mean.

    `allowed` gives the limits on states and memory.
    """

    cdef Process process
    cdef Chain chain
    cdef object allowed
    cdef Survey survey
    cdef bint direct  # whether the transform has a closed form
    cdef tuple counts
    cdef readonly double log_mean
    # Of the call under way:
    cdef const double* strikes
    cdef Py_ssize_t count, states
    cdef double lowest, highest, below, above, error

    def __init__(self, Process process not None, Chain chain not None, allowed):
        cdef double complex[QUESTIONS] powers, own, logs
        cdef double low, high
        cdef Py_ssize_t k
        if not chain.count:
            raise ValueError("the chain must have a return")
        self.process, self.chain, self.allowed = process, chain, allowed
        self.direct = chain.geometric or chain.count == 1
        self.counts = (1, 1) if self.direct else process.terms
        self.log_mean = process.geometric(chain, np.ones(1, complex))[0].real if chain.geometric else 0.0
        low, high = process.moments(chain.horizon)
        low, high = (high - 1, -low) if chain.backwards else (-low, high - 1)
        ask(powers, low, high)
        for k in range(QUESTIONS):
            own[k] = 1 - powers[k] if chain.backwards else powers[k]
        process.answer(logs, own, chain.horizon, chain.effective)
        take(&self.survey, powers, logs, self.log_mean)
        if self.survey.grows:
            raise InputError(
                "The model's exponent is that of no distribution: its real part must fall with u."
            )

    cdef bint aim(self, const double* strikes, Py_ssize_t count, double tol) noexcept:
        """Sets the range of the grids. Returns whether any time value is more than negligible."""
        self.strikes, self.count, self.states = strikes, count, 0
        self.error = max(RANGE_SHARE * tol, ROUNDING)
        self.lowest, self.highest = live(&self.survey, strikes, count, self.error)
        if self.highest:
            self.below, self.above = ends(&self.survey, self.lowest, self.highest, self.error)
        return self.highest > 0

    cdef Plan run(self, Grid grid, Py_ssize_t terms):
        cdef Plan plan = Plan.__new__(Plan)
        cdef Py_ssize_t k, lanes = grid.size // 2
        cdef const double complex[::1] means
        plan.grid, plan.terms = grid, terms
        plan.values = <double complex*> PyMem_Malloc((self.count + lanes) * sizeof(double complex))
        if plan.values == NULL:
            raise MemoryError()
        cdef double* row = <double*> (plan.values + self.count)
        if self.direct:
            powers = grid.powers()
            means = grid.filter * np.exp(self.process.geometric(self.chain, powers) - powers * self.log_mean)
            for k in range(lanes):
                row[k], row[lanes + k] = means[k].real, means[k].imag
        else:
            self.process.fill_spectrum(row, self.chain, grid, terms)
        for k in range(self.count):
            plan.values[k] = 0
            if self.lowest <= self.strikes[k] <= self.highest:
                plan.values[k] = grid.time_value(row, self.strikes[k])
        self.states += self.chain.count * grid.size * terms
        return plan

    cdef Plan solved(self, dict plans, Py_ssize_t size, Py_ssize_t terms):
        """At these places among the sizes and the counts."""
        key = size + PLACES * self.counts[terms]
        if key not in plans:
            plans[key] = self.run(Grid(self.below, self.above, size_at(size)), self.counts[terms])
        return plans[key]

    cdef double distance(self, Plan one, Plan other) noexcept:
        """The largest between two sets of time values, and at most 1, as no time value is larger."""
        cdef Py_ssize_t k
        cdef double most = 0.0, gap
        for k in range(self.count):
            gap = hypot(one.values[k].real - other.values[k].real, one.values[k].imag - other.values[k].imag)
            most = max(most, gap if gap < 1 else 1.0)
        return most

    cdef Plan refine(self, double tol, Plan hint):
        """Compares each lattice with one that is coarser in both the frequencies and the terms."""
        cdef double period = self.below + self.above, change, by_size, by_terms
        cdef double rounding = ROUNDING * (self.chain.count + 4 + 2 / period) * (1 + self.highest)
        cdef double wanted = max(tol - self.error - rounding, rounding)
        cdef double frequencies = highest_frequency(&self.survey, tol) * period / (2 * M_PI)
        cdef Py_ssize_t size, terms, larger, longer
        cdef Plan finest, coarsest, between
        cdef dict plans = {}
        if not self.direct:  # a first guess grows with the steps, each of which filters again
            frequencies *= (self.chain.count / 12.0) ** 0.15
        beyond = self.beyond(period) if self.survey.revives else None
        if beyond is not None:
            frequencies = max(frequencies, (beyond > tol / 4).sum())
        size = place_of(2 * frequencies / PASSED) + 1
        terms = min(first_from(self.counts, -TERMS_A_DIGIT * log10(wanted)) + 1, len(self.counts) - 1)
        if hint is not None and not self.direct:
            size = max(size, place_of(hint.grid.size) - 1)
            terms = max(terms, first_from(self.counts, hint.terms))
        while not self.affords(size, terms) and size > 1:
            size -= 1
        while not self.affords(size, terms) and terms > 1:
            terms -= 1
        self.require_room(size_at(size), self.counts[terms])
        while True:
            finest, coarsest = self.solved(plans, size, terms), self.solved(plans, size - 1, terms - 1)
            change = SAFETY * self.distance(finest, coarsest)
            if change <= wanted:
                break
            between = self.solved(plans, size, terms - 1)
            by_size, by_terms = self.distance(between, coarsest), self.distance(between, finest)
            # Too few terms spoil the highest frequencies first, which looks like too few points.
            larger, longer = size + (by_size >= 3 * by_terms), terms + (by_terms > by_size / 6)
            if longer == len(self.counts) or not self.affords(larger, longer):
                break
            size, terms = larger, longer
        if beyond is not None:
            change += sqrt(self.highest) * beyond[min(<Py_ssize_t> (PASSED * size_at(size) / 2), DENSE - 1)]
        self.error += change + rounding
        return finest

    cdef object beyond(self, double period):
        """For each number of frequencies, a bound on what the higher ones add.

        Where the jumps have one size, the transform has peaks far apart, and two grids that both stop short
        of the next would agree.
        """
        frequencies = 2 * M_PI / period * np.arange(DENSE)
        logs = self.process.log_moments(0.5 - 1j * frequencies, self.chain.effective).real
        terms = np.nan_to_num(np.exp(np.minimum(logs, 0.0))) * (2 / period) / (frequencies ** 2 + 0.25)
        return terms[::-1].cumsum()[::-1] + terms[DENSE // 2:].sum()

    cdef double work(self, Py_ssize_t points, double rows) noexcept:
        """In states. The step of the variance takes a time that grows as the square of the rows."""
        return self.chain.count * (points * rows) * (1 + rows / 16)

    cdef bint affords(self, Py_ssize_t size, Py_ssize_t terms) except -1:
        if size >= PLACES:
            return False
        cdef double rows = self.counts[terms], work = self.work(size_at(size), rows)
        if work < UNCHECKED:
            return True
        states, memory = self.allowed()
        return work <= REFINEMENT_SHARE * states and BYTES * size_at(size) * rows <= memory

    cdef int require_room(self, Py_ssize_t points, double rows) except -1:
        work, size = self.work(points, rows), BYTES * points * rows
        states, memory = self.allowed() if work >= UNCHECKED else (INFINITY, INFINITY)
        if work > states or size > memory:
            raise ResourceError(
                f"{self.chain.count:,} fixings on {points:,} points need about {work:.3g} states and "
                f"{size:.3g} bytes; the limits are {states:.3g} (ASIANLAT_MAX_STATES) and {memory:.3g} "
                "(ASIANLAT_MAX_MEMORY)."
            )
        return 0

    def time_values(self, const double[::1] strikes, double tol, Plan hint=None, points=None):
        """The time values, the error of any, the states, and the plan: None if all are negligible.

        `hint` is the plan that a similar chain needed. With `points` it runs one grid of at least so many,
        whose ends and terms are generous for the tolerance.
        """
        result = np.zeros(strikes.shape[0])
        cdef double[::1] values = result
        cdef Plan plan
        cdef Py_ssize_t k
        if not (strikes.shape[0] and self.aim(&strikes[0], strikes.shape[0], tol)):
            return result, self.error, 0, None
        if points is None:
            plan = self.refine(tol, hint)
        else:
            terms = self.counts[first_from(self.counts, -2 * TERMS_A_DIGIT * log10(self.error))]
            self.require_room(size_at(place_of(points)), terms)
            plan = self.run(Grid(self.below, self.above, size_at(place_of(points))), terms)
        for k in range(self.count):
            values[k] = plan.values[k].real if points else sound(plan.values[k].real)
        return result, self.error, self.states, plan

    def again(self, Plan plan, double strike, double tol):
        """The time value on the plan of a nearby problem. None if that does not serve this one."""
        cdef bint matters = self.aim(&strike, 1, 2 * max(tol, ROUNDING / RANGE_SHARE))
        if plan is None or strike <= 0:
            return 0.0 if plan is None and not matters else None
        self.below, self.above = ends(&self.survey, strike, strike, self.error)
        if self.below > 1.05 * plan.grid.below or self.above > 1.05 * plan.grid.above:
            return None
        self.lowest = self.highest = strike
        return self.run(plan.grid, plan.terms).values[0].real


cdef inline double sound(double value) noexcept:
    """It also drops what a grid far too coarse has let overflow, whose error is as large as can be."""
    return value if 0 < value < INFINITY else 0.0


def solve_block(Block block not None, process_of, allowed):
    """Values every option, given the function from each of the block's models to its process."""
    cdef Py_ssize_t first = 0, last, start, k
    cdef double tol
    cdef Row* rows = block.rows
    cdef Chain chain
    cdef Inversion inversion
    cdef Plan plan
    cdef double* ratios = <double*> PyMem_Malloc(block.size * sizeof(double))
    if ratios == NULL:
        raise MemoryError()
    try:
        while first < block.size:
            model, start = block.models[rows[first].average], block.fixings.offsets[rows[first].average]
            chain = Chain.__new__(Chain)
            chain.link(  # a lognormal price runs on the clock of its variance
                (block.fixings.variances if model is None else block.fixings.times) + start,
                block.fixings.means + start, block.fixings.offsets[rows[first].average + 1] - start,
            )
            last, tol = first, INFINITY
            while last < block.size and rows[last].average == rows[first].average:
                ratios[last] = (rows[last].strike - chain.at_once) / chain.total
                last, tol = last + 1, min(tol, rows[last].tol)
            inversion, tol = Inversion(process_of(model), chain, allowed), tol / chain.total
            plan = inversion.refine(tol, None) if inversion.aim(ratios + first, last - first, tol) else None
            for k in range(first, last):
                rows[k].value = max(rows[k].sign * (1 - ratios[k]), 0.0)
                rows[k].value += 0.0 if plan is None else sound(plan.values[k - first].real)
                rows[k].value *= chain.total
                rows[k].error, rows[k].states = chain.total * inversion.error, inversion.states
            first = last
    finally:
        PyMem_Free(ratios)
