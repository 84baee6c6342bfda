"""Backward induction over (price, running sum), with exact Gaussian steps taken by the trapezoid rule.

The price is its forward times exp(x). A level has even rows of x. It adds gain·u to the running sum, where u
is exp(x), or x for a geometric average, and then offers its payoffs. A table holds the value of waiting at a
level: for each of the sums after it, one column over the rows.
"""

from libc.math cimport INFINITY, exp, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np

from asianlat._core.buffer cimport reserve
from asianlat._core.interrupts cimport check_interrupts
from asianlat._core.kinks cimport correct_kink
from asianlat._core.levels cimport CELL, GROUP, LANES, MARGIN, MOST_SUMS, Level, Payoff, Work
from asianlat._core.quintic cimport describe_cells, interpolate
from asianlat._core.simd cimport (
    In, Out, active_path, avx2_void, avx512_void, plain_void, vector_exp, vector_log,
)


cdef extern from "quadrature.h" nogil:
    void mix "asianlat_mix"(
        int path, double* out, Py_ssize_t out_rows, const double* values, Py_ssize_t rows,
        const double* weights, Py_ssize_t count
    )


cdef int PATH = active_path()
cdef double WIDEST = 0.3  # step in the log of a sum; beyond it, polynomials through the sums swing

LEVEL = np.dtype(
    [(name, float) for name in "variance low spacing gain total band least most step strike core".split()]
    + [(name, np.intp) for name in "rows columns payoffs".split()],
    align=True,
)
PAYOFF = np.dtype([(name, float) for name in "scale per_sum per_fixing per_price cash".split()])


cdef inline double next_sum(const Level* level, double z, double crowding, bint geometric) noexcept nogil:
    cdef double far = (2 * z - level.least - level.most) * (1 / (level.most - level.least))
    cdef double stretch = 1 + 8 * (far * far) * (far * far), off = z - level.strike
    cdef double even = level.step * stretch if geometric else min(level.step * stretch, WIDEST)
    cdef double near = crowding * stretch * sqrt(level.core * level.core + off * off)
    return z + even * near / (even + near)


cdef inline void place_sums(Out sums, const Level* level, double crowding, bint geometric) noexcept nogil:
    cdef double z = level.least
    cdef Py_ssize_t i
    for i in range(level.columns + LANES):  # vectors read past the end
        sums[i] = z if geometric else exp(z)
        z = next_sum(level, z, crowding, geometric) if i < level.columns - 1 else z


cdef inline double sum_factor(const Work* work, Py_ssize_t choice, double before) noexcept nogil:
    cdef double part = work.payoffs[choice].per_sum * before
    return exp(part) if work.geometric else part


cdef inline void exercise(
    Out out, const Work* work, In waiting, In parts, Out choices, double before, Py_ssize_t count
) noexcept nogil:
    """The best of waiting and the payoffs along a column, corrected wherever the choice changes."""
    cdef Py_ssize_t rows = work.level.rows, j, k, p, side
    cdef const double* factors
    cdef double factor, paid
    cdef double[4] gaps
    for j in range(count & -LANES):
        out[j], choices[j] = waiting[j], -1
    for p in range(work.choices):
        factor, factors = sum_factor(work, p, before), parts + 2 * p * rows
        for j in range(count & -LANES):
            paid = factor * factors[j] + factors[rows + j]
            choices[j] = p if paid > out[j] else choices[j]
            out[j] = paid if paid > out[j] else out[j]
    for j in range(1, count - 2):
        if choices[j] == choices[j + 1]:
            continue
        gaps[:] = [0, 0, 0, 0]
        for side in range(2):  # leaves the choice on the right less that on the left
            p = <Py_ssize_t> choices[j + side]
            if p < 0:
                for k in range(4):
                    gaps[k] = waiting[j - 1 + k] - gaps[k]
            else:
                factor, factors = sum_factor(work, p, before), parts + 2 * p * rows + j - 1
                for k in range(4):
                    gaps[k] = factor * factors[k] + factors[rows + k] - gaps[k]
        correct_kink(out + j - 1, gaps)


cdef inline Py_ssize_t row_below(const Level* level, double x) noexcept nogil:
    cdef double row = (x - level.low) / level.spacing
    return <Py_ssize_t> min(row, level.rows - 1.0) if row > 0 else 0


cdef inline bint is_banded(const Level* level) noexcept nogil:
    """Whether the sums before the level say where the price is."""
    return level.variance > 0 and (level - 1).total > 0


cdef inline double centre(const Work* work, Py_ssize_t column) noexcept nogil:
    if 0 <= column < work.earlier_columns:
        return work.centres.data[column]
    return -INFINITY if column < 0 else INFINITY


cdef inline void tabulate(Out added, Out parts, Out prices, const Work* work) noexcept nogil:
    """What each row adds to the sum. Each payoff is its `sum_factor` × one line of `parts` + the next."""
    cdef Py_ssize_t rows = work.level.rows, j, p
    cdef double low = work.level.low, spacing = work.level.spacing, gain = work.level.gain, x, fixing, factor
    cdef bint geometric = work.geometric
    cdef Payoff payoff
    for j in range(rows):
        x = low + <int> j * spacing
        prices[j] = vector_exp(x)
        added[j] = gain * (x if geometric else prices[j])
    memset(added + rows, 0, LANES * sizeof(double))
    for p in range(work.choices):
        payoff = work.payoffs[p]
        for j in range(rows):
            fixing = 0.0 if geometric else payoff.scale * payoff.per_fixing * prices[j]
            factor = vector_exp(payoff.per_fixing * (low + <int> j * spacing)) if geometric else 1.0
            parts[2 * p * rows + j] = payoff.scale * factor
            parts[(2 * p + 1) * rows + j] = fixing + payoff.per_price * prices[j] + payoff.cash


cdef inline void arrive(Work* work) noexcept nogil:
    """Fills `values` from the level's table. Beyond its band, a column is held constant."""
    cdef const Level* level = work.level
    cdef Py_ssize_t rows = level.rows, i, j, start = 0, stop = rows
    cdef Py_ssize_t[2] span = [0, 0]
    cdef double* added = work.lines.data
    cdef double* waiting = added + rows + LANES
    cdef double* choices = waiting + rows + LANES
    cdef double* parts = choices + rows
    cdef double x, before
    cdef double* column
    tabulate(added, parts, choices, work)
    describe_cells(work.cells.data, work.sums.data, work.level.columns)
    if is_banded(level):
        for i in range(work.earlier_columns):
            x = work.earlier_sums.data[i] / (level - 1).total
            work.centres.data[i] = x if work.geometric else vector_log(x)
    for i in range(work.earlier_columns):
        before, column = work.earlier_sums.data[i], work.values.data + i * rows
        if is_banded(level):
            start = row_below(level, centre(work, i - MARGIN) - level.band) & -LANES
            stop = (row_below(level, centre(work, i + MARGIN) + level.band) & -LANES) + LANES
        interpolate(waiting, work, added, before, start, stop, span)
        exercise(column + start, work, waiting + start, parts + start, choices, before, stop - start)
        for j in range(start):
            column[j] = column[start]
        for j in range(stop, rows):
            column[j] = column[stop - 1]
    memset(work.values.data + work.earlier_columns * rows, 0, GROUP * rows * sizeof(double))


cdef inline void weigh(Out weights, double offset, double across, double along, Py_ssize_t n) noexcept nogil:
    """Gaussian weights from LANES rows to n later ones. The distances are in standard deviations."""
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


cdef inline void diffuse(Work* work, int path) noexcept nogil:
    """Fills the table of the level before, from `values`."""
    cdef const Level* level = work.level
    cdef const Level* earlier = level - 1
    cdef double s = sqrt(level.variance), margin = earlier.band + LANES * earlier.spacing, x, mean
    cdef Py_ssize_t block, group, i, first, count, columns = work.earlier_columns
    cdef double[LANES] ones = [1, 1, 1, 1, 1, 1, 1, 1]
    cdef double* out
    cdef const double* values
    for block in range(earlier.rows // LANES):
        x = earlier.low + block * LANES * earlier.spacing
        mean = x - level.variance / 2
        # Values may grow like the price, which shifts the weight up by the variance.
        first = row_below(level, mean - work.reach * s + level.spacing)
        count = row_below(level, mean + (LANES - 1) * earlier.spacing + work.reach * s + level.variance)
        count = max(count - first, 0) + 1
        weigh(
            work.weights.data, (level.low + first * level.spacing - mean) / s, earlier.spacing / s,
            level.spacing / s, count,
        )
        for group in range((columns + GROUP - 1) // GROUP):
            i = group * GROUP
            out = work.table.data + i * earlier.rows + block * LANES
            values = work.values.data + i * level.rows
            if not is_banded(level) or (
                centre(work, i - MARGIN) - margin <= x <= centre(work, i + GROUP + MARGIN) + margin
            ):
                mix(path, out, earlier.rows, values + first, level.rows, work.weights.data, count)
            else:  # any nearby value will do
                mix(path, out, earlier.rows, values + first + count // 2, level.rows, ones, 1)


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


def count_sums(Level[::1] levels, double crowding, bint geometric):
    """Sets each level's `columns`, so that its sums reach its `most`. The last level needs none."""
    cdef Py_ssize_t k
    cdef double z
    with nogil:
        for k in range(levels.shape[0]):
            z, levels[k].columns = levels[k].least, k < levels.shape[0] - 1
            while z < levels[k].most and 0 < levels[k].columns < MOST_SUMS:
                z = next_sum(&levels[k], z, crowding, geometric)
                levels[k].columns += 1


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
        if (levels[k].variance > 0) != (k > 0) or not levels[k].gain >= 0:
            raise ValueError("every level but the first must add variance, and no gain can be negative")
        if levels[k].payoffs < (levels[k - 1].payoffs if k else 0):
            raise ValueError("the count of payoffs cannot fall")
        if not (0 < levels[k].columns <= MOST_SUMS if k < last else levels[k].columns == 0):
            raise ValueError("the levels' sums must be counted first")
        room = max(room, (levels[k].columns + GROUP) * levels[k].rows + LANES)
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
            work.level = &levels[k]
            work.earlier_columns = levels[k - 1].columns if k else sums.shape[0]
            work.choices = levels[k].payoffs - (levels[k - 1].payoffs if k else 0)
            work.payoffs = &payoffs[levels[k].payoffs - work.choices] if work.choices else NULL
            work.sums, work.earlier_sums = work.earlier_sums, work.sums
            if not (
                reserve(&work.earlier_sums, work.earlier_columns + LANES)
                and reserve(&work.centres, work.earlier_columns)
                and reserve(&work.values, (work.earlier_columns + GROUP) * levels[k].rows)
                and reserve(&work.cells, CELL * levels[k].columns)
                and reserve(&work.ends, levels[k].columns + LANES)
                and reserve(&work.lines, (3 + 2 * work.choices) * levels[k].rows + 2 * LANES)
                and reserve(&work.weights, LANES * levels[k].rows)
            ):
                raise MemoryError()
            with nogil:
                if k:
                    place_sums(work.earlier_sums.data, &levels[k - 1], crowding, geometric)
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
            check_interrupts()
        for i in range(sums.shape[0]):
            for k in range(levels[0].rows):
                values[i, k] = work.values.data[i * levels[0].rows + k]
    finally:
        free(work.sums.memory)
        free(work.earlier_sums.memory)
        free(work.centres.memory)
        free(work.table.memory)
        free(work.values.memory)
        free(work.cells.memory)
        free(work.ends.memory)
        free(work.lines.memory)
        free(work.weights.memory)
    return result, states
