/* Four doubles at once. GCC and Clang turn this into AVX, SSE or NEON, whichever the CPU has. */
#pragma once
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LANES = 4 };
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), may_alias));

/* How many vectors hold n doubles. */
#define VECTORS(n) (((n) + LANES - 1) / LANES)
#define AS_DOUBLES(vectors) ((double *)(vectors))

/* Unrolling a loop over a constant sparsity pattern turns the pattern into straight code. */
#define UNROLL _Pragma("GCC unroll 64")
/* Compile time grows with the square of such a stretch, so the loops beside it stay loops. */
#define NO_UNROLL _Pragma("GCC unroll 1")

static inline lanes splat(double x) { return (lanes){x, x, x, x}; }

static inline double sign(double x) { return (x > 0) - (x < 0); }

#define EACH_LANE(f) \
    static inline lanes lanes_##f(lanes x) { return (lanes){f(x[0]), f(x[1]), f(x[2]), f(x[3])}; }
EACH_LANE(sqrt)
EACH_LANE(sin)
EACH_LANE(cos)
EACH_LANE(fabs)
EACH_LANE(sign)

static inline lanes lanes_atan2(lanes y, lanes x) {
    return (lanes){atan2(y[0], x[0]), atan2(y[1], x[1]), atan2(y[2], x[2]), atan2(y[3], x[3])};
}

/* Of arrays that need not be aligned. */
static inline double dot(const double *a, const double *b, int length) {
    lanes sums = {0}, x, y;
    int i = 0;
    for (; i + LANES <= length; i += LANES) {
        memcpy(&x, a + i, sizeof x);
        memcpy(&y, b + i, sizeof y);
        sums += x * y;
    }
    double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; i < length; i++) sum += a[i] * b[i];
    return sum;
}

/* Zeroed memory that is aligned for vectors. */
static inline void *allocate(size_t count, size_t size) {
    size_t bytes = (count * size / 64 + 1) * 64;
    void *memory = aligned_alloc(64, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}
