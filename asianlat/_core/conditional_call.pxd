cimport cython

from asianlat._core.buffer cimport Buffer
from asianlat._core.crossings cimport Batch


cdef enum Task:
    CHANCES  # of exercise, for each term
    ROOTS  # those, and the terms at each root
    CORRECTION  # for the variance that the factors leave out


cdef struct Extras:  # what is wanted beyond the value
    Task task
    const double* means
    const double* first
    const double* powers
    const double* left_out  # (terms − 1, terms − 1)
    double* chances
    double* products
    double* out  # where the next results go
    Py_ssize_t lanes  # that are in use


@cython.final
cdef class ConditionalCall:
    cdef Batch batch
    cdef Buffer memory
    cdef double* means  # (terms,)
    cdef double* first  # (terms,) the loadings on the first factor
    cdef double* powers  # (terms, clusters·degree) (bᵢ − c)ᵏ/k!
    cdef double* chances  # (terms, LANES) of exercise, with each term as the numeraire
    cdef double* products  # (terms, LANES)
    cdef double* controls  # (terms,) those chances at the origin
    cdef double control_mean

    cdef void expand(self, double low, double width) noexcept nogil
    cdef void tabulate_scan(self) noexcept nogil
    cdef void set_controls(self) noexcept nogil
    cdef void run(self) noexcept nogil
    cdef Extras extras(self, Task task) noexcept nogil
    cdef Py_ssize_t load(self, const double[:, ::1] points, Py_ssize_t start) noexcept nogil
