"""A call on a sum of correlated lognormals as a function of every factor but the first (Choi, 2018)."""

cimport cython
from libc.math cimport ceil, fabs, log, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np

from asianlat._core.buffer cimport reserve
from asianlat._core.crossings cimport LANES, MAX_ROOTS, Batch, Roots, density, integrate, multiply
from asianlat._core.interrupts cimport check_interrupts
from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void

cdef int PATH = active_path()
cdef double WIDEST = 6  # range of loadings in one cluster. Its series cancels by exp(WIDEST²/8).
cdef double SPACING = 0.5  # ψ is a mixture of unit normal densities, so it has little finer detail
cdef double FLATTEST = 1e-100  # slope of ψ at a root


cdef inline void scale_lanes(Out out, In growths, In z, double mean, double loading) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = mean * growths[lane] * density(z[lane] - loading)


cdef inline void write_terms(Batch* batch, const Roots* roots, Extras* extras) noexcept nogil:
    """A row for each root: every term there, for a mean of 1, times the normal density."""
    cdef Py_ssize_t i, lane
    cdef double* terms = extras.products
    for i in range(batch.terms):
        scale_lanes(terms + i * LANES, batch.growths + i * LANES, roots.z, 1, extras.first[i])
    for lane in range(extras.lanes):
        if roots.turn[lane] != 0:
            for i in range(batch.terms):
                extras.out[i] = terms[i * LANES + lane]
            extras.out += batch.terms


cdef inline void correct(Batch* batch, const Roots* roots, Extras* extras, int path) noexcept nogil:
    """Noise of a small variance adds half of that variance times the sum's density at the strike."""
    cdef Py_ssize_t i, lane, n = batch.terms - 1
    cdef double* terms = extras.chances
    cdef double variances[LANES]
    for i in range(n):
        scale_lanes(terms + i * LANES, batch.growths + i * LANES, roots.z, extras.means[i], extras.first[i])
    multiply(path, extras.products, extras.left_out, n, n, terms, NULL, n)
    memset(variances, 0, sizeof(variances))
    for i in range(n):
        for lane in range(LANES):
            variances[lane] += terms[i * LANES + lane] * extras.products[i * LANES + lane]
    for lane in range(extras.lanes):
        if roots.turn[lane] != 0:
            extras.out[lane] += variances[lane] / 2 / max(fabs(roots.slope[lane]), FLATTEST)
    batch.work += n * (n + 40.0)


cdef inline void work(Batch* batch, Extras* extras, int path) noexcept nogil:
    cdef Py_ssize_t k, terms = batch.terms, rows = batch.clusters * batch.degree
    integrate(batch, path)
    if extras == NULL:
        return
    if extras.task == CORRECTION:
        for k in range(batch.rounds):
            correct(batch, &batch.roots[k], extras, path)
        return
    multiply(path, extras.chances, extras.powers, terms, rows, batch.integrals, NULL, rows)
    for k in range(batch.rounds if extras.task == ROOTS else 0):
        write_terms(batch, &batch.roots[k], extras)


cdef plain_void work_plain(Batch* batch, Extras* extras) noexcept nogil:
    work(batch, extras, 0)


cdef avx2_void work_avx2(Batch* batch, Extras* extras) noexcept nogil:
    work(batch, extras, 1)


cdef avx512_void work_avx512(Batch* batch, Extras* extras) noexcept nogil:
    work(batch, extras, 2)


cdef void dispatch(Batch* batch, Extras* extras) noexcept nogil:
    if PATH == 2:
        work_avx512(batch, extras)
    elif PATH == 1:
        work_avx2(batch, extras)
    else:
        work_plain(batch, extras)


cdef inline double* take(double** unused, Py_ssize_t size) noexcept nogil:
    """Hands out whole cache lines."""
    cdef double* start = unused[0]
    unused[0] += (size + 7) // 8 * 8
    return start


@cython.final
cdef class ConditionalCall:
    """E[(Σ aᵢ·exp(bᵢz − bᵢ²/2 + Lᵢ·y − |Lᵢ|²/2) − K)⁺ | y], less a control whose mean is 0.

    The control is linear in the terms, with the slopes that the call has at y = 0.
    `accuracy` is a fraction of Σ|aᵢ| + |K|.
    """

    def __cinit__(
        self,
        const double[::1] means,  # (n,) a
        double strike,
        const double[::1] first,  # (n,) b
        const double[:, ::1] loadings,  # (n, rank) L
        double accuracy,
    ):
        cdef Py_ssize_t i, k, n = means.shape[0], terms = n + 1, rank = loadings.shape[1]
        if first.shape[0] != n or loadings.shape[0] != n:
            raise ValueError("the loadings must have a row for each mean")
        cdef double low = 0, high = 0
        for i in range(n):
            if not fabs(first[i]) <= 100:
                raise ValueError("a loading is too large")
            low, high = min(low, first[i]), max(high, first[i])
        if not 1e-17 <= accuracy <= 1e-3:
            raise ValueError("accuracy must be between 1e-17 and 1e-3")

        cdef Batch* batch = &self.batch
        batch.terms, batch.rank = terms, rank
        batch.clusters = <Py_ssize_t> ((high - low) / WIDEST) + 1
        cdef double width = (high - low) / batch.clusters, bound = 1
        batch.degree = 1
        while bound > accuracy:  # |φ·Heₖ| is below √k!, by Cramér's inequality
            bound *= width / 2 / sqrt(<double> batch.degree)
            batch.degree += 1
        cdef double reach = sqrt(-2 * log(accuracy))
        batch.start, batch.spacing = low - reach, SPACING
        batch.nodes = <Py_ssize_t> ceil((high - low + 2 * reach) / SPACING) + 1

        cdef Py_ssize_t rows = batch.clusters * batch.degree, nodes = batch.nodes
        cdef Py_ssize_t size = (
            terms * (rank + 2 * rows + 3 * LANES + 5) + nodes * (2 * rows + 2 * LANES + 1)
            + (rank + 2 * rows + 1) * LANES + rank + batch.clusters + 20 * 8
        )
        if not reserve(&self.memory, size):
            raise MemoryError()
        cdef double* unused = self.memory.data
        memset(unused, 0, size * sizeof(double))
        self.means, self.first = take(&unused, terms), take(&unused, terms)
        self.controls, batch.drifts = take(&unused, terms), take(&unused, terms)
        self.powers, batch.expansion = take(&unused, terms * rows), take(&unused, terms * (rows + 1))
        self.chances, batch.growths = take(&unused, terms * LANES), take(&unused, terms * LANES)
        batch.loadings, batch.centres = take(&unused, terms * rank), take(&unused, batch.clusters)
        batch.scan, batch.tilts = take(&unused, 2 * nodes * rows), take(&unused, nodes)
        batch.points, batch.moved = take(&unused, rank * LANES), <int*> take(&unused, rank)
        batch.moments, batch.integrals = take(&unused, (rows + 1) * LANES), take(&unused, rows * LANES)
        batch.ratios, self.products = take(&unused, 2 * nodes * LANES), take(&unused, terms * LANES)
        with nogil:
            for i in range(n):
                self.means[i], self.first[i] = means[i], first[i]
                for k in range(rank):
                    batch.loadings[i * rank + k] = loadings[i, k]
                    batch.drifts[i] -= loadings[i, k] * loadings[i, k] / 2
            self.means[n] = -strike
            self.expand(low, width)
            self.tabulate_scan()
            self.set_controls()

    def __dealloc__(self):
        free(self.memory.memory)

    @property
    def rank(self):
        return self.batch.rank

    @property
    def work(self):
        """The operations spent so far."""
        return self.batch.work * LANES

    cdef void expand(self, double low, double width) noexcept nogil:
        cdef Batch* batch = &self.batch
        cdef Py_ssize_t i, k, cluster, row
        cdef double power
        for cluster in range(batch.clusters):
            batch.centres[cluster] = low + (cluster + 0.5) * width
        for i in range(batch.terms):
            cluster = <Py_ssize_t> ((self.first[i] - low) / width) if width > 0 else 0
            cluster, power = min(cluster, batch.clusters - 1), 1
            for k in range(batch.degree):
                row = cluster * batch.degree + k
                self.powers[i * batch.clusters * batch.degree + row] = power
                batch.expansion[row * batch.terms + i] = self.means[i] * power
                power *= (self.first[i] - batch.centres[cluster]) / (k + 1)
                if fabs(power) < 1e-150:  # subnormal numbers are slow
                    break

    cdef void tabulate_scan(self) noexcept nogil:
        """ψ is divided by the envelope Σ|aᵢ|·φ(z − bᵢ), so that the density's own fall hides no dip."""
        cdef Batch* batch = &self.batch
        cdef Py_ssize_t node, i, k, cluster, rows = batch.clusters * batch.degree
        cdef double z, x, part, envelope, tilt, now, before, after
        cdef double* row
        for node in range(batch.nodes):
            z, envelope, tilt = batch.start + node * batch.spacing, 1e-100, 0
            for i in range(batch.terms):
                part = fabs(self.means[i]) * density(z - self.first[i])
                envelope += part
                tilt += part * (self.first[i] - z)
            batch.tilts[node] = tilt = tilt / envelope
            for cluster in range(batch.clusters):
                row = batch.scan + 2 * node * rows + cluster * batch.degree
                x = z - batch.centres[cluster]
                now, before = density(x) / envelope if fabs(x) < 20 else 0, 0
                for k in range(batch.degree):
                    after = x * now - k * before
                    row[k], row[rows + k] = now, -after - tilt * now
                    before, now = now, after

    cdef void set_controls(self) noexcept nogil:
        cdef Batch* batch = &self.batch
        cdef Extras extras = self.extras(CHANCES)
        cdef double* weights = batch.expansion + batch.clusters * batch.degree * batch.terms
        cdef Py_ssize_t i
        dispatch(batch, &extras)
        for i in range(batch.terms):
            self.controls[i] = self.chances[i * LANES]
            weights[i] = self.means[i] * self.controls[i]
            self.control_mean += weights[i]

    cdef void run(self) noexcept nogil:
        """From the batch's points to its values."""
        cdef Py_ssize_t lane
        dispatch(&self.batch, NULL)
        for lane in range(LANES):
            self.batch.values[lane] += self.control_mean

    cdef Extras extras(self, Task task) noexcept nogil:
        return Extras(task, self.means, self.first, self.powers, NULL, self.chances, self.products, NULL, 0)

    cdef Py_ssize_t load(self, const double[:, ::1] points, Py_ssize_t start) noexcept nogil:
        """Returns how many lanes it filled. The spare ones repeat the last point."""
        cdef Batch* batch = &self.batch
        cdef Py_ssize_t k, lane, count = min(LANES, points.shape[0] - start)
        cdef bint moved
        batch.moved_count = 0
        for k in range(batch.rank):
            moved = False
            for lane in range(LANES):
                batch.points[k * LANES + lane] = points[start + min(lane, count - 1), k]
                moved |= batch.points[k * LANES + lane] != 0
            batch.moved[batch.moved_count] = k
            batch.moved_count += moved
        return count

    def values(self, const double[:, ::1] points):
        """Two rows: the function at each point, and Σ|termᵢ| less its known mean."""
        cdef Batch* batch = &self.batch
        if points.shape[1] != batch.rank:
            raise ValueError("points must have a column for each factor")
        result = np.empty((2, points.shape[0]))
        cdef double[:, ::1] out = result
        cdef double sizes[LANES]
        cdef Py_ssize_t start = 0, count, lane, i
        with nogil:
            while start < points.shape[0]:
                count = self.load(points, start)
                self.run()
                memset(sizes, 0, sizeof(sizes))
                for i in range(batch.terms):
                    for lane in range(LANES):
                        sizes[lane] += fabs(self.means[i]) * (batch.growths[i * LANES + lane] - 1)
                for lane in range(count):
                    out[0, start + lane], out[1, start + lane] = batch.values[lane], sizes[lane]
                start += count
        return result

    def correction(self, const double[:, ::1] points, const double[:, ::1] left_out):
        """What the terms' relative covariance `left_out` adds to the call: the mean, and the mean square."""
        cdef Py_ssize_t start = 0, lane, n = self.batch.terms - 1
        if points.shape[1] != self.batch.rank or left_out.shape[0] != n or left_out.shape[1] != n:
            raise ValueError("points must have a column for each factor, and left_out one for each term")
        cdef double out[LANES]
        cdef double total = 0, squares = 0
        cdef Extras extras = self.extras(CORRECTION)
        extras.left_out, extras.out = &left_out[0, 0], out
        while start < points.shape[0]:
            with nogil:
                extras.lanes = self.load(points, start)
                memset(out, 0, sizeof(out))
                dispatch(&self.batch, &extras)
                for lane in range(extras.lanes):
                    total += out[lane]
                    squares += out[lane] * out[lane]
                start += extras.lanes
            check_interrupts()
        return total / start, squares / start

    def slopes(self, const double[:, ::1] points, const double[::1] weights, bint curved):
        """The weighted sums of the derivatives by (a, −K), and if `curved`, what gives the second ones.

        The second derivatives are Σ scalesᵣ·rowsᵣᵢ·rowsᵣⱼ, with one r for each root.
        """
        cdef Batch* batch = &self.batch
        cdef Py_ssize_t start = 0, lane, i, k, found = 0, terms = batch.terms
        if points.shape[1] != batch.rank or weights.shape[0] != points.shape[0]:
            raise ValueError("points must have a row for each weight and a column for each factor")
        cdef Py_ssize_t room = 1 + curved * MAX_ROOTS * points.shape[0]
        arrays = np.zeros(terms), np.empty((room, terms)), np.empty(room)
        cdef double[::1] sums = arrays[0], scales = arrays[2]
        cdef double[:, ::1] rows = arrays[1]
        cdef Extras extras = self.extras(ROOTS if curved else CHANCES)
        cdef double total, control, slope
        extras.out = &rows[0, 0]
        with nogil:
            while start < points.shape[0]:
                extras.lanes = self.load(points, start)
                dispatch(batch, &extras)
                for i in range(terms):
                    total, control = 0, self.controls[i]
                    for lane in range(extras.lanes):
                        slope = batch.growths[i * LANES + lane] * (self.chances[i * LANES + lane] - control)
                        total += weights[start + lane] * (control + slope)
                    sums[i] += total
                for k in range(batch.rounds if curved else 0):
                    for lane in range(extras.lanes):
                        if batch.roots[k].turn[lane] != 0:
                            slope = max(fabs(batch.roots[k].slope[lane]), FLATTEST)
                            scales[found] = weights[start + lane] / slope
                            found += 1
                start += extras.lanes
        return arrays[0], arrays[1][:found], arrays[2][:found]
