cdef class Chain:
    cdef Py_ssize_t count
    cdef double* memory  # the three arrays below
    cdef const double* spans  # (count,) the durations
    cdef const double* moved  # the exposures
    cdef const double* parts  # the weights
    cdef readonly bint geometric, backwards
    cdef readonly double horizon, idle, effective, at_once, total

    cdef int link(self, const double* times, const double* shares, Py_ssize_t count) except -1
