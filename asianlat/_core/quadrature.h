/* The inner loop of a banded product, whose totals compilers do not keep in registers by themselves. */
#ifndef ASIANLAT_QUADRATURE_H
#define ASIANLAT_QUADRATURE_H

#include <stddef.h>

/* out[c][k] = the sum over j of weights[j][k] * values[c][j], for 4 columns c and 8 rows k. */
#define ASIANLAT_MIX(WIDTH) { \
    ASIANLAT_VECTOR(WIDTH); \
    vector totals[4][8 / WIDTH] = {0}; \
    for (ptrdiff_t j = 0; j < count; j++) \
        for (int c = 0; c < 4; c++) \
            for (int k = 0; k < 8 / WIDTH; k++) \
                totals[c][k] += ((const vector *)(weights + 8 * j))[k] * values[c * rows + j]; \
    for (int c = 0; c < 4; c++) \
        for (int k = 0; k < 8 / WIDTH; k++) ((vector *)(out + c * out_rows))[k] = totals[c][k]; \
}

static inline void asianlat_mix(
    int path, double *out, ptrdiff_t out_rows, const double *values, ptrdiff_t rows, const double *weights,
    ptrdiff_t count
) {
#ifdef __GNUC__
#define ASIANLAT_VECTOR(WIDTH) typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias))
    switch (path) {
    case 2: ASIANLAT_MIX(8) break;
    case 1: ASIANLAT_MIX(4) break;
    default: ASIANLAT_MIX(2)
    }
#else
#define ASIANLAT_VECTOR(WIDTH) typedef double vector
    ASIANLAT_MIX(1)
#endif
}

#endif
