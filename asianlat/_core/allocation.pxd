cdef class Grid:
    cdef readonly Py_ssize_t nodes, states
    cdef Py_ssize_t* offsets  # (nodes + 1,) where each node's values start
    cdef double* low  # (nodes,) the first sum at each node
    cdef double* spacing  # (nodes,) between its first two
    cdef double ratio  # of each gap to the one before
    cdef double* shared  # the sums, if all nodes have the same, and else NULL

    cdef int reserve(self, Py_ssize_t nodes) except -1


cdef int check_transitions(
    const Py_ssize_t[:, ::1] targets, const double[:, ::1] probabilities, Py_ssize_t nodes, Py_ssize_t later
) except -1
