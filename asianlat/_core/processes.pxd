from asianlat._core.chain cimport Chain
from asianlat._core.spectrum cimport Grid


cdef class Process:
    cdef int answer(
        self, double complex* logs, const double complex* powers, double horizon, double effective
    ) except -1
    cdef int fill_spectrum(self, double* row, Chain chain, Grid grid, Py_ssize_t terms) except -1
