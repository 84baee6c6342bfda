"""Backward induction over (price, running sum), with exact Gaussian steps taken by the trapezoid rule.

The price is its forward times exp(x). A level has even rows of x. It adds gain·u to the running sum, where u
is exp(x), or x for a geometric average, and then offers its payoffs. A table holds the value of waiting at a
level: for each of the sums after it, one column over the rows.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, ceil, exp, floor, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np

from asianlat._core.buffer cimport Buffer, reserve
from asianlat._core.kinks cimport correct_kink
from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void, vector_exp

cdef int PATH = active_path()
cdef double WIDEST = 0.3  # step in the log of a sum; beyond it, polynomials through the sums swing

cdef enum:
    LANES = 8  # rows that are worked on at once
    GROUP = 4  # columns that share a load of the weights
    POINTS = 6  # of the interpolation between sums
    CELL = 2 * POINTS + 1  # numbers that describe it between two sums
    MOST_SUMS = 1 << 20


cdef struct Level:
    double variance  # of the step to here
    double low  # the first row
    double spacing
    double gain
    # The sums after the level, as logarithms unless the average is geometric:
    double least
    double most
    double step  # between those in the middle; it grows towards the ends
    double strike  # where they crowd
    double core  # the width of the crowd
    Py_ssize_t rows  # a multiple of LANES
    Py_ssize_t payoffs  # how many there are up to here, this level's included


cdef struct Payoff:
    # scale·f(per_sum·y + per_fixing·u) + per_price·exp(x) + cash, with y the sum before the level.
    # f is exp for a geometric average, and else does nothing.
    double scale
    double per_sum
    double per_fixing
    double per_price
    double cash


cdef struct Work:
    bint geometric
    double reach  # of a step, in deviations
    const Level* level
    const Payoff* payoffs  # the level's
    Py_ssize_t choices  # how many
    Py_ssize_t columns  # of the level's table; 0 at maturity, where waiting is worth nothing
    Py_ssize_t earlier_columns
    Buffer sums
    Buffer earlier_sums
    Buffer table
    Buffer values  # on arriving at the level, for each of the earlier sums
    Buffer cells
    Buffer lines  # rows of scratch
    Buffer weights


LEVEL = np.dtype(
    [(name, float) for name in "variance low spacing gain least most step strike core".split()]
    + [("rows", np.intp), ("payoffs", np.intp)],
    align=True,
)
PAYOFF = np.dtype([(name, float) for name in "scale per_sum per_fixing per_price cash".split()])


cdef Py_ssize_t place_sums(const Level* level, double crowding, bint geometric, double* sums) noexcept nogil:
    """Counts the sums after a level, and writes them unless `sums` is null."""
    cdef double z = level.least, middle = (level.least + level.most) / 2, far, even, near
    cdef Py_ssize_t count = 0
    while True:
        if sums != NULL:
            sums[count] = z if geometric else exp(z)
        count += 1
        if not z < level.most or count == MOST_SUMS:
            return count
        far = ((z - middle) / (level.most - middle)) ** 4
        even = level.step * (1 + 8 * far)
        even = even if geometric else min(even, WIDEST)
        near = crowding * (1 + 8 * far) * sqrt(level.core * level.core + (z - level.strike) ** 2)
        z += 1 / (1 / even + 1 / near)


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


cdef inline Py_ssize_t interpolate(
    Out out, const Work* work, In added, double before, Py_ssize_t c
) noexcept nogil:
    """The value of waiting along a column, at the sums `before` + `added`. Returns the first row's cell.

    Runs of rows fall between the same two sums, so nothing need be gathered. A run is rounded up to whole
    vectors, and the next overwrites the excess. The search starts from the cell `c`.
    """
    cdef Py_ssize_t rows = work.level.rows, last = work.columns - 2, j = 0, first = 0, end, k
    cdef const double* sums = work.sums.data
    cdef const double* table = work.table.data
    cdef double limit, t
    if last < 0:
        for j in range(rows):
            out[j] = table[j] if work.columns else 0.0
        return 0
    while j < rows:
        while c < last and sums[c + 1] - before <= added[j]:
            c += 1
        first = c if j == 0 else first
        limit, end = sums[c + 1] - before if c < last else INFINITY, j
        while added[end + LANES] < limit:  # the rows are followed by infinities
            end += LANES
        end += 4 * (added[end + 4] < limit)
        end += 2 * (added[end + 2] < limit)
        end += 1 + (added[end + 1] < limit)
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
    return first


cdef inline double sum_factor(const Work* work, Py_ssize_t choice, double before) noexcept nogil:
    cdef double part = work.payoffs[choice].per_sum * before
    return exp(part) if work.geometric else part


cdef inline void exercise(
    Out out, const Work* work, In waiting, In parts, Out choices, double before
) noexcept nogil:
    """The best of waiting and the payoffs along a column, corrected wherever the choice changes."""
    cdef Py_ssize_t rows = work.level.rows, j, k, p, side
    cdef const double* factors
    cdef double factor, paid
    cdef double[4] gaps
    for j in range(rows & -LANES):
        out[j], choices[j] = waiting[j], -1
    for p in range(work.choices):
        factor, factors = sum_factor(work, p, before), parts + 2 * p * rows
        for j in range(rows & -LANES):
            paid = factor * factors[j] + factors[rows + j]
            choices[j] = p if paid > out[j] else choices[j]
            out[j] = paid if paid > out[j] else out[j]
    for j in range(1, rows - 2):
        if choices[j] == choices[j + 1]:
            continue
        gaps[:] = [0, 0, 0, 0]
        for side in range(2):
            p = <Py_ssize_t> choices[j + side]
            if p < 0:
                for k in range(4):
                    gaps[k] = waiting[j - 1 + k] - gaps[k]
            else:
                factor, factors = sum_factor(work, p, before), parts + 2 * p * rows + j - 1
                for k in range(4):
                    gaps[k] = factor * factors[k] + factors[rows + k] - gaps[k]
        correct_kink(out + j - 1, gaps)


cdef inline void arrive(Work* work) noexcept nogil:
    """Fills `values` from the level's table."""
    cdef const Level* level = work.level
    cdef Py_ssize_t rows = level.rows, i, j, p, cell = 0
    cdef double* added = work.lines.data
    cdef double* waiting = added + rows + 2 * LANES
    cdef double* choices = waiting + rows + LANES
    cdef double* parts = choices + rows  # a payoff is sum_factor × one row of these + the next
    cdef double x, price, fixing, factor
    cdef Payoff payoff
    for j in range(rows):
        x = level.low + <int> j * level.spacing
        waiting[j], choices[j] = x, vector_exp(x)
        added[j] = level.gain * (x if work.geometric else choices[j])
    for j in range(rows, rows + 2 * LANES):
        added[j] = INFINITY
    for p in range(work.choices):
        payoff = work.payoffs[p]
        for j in range(rows):
            x, price = waiting[j], choices[j]
            fixing = 0.0 if work.geometric else payoff.scale * payoff.per_fixing * price
            factor = vector_exp(payoff.per_fixing * x) if work.geometric else 1.0
            parts[2 * p * rows + j] = payoff.scale * factor
            parts[(2 * p + 1) * rows + j] = fixing + payoff.per_price * price + payoff.cash
    describe_cells(work.cells.data, work.sums.data, work.columns)
    for i in range(work.earlier_columns):
        cell = interpolate(waiting, work, added, work.earlier_sums.data[i], cell)
        exercise(work.values.data + i * rows, work, waiting, parts, choices, work.earlier_sums.data[i])
    memset(work.values.data + work.earlier_columns * rows, 0, GROUP * rows * sizeof(double))


cdef inline void weigh(Out weights, double offset, double across, double along, Py_ssize_t n) noexcept nogil:
    """Gaussian weights from LANES rows to n later ones. The distances are in deviations."""
    cdef Py_ssize_t j
    cdef int k
    cdef double d
    cdef double[LANES] totals
    for k in range(<int> (n * LANES)):
        d = offset + (k >> 3) * along - (k & 7) * across
        weights[k] = vector_exp(max(-d * d / 2, -300.0))  # subnormal products would be slow
    # Scaling them to 1 turns back the few paths that would leave the grid.
    for k in range(LANES):
        totals[k] = 0
    for j in range(n):
        for k in range(LANES):
            totals[k] += weights[j * LANES + k]
    for k in range(LANES):
        totals[k] = 1 / totals[k]
    for j in range(n):
        for k in range(LANES):
            weights[j * LANES + k] *= totals[k]


cdef extern from "quadrature.h" nogil:
    void mix "asianlat_mix"(
        int path, double* out, Py_ssize_t out_rows, const double* values, Py_ssize_t rows,
        const double* weights, Py_ssize_t count
    )


cdef inline void diffuse(Work* work, int path) noexcept nogil:
    """Fills the table of the level before, from `values`."""
    cdef const Level* level = work.level
    cdef const Level* earlier = level - 1
    cdef double s = sqrt(level.variance), mean, lowest, highest, offset
    cdef Py_ssize_t block, row, group, first, count
    for block in range(earlier.rows // LANES):
        row = block * LANES
        mean = earlier.low + row * earlier.spacing - level.variance / 2 - level.low
        # Values may grow like the price, which shifts the weight up by the variance.
        lowest = (mean - work.reach * s) / level.spacing
        highest = (mean + (LANES - 1) * earlier.spacing + work.reach * s + level.variance) / level.spacing
        first = <Py_ssize_t> min(max(ceil(lowest), 0.0), level.rows - 1.0)
        count = <Py_ssize_t> min(max(floor(highest), <double> first), level.rows - 1.0) - first + 1
        offset = first * level.spacing - mean
        weigh(work.weights.data, offset / s, earlier.spacing / s, level.spacing / s, count)
        for group in range((work.earlier_columns + GROUP - 1) // GROUP):
            mix(
                path, work.table.data + group * GROUP * earlier.rows + row, earlier.rows,
                work.values.data + group * GROUP * level.rows + first, level.rows, work.weights.data, count,
            )


cdef inline void step_back(Work* work, int path) noexcept nogil:
    arrive(work)
    if work.level.variance > 0:
        diffuse(work, path)


cdef plain_void step_back_plain(Work* work) noexcept nogil:
    step_back(work, 0)


cdef avx2_void step_back_avx2(Work* work) noexcept nogil:
    step_back(work, 1)


cdef avx512_void step_back_avx512(Work* work) noexcept nogil:
    step_back(work, 2)


def count_sums(const Level[::1] levels, double crowding, bint geometric):
    """How many sums `roll_back` keeps after each level."""
    result = np.empty(levels.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] counts = result
    cdef Py_ssize_t k
    for k in range(levels.shape[0]):
        counts[k] = place_sums(&levels[k], crowding, geometric, NULL)
    return result


def roll_back(
    const Level[::1] levels,
    const Payoff[::1] payoffs,
    const double[::1] sums,  # before the first level, ascending
    double crowding,  # the step between sums near the strike, over their distance from it
    double reach,
    bint geometric,
):
    """The value at the first level, of shape (sums, rows), and the number of states."""
    cdef Py_ssize_t k, i, last = levels.shape[0] - 1, states = 0, room = 0
    if last < 0 or sums.shape[0] == 0 or levels[last].payoffs != payoffs.shape[0]:
        raise ValueError("there must be a level, a sum, and as many payoffs as the levels count")
    for k in range(last + 1):
        if not (0 < levels[k].rows < 1 << 27 and levels[k].rows % LANES == 0 and levels[k].spacing > 0):
            raise ValueError(f"level {k} must have rising rows, in a multiple of {LANES}")
        if (levels[k].variance > 0) != (k > 0) or levels[k].payoffs < (levels[k - 1].payoffs if k else 0):
            raise ValueError("every level but the first must add variance, and none can take payoffs away")
    cdef Py_ssize_t[::1] columns = count_sums(levels, crowding, geometric)
    columns[last] = 0
    for k in range(last + 1):
        room = max(room, (columns[k] + GROUP) * levels[k].rows + LANES)
    result = np.empty((sums.shape[0], levels[0].rows))
    cdef double[:, ::1] values = result
    cdef Work work
    memset(&work, 0, sizeof(work))
    work.geometric, work.reach = geometric, reach
    try:
        if not reserve(&work.table, room):
            raise MemoryError()
        memset(work.table.data, 0, room * sizeof(double))
        for k in range(last, -1, -1):
            work.level, work.columns = &levels[k], columns[k]
            work.earlier_columns = columns[k - 1] if k else sums.shape[0]
            work.choices = levels[k].payoffs - (levels[k - 1].payoffs if k else 0)
            work.payoffs = &payoffs[levels[k].payoffs - work.choices] if work.choices else NULL
            work.sums, work.earlier_sums = work.earlier_sums, work.sums
            if not (
                reserve(&work.earlier_sums, work.earlier_columns)
                and reserve(&work.values, (work.earlier_columns + GROUP) * levels[k].rows)
                and reserve(&work.cells, CELL * columns[k])
                and reserve(&work.lines, (3 + 2 * work.choices) * levels[k].rows + 3 * LANES)
                and reserve(&work.weights, LANES * levels[k].rows)
            ):
                raise MemoryError()
            with nogil:
                if k:
                    place_sums(&levels[k - 1], crowding, geometric, work.earlier_sums.data)
                else:
                    for i in range(sums.shape[0]):
                        work.earlier_sums.data[i] = sums[i]
                if PATH == 2:
                    step_back_avx512(&work)
                elif PATH == 1:
                    step_back_avx2(&work)
                else:
                    step_back_plain(&work)
            states += work.earlier_columns * levels[k].rows
            PyErr_CheckSignals()
        for i in range(sums.shape[0]):
            for k in range(levels[0].rows):
                values[i, k] = work.values.data[i * levels[0].rows + k]
    finally:
        free(work.sums.memory)
        free(work.earlier_sums.memory)
        free(work.table.memory)
        free(work.values.memory)
        free(work.cells.memory)
        free(work.lines.memory)
        free(work.weights.memory)
    return result, states
