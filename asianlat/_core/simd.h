/* What Cython cannot say: one function compiled for several instruction sets, vectors, and a double's bits. */
#ifndef ASIANLAT_SIMD_H
#define ASIANLAT_SIMD_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* On Windows, GCC does not align the stack for AVX. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
/* `flatten` inlines all that the function calls, so that its loops are compiled for the same target. */
#define ASIANLAT_PLAIN __attribute__((flatten))
#define ASIANLAT_AVX2 __attribute__((flatten, target("avx2,fma")))
#ifdef __clang__
#define ASIANLAT_AVX512 __attribute__((flatten, target("avx512f,avx512dq,avx512vl,fma"), min_vector_width(512)))
#else
#define ASIANLAT_AVX512 __attribute__((flatten, target("avx512f,avx512dq,avx512vl,fma,prefer-vector-width=512")))
#endif
static inline int asianlat_supported_path(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") ? 2 : 1;
}
#else
#define ASIANLAT_PLAIN
#define ASIANLAT_AVX2
#define ASIANLAT_AVX512
static inline int asianlat_supported_path(void) { return 0; }
#endif

/* The widest path that the processor has and ASIANLAT_SIMD allows: 0 plain, 1 AVX2, 2 AVX-512. */
static inline int asianlat_active_path(void) {
    const char *wanted = getenv("ASIANLAT_SIMD");
    int allowed = !wanted ? 2 : !strcmp(wanted, "plain") ? 0 : !strcmp(wanted, "avx2") ? 1 : 2;
    int supported = asianlat_supported_path();
    return allowed < supported ? allowed : supported;
}

static inline uint64_t asianlat_to_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
static inline double asianlat_from_bits(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* Loops over the weights lead * ratio^i * table[i], for a count that is a multiple of 8. Compilers do not
   vectorise the powers themselves, so these are written for vectors of each path's width. */
#ifdef __GNUC__
#define ASIANLAT_VECTOR(WIDTH) typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias))
#define ASIANLAT_FOR_PATH(LOOP) if (path == 2) LOOP(8) else if (path == 1) LOOP(4) else LOOP(2)
#else
#define ASIANLAT_VECTOR(WIDTH) typedef double vector
#define ASIANLAT_FOR_PATH(LOOP) LOOP(1)
#endif

#define ASIANLAT_AT(pointer) (*(vector *)(pointer))

/* Declares `powers`, the first WIDTH of them, and turns `ratio` into the factor to the next WIDTH. */
#define ASIANLAT_POWERS(WIDTH) \
    ASIANLAT_VECTOR(WIDTH); \
    static const double bits[3][8] = {{0, 1, 0, 1, 0, 1, 0, 1}, {0, 0, 1, 1, 0, 0, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}}; \
    vector zero = {0}, powers = lead - zero; \
    for (int bit = 0; 1 << bit < WIDTH; bit++, ratio *= ratio) \
        powers *= ASIANLAT_AT(bits[bit]) * ratio + (1 - ASIANLAT_AT(bits[bit]))

#define ASIANLAT_ADD(WIDTH) \
    for (ptrdiff_t j = 0; j < points; j++) { \
        double lead = leads[j], ratio = ratios[j]; \
        const double *own = table - ((long long)cells[j] & 7); \
        ASIANLAT_POWERS(WIDTH); \
        for (ptrdiff_t i = 0; i < count; i += WIDTH, powers *= ratio) \
            ASIANLAT_AT(out + i) += powers * ASIANLAT_AT(own + i); \
    }

/* The same for a count that is known, with the sums in registers. */
#define ASIANLAT_ADD_FEW(WIDTH, COUNT) { \
    ASIANLAT_VECTOR(WIDTH); \
    vector sums[COUNT / WIDTH]; \
    for (int i = 0; i < COUNT / WIDTH; i++) sums[i] = ASIANLAT_AT(out + i * WIDTH); \
    for (ptrdiff_t j = 0; j < points; j++) { \
        double lead = leads[j], ratio = ratios[j]; \
        const double *own = table - ((long long)cells[j] & 7); \
        ASIANLAT_POWERS(WIDTH); \
        for (int i = 0; i < COUNT / WIDTH; i++, powers *= ratio) sums[i] += powers * ASIANLAT_AT(own + i * WIDTH); \
    } \
    for (int i = 0; i < COUNT / WIDTH; i++) ASIANLAT_AT(out + i * WIDTH) = sums[i]; \
}

#define ASIANLAT_ADD_ANY(WIDTH) { \
    if (count == 24) ASIANLAT_ADD_FEW(WIDTH, 24) \
    else if (count == 32) ASIANLAT_ADD_FEW(WIDTH, 32) \
    else ASIANLAT_ADD(WIDTH) \
}

#define ASIANLAT_DOT(WIDTH) { \
    ASIANLAT_POWERS(WIDTH); \
    union { vector whole; double lanes[WIDTH]; } first = {zero}, second = {zero}; \
    for (ptrdiff_t i = 0; i < count; i += WIDTH, powers *= ratio) { \
        vector weights = powers * ASIANLAT_AT(table + i); \
        first.whole += weights * ASIANLAT_AT(a + i); \
        second.whole += weights * ASIANLAT_AT(b + i); \
    } \
    for (int half = WIDTH / 2; half > 0; half /= 2) \
        for (int lane = 0; lane < half; lane++) { \
            first.lanes[lane] += first.lanes[lane + half]; \
            second.lanes[lane] += second.lanes[lane + half]; \
        } \
    *a_sum = first.lanes[0]; \
    *b_sum = second.lanes[0]; \
}

#define ASIANLAT_ADD_SCALED(WIDTH) { \
    ASIANLAT_VECTOR(WIDTH); \
    for (ptrdiff_t i = 0; i < count; i += WIDTH) ASIANLAT_AT(out + i) += scale * ASIANLAT_AT(row + i); \
}

/* For a small count that is a multiple of 4. Compilers unroll such a loop, and then leave it scalar. */
static inline void asianlat_add_scaled(int path, double *out, const double *row, ptrdiff_t count, double scale) {
    path = path > 0;
    ASIANLAT_FOR_PATH(ASIANLAT_ADD_SCALED)
}

/* Adds to `out` the weights of several points. Each one's table starts as far back as its cell lies past a
   multiple of 8. */
static inline void asianlat_add_powers(
    int path, double *out, const double *table, ptrdiff_t count, const double *cells, const double *leads,
    const double *ratios, ptrdiff_t points
) {
    ASIANLAT_FOR_PATH(ASIANLAT_ADD_ANY)
}

/* The weighted sums of `a` and of `b`. */
static inline void asianlat_dot_powers(
    int path, double *a_sum, double *b_sum, const double *a, const double *b, const double *table,
    ptrdiff_t count, double lead, double ratio
) {
    ASIANLAT_FOR_PATH(ASIANLAT_DOT)
}

#endif
