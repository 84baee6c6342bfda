# Scratch memory that can grow without the GIL. Start with zeroed fields, and free `memory` at the end.

from libc.stdlib cimport free, malloc


cdef struct Buffer:
    double* data  # aligned to a cache line
    void* memory
    Py_ssize_t capacity


cdef inline bint reserve(Buffer* buffer, Py_ssize_t size) noexcept nogil:
    """Makes room for `size` doubles, or returns False. Growing loses the contents."""
    if size <= buffer.capacity:
        return True
    free(buffer.memory)
    size += size // 2 + 64
    buffer.memory = malloc(size * sizeof(double) + 64)
    buffer.capacity = size if buffer.memory != NULL else 0
    buffer.data = <double*> ((<size_t> buffer.memory + 63) & ~<size_t> 63)
    return buffer.memory != NULL
