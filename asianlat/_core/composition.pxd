# One step of the variance, on the first coefficients of a power series F(z). It becomes
#     factor·(1 − cz)^−order·F((b + dz)/(1 − cz)),
# with complex factor, b, c and d of its own at each frequency. docs/jumps-and-heston.md derives it.

from asianlat._core.simd cimport In, Out

cdef enum:
    WIDTH = 8  # frequencies worked on together
    ENTRY = 16  # their real parts, and then their imaginary parts


cdef inline void times_map(Out out, In series, In b, In c, In d, Py_ssize_t terms) noexcept nogil:
    """Multiplies a series by (b + dz)/(1 − cz). Both have a zero entry before their first."""
    cdef Py_ssize_t _, x, y
    for _ in range(terms):
        for x in range(WIDTH):
            y = x + WIDTH
            out[ENTRY + x] = (
                b[x] * series[ENTRY + x] - b[y] * series[ENTRY + y] + d[x] * series[x] - d[y] * series[y]
                + c[x] * out[x] - c[y] * out[y]
            )
            out[ENTRY + y] = (
                b[x] * series[ENTRY + y] + b[y] * series[ENTRY + x] + d[x] * series[y] + d[y] * series[x]
                + c[x] * out[y] + c[y] * out[x]
            )
        out += ENTRY
        series += ENTRY


cdef inline void add_product(Out total, In first, In second) noexcept nogil:
    cdef Py_ssize_t x, y
    for x in range(WIDTH):
        y = x + WIDTH
        total[x] += first[x] * second[x] - first[y] * second[y]
        total[y] += first[x] * second[y] + first[y] * second[x]


cdef inline void compose(
    double* rows,  # (terms, 2, lanes)
    const double* maps,  # (4, lanes, 2): factor, b, c and d
    double order,
    Py_ssize_t terms,
    Py_ssize_t lanes,
    double* room,  # (2·terms + 2)·ENTRY
) noexcept nogil:
    cdef double[4 * ENTRY] own
    cdef double[ENTRY] total
    cdef double* series = room
    cdef double* other = room + (terms + 1) * ENTRY
    cdef Py_ssize_t block, start, j, m, x
    for block in range(lanes // WIDTH):
        start = block * WIDTH
        for j in range(4):
            for x in range(WIDTH):
                own[j * ENTRY + x] = maps[2 * (j * lanes + start + x)]
                own[j * ENTRY + WIDTH + x] = maps[2 * (j * lanes + start + x) + 1]
        for j in range((2 * terms + 2) * ENTRY):
            room[j] = 0.0
        for j in range(terms - 1, -1, -1):  # Horner's rule
            if j < terms - 1:
                times_map(other, series, own + ENTRY, own + 2 * ENTRY, own + 3 * ENTRY, terms)
                series, other = other, series
            for x in range(WIDTH):
                series[ENTRY + x] += rows[2 * j * lanes + start + x]
                series[ENTRY + WIDTH + x] += rows[(2 * j + 1) * lanes + start + x]
        for x in range(ENTRY):  # `other` becomes the series of factor·(1 − cz)^−order
            other[x] = own[x]
        for m in range(terms):
            for x in range(ENTRY):
                other[(m + 1) * ENTRY + x] = total[x] = 0.0
            add_product(other + (m + 1) * ENTRY, other + m * ENTRY, own + 2 * ENTRY)
            for x in range(ENTRY):
                other[(m + 1) * ENTRY + x] *= (order + m) / (m + 1)
            for j in range(m + 1):
                add_product(total, other + j * ENTRY, series + (m - j + 1) * ENTRY)
            for x in range(WIDTH):
                rows[2 * m * lanes + start + x] = total[x]
                rows[(2 * m + 1) * lanes + start + x] = total[WIDTH + x]
