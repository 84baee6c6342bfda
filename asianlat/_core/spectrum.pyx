"""The distribution of Y = R₁(w₁ + (1 − w₁)·R₂(w₂ + …)), as its transform on a grid of frequencies.

The Rᵢ are returns with mean 1, so Y has mean 1. Lane j of a spectrum holds E[Y^(½ − iuⱼ)], where uⱼ is
2πj/period. Its last lane holds the total mass instead. docs/jumps-and-heston.md explains the method.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport M_PI, cos, expm1, log, sin, sqrt

import numpy as np

from asianlat._core.composition cimport ENTRY, compose
from asianlat._core.fft cimport Transform, to_points, to_spectrum
from asianlat._core.interrupts cimport check_interrupts
from asianlat._core.simd cimport (
    In, Out, active_path, add_scaled, avx2_void, avx512_void, nearest_whole, plain_void, vector_exp,
    vector_log,
)

cdef enum:
    ORDER = 12  # of the B-spline that spreads a mass over as many points
    BATCH = 16  # points whose spline weights are formed together
    FILTER_ORDER = 16
    KEPT_SIZE = 4096  # the tables of larger grids are made again each time

cdef dict TABLES = {}
cdef int PATH = active_path()
# Row k has the coefficient of tᵏ in each weight, for a point t past a cell's middle.
cdef double[ORDER * ORDER] SPLINE


cdef void tabulate_spline() noexcept:
    """By the recurrence of Cox and de Boor, on polynomials in t."""
    cdef int degree, i, k
    cdef double[ORDER * ORDER] last
    SPLINE[0] = 1.0
    for degree in range(1, ORDER):
        last[:] = SPLINE
        for i in range(degree + 1):
            for k in range(degree + 1):
                SPLINE[k * ORDER + i] = (i + 0.5) * last[k * ORDER + i]
                if i:
                    SPLINE[k * ORDER + i] += (degree - i + 0.5) * last[k * ORDER + i - 1]
                if k:
                    SPLINE[k * ORDER + i] += last[(k - 1) * ORDER + i - 1] if i else 0
                    SPLINE[k * ORDER + i] -= last[(k - 1) * ORDER + i]
                SPLINE[k * ORDER + i] /= degree


tabulate_spline()


cdef struct Work:
    Transform plan
    Py_ssize_t terms, below  # rows, and points under 0
    double spacing, order
    double weight  # of the fixing that comes before this step, or −1
    double* rows  # (terms, size)
    const double* gain  # (size/2,) the filter over the spline's transform
    const double* maps  # for `compose`, or NULL
    double* factors  # (size,) of the step, at each frequency
    double* levels  # (size,) exp(z) at each point, in the order of the transform
    double* untilt  # (size,) exp(−z/2)
    double* masses  # (terms, size)
    double* spread  # (terms, size + ORDER)
    double* room


cdef inline void spline_weights(Out weights, double t, double scale) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double square = t * t, even, odd
    for i in range(ORDER):
        even, odd = SPLINE[(ORDER - 2) * ORDER + i], SPLINE[(ORDER - 1) * ORDER + i]
        for k in range(ORDER // 2 - 2, -1, -1):
            even = even * square + SPLINE[2 * k * ORDER + i]
            odd = odd * square + SPLINE[(2 * k + 1) * ORDER + i]
        weights[i] = scale * (even + t * odd)


cdef inline void displace(Work* work, int path) noexcept nogil:
    """Moves the mass at each z to log(w + (1 − w)·exp z), and spreads it over the grid again."""
    cdef Py_ssize_t size = work.plan.size, half = size // 2, wide = size + ORDER, skip = size // BATCH
    cdef Py_ssize_t row, start, j, k
    cdef double w = work.weight, per_cell = 1 / work.spacing, level, place
    cdef double[BATCH] offsets, scales, cells, sums
    cdef double[BATCH * ORDER] weights
    cdef double* spectrum
    cdef double* spread
    cdef double* masses
    cdef bint has_floor = w > work.levels[size - work.below]
    place = log(w) * per_cell - 0.5 if has_floor else 0.0
    spline_weights(weights, place - nearest_whole(place), sqrt(w) if has_floor else 0.0)
    start = (<Py_ssize_t> nearest_whole(place) + size) % size
    for row in range(work.terms):
        spectrum, masses, spread = work.rows + row * size, work.masses + row * size, work.spread + row * wide
        level, spectrum[half - 1], spectrum[size - 1] = spectrum[half - 1], 0.0, 0.0
        to_points(&work.plan, masses, spectrum)
        spectrum[0] = level  # the total, kept for later
        for k in range(BATCH):
            sums[k] = 0.0
        for j in range(skip):
            for k in range(BATCH):
                sums[k] += masses[j * BATCH + k] * work.untilt[j * BATCH + k]
        for k in range(BATCH):
            level -= sums[k] / size
        for j in range(wide):
            spread[j] = 0.0
        # What has left the grid is a price of 0.
        add_scaled(path, spread + start, weights, ORDER, level * size)
    # The points of a batch lie far apart. Neighbours would wait for each other's sums to be stored.
    for j in range(skip):
        for k in range(BATCH):
            level = w + (1 - w) * work.levels[j + k * skip]
            place = vector_log(level) * per_cell - 0.5
            cells[k], scales[k] = nearest_whole(place), sqrt(level) * work.untilt[j + k * skip]
            offsets[k] = place - cells[k]
            cells[k] += size if cells[k] < 0 else 0
        for k in range(BATCH):
            spline_weights(weights + k * ORDER, offsets[k], scales[k])
        for row in range(work.terms):
            masses, spread = work.masses + row * size + j, work.spread + row * wide
            for start in range(BATCH):
                k = 5 * start & (BATCH - 1)  # further apart still
                add_scaled(path, spread + <Py_ssize_t> cells[k], weights + k * ORDER, ORDER, masses[k * skip])
    for row in range(work.terms):
        spectrum, masses, spread = work.rows + row * size, work.masses + row * size, work.spread + row * wide
        for j in range(size):  # entry i of a spread row is the point i + 1 − ORDER/2
            masses[j] = spread[j + ORDER // 2 - 1]
        for j in range(ORDER // 2 - 1):
            masses[size + 1 - ORDER // 2 + j] += spread[j]
        for j in range(ORDER // 2 + 1):
            masses[j] += spread[size + ORDER // 2 - 1 + j]
        level = spectrum[0]
        to_spectrum(&work.plan, spectrum, masses)
        for j in range(half):
            spectrum[j] *= work.gain[j]
            spectrum[half + j] *= work.gain[j]
        spectrum[half - 1], spectrum[size - 1] = level, 0.0


cdef inline void multiply(Out re, Out im, In x, In y, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        re[j], im[j] = re[j] * x[j] - im[j] * y[j], re[j] * y[j] + im[j] * x[j]


cdef inline void step(Work* work, int path) noexcept nogil:
    cdef Py_ssize_t size = work.plan.size, half = size // 2, row
    cdef double* own
    if work.weight >= 0:
        displace(work, path)
    for row in range(work.terms):
        own = work.rows + row * size
        multiply(own, own + half, work.factors, work.factors + half, half)
    if work.maps != NULL:
        compose(work.rows, work.maps, work.order, work.terms, half, work.room)


cdef plain_void step_plain(Work* work) noexcept nogil:
    step(work, 0)


cdef avx2_void step_avx2(Work* work) noexcept nogil:
    step(work, 1)


cdef avx512_void step_avx512(Work* work) noexcept nogil:
    step(work, 2)


cdef bytes tables_for(Py_ssize_t size):
    angles, cycles = 2 * M_PI / size * np.arange(size), np.arange(size // 2) / <double> size
    damping = np.exp(-36 * (2 * cycles) ** <int> FILTER_ORDER)
    damping[size // 2 - 1] = 1.0  # the mass
    # Dividing by the spline's transform with its aliases makes a mass on a grid point stay as it is.
    spline = sum([np.sinc(cycles + alias) ** <int> ORDER for alias in range(-8, 9)])
    return np.concatenate([np.cos(angles), np.sin(angles), damping / spline / (2 * size), damping]).tobytes()


@cython.final
@cython.auto_pickle(False)
cdef class Grid:
    """`size` points in the log of Y, from −below to above. It has half as many lanes."""

    def __init__(self, double below, double above, Py_ssize_t size):
        if not (size >= 32 and size // (size & -size) <= 3):
            raise ValueError("the grid must have 2ᵃ or 3·2ᵃ points, at least 32")
        if not (0.1 * below < above < 10 * below and below + above < 1000):
            raise ValueError("the grid must hold 0 well inside, and its period must be below 1000")
        self.below, self.above, self.size, self.period = below, above, size, below + above
        self.kept = TABLES.get(size) or tables_for(size)
        self.tables = <const double*> <const char*> self.kept
        if size <= KEPT_SIZE:
            TABLES[size] = self.kept

    @property
    def filter(self):
        """Damps the highest frequencies, so that a peak sharper than the grid rings only near itself."""
        return np.frombuffer(self.kept)[5 * self.size // 2:]

    def powers(self):
        """The power of Y whose mean each lane holds."""
        result = np.empty(self.size // 2, complex)
        cdef double complex[::1] powers = result
        self.fill_powers(&powers[0])
        return result

    cdef void fill_powers(self, double complex* powers) noexcept:
        cdef Py_ssize_t j
        for j in range(self.size // 2 - 1):
            powers[j].real, powers[j].imag = 0.5, -2 * M_PI / self.period * j
        powers[self.size // 2 - 1] = 0

    cdef double complex time_value(self, const double* spectrum, double strike) noexcept nogil:
        """As the real part, by the integral of Lewis (2001)."""
        cdef Py_ssize_t j, lanes = self.size // 2
        cdef double unit = 2 * M_PI / self.period, c = cos(unit * log(strike)), s = sin(unit * log(strike))
        cdef double x, y, share, total_x = 0.0, total_y = 0.0
        cdef double complex value
        for j in range(lanes - 2, 0, -1):  # Horner's rule in c + i·s
            share = 2 / (unit * unit * j * j + 0.25)
            x, y = total_x + share * spectrum[j], total_y + share * spectrum[lanes + j]
            total_x, total_y = x * c - y * s, x * s + y * c
        share = sqrt(strike) / self.period
        # The sum makes the payoff periodic. What its other periods add is linear in Y.
        x = share * (total_x + 4 * spectrum[0]) - (1 + strike) / expm1(0.5 * self.period)
        value.real, value.imag = min(strike, 1.0) - x, share * total_y
        return value


cdef int take_steps(
    Work* work, const double* weights, const double* durations, Py_ssize_t steps,
    const double complex* exponent, const double complex* maps,
) except -1 nogil:
    cdef Py_ssize_t size = work.plan.size, half = size // 2, unchecked = 0, j, k
    cdef double z, duration = -1.0
    for j in range(size):
        z = vector_exp(0.5 * work.spacing * (j if j < size - work.below else j - size))
        work.levels[j], work.untilt[j] = z * z, 1 / z
    for k in range(steps):
        if abs(durations[k] - duration) > 1e-12 * duration:
            duration = durations[k]
            work.factors[half - 1], work.factors[size - 1] = 1.0, 0.0
            for j in range(half - 1):
                z = vector_exp(duration * exponent[j].real)
                work.factors[j] = z * cos(duration * exponent[j].imag)
                work.factors[half + j] = z * sin(duration * exponent[j].imag)
        work.weight = weights[k]
        if maps != NULL:
            work.maps = <const double*> (maps + 4 * half * k)
        if PATH == 2:
            step_avx512(work)
        elif PATH == 1:
            step_avx2(work)
        else:
            step_plain(work)
        unchecked += size * work.terms
        if unchecked > 1000000:
            unchecked = 0
            with gil:
                check_interrupts()
    return 0


cdef int walk(
    double* rows, Py_ssize_t terms, Grid grid, const double* weights, const double* durations,
    Py_ssize_t steps, const double complex* exponent, const double complex* maps, double order,
) except -1:
    """As `advance`, without its checks."""
    cdef Py_ssize_t size = grid.size
    cdef Py_ssize_t room = (4 + terms) * size + terms * (size + ORDER) + (2 * terms + 2) * ENTRY
    cdef void* block = PyMem_Malloc(room * sizeof(double) + 64)
    if block == NULL:
        raise MemoryError()
    cdef double* memory = <double*> ((<size_t> block + 63) & ~<size_t> 63)
    cdef Work work
    work.plan = Transform(size, grid.tables, grid.tables + size, memory)
    work.terms, work.spacing, work.order = terms, grid.period / size, order
    work.below = <Py_ssize_t> nearest_whole(size * grid.below / grid.period)
    work.rows, work.gain, work.maps = rows, grid.tables + 2 * size, NULL
    work.factors, work.levels, work.untilt = memory + size, memory + 2 * size, memory + 3 * size
    work.masses, work.spread = memory + 4 * size, memory + (4 + terms) * size
    work.room = work.spread + terms * (size + ORDER)
    try:
        with nogil:
            take_steps(&work, weights, durations, steps, exponent, maps)
    finally:
        PyMem_Free(block)
    return 0


def advance(
    double[:, :, ::1] rows,  # (terms, 2, lanes): real and imaginary parts, changed in place
    const double[::1] weights,  # (steps,) of the fixing before each step, or −1 where there is none
    const double[::1] durations,  # (steps,)
    const double complex[::1] exponent,  # (lanes − 1 or more,) the log of a year's factor
    Grid grid not None,
    const double complex[:, :, ::1] maps=None,  # (steps, 4, lanes), for a variance that is random
    double order=0.0,
):
    """Takes each step: a fixing, and then a return."""
    cdef Py_ssize_t lanes = grid.size // 2, steps = weights.shape[0], k
    if not (
        steps and rows.shape[0] and rows.shape[1] == 2 and rows.shape[2] == lanes
        and durations.shape[0] == steps and exponent.shape[0] >= lanes - 1
        and (maps is None or (maps.shape[0] == steps and maps.shape[1] == 4 and maps.shape[2] == lanes))
    ):
        raise ValueError("the shapes do not agree")
    for k in range(steps):
        if not weights[k] <= 1:
            raise ValueError("a weight must be at most 1")
    cdef const double complex* first = NULL
    if maps is not None:
        first = &maps[0, 0, 0]
    walk(&rows[0, 0, 0], rows.shape[0], grid, &weights[0], &durations[0], steps, &exponent[0], first, order)
