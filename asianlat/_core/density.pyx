"""The density lattice: the distribution of A = R₁(a₁ + R₂(a₂ + … + R_N·a_N)), built from the inside out.

The Rᵢ are independent lognormal factors with mean 1. docs/density.md derives the spacing of the grids and
the bound on the error. Every function takes the means aᵢ, not negative, and the total variances, ascending.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, ceil, erfc, exp, log, log1p, sqrt
from libc.stdlib cimport free

import numpy as np

from asianlat._core.block cimport Block, Row
from asianlat._core.buffer cimport reserve
from asianlat._core.cloud cimport DONE, LANES, NO_MEMORY, Cloud, Step, advance
from asianlat._core.interrupts cimport check_interrupts
from asianlat._core.simd cimport active_path, avx2_void, avx512_void, plain_void

cdef double STRIP = 2.5  # log(a + eᵍ) is analytic only for |Im g| < π, which caps the spacing
cdef double SURELY = 8.5  # standard deviations beyond which a probability is below rounding


cdef plain_void advance_plain(Cloud* cloud) noexcept nogil:
    advance(cloud, 0)


cdef avx2_void advance_avx2(Cloud* cloud) noexcept nogil:
    advance(cloud, 1)


cdef avx512_void advance_avx512(Cloud* cloud) noexcept nogil:
    advance(cloud, 2)


cdef int PATH = active_path()


cdef double normal_cdf(double z) noexcept nogil:
    return 0.5 * erfc(-z * M_SQRT1_2)


cdef double black(double forward, double strike, double variance, double sign) noexcept nogil:
    cdef double deviation = sqrt(variance)
    cdef double d = (log(forward) - log(strike)) / deviation + 0.5 * deviation
    return max(sign * (forward * normal_cdf(sign * d) - strike * normal_cdf(sign * (d - deviation))), 0.0)


cdef double negligible_time_value(double total, double strike, double variance, double tol) noexcept nogil:
    """A bound on the time value where no lattice could improve on calling it 0, and else −1.

    An average is less spread, in convex order, than a single lognormal price with its last variance.
    """
    if strike <= 0 or total <= 0 or variance <= 0:
        return 0.0
    cdef double bound = black(total, strike, variance, 1.0 if strike > total else -1.0)
    cdef double resolution = DBL_EPSILON * max(strike, total)
    return bound if bound <= max(resolution, 1e-6 * tol) else -1.0


cdef double checked_total(const double[::1] means, const double[::1] variances) except -1:
    cdef double total = 0, previous = 0
    cdef Py_ssize_t i
    if means.shape[0] != variances.shape[0] or means.shape[0] == 0:
        raise ValueError("means and variances must have one length, of at least 1")
    for i in range(means.shape[0]):
        if not (0 <= means[i] < INFINITY and previous <= variances[i] < INFINITY):
            raise ValueError("means must be finite and not negative, and variances ascending")
        total += means[i]
        previous = variances[i]
    return total


@cython.auto_pickle(False)
cdef class Density:
    """The distribution of the outermost bracket, good for puts with strikes in a given range."""

    def __dealloc__(self):
        free(self.means.memory)
        free(self.variances.memory)
        free(self.cloud.x.memory)
        free(self.cloud.mass.memory)
        free(self.cloud.cell.memory)
        free(self.cloud.lead.memory)
        free(self.cloud.ratio.memory)
        free(self.cloud.table.memory)
        free(self.cloud.firsts.memory)

    cdef int build(
        self, const double* means, const double* variances, Py_ssize_t count, double lowest, double highest,
        double tol,
    ) except -1 nogil:
        cdef Py_ssize_t i
        while means[count - 1] == 0:
            count -= 1
        if not (reserve(&self.means, count) and reserve(&self.variances, count)
                and reserve(&self.cloud.x, LANES) and reserve(&self.cloud.mass, LANES)):
            with gil:
                raise MemoryError()
        self.count, self.unit = count, highest
        tol = max(tol / highest, DBL_EPSILON)
        while True:
            self.total = 0
            for i in range(count):
                self.means.data[i] = means[i] / highest
                self.variances.data[i] = variances[i]
                self.total += self.means.data[i]
            self.neglected = self.merge(lowest / highest, 0.2 * tol)
            if self.carry(tol) == DONE:
                return 0
            tol *= 10  # which merges more fixings. The error that is reported shows it.

    cdef double merge(self, double strike, double budget) noexcept nogil:
        """Moves a fixing back to the one before it, or to today, where a bound on the error allows.

        Returns the sum of those bounds, which rest on a bound on the density of A at the strike.
        """
        cdef double* a = self.means.data
        cdef double* v = self.variances.data
        cdef double small = 1e-4 * v[self.count - 1] / self.count  # larger gaps cost the lattice little
        cdef double previous = 0, head = 0, steepest = 0, spent = 0, gap, size, error
        cdef bint tempted = False
        cdef Py_ssize_t i
        for i in range(self.count):
            tempted |= 0 < v[i] - previous < small
            previous = v[i]
        if not tempted:
            return 0.0
        previous = 0
        for i in range(self.count):
            steepest = max(steepest, sqrt(v[i] - previous) * (strike - head * exp(SURELY * sqrt(previous))))
            head += a[i]
            previous = v[i]
        previous = 0
        for i in range(self.count):
            gap = v[i] - previous
            size = min(a[i] * exp(SURELY * sqrt(v[i])), 1.0)
            error = min(a[i] * sqrt(gap), gap * size / (sqrt(2 * M_PI) * steepest))
            if gap < small and spent + error <= budget:
                spent += error
                v[i] = previous
            previous = v[i]
        return spent

    cdef int carry(self, double tol) except -1 nogil:
        """Takes the cloud from the last fixing to the first that has variance. Returns its status."""
        cdef Cloud* cloud = &self.cloud
        cdef Step* step = &cloud.step
        cdef double* a = self.means.data
        cdef double* v = self.variances.data
        cdef Py_ssize_t k, last = self.count - 1
        self.first, self.head, self.aliasing, self.states = 0, 0.0, 0.0, 1
        while self.first <= last and v[self.first] == 0:
            self.head += a[self.first]
            self.first += 1
        for k in range(LANES):
            cloud.x.data[k], cloud.mass.data[k] = log(a[last]), 1.0
        cloud.start, cloud.end, cloud.size, cloud.dropped, cloud.status = 0, 1, LANES, 0.0, DONE
        self.visit(last)
        if self.first >= last:
            return DONE

        # The tolerance is shared: 40% to the grids' spacing, 20% to the windows, 10% to the dropped ends.
        cdef double steps = last - self.first
        cdef double most = black(self.total, 1.0, v[last], -1.0)  # that the put is worth
        cdef double scale = most + skew_allowance(v[last])
        # However loose it is, the errors must stay a small share of the put, or they would compound.
        cdef double decay = log(2 * steps * max(scale / (0.4 * tol), 100.0))
        # Beyond a window, the put is worth at most its own value and the distance in log price.
        cdef double at_stake = min(most + SURELY * sqrt(v[last] / steps), 1.0)
        cdef double reach = sqrt(2 * log(max((steps * at_stake + 1) / (0.2 * tol), 100 * steps)))
        cdef double alias = 2 * exp(-decay), tail = 0.8 * exp(-0.5 * reach * reach)
        cdef double sharpness, height, q, worthless, share
        cloud.allowance = min(0.05 * tol, 1e-3) / steps
        self.neglected += normal_cdf(-reach)  # what the puts above the ceilings are worth
        for k in range(last - 1, self.first - 1, -1):
            step.mean, step.deviation = a[k], sqrt(v[k + 1] - v[k])
            if step.deviation > 0:
                worthless = reach * sqrt(v[k]) + 0.5 * v[k]
                share = min(a[k] * exp(-worthless), 1.0)  # of aₖ in the bracket, at the least
                step.ceiling = worthless + log1p(-share)
                sharpness = 1 / (v[k + 1] - v[k]) + (1 - share) ** 2 / v[k]
                height = min(sqrt(2 * decay / sharpness), STRIP)
                step.spacing = 2 * M_PI * height / (decay + 0.5 * height * height * sharpness)
                q = step.spacing / step.deviation
                step.reach = <Py_ssize_t> min(ceil(reach / q - 0.5), 1e9)
                step.blocks = (2 * step.reach + 2 * LANES - 1) // LANES
                self.aliasing += alias + DBL_EPSILON * step.reach / LANES  # running powers gather rounding
                at_stake = min(most + (reach + 1) * step.deviation + step.deviation ** 2, 1.0)
                self.neglected += tail * min(q + 1 / reach, 1.25) * at_stake
            if PATH == 2:
                advance_avx512(cloud)
            elif PATH == 1:
                advance_avx2(cloud)
            else:
                advance_plain(cloud)
            if cloud.status == NO_MEMORY:
                with gil:
                    raise MemoryError()
            if cloud.status != DONE or cloud.end == cloud.start:
                break
            self.visit(k)
            self.states += cloud.end - cloud.start
            self.heed_signals(cloud.end - cloud.start)
        return cloud.status

    cdef int heed_signals(self, Py_ssize_t work) except -1 nogil:
        self.unchecked += work
        if self.unchecked > 2000000:
            self.unchecked = 0
            with gil:
                check_interrupts()
        return 0

    cdef int visit(self, Py_ssize_t fixing) except -1 nogil:
        """Called when the cloud holds the bracket that starts with this fixing."""
        return 0

    cdef double put(self, double strike) noexcept nogil:
        """The last factor in closed form. The strike and the value are in units of `unit`."""
        strike -= self.head
        if strike <= 0 or self.first == self.count:
            return max(strike, 0.0)
        cdef double s = sqrt(self.variances.data[self.first]), level = log(strike), total = 0, x, d
        cdef Py_ssize_t j
        for j in range(self.cloud.start, self.cloud.end):
            x = self.cloud.x.data[j]
            d = (level - x) / s + 0.5 * s
            if d < -SURELY:
                break
            if d - s > SURELY:
                total += self.cloud.mass.data[j] * (strike - exp(x))
            else:
                total += self.cloud.mass.data[j] * (strike * normal_cdf(d) - exp(x) * normal_cdf(d - s))
        return total

    cdef (double, double) time_value(self, double strike) noexcept nogil:
        """The value of the option that is out of the money, and a bound on its error."""
        strike /= self.unit
        cdef double put = self.put(strike), variance = self.variances.data[self.count - 1]
        cdef double error = self.aliasing * (put + strike * skew_allowance(variance))
        error += self.neglected + strike * self.cloud.dropped
        error += DBL_EPSILON * strike * (4 + sqrt(self.count))
        return self.unit * max(put - max(strike - self.total, 0.0), 0.0), self.unit * error

    cdef int value_rows(
        self, const double* means, const double* variances, Py_ssize_t count, Row* rows, Py_ssize_t size
    ) except -1 nogil:
        """Of options on one average, from one density. Returns whether they needed any."""
        cdef double total = 0, lowest = INFINITY, highest = 0, tol = INFINITY
        cdef Py_ssize_t k
        cdef Row* row
        for k in range(count):
            total += means[k]
        for k in range(size):
            row = rows + k
            row.error = negligible_time_value(total, row.strike, variances[count - 1], row.tol)
            if row.error < 0:
                lowest, highest, tol = min(lowest, row.strike), max(highest, row.strike), min(tol, row.tol)
        if highest > 0:
            self.build(means, variances, count, lowest, highest, tol)
        for k in range(size):
            row = rows + k
            row.value = row.states = 0.0
            if row.error < 0:
                row.value, row.error = self.time_value(row.strike)
                row.states = self.states
                self.heed_signals(4 * (self.cloud.end - self.cloud.start))
            row.value += max(row.sign * (total - row.strike), 0.0)
        return highest > 0


cdef list SPARE = []  # of densities whose buffers are still allocated


cdef double skew_allowance(double variance) noexcept nogil:
    """Off the real axis log(a + eᵍ) falls, which raises the put: by about this share of the strike."""
    return 0.1 * min(sqrt(variance), 1.0)


def solve_block(Block block not None, settings):
    """Values every option of a lognormal block."""
    cdef Density density = SPARE.pop() if SPARE else Density.__new__(Density)
    if block.size == 1 and block.fixings.offsets[1] <= SHORT:
        value_block(density, block)
    else:
        with nogil:
            value_block(density, block)
    if not SPARE and density.cloud.x.capacity < KEPT:
        SPARE.append(density)


cdef int value_block(Density density, Block block) except -1 nogil:
    cdef Py_ssize_t first = 0, last, average, start
    while first < block.size:
        last, average = first + 1, block.rows[first].average
        while last < block.size and block.rows[last].average == average:
            last += 1
        start = block.fixings.offsets[average]
        density.value_rows(
            block.fixings.means + start, block.fixings.variances + start,
            block.fixings.offsets[average + 1] - start, block.rows + first, last - first,
        )
        first = last
    return 0


def time_value(const double[::1] means, const double[::1] variances, double strike, double tol):
    """The expected payoff of the call or the put on A, whichever is out of the money.

    Returns it with a bound on its error, the number of points computed, and the mean of A.
    """
    cdef double total = checked_total(means, variances)
    cdef Row row = Row(0, strike, 0.0, tol, 0.0, 0.0, 0.0, 0.0, 0.0)  # a sign of 0 leaves the time value
    cdef Density density = Density.__new__(Density)
    if means.shape[0] <= SHORT:
        density.value_rows(&means[0], &variances[0], means.shape[0], &row, 1)
    else:
        with nogil:
            density.value_rows(&means[0], &variances[0], means.shape[0], &row, 1)
    return row.value, row.error, <long long> row.states, total


def time_values(const double[::1] means, const double[::1] variances, const double[::1] strikes, double tol):
    """The same for many strikes, from one density. Returns the values and the bounds on their errors."""
    checked_total(means, variances)
    table = np.zeros((strikes.shape[0] + 1, sizeof(Row) // sizeof(double)))
    cdef double[:, ::1] memory = table
    cdef Row* rows = <Row*> &memory[0, 0]
    cdef Density density = Density.__new__(Density)
    cdef Py_ssize_t k
    with nogil:
        for k in range(strikes.shape[0]):
            rows[k].strike, rows[k].tol = strikes[k], tol
        density.value_rows(&means[0], &variances[0], means.shape[0], rows, strikes.shape[0])
    columns = table[:strikes.shape[0]].T
    return columns[&rows.value - &memory[0, 0]], columns[&rows.error - &memory[0, 0]]
