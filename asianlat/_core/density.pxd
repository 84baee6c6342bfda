from asianlat._core.block cimport Row
from asianlat._core.buffer cimport Buffer
from asianlat._core.cloud cimport Cloud


cdef enum:
    SHORT = 40  # So few fixings take less time than handing the GIL to another thread and getting it back.
    KEPT = 1000000  # doubles, in a buffer that is kept for the next call, as new pages are slow to get


cdef class Density:
    cdef Cloud cloud
    cdef Buffer means, variances  # (count,) in units of `unit`, and after merging
    cdef Py_ssize_t count, first  # fixings, and the first that has variance
    cdef double unit  # the highest strike
    cdef double total, head  # of all the means, and of those before `first`
    cdef double aliasing  # relative to the put
    cdef double neglected  # by merging and by the finite windows
    cdef Py_ssize_t states, unchecked

    cdef int build(
        self, const double* means, const double* variances, Py_ssize_t count, double lowest, double highest,
        double tol,
    ) except -1 nogil
    cdef double merge(self, double strike, double budget) noexcept nogil
    cdef int carry(self, double tol) except -1 nogil
    cdef int heed_signals(self, Py_ssize_t work) except -1 nogil
    cdef int visit(self, Py_ssize_t fixing) except -1 nogil
    cdef double put(self, double strike) noexcept nogil
    cdef (double, double) time_value(self, double strike) noexcept nogil
    cdef int value_rows(
        self, const double* means, const double* variances, Py_ssize_t count, Row* rows, Py_ssize_t size
    ) except -1 nogil


cdef double normal_cdf(double z) noexcept nogil
cdef double negligible_time_value(double total, double strike, double variance, double tol) noexcept nogil
cdef double checked_total(const double[::1] means, const double[::1] variances) except -1
