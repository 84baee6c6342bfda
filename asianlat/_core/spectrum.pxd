cdef class Grid:
    cdef readonly double below, above, period
    cdef readonly Py_ssize_t size
    cdef bytes kept
    cdef const double* tables  # (3, size): cosines, sines, and then the gain and the filter

    cdef void fill_powers(self, double complex* powers) noexcept
    cdef double complex time_value(self, const double* spectrum, double strike) noexcept nogil


cdef int walk(
    double* rows, Py_ssize_t terms, Grid grid, const double* weights, const double* durations,
    Py_ssize_t steps, const double complex* exponent, const double complex* maps, double order,
) except -1
