# What is known of an average Y before any lattice is run, from log E[Rᵖ] at a few powers.
# By Jensen's inequality, the moments of an average outside [0, 1] are at most those of its worst return.
# Chernoff's inequality turns them into bounds on its tails.

from libc.math cimport INFINITY, M_SQRT1_2, exp, fabs, log


cdef enum:
    SIDE = 48  # real powers on each side of [0, 1], whose distances from it grow by √2
    PROBES = 64  # frequencies, three to an octave
    QUESTIONS = 2 * SIDE + PROBES


cdef struct Survey:
    double[2][SIDE + 1] distances, logs  # of each tail, from the power 0 or 1 outwards
    Py_ssize_t[2] counts
    double[PROBES] sizes  # the log of the transform's
    bint revives  # whether the transform dies away and then comes back
    bint grows  # whether it exceeds 1, as that of no distribution does


cdef inline void ask(double complex* powers, double left, double right) noexcept:
    """The powers that a survey needs, if the moments end at these distances to each side of [0, 1]."""
    cdef Py_ssize_t k
    cdef double nearness = 2.0, frequency = 1.0
    left, right = min(left, 1e100), min(right, 1e100)
    for k in range(SIDE):
        powers[k], powers[SIDE + k] = -left / (1 + left * nearness), 1 + right / (1 + right * nearness)
        nearness *= M_SQRT1_2
    for k in range(2 * SIDE, QUESTIONS):
        powers[k].real, powers[k].imag = 0.5, -frequency
        frequency *= 2 ** (1 / 3.0)


cdef inline void take(
    Survey* survey, const double complex* powers, const double complex* logs, double log_mean
) noexcept:
    """From the answers, for a Y with mean 1 that was exp(log_mean) before it was scaled."""
    cdef Py_ssize_t side, k, n
    cdef double power, value, distance, slope, least = INFINITY
    for side in range(2):
        survey.distances[side][0] = survey.logs[side][0] = slope = 0.0
        n = 1
        for k in range(side * SIDE, (side + 1) * SIDE):
            power, value = powers[k].real, logs[k].real
            distance = power - 1 if side else -power
            # These logs are real and convex while they are finite, whatever a model says of its moments.
            if not fabs(logs[k].imag) <= 1e-6 * (1 + value):
                break
            if not slope * distance - 1e-12 <= value < INFINITY:
                break
            survey.distances[side][n], survey.logs[side][n] = distance, value - power * log_mean
            slope, n = (1 - 1e-6) * value / max(distance, 1e-300), n + 1
        survey.counts[side] = n
    survey.grows = survey.revives = False
    for k in range(PROBES):
        survey.sizes[k] = value = logs[2 * SIDE + k].real
        survey.grows |= k < PROBES // 4 and value > 1e-6
        survey.revives |= value > least + 3.0  # a rise that two coarse grids might both miss
        least = value if value < least else least


cdef inline double reach(const Survey* survey, Py_ssize_t side, double offset, double log_bound) noexcept:
    """The least x at which exp(K(p) − (distance + offset)·x) is within the bound."""
    cdef Py_ssize_t k
    cdef double least = INFINITY
    for k in range(survey.counts[side]):
        if survey.distances[side][k] + offset > 0:
            least = min(least, (survey.logs[side][k] - log_bound) / (survey.distances[side][k] + offset))
    return least


cdef inline (double, double) live(
    const Survey* survey, const double* strikes, Py_ssize_t count, double loss
) noexcept:
    """The lowest and the highest of the strikes whose time value may exceed `loss`. That is 0 if none may."""
    cdef double first = exp(-reach(survey, 0, 1.0, log(loss))), last = exp(reach(survey, 1, 0.0, log(loss)))
    cdef double lowest = INFINITY, highest = 0.0
    cdef Py_ssize_t k
    for k in range(count):
        if first < strikes[k] < last:
            lowest, highest = min(lowest, strikes[k]), max(highest, strikes[k])
    return lowest, highest


cdef inline (double, double) ends(const Survey* survey, double lowest, double highest, double loss) noexcept:
    """How far below and above 0 a periodic grid must reach, to cost these strikes at most `loss`."""
    cdef double bound = log(loss / max(highest, 1.0))
    cdef double below = reach(survey, 0, 1.0, bound), above = reach(survey, 1, 1.0, bound)
    # What wraps round to the other end is damped there by exp(−period/2).
    below = max(below, reach(survey, 0, 0.5, bound + above / 2), -log(lowest))
    above = max(above, reach(survey, 1, 0.5, bound + below / 2), log(highest))
    # A distribution with a sharp end must not ring across the wrap.
    return max(below, above / 5), max(above, below / 5)


cdef inline double highest_frequency(const Survey* survey, double tol) noexcept:
    """A first guess at the highest that matters: where the transform over its square is `tol`."""
    cdef Py_ssize_t k
    cdef double before = 0.0, after, log_tol = log(tol), step = log(2.0) / 3
    for k in range(PROBES):
        after = survey.sizes[k] - 2 * k * step - log_tol
        if not after > 0:
            return exp(step * (k + (after / (before - after) if -INFINITY < after < 0 else 0)))
        before = after
    return exp(step * (PROBES - 1))
