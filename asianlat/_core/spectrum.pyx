"""The distribution of Y = R₁(w₁ + (1 − w₁)·R₂(w₂ + …)), as its transform on a grid of frequencies.

The Rᵢ are returns with mean 1, so Y has mean 1. Lane j of a spectrum holds E[Y^(½ − iuⱼ)], where uⱼ is
2πj/period. Its last lane holds the total mass instead. docs/models.md explains the method.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, cos, expm1, hypot, log, sin, sqrt

import numpy as np

from asianlat._core.composition cimport ENTRY, compose
from asianlat._core.fft cimport Transform, to_points, to_spectrum
from asianlat._core.simd cimport (
    In, Out, active_path, add_scaled, avx2_void, avx512_void, nearest_whole, plain_void, vector_exp, vector_log,
)

cdef enum:
    ORDER = 12  # of the B-spline that spreads a mass over as many points
    BATCH = 16  # points whose spline weights are formed together

SPLINE_ORDER = ORDER
cdef int PATH = active_path()
cdef double[ORDER * ORDER] SPLINE  # row k: the coefficient of tᵏ in each weight, for a point t past a cell's middle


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
                    SPLINE[k * ORDER + i] += (last[(k - 1) * ORDER + i - 1] if i else 0) - last[(k - 1) * ORDER + i]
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
        add_scaled(path, spread + start, weights, ORDER, level * size)  # what has left the grid is a price of 0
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
    if work.weight >= 0:
        displace(work, path)
    for row in range(work.terms):
        multiply(work.rows + row * size, work.rows + row * size + half, work.factors, work.factors + half, half)
    if work.maps != NULL:
        compose(work.rows, work.maps, work.order, work.terms, half, work.room)


cdef plain_void step_plain(Work* work) noexcept nogil:
    step(work, 0)


cdef avx2_void step_avx2(Work* work) noexcept nogil:
    step(work, 1)


cdef avx512_void step_avx512(Work* work) noexcept nogil:
    step(work, 2)


def advance(
    double[:, :, ::1] rows,  # (terms, 2, lanes): real and imaginary parts, changed in place
    const double[::1] weights,  # (steps,) of the fixing before each step, or −1 where there is none
    const double[::1] durations,  # (steps,)
    const double complex[::1] exponent,  # (lanes − 1 or more,) the log of a year's factor
    const double[:, ::1] tables,  # (3, 2·lanes): cosines, sines, and the gain over 4·lanes
    double period,
    Py_ssize_t below,  # how many of the 2·lanes points lie under 0
    const double complex[:, :, ::1] maps=None,  # (steps, 4, lanes), for a variance that is random
    double order=0.0,
):
    """Takes each step: a fixing, and then a return."""
    cdef Py_ssize_t terms = rows.shape[0], half = rows.shape[2], size = 2 * half, steps = weights.shape[0], j, k
    cdef Py_ssize_t odd = half // (half & -half) if half else 0, unchecked = 0
    if not (terms and rows.shape[1] == 2 and half >= 16 and odd <= 3 and 0 < below < size - 1 and period > 0):
        raise ValueError("the grid must hold 0, and have 2ᵃ or 3·2ᵃ points, at least 32")
    if not (
        durations.shape[0] == steps and exponent.shape[0] >= half - 1 and tables.shape[0] == 3
        and tables.shape[1] == size
        and (maps is None or (maps.shape[0] == steps and maps.shape[1] == 4 and maps.shape[2] == half))
    ):
        raise ValueError("the shapes do not agree")
    for k in range(steps):
        if not (weights[k] <= 1 and period < 1000):
            raise ValueError("a weight must be at most 1, and the period below 1000")
    cdef double[::1] memory = np.empty((4 + terms) * size + terms * (size + ORDER) + (2 * terms + 2) * ENTRY)
    cdef Work work
    cdef double z, duration = -1.0
    work.plan = Transform(size, &tables[0, 0], &tables[1, 0], &memory[0])
    work.terms, work.below, work.spacing, work.order = terms, below, period / size, order
    work.rows, work.gain, work.maps = &rows[0, 0, 0], &tables[2, 0], NULL
    work.factors, work.levels, work.untilt = &memory[size], &memory[2 * size], &memory[3 * size]
    work.masses, work.spread = &memory[4 * size], &memory[(4 + terms) * size]
    work.room = work.spread + terms * (size + ORDER)
    with nogil:
        for j in range(size):
            z = vector_exp(0.5 * work.spacing * (j if j < size - below else j - size))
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
            if maps is not None:
                work.maps = <const double*> &maps[k, 0, 0]
            if PATH == 2:
                step_avx512(&work)
            elif PATH == 1:
                step_avx2(&work)
            else:
                step_plain(&work)
            unchecked += size * terms
            if unchecked > 1000000:
                unchecked = 0
                with gil:
                    PyErr_CheckSignals()


def powers(double period, Py_ssize_t lanes):
    """The power of Y whose mean each lane holds."""
    if lanes < 1:
        raise ValueError("there must be a lane")
    result = np.empty(lanes, complex)
    cdef double complex[::1] p = result
    cdef Py_ssize_t j
    for j in range(lanes - 1):
        p[j].real, p[j].imag = 0.5, -2 * M_PI / period * j
    p[lanes - 1] = 0
    return result


def time_values(
    const double[:, :, ::1] rows, double period, const double[::1] strikes, double lowest, double highest
):
    """The time value at each strike, from the spectrum in the first row, by Lewis's (2001) integral.

    It is 0 outside these two. Each comes as the real part of a complex number. The imaginary part converges
    as fast and out of phase, so two grids cannot agree on both by chance.
    """
    cdef Py_ssize_t j, k, lanes = rows.shape[2]
    if rows.shape[0] < 1 or rows.shape[1] != 2 or lanes < 2:
        raise ValueError("the shapes do not agree")
    result = np.zeros(strikes.shape[0], complex)
    cdef double complex[::1] values = result
    cdef double unit = 2 * M_PI / period, angle, c, s, x, y, total_x, total_y, share, strike
    with nogil:
        for k in range(strikes.shape[0]):
            strike = strikes[k]
            if not lowest <= strike <= highest:
                continue
            angle = unit * log(strike)
            c, s, total_x, total_y = cos(angle), sin(angle), 0.0, 0.0
            for j in range(lanes - 2, 0, -1):  # Horner's rule in exp(i·angle)
                share = 2 / (unit * unit * j * j + 0.25)
                x, y = total_x + share * rows[0, 0, j], total_y + share * rows[0, 1, j]
                total_x, total_y = x * c - y * s, x * s + y * c
            share = sqrt(strike) / period
            # The sum makes the payoff periodic. What its other periods add is linear in Y.
            x = share * (total_x + 4 * rows[0, 0, 0]) - (1 + strike) / expm1(0.5 * period)
            values[k].real, values[k].imag = min(strike, 1.0) - x, share * total_y
    return result


def distance(const double complex[::1] first, const double complex[::1] second):
    """The largest between two sets of time values, and at most 1, as no time value is larger."""
    cdef Py_ssize_t k
    cdef double most = 0.0, gap
    for k in range(min(first.shape[0], second.shape[0])):
        gap = hypot(first[k].real - second[k].real, first[k].imag - second[k].imag)
        most = max(most, gap if gap < 1 else 1.0)
    return most
