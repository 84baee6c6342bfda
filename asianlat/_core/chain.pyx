"""An average as a chain of returns."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc

import numpy as np


@cython.final
@cython.auto_pickle(False)
cdef class Chain:
    """Y = R₁(a₁ + R₂(a₂ + …))/Σa, or R₁^(a₁ + a₂ + …)·R₂^(a₂ + …)·… for a geometric average.

    Each R is the return over an interval, divided by its mean. For an average strike the share is the
    numeraire: the intervals run `backwards` from maturity, and each R is the inverse of a return. Fixings at
    one time are joined, and those without a share are left out. The arrays run from the innermost return out.

    Attributes:
        durations: Of the returns, all positive.
        exposures: The sum of the a that each return moves.
        weights: The share of each bracket that its own a has. The first is −1.
        horizon: The time from today to the end of the latest interval.
        idle: The time from today to the start of the earliest.
        effective: A return over this time has about the variance of Y.
        at_once: The sum of the shares at time 0, which are no part of Y.
        total: The sum of the others.
    """

    def __init__(self, const double[::1] times, const double[::1] shares, bint geometric, bint backwards):
        if shares.shape[0] != times.shape[0] or self.memory != NULL:
            raise ValueError("there must be one share for each time")
        self.geometric, self.backwards = geometric, backwards
        if times.shape[0]:
            self.link(&times[0], &shares[0], times.shape[0])

    def __dealloc__(self):
        PyMem_Free(self.memory)

    cdef int link(self, const double* times, const double* shares, Py_ssize_t size) except -1:
        self.memory = <double*> PyMem_Malloc(3 * size * sizeof(double))
        if self.memory == NULL:
            raise MemoryError()
        cdef double* spans = self.memory
        cdef double* moved = spans + size
        cdef double* parts = moved + size
        cdef double later = 0.0, last = 0.0
        cdef Py_ssize_t i, count = 0
        for i in range(size - 1, -1, -1):
            if times[i] <= 0:
                self.at_once += shares[i]
            elif shares[i] > 0:
                if not count or times[i] < later:
                    if count:
                        spans[count - 1] = later - times[i]
                    later, last = times[i], max(last, times[i])
                    spans[count], parts[count] = later, 0.0
                    count += 1
                self.total += shares[i]
                moved[count - 1] = self.total
                parts[count - 1] += shares[i]
        for i in range(count):
            parts[i] = min(parts[i] / moved[i], 1.0) if i else -1.0
            self.effective += spans[i] * (moved[i] if self.geometric else moved[i] / self.total) ** 2
            moved[i] = moved[i] if self.geometric else moved[i] / self.total
        self.count, self.spans, self.moved, self.parts = count, spans, moved, parts
        self.horizon = times[size - 1] if self.backwards else last
        self.idle = self.horizon - last
        return 0

    def __len__(self):
        return self.count

    @property
    def durations(self):
        return copied(self.spans, self.count)

    @property
    def exposures(self):
        return copied(self.moved, self.count)

    @property
    def weights(self):
        return copied(self.parts, self.count)

    def of_price(self, powers):
        """The powers of the price's own return whose means are those of R at these powers."""
        return 1 - powers if self.backwards else powers


cdef object copied(const double* numbers, Py_ssize_t count):
    return np.frombuffer((<const char*> numbers)[:count * sizeof(double)]) if count else np.empty(0)
