# Run-time choice of the instruction set, and an exp and a log without branches or calls, so that the loops
# around them vectorise. A kernel declares three one-line wrappers of its worker, with the return types
# below, and calls the one that active_path() names.

from libc.stdint cimport uint64_t


cdef extern from "simd.h" nogil:
    ctypedef void plain_void "ASIANLAT_PLAIN void"
    ctypedef void avx2_void "ASIANLAT_AVX2 void"
    ctypedef void avx512_void "ASIANLAT_AVX512 void"
    ctypedef double* Out "double* __restrict"  # overlaps no other argument
    ctypedef const double* In "const double* __restrict"
    int active_path "asianlat_active_path"()
    void add_scaled "asianlat_add_scaled"(
        int path, double* out, const double* row, Py_ssize_t count, double scale
    )
    void add_powers "asianlat_add_powers"(
        int path, double* out, const double* table, Py_ssize_t count, const double* cells,
        const double* leads, const double* ratios, Py_ssize_t points,
    )
    void dot_powers "asianlat_dot_powers"(
        int path, double* a_sum, double* b_sum, const double* a, const double* b, const double* table,
        Py_ssize_t count, double lead, double ratio,
    )
    uint64_t to_bits "asianlat_to_bits"(double)
    double from_bits "asianlat_from_bits"(uint64_t)


cdef inline double nearest_whole(double x) noexcept nogil:
    """Rounds |x| < 2⁵¹. The sum has no bits left for a fraction."""
    cdef double shifted = x + 6755399441055744.0
    return shifted - 6755399441055744.0


cdef inline double vector_exp(double x) noexcept nogil:
    """exp(x) to about an ulp for |x| up to 708. Beyond that it stays constant."""
    x = x if x > -708.0 else -708.0
    return moderate_exp(x if x < 708.0 else 708.0)


cdef inline double moderate_exp(double x) noexcept nogil:
    """The same for an x that is known to lie in that range."""
    cdef double shifted = x * 1.4426950408889634 + 6755399441055744.0  # its low bits hold k
    cdef double k = shifted - 6755399441055744.0
    cdef double r = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10  # log 2 in two parts
    cdef double r2 = r * r
    # Taylor's series from r², as even and odd halves that the processor can work on at once
    cdef double even = 1 / 2.0 + r2 * (1 / 24.0 + r2 * (1 / 720.0 + r2 * (
        1 / 40320.0 + r2 * (1 / 3628800.0 + r2 * (1 / 479001600.0)))))
    cdef double odd = 1 / 6.0 + r2 * (1 / 120.0 + r2 * (1 / 5040.0 + r2 * (
        1 / 362880.0 + r2 * (1 / 39916800.0 + r2 * (1 / 6227020800.0)))))
    return (1.0 + (r + r2 * (even + r * odd))) * from_bits((to_bits(shifted) + 1023) << 52)


cdef inline double vector_log(double y) noexcept nogil:
    """log(y) to about an ulp, for a positive, normal y."""
    # y = 2ᵏ·m with m in [√½, √2), and log m = 2·atanh((m − 1)/(m + 1))
    cdef uint64_t bits = to_bits(y) + (0x3FF0000000000000ULL - 0x3FE6A09E667F3BCDULL)
    cdef double k = from_bits(0x4330000000000000ULL | (bits >> 52)) - (4503599627370496.0 + 1023.0)
    cdef double f = from_bits((bits & 0x000FFFFFFFFFFFFFULL) + 0x3FE6A09E667F3BCDULL) - 1.0
    cdef double s = f / (2.0 + f)
    cdef double z = s * s
    cdef double w = z * z
    cdef double series = z * (2 / 3.0 + w * (2 / 7.0 + w * (2 / 11.0 + w * (2 / 15.0 + w * (2 / 19.0)))))
    series += w * (2 / 5.0 + w * (2 / 9.0 + w * (2 / 13.0 + w * (2 / 17.0 + w * (2 / 21.0)))))
    return k * 0.6931471803691238 + (f - (s * (f - series) - k * 1.9082149292705877e-10))
