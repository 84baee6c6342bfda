# Interpolation between the columns of the quadrature's table, by polynomials through six running sums.

from asianlat._core.levels cimport CELL, LANES, POINTS, Work
from asianlat._core.simd cimport In, Out, vector_log


cdef inline void describe_cells(Out cells, In sums, Py_ssize_t count) noexcept nogil:
    """For each cell with a full stencil: 1/width, the stencil in widths, and Lagrange's denominators."""
    cdef Py_ssize_t c, a, b
    cdef double product
    cdef double* cell
    for c in range(2, count - 3):
        cell = cells + CELL * c
        cell[2 * POINTS] = 1 / (sums[c + 1] - sums[c])
        for a in range(POINTS):
            cell[a] = (sums[c - 2 + a] - sums[c]) * cell[2 * POINTS]
        for a in range(POINTS):
            product = 1
            for b in range(POINTS):
                product *= cell[a] - cell[b] if a != b else 1.0
            cell[POINTS + a] = 1 / product


cdef inline void quintic(
    Out out, In table, Py_ssize_t rows, In added, double offset, In cell, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double t, d0, d1, d3, d4, d5, left, middle, right
    for j in range(count & -LANES):
        t = (offset + added[j]) * cell[12]
        d0, d1, d3, d4, d5 = t - cell[0], t - cell[1], t - 1, t - cell[4], t - cell[5]
        left = d1 * (cell[6] * table[j]) + d0 * (cell[7] * table[rows + j])
        middle = d3 * (cell[8] * table[2 * rows + j]) + t * (cell[9] * table[3 * rows + j])
        right = d5 * (cell[10] * table[4 * rows + j]) + d4 * (cell[11] * table[5 * rows + j])
        out[j] = (left * (t * d3) + middle * (d0 * d1)) * (d4 * d5) + right * (t * d3) * (d0 * d1)


cdef inline void find_ends(
    Out ends, In sums, Py_ssize_t count, const Work* work, double before
) noexcept nogil:
    """The row at which the sum `before` comes to each of these sums."""
    cdef double per_gain = 1 / work.level.gain, per_spacing = 1 / work.level.spacing, low = work.level.low, u
    cdef bint geometric = work.geometric
    cdef Py_ssize_t c
    for c in range(count & -LANES):
        u = (sums[c] - before) * per_gain
        ends[c] = ((u if geometric else vector_log(u)) - low) * per_spacing


cdef inline void interpolate(
    Out out, const Work* work, In added, double before, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t* span
) noexcept nogil:
    """The value of waiting along a column, at the sums `before` + `added`.

    Runs of rows fall between the same two sums, so nothing need be gathered. A run is rounded up to whole
    vectors, and the next overwrites the excess. `span` holds the first and the last cell, which only rise
    from column to column.
    """
    cdef Py_ssize_t rows = work.level.rows, last = work.level.columns - 2, j = start, c, end, k
    cdef const double* sums = work.sums.data
    cdef const double* table = work.table.data
    cdef double t
    if last < 0:
        for j in range(start, stop):
            out[j] = table[j] if work.level.columns else 0.0
        return
    while span[0] < last and sums[span[0] + 1] - before < added[start]:
        span[0] += 1
    while span[1] < last and sums[span[1] + 1] - before < added[stop - 1]:
        span[1] += 1
    find_ends(work.ends.data, sums + span[0] + 1, span[1] - span[0] + LANES - 1, work, before)
    work.ends.data[span[1] - span[0]] = stop
    for c in range(span[0], span[1] + 1):
        t = work.ends.data[c - span[0]]
        if not t >= j:
            continue
        end = <Py_ssize_t> t + 1 if t < stop else stop
        if 2 <= c <= last - 2:
            quintic(
                out + j, table + (c - 2) * rows + j, rows, added + j, before - sums[c],
                work.cells.data + CELL * c, end - j + LANES - 1,
            )
        else:  # paths hardly come here, and a one-sided stencil would be unstable
            for k in range(j, end):
                t = (before - sums[c] + added[k]) / (sums[c + 1] - sums[c])
                out[k] = table[c * rows + k] + t * (table[(c + 1) * rows + k] - table[c * rows + k])
        j = end
