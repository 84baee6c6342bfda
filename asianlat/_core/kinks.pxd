# The trapezoid rule loses its accuracy at a kink. The Euler–Maclaurin formula says by how much.


cdef inline void correct_kink(double* values, const double* gaps) noexcept nogil:
    """Adjusts four values, so that their sum against any smooth weight allows for a kink in their middle.

    The values are those of f + max(gap, 0), at −1, 0, 1 and 2. The gap rises through zero between 0 and 1.
    """
    cdef double cube = (gaps[3] - gaps[0]) / 6 + (gaps[1] - gaps[2]) / 2
    cdef double square = (gaps[0] + gaps[2]) / 2 - gaps[1]
    cdef double rise = gaps[2] - gaps[1]
    if not rise > 0:
        return
    cdef double linear = rise - square - cube
    cdef double t = -gaps[1] / rise, slope
    cdef int _
    for _ in range(2):  # Newton's method, held in check where the cubic is nearly flat
        slope = max(linear + t * (2 * square + 3 * cube * t), rise / 4)
        t = min(max(t - (gaps[1] + t * (linear + t * (square + t * cube))) / slope, 0.0), 1.0)
    # The gap's derivatives at the root, and Bernoulli's polynomials Bₙ(1 − t)/n!
    cdef double d1 = linear + t * (2 * square + 3 * cube * t), d2 = 2 * square + 6 * cube * t, d3 = 6 * cube
    cdef double q = t * (t - 1), odd = q * (0.5 - t)
    cdef double b2 = q / 2 + 1 / 12.0, b3 = odd * (1 / 6.0)
    cdef double b4 = (q * q - 1 / 30.0) * (1 / 24.0), b5 = odd * (q - 1 / 3.0) * (1 / 120.0)
    # What the sum lacks, per unit of the weight and of its first three derivatives there
    cdef double c0 = b2 * d1 + b3 * d2 + b4 * d3, c1 = 2 * b3 * d1 + 3 * b4 * d2 + 4 * b5 * d3
    cdef double c2 = 3 * b4 * d1 + 6 * b5 * d2, c3 = 4 * b5 * d1
    # The same for the weights x, x² and x³, which Lagrange's cubics then share among the four points
    cdef double m1 = c0 * t + c1
    cdef double m2 = (m1 + c1) * t + 2 * c2
    cdef double m3 = ((m1 + 2 * c1) * t + 6 * c2) * t + 6 * c3
    values[0] += (3 * m2 - 2 * m1 - m3) * (1 / 6.0)
    values[1] += c0 - m2 + (m3 - m1) / 2
    values[2] += m1 + (m2 - m3) / 2
    values[3] += (m3 - m1) * (1 / 6.0)
