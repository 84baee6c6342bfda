"""A sum of lognormal prices given one standard normal factor z, in units of the strike.

The sum is Σ exp(logsᵢ + bᵢz − bᵢ²/2), where the loadings bᵢ are not negative, so that it rises with z.
"""

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, fabs, log

import numpy as np

from asianlat._core.interrupts cimport check_interrupts
from asianlat._core.simd cimport In, Out, active_path, avx2_void, avx512_void, plain_void, vector_exp

cdef int PATH = active_path()
cdef double FAR = 40  # standard deviations, beyond which a normal tail underflows
cdef double LAST_STEP = 1e-4  # it leaves its square as the error of the root, and the square of that in a put
cdef int MAX_ITERATIONS = 60


cdef inline void exps(Out result, In powers, Py_ssize_t n, double shift) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        result[i] = vector_exp(powers[i] - shift)


cdef plain_void exps_plain(Out result, In powers, Py_ssize_t n, double shift) noexcept nogil:
    exps(result, powers, n, shift)


cdef avx2_void exps_avx2(Out result, In powers, Py_ssize_t n, double shift) noexcept nogil:
    exps(result, powers, n, shift)


cdef avx512_void exps_avx512(Out result, In powers, Py_ssize_t n, double shift) noexcept nogil:
    exps(result, powers, n, shift)


cdef inline void exponentiate(Out result, In powers, Py_ssize_t n, double shift) noexcept nogil:
    if PATH == 2:
        exps_avx512(result, powers, n, shift)
    elif PATH == 1:
        exps_avx2(result, powers, n, shift)
    else:
        exps_plain(result, powers, n, shift)


cdef inline double normal_cdf(double x) noexcept nogil:
    return erfc(-M_SQRT1_2 * x) / 2


cdef double crossing(In logs, In b, Py_ssize_t n, double z, double* work) noexcept nogil:
    """Where the sum is 1, by Newton's rule on its logarithm, which is convex. `work` has room for 2n."""
    cdef double* terms = work + n
    cdef double top, total, slope, before
    cdef Py_ssize_t i
    for _ in range(MAX_ITERATIONS):
        top, total, slope = -INFINITY, 0, 1e-300
        for i in range(n):
            work[i] = logs[i] + b[i] * (z - b[i] / 2)
            top = max(top, work[i])
        exponentiate(terms, work, n, top)
        for i in range(n):
            total += terms[i]
            slope += terms[i] * b[i]
        before = z
        z = min(max(z - (top + log(total)) * total / slope, -FAR), FAR + b[n - 1])
        if fabs(z - before) < LAST_STEP:
            break
    return z


cdef double exercised(In logs, In b, Py_ssize_t n, double z, double sign, double* work) noexcept nogil:
    """The value of a call (sign 1) that is exercised above z, or of a put (sign −1) below it."""
    cdef double total = 0
    cdef Py_ssize_t i
    exponentiate(work, logs, n, 0)
    for i in range(n):
        total += work[i] * normal_cdf(sign * (b[i] - z))
    return sign * (total - normal_cdf(-sign * z))


cdef Py_ssize_t shared_length(tuple arrays) except -1:
    if len({len(array) for array in arrays}) != 1 or len(arrays[0]) == 0:
        raise ValueError("the arrays must have one length, and not be empty")
    return len(arrays[0])


def conditional_option(const double[::1] logs, const double[::1] loadings, double sign):
    """The z where the sum meets the strike, and the value of the call (sign 1) or the put (sign −1)."""
    cdef Py_ssize_t n = shared_length((logs, loadings))
    cdef double[::1] work = np.empty(2 * n)
    cdef double z, value
    with nogil:
        z = crossing(&logs[0], &loadings[0], n, 0, &work[0])
        value = exercised(&logs[0], &loadings[0], n, z, sign, &work[0])
    return z, value


cdef double second_moment(
    In terms, In b, In factors, Py_ssize_t n, Out sums, In inverses, Py_ssize_t order
) noexcept nogil:
    # For i ≤ j, a pair adds termsᵢ·termsⱼ·exp(vᵢ − bᵢbⱼ) = termsᵢ·factorsᵢ·termsⱼ·exp(bᵢ(B − bⱼ)), with B the
    # last loading. The series of that exponential parts i from j, and has only positive terms.
    cdef double total = 0, own, power, series
    cdef Py_ssize_t j, k
    for k in range(order):
        sums[k] = 0
    for j in range(n):
        own, power, series = terms[j] * factors[j], 1, 0
        for k in range(order):
            series += power * (2 * sums[k] + own)
            sums[k] += own
            own *= b[j]
            power *= (b[n - 1] - b[j]) * inverses[k]
        total += terms[j] * series
    return total


def conditional_moments(
    const double[::1] logs, const double[::1] loadings, const double[::1] variances, const double[::1] nodes
):
    """The first two moments of Σ exp(logsᵢ)·M(variancesᵢ) given each z in `nodes`, as two rows."""
    cdef Py_ssize_t i, node, order = 1, n = shared_length((logs, loadings, variances))
    cdef double last = loadings[n - 1], term = 1, total
    if not variances[n - 1] <= 200:
        raise ValueError("the second moment would overflow")
    while term > 1e-17:  # bᵢ(B − bⱼ) is at most B²/4
        term *= last * last / 4 / order
        order += 1
    result = np.empty((2, nodes.shape[0]))
    cdef double[:, ::1] moments = result, work = np.empty((3, n))
    cdef double[::1] sums = np.empty(order), inverses = 1 / np.arange(1.0, order + 1)
    for i in range(n):
        work[2, i] = exp(variances[i] - loadings[i] * last)
    for node in range(nodes.shape[0]):
        with nogil:
            total = 0
            for i in range(n):
                work[0, i] = logs[i] + loadings[i] * (nodes[node] - loadings[i] / 2)
            exponentiate(&work[1, 0], &work[0, 0], n, 0)
            for i in range(n):
                total += work[1, i]
            moments[0, node] = total
            moments[1, node] = second_moment(
                &work[1, 0], &loadings[0], &work[2, 0], n, &sums[0], &inverses[0], order
            )
        check_interrupts()
    return result


def controlled_puts(
    const double[:, ::1] walks,  # (paths, fixings) Brownian motion at the fixings' variances
    const double[::1] logs,  # (fixings,) less half of the variance that z leaves
    const double[::1] loadings,  # (fixings,)
    const double[::1] direction,  # (fixings,) a path's z is direction · walk
    const double[::1] controls,  # (fixings,)
    double guess,  # of the z where the sum meets the strike
):
    """For each path, the put integrated exactly over z, plus Σ controlsᵢ·E[termᵢ | the rest]."""
    cdef Py_ssize_t i, path, n = shared_length((logs, loadings, direction, controls))
    if walks.shape[1] != n:
        raise ValueError("walks must have a column for each fixing")
    result = np.empty(walks.shape[0])
    cdef double[::1] values = result, shifted = np.empty(n), work = np.empty(2 * n)
    cdef double z, value
    with nogil:
        for path in range(walks.shape[0]):
            z = 0
            for i in range(n):
                z += direction[i] * walks[path, i]
            for i in range(n):
                shifted[i] = logs[i] + (walks[path, i] - loadings[i] * z)
            z = crossing(&shifted[0], &loadings[0], n, guess, &work[0])
            value = exercised(&shifted[0], &loadings[0], n, z, -1, &work[0])  # leaves the terms in `work`
            for i in range(n):
                value += controls[i] * work[i]
            values[path] = value
    return result
