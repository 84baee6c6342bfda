/* What Cython cannot say: one function compiled for several instruction sets, vectors, and a double's bits. */
#ifndef ASIANLAT_SIMD_H
#define ASIANLAT_SIMD_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__) && defined(__x86_64__)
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

/* out[i] += lead * ratio^i * table[i], for a count that is a multiple of 8. Compilers do not vectorise the
   powers themselves, so this is written for vectors of each path's width. */
#ifdef __GNUC__
#define ASIANLAT_ADD_POWERS(WIDTH) { \
    typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias)); \
    static const double bits[3][8] = {{0, 1, 0, 1, 0, 1, 0, 1}, {0, 0, 1, 1, 0, 0, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}}; \
    vector powers = lead - (vector){0}; \
    for (int b = 0; 1 << b < WIDTH; b++, ratio *= ratio) { \
        vector bit = *(const vector *)bits[b]; \
        powers *= bit * ratio + (1 - bit); \
    } \
    for (ptrdiff_t i = 0; i < count; i += WIDTH, powers *= ratio) \
        *(vector *)(out + i) += powers * *(const vector *)(table + i); \
}
#else
#define ASIANLAT_ADD_POWERS(WIDTH) for (ptrdiff_t i = 0; i < count; i++, lead *= ratio) out[i] += lead * table[i];
#endif

static inline void asianlat_add_powers(
    int path, double *out, const double *table, ptrdiff_t count, double lead, double ratio
) {
    switch (path) {
    case 2: ASIANLAT_ADD_POWERS(8) break;
    case 1: ASIANLAT_ADD_POWERS(4) break;
    default: ASIANLAT_ADD_POWERS(2)
    }
}

#endif
