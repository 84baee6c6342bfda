"""The nodelets of Chalasani, Jha and Varikooty (1998): groups of paths through a binomial tree.

Node h of a level has had h up moves. Its paths are grouped by the total, over the fixings so far, of the up
moves before each: by their geometric average, that is. A move down leads to the last nodelets of the next
node, in order, and a move up to the first (Lemma 2).

A running sum is the weighted sum of the fixings after today. Exercise pays per_sum·(running sum) + rests[h].
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void

cdef int PATH = active_path()


cdef enum:  # the rows of the table: a nodelet's probability, and what is known of its running sums
    MASS, MEAN, VARIANCE, LEAST, GREATEST, FIELDS


cdef struct Move:
    double* own  # the node's first nodelet at the new level
    const double* below  # the first nodelet of the node with one up move less, at the old level
    Py_ssize_t size, below_size
    Py_ssize_t stride  # between the rows of the table
    double up  # probability
    double gain  # what this node adds to the running sum
    bint spread


cdef inline double share_of_down(double down, double up) noexcept nogil:
    return down / (down + up) if down > 0 else 0.0


cdef inline void merge_variances(
    Out variance, In mass, In mean, In below_variance, In below_mass, In below_mean, const Move* m
) noexcept nogil:
    """By the law of total variance. The paper's E[A²] − E[A]² would cancel."""
    cdef Py_ssize_t i
    cdef double share, gap, up = m.up
    for i in range(m.below_size):
        share, gap = share_of_down((1 - up) * mass[i], up * below_mass[i]), mean[i] - below_mean[i]
        variance[i] = share * variance[i] + (1 - share) * (below_variance[i] + share * gap * gap)


cdef inline void merge_ranges(
    Out least, Out greatest, In below_least, In below_greatest, const Move* m
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double gain = m.gain
    for i in range(m.below_size):
        least[i] = min(least[i], below_least[i]) + gain
        greatest[i] = max(greatest[i], below_greatest[i]) + gain
    for i in range(m.below_size, m.size):
        least[i] += gain
        greatest[i] += gain


cdef inline void merge_means(Out mass, Out mean, In below_mass, In below_mean, const Move* m) noexcept nogil:
    cdef Py_ssize_t i
    cdef double share, up = m.up, gain = m.gain
    for i in range(m.below_size):
        share = share_of_down((1 - up) * mass[i], up * below_mass[i])
        mass[i] = (1 - up) * mass[i] + up * below_mass[i]
        mean[i] = share * mean[i] + (1 - share) * below_mean[i] + gain
    for i in range(m.below_size, m.size):
        mass[i] *= 1 - up
        mean[i] += gain


cdef inline void merge(const Move* m) noexcept nogil:
    cdef Py_ssize_t s = m.stride
    if m.spread:
        merge_variances(
            m.own + VARIANCE * s, m.own, m.own + MEAN * s,
            m.below + VARIANCE * s, m.below, m.below + MEAN * s, m,
        )
        merge_ranges(m.own + LEAST * s, m.own + GREATEST * s, m.below + LEAST * s, m.below + GREATEST * s, m)
    merge_means(m.own, m.own + MEAN * s, m.below, m.below + MEAN * s, m)


cdef plain_void merge_plain(const Move* m) noexcept nogil:
    merge(m)


cdef avx2_void merge_avx2(const Move* m) noexcept nogil:
    merge(m)


cdef avx512_void merge_avx512(const Move* m) noexcept nogil:
    merge(m)


def nodelet_sizes(const double[::1] weights):
    """The number of nodelets at each level and node. With a fixing at every level, this is eq. 15."""
    cdef Py_ssize_t levels = weights.shape[0], k, h, recent
    result = np.zeros((levels, levels), dtype=np.intp)
    cdef Py_ssize_t[:, ::1] sizes = result
    with nogil:
        for k in range(levels):
            sizes[k, k], recent = 1, 0
            for h in range(k):
                sizes[k, h] = sizes[k - 1, h] + recent
                recent += weights[k - 1 - h] > 0
    return result


@cython.final
@cython.auto_pickle(False)
cdef class Nodelets:
    """One level of nodelets, today's at first, that `advance` takes towards maturity.

    Each node's nodelets end at a fixed place in the table and grow towards its start. A move down then leaves
    them where they are, so one level of memory is enough. `slack` needs `spread`, which costs three rows.
    """

    cdef readonly Py_ssize_t step
    cdef const double[::1] weights  # (levels,) of the fixings
    cdef const Py_ssize_t[:, ::1] sizes  # (levels, levels)
    cdef const Py_ssize_t[::1] ends  # (levels,)
    cdef double[:, ::1] table
    cdef bint spread

    def __cinit__(self, const double[::1] weights not None, double spot, bint spread):
        if weights.shape[0] == 0:
            raise ValueError("there must be a weight for today")
        sizes = nodelet_sizes(weights)
        self.weights, self.sizes, self.spread = weights, sizes, spread
        self.ends = np.cumsum(sizes[weights.shape[0] - 1])
        table = np.zeros((FIELDS if spread else VARIANCE, self.ends[weights.shape[0] - 1]))
        table[LEAST:GREATEST], table[GREATEST:] = INFINITY, -INFINITY
        table[MASS, 0] = 1.0
        table[MEAN, 0] = table[LEAST:, 0] = weights[0] * spot
        self.table = table

    cdef inline Py_ssize_t first(self, Py_ssize_t step, Py_ssize_t node) noexcept nogil:
        return self.ends[node] - self.sizes[step, node]

    def advance(self, double up, const double[::1] prices):
        """Moves to the next level, which has these prices, ascending. `up` is a move's probability."""
        cdef Py_ssize_t k = self.step, h
        if k + 1 == self.weights.shape[0] or prices.shape[0] != k + 2:
            raise ValueError("there must be a next level, and one price for each of its nodes")
        cdef Move m
        m.stride, m.up, m.spread = self.table.shape[1], up, self.spread
        with nogil:
            for h in range(k + 1, -1, -1):  # downwards, as each node reads the old state of the one below
                m.own, m.size = &self.table[MASS, self.first(k + 1, h)], self.sizes[k + 1, h]
                m.below = &self.table[MASS, self.first(k, h - 1) if h else 0]
                m.below_size, m.gain = self.sizes[k, h - 1] if h else 0, self.weights[k + 1] * prices[h]
                if PATH == 2:
                    merge_avx512(&m)
                elif PATH == 1:
                    merge_avx2(&m)
                else:
                    merge_plain(&m)
        self.step += 1

    def means(self):
        """The mean running sum of every nodelet, node after node."""
        result = np.empty(np.sum(self.sizes[self.step]))
        cdef double[::1] means = result
        cdef Py_ssize_t h, i, count = 0
        with nogil:
            for h in range(self.step + 1):
                for i in range(self.first(self.step, h), self.ends[h]):
                    means[count] = self.table[MEAN, i]
                    count += 1
        return result

    def exercise(self, double per_sum, const double[::1] rests, const Py_ssize_t[:, ::1] spans=None):
        """Ends the paths of some nodelets, and gives a lower bound on what they are paid: eq. 13.

        Row h of `spans` has the start and the stop of those at node h. The default is all.
        """
        cdef Py_ssize_t nodes = self.step + 1, h, i, start, stop
        cdef bint every = spans is None
        if rests.shape[0] != nodes or not (every or (spans.shape[0] == nodes and spans.shape[1] == 2)):
            raise ValueError("there must be one payoff and one span for each node")
        cdef double paid = 0, at_node
        with nogil:
            for h in range(nodes):
                start, stop, at_node = self.first(self.step, h), self.ends[h], 0
                if not every:
                    start, stop = start + max(spans[h, 0], 0), min(start + spans[h, 1], stop)
                for i in range(start, stop):
                    at_node += self.table[MASS, i] * max(per_sum * self.table[MEAN, i] + rests[h], 0.0)
                    self.table[MASS, i] = 0
                paid += at_node
        return paid

    def slack(self, double per_sum, const double[::1] rests):
        """The most by which `exercise` of all nodelets falls short: eq. 21, whose ½ eq. 23 drops."""
        if rests.shape[0] != self.step + 1 or not self.spread:
            raise ValueError("this needs the spread of the sums, and one payoff for each node")
        cdef Py_ssize_t h, i
        cdef double total = 0, low, high
        with nogil:
            for h in range(self.step + 1):
                for i in range(self.first(self.step, h), self.ends[h]):
                    low = per_sum * self.table[LEAST, i] + rests[h]
                    high = per_sum * self.table[GREATEST, i] + rests[h]
                    if low < 0 < high or high < 0 < low:
                        total += self.table[MASS, i] * sqrt(self.table[VARIANCE, i])
        return fabs(per_sum) * total / 2


cdef void add_chords(
    Out out, In sums, Py_ssize_t count, double gain, double weight, In knots, In values, Py_ssize_t last
) noexcept nogil:
    """Adds the weight times the value at each sum plus the gain, on a chord between knots either side of it.

    Any such chord lies above a convex value. So the knots need no order, if the first and last are extreme.
    """
    cdef Py_ssize_t i, left = 0, right
    cdef double x, along
    for i in range(count):
        x = sums[i] + gain
        while left + 1 < last and knots[left + 1] < x:
            left += 1
        while left > 0 and knots[left] > x:
            left -= 1
        right = min(left + 1, last)
        along = (x - knots[left]) / (knots[right] - knots[left]) if knots[right] > knots[left] else 0.0
        along = min(max(along, 0.0), 1.0)  # rounding alone takes it outside
        out[i] += weight * ((1 - along) * values[left] + along * values[right])


cdef int check_level(const Py_ssize_t[::1] sizes, Py_ssize_t nodes, Py_ssize_t nodelets) except -1:
    if sizes.shape[0] != nodes or np.min(sizes) < 1 or np.sum(sizes) != nodelets:
        raise ValueError("the sizes do not match the nodes and their nodelets")
    return 0


def hold_values(
    const Py_ssize_t[::1] sizes,  # (nodes,)
    const double[::1] means,  # (nodelets,)
    const Py_ssize_t[::1] later_sizes,  # (nodes + 1,)
    const double[::1] later_means,  # (later nodelets,)
    const double[::1] later_values,  # (later nodelets,) upper bounds on the value at those means
    const double[::1] gains,  # (nodes + 1,) what each later node adds to the running sum
    double up,  # probability
):
    """Upper bounds on the value of holding on for one step, at each nodelet's mean."""
    check_level(sizes, gains.shape[0] - 1, means.shape[0])
    check_level(later_sizes, gains.shape[0], later_means.shape[0])
    if later_values.shape[0] != later_means.shape[0]:
        raise ValueError("there must be one value for each later mean")
    result = np.zeros(means.shape[0])
    cdef double[::1] values = result
    cdef Py_ssize_t h, move, first = 0, later = 0, target
    with nogil:
        for h in range(sizes.shape[0]):
            for move in range(2):
                target = later + move * later_sizes[h]
                add_chords(
                    &values[first], &means[first], sizes[h], gains[h + move], up if move else 1 - up,
                    &later_means[target], &later_values[target], later_sizes[h + move] - 1,
                )
            first += sizes[h]
            later += later_sizes[h]
    return result


def raise_to_payoff(
    const Py_ssize_t[::1] sizes,  # (nodes,)
    const double[::1] means,  # (nodelets,)
    double[::1] values,  # (nodelets,)
    double per_sum,
    const double[::1] rests,  # (nodes,)
):
    """Raises each value to the payoff where that is more. Gives the spans of those nodelets.

    One span a node is enough, as a line meets a convex value in one interval.
    """
    check_level(sizes, rests.shape[0], means.shape[0])
    if values.shape[0] != means.shape[0]:
        raise ValueError("there must be one value for each mean")
    result = np.zeros((sizes.shape[0], 2), dtype=np.intp)
    cdef Py_ssize_t[:, ::1] spans = result
    cdef Py_ssize_t h, i, first = 0
    cdef double paid
    with nogil:
        for h in range(sizes.shape[0]):
            for i in range(sizes[h]):
                paid = per_sum * means[first + i] + rests[h]
                if paid > values[first + i]:
                    values[first + i] = paid
                    if spans[h, 1] == 0:
                        spans[h, 0] = i
                    spans[h, 1] = i + 1
            first += sizes[h]
    return result
