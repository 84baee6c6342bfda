/* A matrix times a batch of 16 vectors. Compilers do not keep the sums in registers unless told to. */
#ifndef ASIANLAT_LANES_H
#define ASIANLAT_LANES_H

#include "simd.h"

#define ASIANLAT_LANES 16

/* Inlined in a large function, the inner loop loses its registers and most of its speed. */
#ifdef __GNUC__
#define ASIANLAT_APART __attribute__((noinline, unused))
#define ASIANLAT_WIDTH(WIDTH) WIDTH
#else
#define ASIANLAT_APART
#define ASIANLAT_WIDTH(WIDTH) 1
#endif

/* Two rows at a time, so that enough sums are under way to hide the latency of each. */
#define ASIANLAT_MULTIPLY(NAME, TARGET, WIDTH) \
static ASIANLAT_APART TARGET void NAME( \
    double *out, const double *matrix, ptrdiff_t rows, ptrdiff_t stride, const double *batch, \
    const int *columns, ptrdiff_t count \
) { \
    ASIANLAT_VECTOR(WIDTH); \
    enum { PARTS = ASIANLAT_LANES / WIDTH }; \
    for (ptrdiff_t row = 0; row < rows; row += 2) { \
        ptrdiff_t next = row + 1 < rows ? row + 1 : row; \
        const double *upper = matrix + row * stride, *lower = matrix + next * stride; \
        vector zero = {0}, first[PARTS], second[PARTS]; \
        for (int part = 0; part < PARTS; part++) first[part] = second[part] = zero; \
        for (ptrdiff_t k = 0; k < count; k++) { \
            ptrdiff_t column = columns ? columns[k] : k; \
            for (int part = 0; part < PARTS; part++) { \
                vector x = ASIANLAT_AT(batch + column * ASIANLAT_LANES + part * WIDTH); \
                first[part] += upper[column] * x; \
                second[part] += lower[column] * x; \
            } \
        } \
        for (int part = 0; part < PARTS; part++) { \
            ASIANLAT_AT(out + row * ASIANLAT_LANES + part * WIDTH) = first[part]; \
            ASIANLAT_AT(out + next * ASIANLAT_LANES + part * WIDTH) = second[part]; \
        } \
    } \
}

ASIANLAT_MULTIPLY(asianlat_multiply_plain, ASIANLAT_PLAIN, ASIANLAT_WIDTH(2))
ASIANLAT_MULTIPLY(asianlat_multiply_avx2, ASIANLAT_AVX2, ASIANLAT_WIDTH(4))
ASIANLAT_MULTIPLY(asianlat_multiply_avx512, ASIANLAT_AVX512, ASIANLAT_WIDTH(8))

/* out[row][lane] = sum of matrix[row][column] * batch[column][lane] over the `count` columns that are listed,
   or over the first `count` if `columns` is NULL. */
static inline void asianlat_multiply(
    int path, double *out, const double *matrix, ptrdiff_t rows, ptrdiff_t stride, const double *batch,
    const int *columns, ptrdiff_t count
) {
    if (path == 2) asianlat_multiply_avx512(out, matrix, rows, stride, batch, columns, count);
    else if (path == 1) asianlat_multiply_avx2(out, matrix, rows, stride, batch, columns, count);
    else asianlat_multiply_plain(out, matrix, rows, stride, batch, columns, count);
}

#endif
