"""A sparse Gauss–Hermite grid that adapts by dimension (Gerstner and Griebel, 2003).

An index gives each factor a level. Level 0 is the origin, and every rule has the origin as a node. So an
index needs only one block of new points: the product of its rules' other nodes. Its surplus, the product of
the differences between each rule and the one below, is a combination of its own block and of earlier ones.

The paper adds an index once all its parents are refined. Here they need only exist. Otherwise the many small
factors, which are never refined, would hide their joint effect with the large ones from the error estimate.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

import numpy as np

from asianlat._core.conditional_call cimport ConditionalCall
from asianlat._core.crossings cimport LANES, Batch
from asianlat._core.heap cimport Entry, Heap, pop, push
from asianlat._core.interrupts cimport check_interrupts


cdef enum:
    LEVELS = 8
    MOST_NODES = 66
    MOST_FACTORS = 8  # that one index moves
    LARGEST_BLOCK = 4096
    PROBE_LEVEL = 4  # its nodes reach 6.4 standard deviations


# Nodes besides the origin. They grow geometrically, so that a surplus exceeds what higher levels add.
cdef int[LEVELS] SIZES = [0, 2, 4, 8, 14, 24, 40, 66]
cdef double[LEVELS][MOST_NODES] NODES, WEIGHTS
cdef double[LEVELS] AT_ORIGIN


cdef void tabulate_rules():
    """Golub and Welsch (1969) for the nodes. Christoffel's sum keeps the digits of the small weights."""
    cdef int level, i, k, size
    cdef double x, now, before, total
    AT_ORIGIN[0] = 1
    for level in range(1, LEVELS):
        size = SIZES[level]
        nodes = np.linalg.eigvalsh(np.diag(np.sqrt(np.arange(1.0, size + 1)), -1))
        AT_ORIGIN[level] = 1
        for i in range(size // 2):
            x, now, before, total = nodes[i], 1, 0, 1
            for k in range(size):
                before, now = now, (x * now - sqrt(k) * before) / sqrt(k + 1)
                total += now * now
            NODES[level][2 * i], NODES[level][2 * i + 1] = x, -x
            WEIGHTS[level][2 * i] = WEIGHTS[level][2 * i + 1] = 1 / total
            AT_ORIGIN[level] -= 2 / total


tabulate_rules()


cdef struct Index:
    uint64_t key  # the sum of its factors' marks
    int count  # of factors above level 0
    int points
    short factors[MOST_FACTORS]
    char levels[MOST_FACTORS]
    double block  # the weighted sum over its own points
    double surplus
    double doubt  # what it adds to the error, until all that lies just above it is in the grid


cdef inline uint64_t mark(int factor, int level) noexcept nogil:
    """64 scrambled bits (Steele, Lea and Flood, 2014), so that different indices have different sums."""
    cdef uint64_t x = <uint64_t> (factor * LEVELS + level) * 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31) if level else 0


cdef inline double place(const Index* index, int point, double* out, Py_ssize_t stride) noexcept nogil:
    """Writes the coordinates that are not 0 of one point of the block, and returns its weight."""
    cdef double weight = 1
    cdef int k, level
    for k in range(index.count):
        level = index.levels[k]
        out[index.factors[k] * stride] = NODES[level][point % SIZES[level]]
        weight *= WEIGHTS[level][point % SIZES[level]]
        point //= SIZES[level]
    return weight


@cython.final
cdef class SparseGrid:
    """The mean of a conditional call over its standard normal factors.

    The first `probed` factors are followed far out from the start, since an option may be worthless near the
    origin and not beyond. `doubt` adds up the surpluses at the grid's edge.
    """

    cdef ConditionalCall function
    cdef Index* indices
    cdef Heap heap  # the indices that are not refined, by their doubt
    cdef int* table  # by key, an index's position plus 1
    cdef Py_ssize_t capacity, settled
    cdef double* variances  # (rank,) each factor's variance, averaged over the terms
    cdef double overhead
    cdef readonly Py_ssize_t size, points
    cdef readonly double value, doubt

    def __cinit__(self, ConditionalCall function not None, int probed):
        if not 0 <= probed <= function.batch.rank <= 32000:
            raise ValueError("there are too many factors")
        cdef Index index
        cdef int factor, level
        cdef Py_ssize_t i, rank = function.batch.rank
        self.function, self.variances = function, <double*> calloc(rank + 1, sizeof(double))
        if self.variances == NULL:
            raise MemoryError()
        cdef double total = 1e-300
        for i in range(function.batch.terms - 1):
            total += fabs(function.means[i])
        for i in range(function.batch.terms - 1):
            for factor in range(rank):
                self.variances[factor] += (
                    fabs(function.means[i]) / total * function.batch.loadings[i * rank + factor] ** 2
                )
        memset(&index, 0, sizeof(Index))
        index.points = 1
        with nogil:
            self.add(&index)
            for factor in range(probed):
                for level in range(1, PROBE_LEVEL + 1):
                    index.count, index.factors[0], index.levels[0] = 1, factor, level
                    index.key, index.points = mark(factor, level), SIZES[level]
                    self.add(&index)
            self.extend(self.indices[0])
            self.settle()

    def __dealloc__(self):
        free(self.indices)
        free(self.variances)
        free(self.heap.entries)
        free(self.table)

    cdef int grow(self) except -1 nogil:
        cdef Py_ssize_t i, capacity = max(2 * self.capacity, 256)
        cdef void* indices = realloc(self.indices, capacity * sizeof(Index))
        if indices != NULL:
            self.indices = <Index*> indices
        cdef void* heap = realloc(self.heap.entries, capacity * sizeof(Entry))
        if heap != NULL:
            self.heap.entries = <Entry*> heap
        cdef void* table = calloc(4 * capacity, sizeof(int))
        if indices == NULL or heap == NULL or table == NULL:
            free(table)
            with gil:
                raise MemoryError()
        free(self.table)
        self.table, self.capacity = <int*> table, capacity
        for i in range(self.size):
            self.slot(self.indices[i].key)[0] = i + 1
        return 0

    cdef inline int* slot(self, uint64_t key) noexcept nogil:
        cdef uint64_t mask = 4 * self.capacity - 1, at = key & mask
        while self.table[at] and self.indices[self.table[at] - 1].key != key:
            at = (at + 1) & mask
        self.overhead += 100
        return &self.table[at]

    cdef inline const Index* parent(self, const Index* index, int k) noexcept nogil:
        """The index with its kth factor one level lower, or NULL."""
        cdef int factor = index.factors[k], level = index.levels[k]
        cdef int found = self.slot(index.key - mark(factor, level) + mark(factor, level - 1))[0]
        return &self.indices[found - 1] if found else NULL

    cdef double assess(self, const Index* index) noexcept nogil:
        """A surplus may be small by chance, and hide large ones. Its parents put a floor under its doubt."""
        cdef double doubt = fabs(index.surplus)
        cdef const Index* parent
        cdef int k
        for k in range(index.count):
            parent = self.parent(index, k)
            if parent.count:
                doubt = max(doubt, fabs(parent.surplus) * min(self.variances[index.factors[k]], 0.25))
        return doubt

    cdef int add(self, const Index* index) except -1 nogil:
        if self.size == self.capacity:
            self.grow()
        cdef int* slot = self.slot(index.key)
        if not slot[0]:
            self.indices[self.size] = index[0]
            self.indices[self.size].block = 0
            self.size += 1
            slot[0] = self.size
        return 0

    cdef double combine(
        self, const Index* index, int k, uint64_t key, double share, double* shares
    ) noexcept nogil:
        """The surplus, from the blocks. If `shares` is given, each block's coefficient is added to it."""
        cdef int found
        if k == index.count:
            found = self.slot(key)[0] - 1
            if shares != NULL:
                shares[found] += share
            return share * self.indices[found].block
        cdef int factor = index.factors[k], level = index.levels[k]
        cdef double total = self.combine(index, k + 1, key + mark(factor, level), share, shares)
        if level > 1:
            total += self.combine(index, k + 1, key + mark(factor, level - 1), -share, shares)
        share *= AT_ORIGIN[level] - AT_ORIGIN[level - 1]
        return total + self.combine(index, k + 1, key, share, shares)

    cdef int extend(self, Index parent) except -1 nogil:
        """Adds the indices just above this one whose parents all exist. True if a limit barred one."""
        cdef Index child
        cdef int factor, k, at
        cdef bint barred = False
        for factor in range(self.function.batch.rank):
            child, at = parent, 0
            while at < child.count and child.factors[at] != factor:
                at += 1
            if at == MOST_FACTORS or at < child.count and child.levels[at] == LEVELS - 1:
                barred = True
                continue
            if at == child.count:
                child.factors[at], child.levels[at], child.count = factor, 0, at + 1
            child.levels[at] += 1
            child.key += mark(factor, child.levels[at]) - mark(factor, child.levels[at] - 1)
            child.points = 1
            for k in range(child.count):
                if k != at and self.parent(&child, k) == NULL:
                    break
                child.points *= SIZES[<int> child.levels[k]]
            else:
                if child.points > LARGEST_BLOCK:
                    barred = True
                else:
                    self.add(&child)
        return barred

    cdef void flush(self, Index** owners, const double* weights, int count) noexcept nogil:
        cdef Batch* batch = &self.function.batch
        cdef int lane, k, j, factor
        batch.moved_count = 0
        for lane in range(count):
            if lane and owners[lane] == owners[lane - 1]:
                continue
            for k in range(owners[lane].count):
                factor, j = owners[lane].factors[k], 0
                while j < batch.moved_count and batch.moved[j] != factor:
                    j += 1
                if j == batch.moved_count:
                    batch.moved[j] = factor
                    batch.moved_count += 1
        self.function.run()
        for lane in range(count):
            owners[lane].block += weights[lane] * batch.values[lane]
        for j in range(batch.moved_count):
            memset(batch.points + batch.moved[j] * LANES, 0, LANES * sizeof(double))
        self.points += count

    cdef void settle(self) noexcept nogil:
        """Evaluates the new indices, and queues them to be refined."""
        cdef Batch* batch = &self.function.batch
        cdef Index* owners[LANES]
        cdef double weights[LANES]
        cdef Index* index
        cdef Py_ssize_t i
        cdef int point, lane = 0
        memset(batch.points, 0, batch.rank * LANES * sizeof(double))
        for i in range(self.settled, self.size):
            index = &self.indices[i]
            for point in range(index.points):
                owners[lane], weights[lane] = index, place(index, point, batch.points + lane, LANES)
                lane += 1
                if lane == LANES:
                    self.flush(owners, weights, lane)
                    lane = 0
        if lane:
            self.flush(owners, weights, lane)
        for i in range(self.settled, self.size):
            index = &self.indices[i]
            index.surplus = self.combine(index, 0, 0, 1, NULL)
            self.value += index.surplus
            if i:  # the origin is refined from the start
                index.doubt = self.assess(index)
                self.doubt += index.doubt
                push(&self.heap, index.doubt, i)
        self.settled = self.size

    @property
    def work(self):
        """The operations spent so far, the function's included."""
        return self.function.batch.work * LANES + self.overhead

    def refine(self, double doubt, Py_ssize_t points, double work):
        """Refines until the doubt is down to `doubt`, or the grid reaches `points` or `work`."""
        cdef Py_ssize_t i, queued, parent
        cdef double checked = 0, spent
        with nogil:
            while self.heap.size and self.doubt > doubt and self.points < points:
                spent = self.function.batch.work * LANES + self.overhead
                if spent >= work:
                    break
                if spent > checked + 1e8:
                    checked = spent
                    with gil:
                        check_interrupts()
                queued = 0
                while self.heap.size and queued < LANES:  # enough to fill a batch
                    i, parent = self.size, pop(&self.heap)
                    if not self.extend(self.indices[parent]):
                        self.doubt -= self.indices[parent].doubt
                        self.indices[parent].doubt = 0
                    for i in range(i, self.size):
                        queued += self.indices[i].points
                self.settle()
            self.doubt = 0  # afresh, without the rounding of the large surpluses that came and went
            for i in range(self.size):
                self.doubt += self.indices[i].doubt

    def rule(self, Py_ssize_t size, Py_ssize_t chunk):
        """Yields points and weights, about `chunk` at a time, of the grid as it was with `size` indices."""
        if not 0 < size <= self.size:
            raise ValueError("the grid never had that size")
        cdef double[::1] shares = np.zeros(size), weights
        cdef double[:, ::1] points
        cdef Py_ssize_t i, count = 0, left = 0, rank = self.function.batch.rank
        cdef int point
        cdef double* row
        for i in range(size):
            self.combine(&self.indices[i], 0, 0, 1, &shares[0])
        for i in range(size):
            left += self.indices[i].points if shares[i] != 0 else 0
        for i in range(size):
            for point in range(self.indices[i].points if shares[i] != 0 else 0):
                if count == 0:
                    arrays = np.zeros((min(left, chunk), rank)), np.empty(min(left, chunk))
                    points, weights = arrays
                row = &points[count, 0] if rank else NULL
                weights[count] = shares[i] * place(&self.indices[i], point, row, 1)
                count += 1
                if count == weights.shape[0]:
                    left, count = left - count, 0
                    yield arrays
