"""What is known of an average before any lattice is run: its chain of returns, and bounds on its tails."""

from libc.math cimport INFINITY, exp, fabs, log, pow

import numpy as np

cdef enum:
    SIDE = 48  # real powers on each side of [0, 1], whose distances from it grow by √2
    PROBES = 64  # frequencies, three to an octave

cdef double REVIVAL = 3.0  # a rise in the log of the transform's size that two coarse grids might both miss
cdef double[SIDE] NEARNESS = [2.0 ** (1 - k / 2.0) for k in range(SIDE)]
cdef double[PROBES] FREQUENCIES = [2.0 ** (k / 3.0) for k in range(PROBES)]


def links(const double[::1] times, const double[::1] shares):
    """Joins fixings at one time, and leaves out those without a share and those at time 0.

    It gives, from the last fixing to the first, the interval before each, the sum of the shares that this
    interval moves, and the fixing's part of that sum. Then the share at time 0, the time of the last fixing,
    and the sum of the intervals times the squares of what they move.
    """
    cdef Py_ssize_t i, count = 0
    if shares.shape[0] != times.shape[0]:
        raise ValueError("there must be one share for each time")
    table = np.empty((3, times.shape[0]))
    cdef double[:, ::1] rows = table
    cdef double at_once = 0.0, moved = 0.0, later = 0.0, last = 0.0, squares = 0.0
    for i in range(times.shape[0] - 1, -1, -1):
        if times[i] <= 0:
            at_once += shares[i]
        elif shares[i] > 0:
            if not count or times[i] < later:
                if count:
                    rows[0, count - 1] = later - times[i]
                later, last = times[i], max(last, times[i])
                rows[0, count], rows[2, count] = later, 0.0
                count += 1
            moved += shares[i]
            rows[1, count - 1] = moved
            rows[2, count - 1] += shares[i]
    for i in range(count):
        rows[2, i] = min(rows[2, i] / rows[1, i], 1.0) if i else -1.0
        squares += rows[0, i] * (rows[1, i] / moved) ** 2
    return table[0, :count], table[1, :count], table[2, :count], at_once, moved, last, squares


def questions(double left, double right, double horizon, double effective):
    """The powers that a `Survey` needs, and for each the time over which to take the return.

    The moments end at these distances to the left and to the right of [0, 1].
    """
    powers, durations = np.zeros(2 * SIDE + PROBES, complex), np.empty(2 * SIDE + PROBES)
    cdef double complex[::1] p = powers
    cdef double[::1] t = durations
    cdef Py_ssize_t k
    left, right = min(left, 1e100), min(right, 1e100)
    for k in range(SIDE):
        p[k].real, p[SIDE + k].real = -left / (1 + left * NEARNESS[k]), 1 + right / (1 + right * NEARNESS[k])
        t[k] = t[SIDE + k] = horizon
    for k in range(PROBES):
        p[2 * SIDE + k].real, p[2 * SIDE + k].imag, t[2 * SIDE + k] = 0.5, -FREQUENCIES[k], effective
    return powers, durations


cdef class Survey:
    """From log E[Rᵖ] at the `questions`, for a Y with mean 1 that was exp(log_mean) before it was scaled.

    By Jensen's inequality, the moments of an average outside [0, 1] are at most those of the last price.
    Chernoff's inequality turns them into bounds on its tails.
    """

    cdef double[2][SIDE + 1] distances, logs  # of each tail, from the power 0 or 1 outwards
    cdef Py_ssize_t[2] counts
    cdef double[PROBES] sizes  # the log of the transform's
    cdef readonly bint revives  # whether the transform dies away and then comes back
    cdef readonly bint grows  # whether it exceeds 1, as that of no distribution does

    def __init__(self, const double complex[::1] powers, const double complex[::1] logs, double log_mean):
        if not powers.shape[0] == logs.shape[0] == 2 * SIDE + PROBES:
            raise ValueError("there must be one answer to each question")
        cdef Py_ssize_t side, k, n
        cdef double power, value, distance, slope, least = INFINITY
        for side in range(2):
            self.distances[side][0] = self.logs[side][0] = slope = 0.0
            n = 1
            for k in range(side * SIDE, (side + 1) * SIDE):
                power, value = powers[k].real, logs[k].real
                distance = power - 1 if side else -power
                # These logs are real and convex while they are finite, whatever a model says of its moments.
                if not (fabs(logs[k].imag) <= 1e-6 * (1 + value) and slope * distance - 1e-12 <= value < INFINITY):
                    break
                self.distances[side][n], self.logs[side][n] = distance, value - power * log_mean
                slope, n = (1 - 1e-6) * value / max(distance, 1e-300), n + 1
            self.counts[side] = n
        for k in range(PROBES):
            self.sizes[k] = value = logs[2 * SIDE + k].real
            self.grows |= k < PROBES // 4 and value > 1e-6
            self.revives |= value > least + REVIVAL
            least = value if value < least else least

    cdef double reach(self, Py_ssize_t side, double offset, double log_bound) noexcept:
        """The least x at which exp(K(p) − (distance + offset)·x) is within the bound."""
        cdef Py_ssize_t k
        cdef double least = INFINITY
        for k in range(self.counts[side]):
            if self.distances[side][k] + offset > 0:
                least = min(least, (self.logs[side][k] - log_bound) / (self.distances[side][k] + offset))
        return least

    def live(self, const double[::1] strikes, double loss):
        """The lowest and the highest of the strikes whose time value may exceed `loss`, or None."""
        cdef double first = exp(-self.reach(0, 1.0, log(loss))), last = exp(self.reach(1, 0.0, log(loss)))
        cdef double lowest = INFINITY, highest = 0.0
        cdef Py_ssize_t k
        for k in range(strikes.shape[0]):
            if first < strikes[k] < last:
                lowest, highest = min(lowest, strikes[k]), max(highest, strikes[k])
        return (lowest, highest) if highest else None

    def ends(self, double lowest, double highest, double loss):
        """How far below and above 0 a periodic grid must reach, to cost these strikes at most `loss`."""
        cdef double bound = log(loss / max(highest, 1.0))
        cdef double below = self.reach(0, 1.0, bound), above = self.reach(1, 1.0, bound)
        # What wraps round to the other end is damped there by exp(−period/2).
        below = max(below, self.reach(0, 0.5, bound + above / 2), -log(lowest))
        above = max(above, self.reach(1, 0.5, bound + below / 2), log(highest))
        # A distribution with a sharp end must not ring across the wrap.
        return max(below, above / 5), max(above, below / 5)

    def frequency(self, double tol):
        """A first guess at the highest frequency that matters: where the transform over its square is `tol`."""
        cdef Py_ssize_t k
        cdef double before = 0.0, after, log_tol = log(tol), step = 2 * log(FREQUENCIES[1])
        for k in range(PROBES):
            after = self.sizes[k] - k * step - log_tol
            if not after > 0:
                return FREQUENCIES[k] * pow(FREQUENCIES[1], after / (before - after) if -INFINITY < after < 0 else 0)
            before = after
        return FREQUENCIES[PROBES - 1]
