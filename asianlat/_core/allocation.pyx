"""Which running sums to keep at each node of a lattice.

A running sum is the weighted sum of the fixings after today, up to a node. A level's `reach` is an array of
shape (3, nodes): the probability of each node, and the least and the greatest running sum there.
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs
from libc.stdlib cimport free, malloc

import numpy as np

from asianlat._core.simd cimport (
    In, Out, active_path, avx2_void, avx512_void, plain_void, vector_exp, vector_log,
)

cdef int PATH = active_path()
cdef double UNREACHABLE = 1e-280  # probabilities are held above this, as subnormal arithmetic is slow
cdef double FEWEST_INTERVALS = 3  # what a cubic needs


@cython.auto_pickle(False)
cdef class Grid:
    """The running sums kept at the nodes of one level. A node has none, one, or at least four."""

    cdef int reserve(self, Py_ssize_t nodes) except -1:
        self.offsets = <Py_ssize_t*> malloc((nodes + 1) * sizeof(Py_ssize_t))
        self.low = <double*> malloc((2 * nodes + 1) * sizeof(double))
        if self.offsets == NULL or self.low == NULL:
            raise MemoryError()
        self.nodes, self.spacing, self.ratio = nodes, self.low + nodes, 1.0
        self.offsets[0] = 0
        return 0

    def __dealloc__(self):
        free(self.offsets)
        free(self.low)
        free(self.shared)

    @property
    def counts(self):
        """The number of sums at each node."""
        return np.array([self.offsets[j + 1] - self.offsets[j] for j in range(self.nodes)], dtype=np.intp)


cdef int check_transitions(
    const Py_ssize_t[:, ::1] targets, const double[:, ::1] probabilities, Py_ssize_t nodes, Py_ssize_t later
) except -1:
    """A lattice may come from a plugin, and the kernels index memory with what it says."""
    cdef Py_ssize_t j, b, branches = targets.shape[1]
    cdef double total
    if not (targets.shape[0] == probabilities.shape[0] == nodes and probabilities.shape[1] == branches):
        raise ValueError(f"its transitions must be two arrays of shape ({nodes}, branches)")
    for j in range(nodes):
        total = 0
        for b in range(branches):
            if not (0 <= targets[j, b] < later and probabilities[j, b] >= 0):
                raise ValueError(f"node {j} has a negative probability, or leads to no node")
            total += probabilities[j, b]
        if not fabs(total - 1) < 1e-8:
            raise ValueError(f"the probabilities at node {j} sum to {total}")
    return 0


def reach_forward(
    const double[:, ::1] reach,  # (3, nodes)
    const Py_ssize_t[:, ::1] targets,  # (nodes, branches)
    const double[:, ::1] probabilities,  # (nodes, branches)
    const double[::1] prices,  # (later nodes,)
    double weight,  # of the later level's fixing, or 0
):
    """The reach of the next level. A node that no path visits gets the empty range from inf to −inf."""
    if reach.shape[0] != 3:
        raise ValueError("reach must have three rows")
    check_transitions(targets, probabilities, reach.shape[1], prices.shape[0])
    result = np.empty((3, prices.shape[0]))
    cdef double[:, ::1] later = result
    cdef Py_ssize_t j, b, k
    cdef bint finite = True
    with nogil:
        for k in range(prices.shape[0]):
            later[0, k], later[1, k], later[2, k] = UNREACHABLE, INFINITY, -INFINITY
            finite &= 0 <= prices[k] < 1e290
        for j in range(reach.shape[1]):
            for b in range(targets.shape[1]):
                if probabilities[j, b] > 0:
                    k = targets[j, b]
                    later[0, k] += probabilities[j, b] * reach[0, j]
                    later[1, k] = min(later[1, k], reach[1, j] + weight * prices[k])
                    later[2, k] = max(later[2, k], reach[2, j] + weight * prices[k])
    if not finite:
        raise ValueError("its prices are negative or too large for a float")
    return result


cdef inline void roots(Out result, In base, Py_ssize_t n, double scale, double power) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        result[j] = vector_exp(power * vector_log(base[j]) + scale)


cdef plain_void roots_plain(Out result, In base, Py_ssize_t n, double scale, double power) noexcept nogil:
    roots(result, base, n, scale, power)


cdef avx2_void roots_avx2(Out result, In base, Py_ssize_t n, double scale, double power) noexcept nogil:
    roots(result, base, n, scale, power)


cdef avx512_void roots_avx512(Out result, In base, Py_ssize_t n, double scale, double power) noexcept nogil:
    roots(result, base, n, scale, power)


def lagrange_shares(const double[::1] probability, double step, int points):
    """Each node's share of the states, before scaling, that minimises the error of interpolation.

    It is (probability / step^m)^(1/(m + 1)) for m points: Hsu and Lyuu (2007), eq. 24, and eq. 8 for m = 4.
    """
    cdef Py_ssize_t count = probability.shape[0]
    result = np.empty(count)
    if count == 0:
        return result
    cdef double[::1] shares = result
    cdef double power = 1.0 / (points + 1)
    cdef double scale = -points * power * vector_log(step)
    with nogil:
        if PATH == 2:
            roots_avx512(&shares[0], &probability[0], count, scale, power)
        elif PATH == 1:
            roots_avx2(&shares[0], &probability[0], count, scale, power)
        else:
            roots_plain(&shares[0], &probability[0], count, scale, power)
    return result


def even_grid(
    const double[::1] low, const double[::1] high, const double[::1] shares, double scale, double cap
):
    """At each node, about scale·share equal intervals from its `low` to its `high`, or to `cap`."""
    if not low.shape[0] == high.shape[0] == shares.shape[0]:
        raise ValueError("low, high and shares must have one length")
    cdef Grid grid = Grid.__new__(Grid)
    grid.reserve(low.shape[0])
    cdef Py_ssize_t j, count
    cdef double width, intervals
    with nogil:
        for j in range(grid.nodes):
            width = min(high[j], cap) - low[j]
            grid.low[j], grid.spacing[j] = low[j], 0.0
            if low[j] >= cap or not width >= 0:
                count = 0
            elif width <= 1e-13 * fabs(low[j]) + 1e-280:  # one sum, apart from rounding
                count = 1
            else:
                intervals = min(max(FEWEST_INTERVALS, scale * shares[j] + 0.5), 1e9)
                count = 1 + <Py_ssize_t> intervals
                grid.spacing[j] = width / (count - 1)
            grid.offsets[j + 1] = grid.offsets[j] + count
    grid.states = grid.offsets[grid.nodes]
    return grid


def geometric_grid(Py_ssize_t nodes, double low, double log_spacing, Py_ssize_t count):
    """The same `count` sums at every node: low·exp(k·log_spacing) for k = 0, 1, …"""
    if nodes < 1 or not (count == 1 or (4 <= count <= 1000000000 and low > 0 and log_spacing > 0)):
        raise ValueError("a grid needs nodes, and one sum or at least four that rise")
    cdef Grid grid = Grid.__new__(Grid)
    grid.reserve(nodes)
    grid.shared = <double*> malloc(count * sizeof(double))
    if grid.shared == NULL:
        raise MemoryError()
    cdef Py_ssize_t j
    with nogil:
        for j in range(count):
            grid.shared[j] = low * exp(j * log_spacing)
        for j in range(nodes):
            grid.low[j], grid.spacing[j] = low, low * expm1(log_spacing)
            grid.offsets[j + 1] = grid.offsets[j] + count
    grid.ratio, grid.states = exp(log_spacing), nodes * count
    return grid
