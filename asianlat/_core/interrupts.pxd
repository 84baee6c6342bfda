from cpython.exc cimport PyErr_CheckSignals


cdef inline int check_interrupts() except -1:
    """For a kernel to call now and then, with the GIL."""
    PyErr_CheckSignals()
    from asianlat._core.stopping import stop_if_unwanted
    stop_if_unwanted()
    return 0
