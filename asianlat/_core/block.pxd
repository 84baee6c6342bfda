cdef struct Row:
    Py_ssize_t average
    double strike, sign, tol
    double value, error, states, by_strike, curvature  # not a number until the method has set them


cdef struct Fixings:
    Py_ssize_t* offsets  # (count + 1,)
    double* times
    double* means
    double* variances
    double* by_means
    double* by_variances


cdef class Block:
    cdef Py_ssize_t size, count  # of the options, and of the averages
    cdef Row* rows
    cdef Fixings fixings
    cdef readonly list models
