"""Backward induction over running sums that are whole numbers: Dai and Lyuu (2004), eq. 3.10.

Node j leads to nodes j, j + 1 and j + 2, and keeps a value for each sum in a window. Outside its window the
value is a line in the sum, or zero where that is negative. Values are in money of the maturity date.
"""

import numpy as np

from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void

cdef int PATH = active_path()
cdef Py_ssize_t BLOCK = 1024  # values that stay in the first cache over all three branches


cdef struct Window:
    double* values
    Py_ssize_t count
    double low  # the sum of the first value
    double slope, rest  # of a line in the sum


cdef struct Node:
    Window now  # its line is what exercise pays
    Window later[3]  # their lines hold outside them
    double gains[3]
    double probabilities[3]


cdef inline int clamped(double index, int count) noexcept nogil:
    return <int> min(max(index, 0.0), <double> count)


cdef inline void add_ramp(
    Out out, int start, int stop, double weight, double at_0, double slope
) noexcept nogil:
    cdef int k
    for k in range(start, stop):
        out[k] += weight * max(at_0 + slope * k, 0.0)


cdef inline void add_scaled(Out out, In values, int count, double weight) noexcept nogil:
    cdef int k
    for k in range(count):
        out[k] += weight * values[k]


cdef inline void fill_block(Out out, int count, double low, const Node* node) noexcept nogil:
    """The values at `count` sums from `low` up."""
    cdef Window later
    cdef int k, branch, start, stop
    cdef double shift, weight, at_0, slope
    for k in range(count):
        out[k] = 0.0
    for branch in range(3):
        later, weight = node.later[branch], node.probabilities[branch]
        shift = low + node.gains[branch] - later.low
        start, stop = clamped(-shift, count), clamped(later.count - shift, count)
        at_0 = later.slope * (low + node.gains[branch]) + later.rest
        add_ramp(out, 0, start, weight, at_0, later.slope)
        if start < stop:
            add_scaled(&out[start], later.values + <Py_ssize_t> (shift + start), stop - start, weight)
        add_ramp(out, stop, count, weight, at_0, later.slope)
    at_0, slope = node.now.slope * low + node.now.rest, node.now.slope
    for k in range(count):
        out[k] = max(out[k], at_0 + slope * k)


cdef inline void fill(const Node* node) noexcept nogil:
    cdef Py_ssize_t first = 0, count = node.now.count
    while first < count:
        fill_block(node.now.values + first, <int> min(BLOCK, count - first), node.now.low + first, node)
        first += BLOCK


cdef plain_void fill_plain(const Node* node) noexcept nogil:
    fill(node)


cdef avx2_void fill_avx2(const Node* node) noexcept nogil:
    fill(node)


cdef avx512_void fill_avx512(const Node* node) noexcept nogil:
    fill(node)


cdef Py_ssize_t[::1] offsets_of(const double[:, ::1] windows, Py_ssize_t nodes, Py_ssize_t room):
    """Where each node's values start, and where the last one's end."""
    if windows.shape[0] != 2 or windows.shape[1] != nodes:
        raise ValueError("there must be a first sum and a count for each node")
    counts = np.asarray(windows[1])
    if not (counts.min() >= 0 and counts.sum() <= room):
        raise ValueError("the windows do not fit their values")
    offsets = np.zeros(nodes + 1, dtype=np.intp)
    offsets[1:] = counts.astype(np.intp).cumsum()
    return offsets


def step_back(
    double[::1] values,  # receives the windows' values, node after node
    const double[:, ::1] windows,  # (2, nodes) the first sum of each, and how many it has
    double exercise_slope,  # with the rests, what exercise pays; all zero where it is not allowed
    const double[::1] exercise_rests,  # (nodes,)
    const double[:, ::1] probabilities,  # (nodes, 3)
    const double[::1] gains,  # (nodes + 2,) what each later node adds to the sum
    const double[::1] later_values,
    const double[:, ::1] later_windows,  # (2, nodes + 2)
    double later_slope,  # with the rests, the lines outside the later windows
    const double[::1] later_rests,  # (nodes + 2,)
):
    """Finds the values at one level from those at the next."""
    cdef Py_ssize_t nodes = exercise_rests.shape[0], j, branch, target
    if not (probabilities.shape[0] == nodes and probabilities.shape[1] == 3
            and gains.shape[0] == later_rests.shape[0] == nodes + 2):
        raise ValueError("the two levels do not match")
    if values.shape[0] == 0 or later_values.shape[0] == 0:
        raise ValueError("each level needs room for a value")
    cdef Py_ssize_t[::1] offsets = offsets_of(windows, nodes, values.shape[0])
    cdef Py_ssize_t[::1] later_offsets = offsets_of(later_windows, nodes + 2, later_values.shape[0])
    cdef Node node
    with nogil:
        for j in range(nodes):
            node.now = Window(
                &values[0] + offsets[j], offsets[j + 1] - offsets[j], windows[0, j],
                exercise_slope, exercise_rests[j],
            )
            for branch in range(3):
                target = j + branch
                node.gains[branch], node.probabilities[branch] = gains[target], probabilities[j, branch]
                node.later[branch] = Window(
                    <double*> &later_values[0] + later_offsets[target],
                    later_offsets[target + 1] - later_offsets[target], later_windows[0, target],
                    later_slope, later_rests[target],
                )
            if PATH == 2:
                fill_avx512(&node)
            elif PATH == 1:
                fill_avx2(&node)
            else:
                fill_plain(&node)
