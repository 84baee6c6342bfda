# A binary heap of indices, with the highest priority first. Its owner makes room for the entries.


cdef struct Entry:
    double priority
    Py_ssize_t index


cdef struct Heap:
    Entry* entries
    Py_ssize_t size


cdef inline void push(Heap* heap, double priority, Py_ssize_t index) noexcept nogil:
    cdef Py_ssize_t at = heap.size
    heap.size += 1
    while at and heap.entries[(at - 1) // 2].priority < priority:
        heap.entries[at] = heap.entries[(at - 1) // 2]
        at = (at - 1) // 2
    heap.entries[at] = Entry(priority, index)


cdef inline Py_ssize_t pop(Heap* heap) noexcept nogil:
    cdef Entry* entries = heap.entries
    cdef Py_ssize_t top = entries[0].index, at = 0, child = 1
    heap.size -= 1
    cdef Entry last = entries[heap.size]
    while child < heap.size:
        child += child + 1 < heap.size and entries[child + 1].priority > entries[child].priority
        if entries[child].priority <= last.priority:
            break
        entries[at] = entries[child]
        at, child = child, 2 * child + 1
    entries[at] = last
    return top
