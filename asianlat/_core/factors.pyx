"""The factors of a sum of correlated lognormals: the one that moves it most, and as many others as matter."""

from libc.math cimport exp, expm1, fabs, sqrt

import numpy as np

from asianlat._core.interrupts cimport check_interrupts
from asianlat._core.simd cimport In, Out

cdef double FARTHEST = 3  # standard deviations. A strike beyond them is of too little value to aim at.
cdef double ROUNDING = 1e-13  # a variance this far below the ones it was left from is not told from 0


cdef inline double dot(In x, In y, Py_ssize_t n) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0  # four sums, since each addition waits for the last
    cdef Py_ssize_t i
    for i in range(n // 4):
        a += x[4 * i] * y[4 * i]
        b += x[4 * i + 1] * y[4 * i + 1]
        c += x[4 * i + 2] * y[4 * i + 2]
        d += x[4 * i + 3] * y[4 * i + 3]
    for i in range(n - n % 4, n):
        a += x[i] * y[i]
    return (a + b) + (c + d)


cdef inline void subtract(Out out, In x, double multiple, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] -= multiple * x[i]


cdef double project(Out first, In covariance, In direction, Py_ssize_t n) noexcept nogil:
    """Returns the standard deviation of direction·X, and fills `first` with the loadings on it."""
    cdef double size = 0, variance, deviation
    cdef Py_ssize_t i
    for i in range(n):
        first[i] = dot(covariance + i * n, direction, n)
        size += fabs(direction[i]) * sqrt(max(covariance[i * n + i], 0.0))
    variance = dot(first, direction, n)
    deviation = sqrt(variance) if variance > ROUNDING * size * size else 0
    for i in range(n):
        size = sqrt(max(covariance[i * n + i], 0.0))
        first[i] = min(max(first[i] / deviation, -size), size) if deviation > 0 else 0
    return deviation


cdef void move_to_strike(Out terms, In means, In first, Py_ssize_t n, double strike) noexcept nogil:
    """The means of the terms given the first factor, near where they add up to the strike."""
    cdef double z = 0, excess, slope, step
    cdef Py_ssize_t i
    for _ in range(8):
        excess, slope = -strike, 0
        for i in range(n):
            terms[i] = means[i] * exp(first[i] * (z - first[i] / 2))
            excess += terms[i]
            slope += terms[i] * first[i]
        if slope <= 0:
            return
        step = min(max(z - min(max(excess / slope, -1.0), 1.0), -FARTHEST), FARTHEST) - z
        if fabs(step) < 0.01:
            return
        z += step


def first_factor(const double[::1] means, const double[:, ::1] covariance, double strike, int rounds):
    """The loadings on the linearised sum, the terms at which it is linearised, and its standard deviation.

    Choi (2018) linearises at the means. Each round moves toward the strike, where the payoff has its kink.
    """
    cdef Py_ssize_t n = means.shape[0]
    if n == 0 or covariance.shape[0] != n or covariance.shape[1] != n:
        raise ValueError("the covariance must have a row and a column for each mean")
    result = np.empty((2, n))
    cdef double[:, ::1] out = result
    cdef double deviation
    with nogil:
        out[1, :] = means
        deviation = project(&out[0, 0], &covariance[0, 0], &means[0], n)
        for _ in range(rounds):
            move_to_strike(&out[1, 0], &means[0], &out[0, 0], n, strike)
            deviation = project(&out[0, 0], &covariance[0, 0], &out[1, 0], n)
    return result[0], result[1], deviation


cdef double explained(
    In factors, Py_ssize_t k, In terms, Py_ssize_t n, double[:, ::1] bends, Out scratch
) noexcept nogil:
    """What factor k adds to the variance of the sum to second order. Fills row k of `bends` on the way."""
    cdef Py_ssize_t i
    cdef double total = dot(terms, factors + k * n, n) ** 2
    for i in range(n):
        scratch[i] = terms[i] * factors[k * n + i]
    for i in range(k + 1):
        bends[k, i] = dot(scratch, factors + i * n, n)
        total += bends[k, i] ** 2
    return total - bends[k, k] ** 2 / 2


cdef double survey(
    In covariance, In first, In terms, Py_ssize_t n, Out left, Out masses, Out scratch
) noexcept nogil:
    """Returns the variance of the sum to second order. A term's mass adds up the terms that move with it."""
    cdef double total = 0, entry, row, mass
    cdef Py_ssize_t i, j
    for i in range(n):
        left[i] = max(covariance[i * n + i] - first[i] * first[i], 0.0)
        scratch[i] = fabs(terms[i]) / left[i] if left[i] > ROUNDING * fabs(covariance[i * n + i]) else 0
    for i in range(n):
        row = mass = 0
        for j in range(n):
            entry = covariance[i * n + j]
            row += terms[j] * entry * (1 + entry / 2)
            entry -= first[i] * first[j]
            mass += scratch[j] * entry * entry
        total += terms[i] * row
        masses[i] = mass / left[i] if scratch[i] > 0 else 0
    return total


def factorise(
    const double[:, ::1] covariance,  # (n, n)
    const double[::1] first,  # (n,)
    const double[::1] terms,  # (n,) where the sum is expanded
    double negligible,
    Py_ssize_t most,
):
    """Adds at most `most` factors by Cholesky's method with pivots, until the variance left is negligible.

    Returns the loadings, a row for each factor from the first on, and the lower triangle of the sum's second
    derivatives with respect to the factors.
    """
    cdef Py_ssize_t i, pivot, rank = 0, n = first.shape[0]
    if n == 0 or terms.shape[0] != n or covariance.shape[0] != n or covariance.shape[1] != n or most < 0:
        raise ValueError("the covariance must have a row and a column for each term")
    most = min(most, n)
    result, second = np.empty((most + 4, n)), np.zeros((most + 1, most + 1))
    cdef double[:, ::1] out = result, bends = second
    cdef double* factors = &out[0, 0]
    cdef double* left = &out[most + 1, 0]  # each term's variance that no factor has yet
    cdef double* masses = &out[most + 2, 0]
    cdef double* scratch = &out[most + 3, 0]
    cdef double* row
    cdef double variance, best, deviation, bound
    with nogil:
        out[0, :] = first
        variance = survey(&covariance[0, 0], &first[0], &terms[0], n, left, masses, scratch)
        variance -= explained(factors, 0, &terms[0], n, bends, scratch)
        while rank < most and (variance > negligible or negligible <= 0):
            best, pivot = 0, -1
            for i in range(n):
                if left[i] > ROUNDING * covariance[i, i] and masses[i] * left[i] > best:
                    best, pivot = masses[i] * left[i], i
            if pivot < 0:
                break
            rank += 1
            row, deviation = factors + rank * n, sqrt(left[pivot])
            out[rank, :] = covariance[pivot, :]
            for i in range(rank):
                subtract(row, factors + i * n, factors[i * n + pivot], n)
            for i in range(n):
                bound = sqrt(left[i])  # which only rounding, over a small pivot, could pass
                row[i] = min(max(row[i] / deviation, -bound), bound)
                left[i] = max(left[i] - row[i] * row[i], 0.0)
            left[pivot] = 0
            variance -= explained(factors, rank, &terms[0], n, bends, scratch)
    check_interrupts()
    return result[:rank + 1], second[:rank + 1, :rank + 1]


def rotate(
    const double[:, ::1] factors,  # (rank, n)
    const double[:, ::1] axes,  # (rank, rank) a column for each new factor
    const double[::1] terms,  # (n,)
    double large,
):
    """The new loadings, a column for each factor, in falling order of Σ|termᵢ|·loadingᵢ².

    Also returns how many of those sizes are above `large`, and the largest variance of a term.
    """
    cdef Py_ssize_t i, j, k, place, count = 0, rank = factors.shape[0], n = terms.shape[0]
    if n == 0 or factors.shape[1] != n or axes.shape[0] != rank or axes.shape[1] != rank:
        raise ValueError("factors must have a row for each axis and a column for each term")
    result = np.empty((n, rank))
    cdef double[:, ::1] out = result, rotated = np.zeros((rank, n + 1))  # the last column holds the size
    cdef double variance = 0
    if rank == 0:
        return result, 0, 0.0
    with nogil:
        for k in range(rank):
            for j in range(rank):
                subtract(&rotated[k, 0], &factors[j, 0], -axes[j, k], n)
            for i in range(n):
                rotated[k, n] += fabs(terms[i]) * rotated[k, i] * rotated[k, i]
            count += rotated[k, n] > large
        for k in range(rank):
            place = 0
            for j in range(rank):
                place += rotated[j, n] > rotated[k, n] or (rotated[j, n] == rotated[k, n] and j < k)
            for i in range(n):
                out[i, place] = rotated[k, i]
        for i in range(n):
            variance = max(variance, dot(&out[i, 0], &out[i, 0], rank))
    return result, count, variance


def leave_out(const double[:, ::1] covariance, double[:, ::1] kept):
    """Replaces the covariance that the factors keep by the terms' relative covariance that they lose."""
    cdef Py_ssize_t i, j, n = covariance.shape[0]
    if covariance.shape[1] != n or kept.shape[0] != n or kept.shape[1] != n:
        raise ValueError("the matrices must be square, and of one size")
    with nogil:
        for i in range(n):
            for j in range(i + 1):
                # The cap keeps it finite. Anything near the cap makes the error as large as the price.
                kept[i, j] = kept[j, i] = expm1(min(covariance[i, j] - kept[i, j], 50.0))
