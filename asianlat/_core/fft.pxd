# The discrete Fourier transform of a real row, by Stockham's algorithm, for a size 2ᵃ or 3·2ᵃ of 32 or more.
# A lattice transforms rows so short that one call of NumPy's costs more than the rest of a step.
# A complex row is held as its real parts and then its imaginary parts.

from asianlat._core.simd cimport In, Out


cdef struct Transform:
    Py_ssize_t size
    const double* cosines  # (size,) of 2πk/size
    const double* sines
    double* spare  # (size,)


cdef inline void split_in_four(
    Out re, Out im, In x, In y, In cosines, In sines, Py_ssize_t count, Py_ssize_t stride
) noexcept nogil:
    """One pass over `stride` interleaved transforms of 4·count points."""
    cdef Py_ssize_t p, q, i, o, quarter = count * stride, turn
    cdef double sum_x, sum_y, gap_x, gap_y, odd_x, odd_y, turn_x, turn_y
    for p in range(count):
        turn = 2 * p * stride
        for q in range(stride):
            i, o = p * stride + q, 4 * p * stride + q
            sum_x, sum_y = x[i] + x[i + 2 * quarter], y[i] + y[i + 2 * quarter]
            gap_x, gap_y = x[i] - x[i + 2 * quarter], y[i] - y[i + 2 * quarter]
            odd_x, odd_y = x[i + quarter] + x[i + 3 * quarter], y[i + quarter] + y[i + 3 * quarter]
            turn_x, turn_y = y[i + quarter] - y[i + 3 * quarter], x[i + 3 * quarter] - x[i + quarter]
            re[o], im[o] = sum_x + odd_x, sum_y + odd_y
            o += stride
            re[o] = (gap_x + turn_x) * cosines[turn] + (gap_y + turn_y) * sines[turn]
            im[o] = (gap_y + turn_y) * cosines[turn] - (gap_x + turn_x) * sines[turn]
            o += stride
            re[o] = (sum_x - odd_x) * cosines[2 * turn] + (sum_y - odd_y) * sines[2 * turn]
            im[o] = (sum_y - odd_y) * cosines[2 * turn] - (sum_x - odd_x) * sines[2 * turn]
            o += stride
            re[o] = (gap_x - turn_x) * cosines[3 * turn] + (gap_y - turn_y) * sines[3 * turn]
            im[o] = (gap_y - turn_y) * cosines[3 * turn] - (gap_x - turn_x) * sines[3 * turn]


cdef inline void finish(
    Out re, Out im, In x, In y, In cosines, In sines, Py_ssize_t count, Py_ssize_t stride
) noexcept nogil:
    """The last pass: `stride` transforms of at most six points, from their definition."""
    cdef Py_ssize_t k, j, q, turn
    cdef double c, s
    for k in range(count):
        for q in range(stride):
            re[k * stride + q], im[k * stride + q] = x[q], y[q]
        turn = 0
        for j in range(1, count):
            turn += k if turn + k < count else k - count
            c, s = cosines[2 * stride * turn], sines[2 * stride * turn]
            for q in range(stride):
                re[k * stride + q] += x[j * stride + q] * c + y[j * stride + q] * s
                im[k * stride + q] += y[j * stride + q] * c - x[j * stride + q] * s


cdef inline double* complex_transform(const Transform* plan, double* row, double* other) noexcept nogil:
    """Of size/2 points. It overwrites both rows, and returns the one that holds the result."""
    cdef Py_ssize_t half = plan.size // 2, count = half // 16, stride = 16
    # The constant strides let the compiler vectorise the first two passes.
    split_in_four(other, other + half, row, row + half, plan.cosines, plan.sines, half // 4, 1)
    if half == 24:
        finish(row, row + half, other, other + half, plan.cosines, plan.sines, 6, 4)
        return row
    split_in_four(row, row + half, other, other + half, plan.cosines, plan.sines, count, 4)
    while count > 1:
        if count % 4:
            finish(other, other + half, row, row + half, plan.cosines, plan.sines, count, stride)
            return other
        count //= 4
        split_in_four(other, other + half, row, row + half, plan.cosines, plan.sines, count, stride)
        row, other, stride = other, row, 4 * stride
    return row


cdef inline void untangle(
    Out re, Out im, In x, In y, In cosines, In sines, Py_ssize_t half, double sign
) noexcept nogil:
    """Between the transform of a real row and that of its pairs taken as complex numbers, twice over."""
    cdef Py_ssize_t k
    cdef double gap, total
    for k in range(1, half):
        gap, total = x[k] - x[half - k], y[k] + y[half - k]
        re[k] = x[k] + x[half - k] + sign * cosines[k] * total - sines[k] * gap
        im[k] = y[k] - y[half - k] - sign * cosines[k] * gap - sines[k] * total


cdef inline void to_spectrum(const Transform* plan, double* spectrum, double* points) noexcept nogil:
    """2·Σ pointsⱼ·exp(−2πijk/size), for k below size/2. It overwrites the points."""
    cdef Py_ssize_t j, half = plan.size // 2
    cdef double* row = plan.spare
    for j in range(half):
        row[j], row[half + j] = points[2 * j], points[2 * j + 1]
    row = complex_transform(plan, row, points)
    untangle(spectrum, spectrum + half, row, row + half, plan.cosines, plan.sines, half, 1.0)
    spectrum[0], spectrum[half] = 2 * (row[0] + row[half]), 0.0


cdef inline void to_points(const Transform* plan, double* points, double* spectrum) noexcept nogil:
    """Σ spectrumₖ·exp(2πijk/size) over k of either sign. It overwrites the spectrum."""
    cdef Py_ssize_t j, half = plan.size // 2
    cdef double* row = plan.spare
    # Exchanging the real and the imaginary parts, before and after, inverts the transform.
    untangle(row + half, row, spectrum, spectrum + half, plan.cosines, plan.sines, half, -1.0)
    row[0] = row[half] = spectrum[0]
    row = complex_transform(plan, row, spectrum)
    for j in range(half):
        points[2 * j], points[2 * j + 1] = row[half + j], row[j]
