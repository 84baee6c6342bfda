"""The derivatives of a put on the density lattice with respect to every mean and variance, in one pass.

The average nests as R₁(a₁ + R₂(a₂ + …)), and the density is built from the innermost bracket outwards. This
pass goes the other way. With U the put's value given that a bracket equals B, it carries B·∂U/∂B (the slope)
and B²·∂²U/∂B² (the bend). Each is an expectation of its own values one bracket further out, so it takes the
same weights as the masses did, and needs no finite difference.

A name such as by_mean is the derivative with respect to the mean. A shock is the variance since the last
fixing.
"""

cimport cython
from libc.math cimport M_PI, NAN, exp, log, sqrt
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

import numpy as np

from asianlat._core.block cimport Block, Row
from asianlat._core.buffer cimport Buffer, reserve
from asianlat._core.cloud cimport LANES, Cloud, Step, locate, tabulate
from asianlat._core.density cimport KEPT, SHORT, Density, checked_total, normal_cdf
from asianlat._core.simd cimport (
    In, Out, active_path, avx2_void, avx512_void, dot_powers, plain_void, vector_exp,
)

cdef int PATH = active_path()
cdef double ONE_PASS = 1e-7  # a tolerance below this share of the average's spread serves the Greeks too


cdef struct Bracket:
    Step step  # that led here from the bracket inside
    Py_ssize_t start, end, size  # of the points, and of the grid that they lie in
    Py_ssize_t offset  # of the next three in the store. They point there once it has stopped growing.
    double* x  # (size,)
    double* mass  # (size,)
    double* windows  # where in this grid the samples of each inner point start; −1 if it had none


cdef struct Pass:
    Cloud* scratch
    const Bracket* outer
    const Bracket* inner
    double* slope  # (2, outer.size) B·∂U/∂B and B²·∂²U/∂B²
    double* inner_slope  # (2, inner.size)
    double by_mean, by_shock  # of the outer bracket


cdef inline void take_out_mean(Pass* p, Out slope, Out bend, In x, In mass) noexcept nogil:
    """Sums the outer bracket's derivatives, and changes their variable from B = a + eᵍ to eᵍ."""
    cdef double by_mean[LANES]
    cdef double by_shock[LANES]
    cdef double share, mean = p.outer.step.mean
    cdef Py_ssize_t block, j, lane
    for lane in range(LANES):
        by_mean[lane] = by_shock[lane] = 0.0
    for block in range(p.outer.size // LANES):
        for lane in range(LANES):
            j = block * LANES + lane
            share = min(mean * vector_exp(-x[j]), 1.0)
            by_mean[lane] += mass[j] * slope[j] * share
            by_shock[lane] += mass[j] * bend[j]
            slope[j] *= 1 - share
            bend[j] *= (1 - share) * (1 - share)
    p.by_mean = p.by_shock = 0.0
    for lane in range(LANES):
        p.by_mean += by_mean[lane]
        p.by_shock += 0.5 * by_shock[lane]


cdef inline void step_in(Pass* p, int path) noexcept nogil:
    cdef const Bracket* inner = p.inner
    cdef const Step* step = &p.outer.step
    cdef double* bend = p.slope + p.outer.size
    take_out_mean(p, p.slope, bend, p.outer.x, p.outer.mass)
    if inner == NULL:
        return
    memset(p.inner_slope, 0, 2 * inner.size * sizeof(double))
    cdef Py_ssize_t j, window
    if step.deviation == 0:
        for j in range(inner.start, inner.end):
            p.inner_slope[j], p.inner_slope[inner.size + j] = p.slope[j], bend[j]
        return
    cdef Cloud* s = p.scratch
    tabulate(s.table.data, step)
    locate(s.cell.data, s.lead.data, s.ratio.data, inner.x, inner.size, inner.x[inner.start], step)
    for j in range(inner.start, inner.end):
        window = <Py_ssize_t> p.outer.windows[j]
        if window >= 0:
            dot_powers(
                path, p.inner_slope + j, p.inner_slope + inner.size + j, p.slope + window, bend + window,
                s.table.data + LANES - 1 - (<long long> s.cell.data[j] & 7), step.blocks * LANES,
                s.lead.data[j], s.ratio.data[j],
            )


cdef plain_void step_in_plain(Pass* p) noexcept nogil:
    step_in(p, 0)


cdef avx2_void step_in_avx2(Pass* p) noexcept nogil:
    step_in(p, 1)


cdef avx512_void step_in_avx512(Pass* p) noexcept nogil:
    step_in(p, 2)


@cython.final
@cython.auto_pickle(False)
cdef class RecordedDensity(Density):
    """A density that keeps every bracket on the way."""

    cdef Buffer shelf
    cdef Bracket* brackets  # (count,) on the shelf
    # One block for all: the allocator would return many small ones to the system after every call.
    cdef double* store
    cdef Py_ssize_t used, capacity
    cdef double room  # the most bytes that the store may take
    cdef double by_strike, density
    cdef Buffer slopes, inner_slopes

    def __dealloc__(self):
        free(self.store)
        free(self.shelf.memory)
        free(self.slopes.memory)
        free(self.inner_slopes.memory)

    cdef int visit(self, Py_ssize_t fixing) except -1 nogil:
        cdef Cloud* cloud = &self.cloud
        cdef Bracket* bracket = self.brackets + fixing
        cdef bint sampled = fixing < self.count - 1 and cloud.step.deviation > 0
        cdef Py_ssize_t size = cloud.size, inner = self.brackets[fixing + 1].end if sampled else 0, j
        if fixing == self.count - 1:  # again, after an attempt that was too large
            self.used = 0
        bracket.offset = self.used
        cdef double* x = self.claim(2 * size + inner)
        bracket.step, bracket.start, bracket.end, bracket.size = cloud.step, cloud.start, cloud.end, size
        bracket.step.mean = self.means.data[fixing]
        memcpy(x, cloud.x.data, size * sizeof(double))
        for j in range(size):
            x[size + j] = cloud.mass.data[j] if cloud.start <= j < cloud.end else 0.0
        if sampled:
            j = self.brackets[fixing + 1].start
            memcpy(x + 2 * size + j, cloud.cell.data + j, (inner - j) * sizeof(double))
        return 0

    cdef double* claim(self, Py_ssize_t count) except NULL nogil:
        """So many more doubles of the store."""
        cdef double* grown = self.store
        self.used += count
        if self.used > self.capacity:
            self.capacity = 2 * self.used
            grown = <double*> realloc(self.store, self.capacity * sizeof(double))
        self.store = grown if grown != NULL else self.store
        if grown == NULL or self.used * sizeof(double) > self.room:
            with gil:
                raise MemoryError()
        return grown + self.used - count

    cdef (double, double) last_factor(self, double* slope) noexcept nogil:
        """Starts the pass from Black's formula. Returns ∂/∂strike and ∂²/∂strike²."""
        cdef const Bracket* outer = self.brackets + self.first
        cdef double strike = 1 - self.head, s = sqrt(self.variances.data[self.first])
        cdef double level = log(strike), below = 0, density = 0, d
        cdef Py_ssize_t j
        memset(slope, 0, 2 * outer.size * sizeof(double))
        for j in range(outer.start, outer.end):
            d = (level - outer.x[j]) / s + 0.5 * s
            slope[j] = -exp(outer.x[j]) * normal_cdf(d - s)
            slope[outer.size + j] = strike * exp(-0.5 * d * d) / (s * sqrt(2 * M_PI))
            below += outer.mass[j] * normal_cdf(d)
            density += outer.mass[j] * slope[outer.size + j] / strike / strike
        return below, density

    cdef int reverse(self, double* by_mean, double* by_shock) except -1 nogil:
        """Fills the two arrays, `by_strike` and `density`. Prices are in units of the strike."""
        cdef Py_ssize_t k, widest = 0
        cdef double below = 0, density = 0, rest = 1
        cdef Cloud* cloud = &self.cloud
        cdef Bracket* bracket
        cdef Pass p
        if self.first == self.count:
            below = self.head < 1
        elif self.head < 1 and cloud.end > cloud.start:
            for k in range(self.first, self.count):
                bracket = self.brackets + k
                bracket.x = self.store + bracket.offset
                bracket.mass, bracket.windows = bracket.x + bracket.size, bracket.x + 2 * bracket.size
                widest = max(widest, bracket.size)
            if not (reserve(&self.slopes, 2 * widest) and reserve(&self.inner_slopes, 2 * widest)
                    and reserve(&cloud.cell, widest) and reserve(&cloud.lead, widest)
                    and reserve(&cloud.ratio, widest)):
                with gil:
                    raise MemoryError()
            p.scratch, p.slope, p.inner_slope = cloud, self.slopes.data, self.inner_slopes.data
            below, density = self.last_factor(p.slope)
            for k in range(self.first, self.count):
                p.outer = self.brackets + k
                p.inner = p.outer + 1 if k + 1 < self.count else NULL
                if PATH == 2:
                    step_in_avx512(&p)
                elif PATH == 1:
                    step_in_avx2(&p)
                else:
                    step_in_plain(&p)
                by_mean[k], by_shock[k] = p.by_mean, p.by_shock
                p.slope, p.inner_slope = p.inner_slope, p.slope
                self.heed_signals(p.outer.size)
        for k in range(self.first):  # fixings without variance only lower the strike
            by_mean[k], by_shock[k] = -below * self.means.data[k], 0.5 * rest * rest * density
            rest -= self.means.data[k]
        self.by_strike, self.density = below, density
        return 0

    cdef int differentiate(
        self, const double* means, const double* variances, Py_ssize_t count, Row* row, double* by_mean,
        double* by_shock,
    ) except -1 nogil:
        """Values the row, and finds aᵢ·∂/∂aᵢ for each mean and ∂/∂(vᵢ − vᵢ₋₁) for each variance."""
        cdef Py_ssize_t k
        cdef double total = 0, is_call = row.sign > 0
        if not reserve(&self.shelf, count * sizeof(Bracket) // sizeof(double)):
            with gil:
                raise MemoryError()
        self.brackets = <Bracket*> self.shelf.data
        for k in range(count):
            total, by_mean[k], by_shock[k] = total + means[k], 0.0, 0.0
        if self.value_rows(means, variances, count, row, 1):
            self.reverse(by_mean, by_shock)
        else:
            self.by_strike, self.density = 0.5 if row.strike == total else row.strike > total, 0.0
            for k in range(count):
                by_mean[k] = (is_call - self.by_strike) * means[k]
            row.by_strike, row.curvature = self.by_strike - is_call, 0.0
            return 0
        for k in range(count):  # a call follows by parity
            by_mean[k], by_shock[k] = by_mean[k] * row.strike + is_call * means[k], by_shock[k] * row.strike
        row.by_strike, row.curvature = self.by_strike - is_call, self.density / row.strike
        return 0

    cdef int differentiate_rows(self, Block block) except -1 nogil:
        cdef Py_ssize_t index, start, count
        cdef const double* means
        cdef const double* variances
        cdef Row* row
        cdef Row finer
        for index in range(block.size):
            row, start = block.rows + index, block.fixings.offsets[index]
            means, variances = block.fixings.means + start, block.fixings.variances + start
            count, finer = block.fixings.offsets[index + 1] - start, row[0]
            if row.tol > ONE_PASS * row.strike * sqrt(variances[count - 1]):
                finer.tol *= min(variances[count - 1], 1.0)  # gamma's error is about the price's over this
            self.differentiate(
                means, variances, count, &finer, block.fixings.by_means + start,
                block.fixings.by_variances + start,
            )
            if finer.tol < row.tol:  # the price must be the one that it is without Greeks
                finer.tol = row.tol
                self.value_rows(means, variances, count, &finer, 1)
            row[0] = finer
        return 0


cdef list SPARE = []  # of densities whose buffers are still allocated


def differentiate_block(Block block not None, double memory):
    """Values a lognormal block, with derivatives. It stops at an option that needs over `memory` bytes."""
    if block.count != block.size:
        raise ValueError("each option must have its own average")
    cdef RecordedDensity recorded = SPARE.pop() if SPARE else RecordedDensity.__new__(RecordedDensity)
    recorded.room = memory
    try:
        if block.size == 1 and block.fixings.offsets[1] <= SHORT:
            recorded.differentiate_rows(block)
        else:
            with nogil:
                recorded.differentiate_rows(block)
    except MemoryError:
        return
    if not SPARE and recorded.capacity < KEPT:
        SPARE.append(recorded)


def put_derivatives(
    const double[::1] means, const double[::1] variances, double strike, double tol, double memory
):
    """The derivatives of the put on A. Raises MemoryError if they need more than `memory` bytes.

    Returns aᵢ·∂/∂aᵢ for each mean, ∂/∂(vᵢ − vᵢ₋₁) for each variance, ∂/∂strike and ∂²/∂strike².
    """
    checked_total(means, variances)
    cdef Py_ssize_t count = means.shape[0]
    result = np.empty((2, count))
    cdef double[:, ::1] found = result
    cdef Row row = Row(0, strike, -1.0, tol, NAN, NAN, NAN, NAN, NAN)
    cdef RecordedDensity recorded = RecordedDensity.__new__(RecordedDensity)
    recorded.room = memory
    if count <= SHORT:
        recorded.differentiate(&means[0], &variances[0], count, &row, &found[0, 0], &found[1, 0])
    else:
        with nogil:
            recorded.differentiate(&means[0], &variances[0], count, &row, &found[0, 0], &found[1, 0])
    return result[0], result[1], row.by_strike, row.curvature
