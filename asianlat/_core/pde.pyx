"""Option values on a grid of (price, average), carried backwards: Forsyth, Vetzal and Zvan (1998), section 4.

The price has no drift, and time is its variance v: U_v + ½S²·U_SS = 0. Any other equation is given by
its rates. A row holds one price and every average, so that the inner loops run along rows and solve all the
tridiagonal systems at once.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void

cdef int PATH = active_path()
cdef tuple NO_PAYOFF = (0.0, 0.0, -INFINITY)
cdef double NEGLIGIBLE = 1e-250


cdef struct Table:
    double* values  # (rows, columns)
    const double* prices  # (rows,)
    const double* averages  # (columns,)
    const double* inverses  # (2, columns): 1/(A[i+1] − A[i]), then 1/(A[i+1] − A[i−1])
    double* by_row  # (rows,) scratch
    double* by_column  # (3, columns) scratch
    Py_ssize_t rows
    Py_ssize_t columns


cdef struct Plane:
    double per_average
    double per_price
    double cash


cdef inline double greater(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double flushed(double x) noexcept nogil:
    """Rounds what is negligible to 0, or tails would decay into subnormal numbers, which are slow."""
    return (x + NEGLIGIBLE) - NEGLIGIBLE


cdef inline void copy(Out result, In source, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = source[i]


cdef inline void eliminate(
    Out row, Out old, In solved, In following, Py_ssize_t n,
    double down, double up, double scale, double lower,
) noexcept nogil:
    """The explicit part of a step and the forward sweep, at once. `old` holds the row before, as it was."""
    cdef Py_ssize_t i
    cdef double here, change
    for i in range(n):
        here = row[i]
        change = down * (old[i] - here) + up * (following[i] - here)
        row[i] = flushed(scale * (here + change) + lower * solved[i])
        old[i] = here


cdef inline void substitute(
    Out row, In following, In averages, Py_ssize_t n, double upper, double slope, double level
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        row[i] = greater(flushed(row[i] + upper * following[i]), slope * averages[i] + level)


cdef inline void diffuse(
    const Table* t, const double* rates, double explicit, double implicit, Plane floor
) noexcept nogil:
    """The first and last rows do not diffuse: the value is linear in the price there."""
    cdef Py_ssize_t j, n = t.columns
    cdef const double* s = t.prices
    cdef double* row
    cdef double down, up, excess, scale
    cdef double rest = 1  # 1 − the last upper factor, formed without cancellation
    copy(t.by_column, t.values, n)
    t.by_row[0] = t.by_row[t.rows - 1] = 0
    for j in range(1, t.rows - 1):
        down, up = rates[j], rates[t.rows + j]
        excess = 1 + implicit * down * rest
        scale = 1 / (excess + implicit * up)
        t.by_row[j], rest = implicit * up * scale, excess * scale
        row = t.values + j * n
        eliminate(
            row, t.by_column, row - n, row + n, n,
            explicit * down, explicit * up, scale, implicit * down * scale,
        )
    cdef const double* following = t.by_column  # the last row has none, and gives it no weight
    for j in range(t.rows - 1, -1, -1):
        row = t.values + j * n
        substitute(
            row, following, t.averages, n, t.by_row[j], floor.per_average, floor.per_price * s[j] + floor.cash
        )
        following = row


cdef inline void differences(Out result, In values, In inverses, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = (values[i + 1] - values[i]) * inverses[i]


cdef inline void observe(const Table* t, double share, double ratio) noexcept nogil:
    """Equations 43 and 44. Of the two parabolas through a cell's ends and a neighbour, take the mean."""
    cdef Py_ssize_t i, j, k, n = t.columns
    cdef const double* a = t.averages
    cdef double* old = t.by_column
    cdef double* slopes = old + n
    cdef double* bends = old + 2 * n
    cdef double* row
    cdef double target, bend
    for j in range(t.rows):
        row = t.values + j * n
        copy(old, row, n)
        differences(slopes, old, t.inverses, n - 1)
        differences(bends + 1, slopes, t.inverses + n + 1, n - 2)
        bends[0], bends[n - 1] = bends[1], bends[n - 2]
        k = 0
        for i in range(n):
            target = a[i] + share * (ratio * t.prices[j] - a[i])
            while target > a[k + 1] and k < n - 2:
                k += 1
            bend = (bends[k] + bends[k + 1]) / 2
            row[i] = old[k] + (target - a[k]) * (slopes[k] + (target - a[k + 1]) * bend)


cdef inline void gains(Out result, const Table* t, Py_ssize_t j, Plane payoff) noexcept nogil:
    cdef Py_ssize_t i
    cdef double level = payoff.per_price * t.prices[j] + payoff.cash
    for i in range(t.columns):
        result[i] = payoff.per_average * t.averages[i] + level - t.values[j * t.columns + i]


cdef inline void take_gains(Out row, In below, In here, In above, Py_ssize_t n) noexcept nogil:
    """Adds the mean of max(gain, 0) over each cell, so that the error is the same wherever the kink falls."""
    cdef Py_ssize_t i
    cdef double width, inside
    row[0] += greater(here[0], 0)
    row[n - 1] += greater(here[n - 1], 0)
    for i in range(1, n - 1):
        width = cell_change(below[i], here[i], above[i])
        width = greater(width, cell_change(here[i - 1], here[i], here[i + 1]))
        inside = greater(width / 2 - fabs(here[i]), 0)
        row[i] += greater(here[i], 0) + inside * (inside / (2 * width + NEGLIGIBLE))


cdef inline double cell_change(double before, double here, double after) noexcept nogil:
    """The harmonic mean of the changes to either side, which stays small where a grid widens fast."""
    cdef double first = fabs(here - before), second = fabs(after - here)
    return 2 * first * (second / (first + second + NEGLIGIBLE))


cdef inline void exercise(const Table* t, Plane payoff) noexcept nogil:
    cdef Py_ssize_t j, n = t.columns
    cdef double* below
    cdef double* here
    cdef double* above
    gains(t.by_column, t, 0, payoff)
    for j in range(t.rows):
        here = t.by_column + j % 3 * n
        below = t.by_column + (j - 1) % 3 * n if j > 0 else here
        above = here
        if j + 1 < t.rows:
            above = t.by_column + (j + 1) % 3 * n
            gains(above, t, j + 1, payoff)
        take_gains(t.values + j * n, below, here, above, n)


cdef enum Action:
    DIFFUSE, OBSERVE, EXERCISE


cdef struct Task:
    Action action
    double explicit
    double implicit
    double share
    double ratio
    const double* rates  # (2, rows)
    Plane plane


cdef inline void work(const Table* table, const Task* task) noexcept nogil:
    if task.action == DIFFUSE:
        diffuse(table, task.rates, task.explicit, task.implicit, task.plane)
    elif task.action == OBSERVE:
        observe(table, task.share, task.ratio)
    else:
        exercise(table, task.plane)


cdef plain_void work_plain(const Table* table, const Task* task) noexcept nogil:
    work(table, task)


cdef avx2_void work_avx2(const Table* table, const Task* task) noexcept nogil:
    work(table, task)


cdef avx512_void work_avx512(const Table* table, const Task* task) noexcept nogil:
    work(table, task)


cdef Plane as_plane(payoff) except *:
    per_average, per_price, cash = payoff
    return Plane(per_average, per_price, cash)


@cython.auto_pickle(False)
cdef class Surface:
    """Values that start at 0. Averages ascend; prices ascend or descend.

    A payoff is (per average, per price, cash).
    """

    cdef readonly object values
    cdef object arrays  # keeps alive what the table points to
    cdef Table table
    cdef const double[:, ::1] lognormal  # the rates for a variance of 1

    def __cinit__(self, const double[::1] prices, const double[::1] averages):
        cdef Py_ssize_t rows = prices.shape[0], columns = averages.shape[0]
        if rows < 3 or columns < 3:
            raise ValueError("each axis needs three nodes or more")
        nodes, reciprocals = np.asarray(averages), np.zeros((2, columns))
        reciprocals[0, :columns - 1] = 1 / np.diff(nodes)
        reciprocals[1, 1:columns - 1] = 1 / (nodes[2:] - nodes[:columns - 2])
        gaps, inner, rates = np.diff(prices), np.asarray(prices[1:rows - 1]), np.zeros((2, rows))
        common = inner * inner / np.subtract(prices[2:], prices[:rows - 2])
        rates[0, 1:rows - 1], rates[1, 1:rows - 1] = common / gaps[:rows - 2], common / gaps[1:]
        self.values, self.lognormal = np.zeros((rows, columns)), rates
        cdef double[:, ::1] values = self.values, inverses = reciprocals
        cdef double[::1] scratch = np.zeros(rows + 3 * columns)
        self.arrays = (prices, averages, inverses, scratch)
        self.table = Table(
            &values[0, 0], &prices[0], &averages[0], &inverses[0, 0], &scratch[0], &scratch[rows],
            rows, columns,
        )

    cdef void run(self, Task task) noexcept:
        with nogil:
            if PATH == 2:
                work_avx512(&self.table, &task)
            elif PATH == 1:
                work_avx2(&self.table, &task)
            else:
                work_plain(&self.table, &task)

    def diffuse(self, double explicit, double implicit, floor, const double[:, ::1] rates=None):
        """Goes back over a variance of explicit + implicit, staying above the payoff `floor` if there is one.

        The floor is met exactly where it binds on the last prices only (Brennan and Schwartz, 1977). `rates`
        are those at which each row moves to the one before and to the next, for a variance of 1.
        """
        if rates is None:
            rates = self.lognormal
        if rates.shape[0] != 2 or rates.shape[1] != self.table.rows:
            raise ValueError("rates must have the shape (2, rows)")
        self.run(Task(DIFFUSE, explicit, implicit, 0, 0, &rates[0, 0], as_plane(floor or NO_PAYOFF)))

    def observe(self, double share, double ratio=1.0):
        """Goes back over a fixing that moves the average by this share of the way to ratio × the price."""
        self.run(Task(OBSERVE, 0, 0, share, ratio, NULL, as_plane(NO_PAYOFF)))

    def scale(self, const double[::1] factors):
        """Multiplies each row by its factor."""
        if factors.shape[0] != self.table.rows:
            raise ValueError("there must be one factor for each row")
        cdef Py_ssize_t i, j
        for j in range(self.table.rows):
            if factors[j] != 1:
                for i in range(j * self.table.columns, (j + 1) * self.table.columns):
                    self.table.values[i] *= factors[j]

    def exercise(self, payoff):
        """Takes the payoff wherever it is the greater."""
        self.run(Task(EXERCISE, 0, 0, 0, 0, NULL, as_plane(payoff)))
