/* Four or eight doubles at once. GCC and Clang turn this into AVX, SSE or NEON, whichever the CPU has. */
#pragma once
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __AVX512F__
enum { LANES = 8 };
#define FOR_LANES(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
#else
enum { LANES = 4 };
#define FOR_LANES(f) {f(0), f(1), f(2), f(3)}
#endif
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), may_alias));

/* How many vectors hold n doubles. */
#define VECTORS(n) (((n) + LANES - 1) / LANES)
#define AS_DOUBLES(vectors) ((double *)(vectors))

/* Unrolling a loop over a constant sparsity pattern turns the pattern into straight code. */
#define UNROLL _Pragma("GCC unroll 64")
/* Compile time grows with the square of such a stretch, so the loops beside it stay loops. */
#define NO_UNROLL _Pragma("GCC unroll 1")

static inline lanes splat(double x) { return x - (lanes){0}; }

static inline double sign(double x) { return (x > 0) - (x < 0); }

#define EACH_LANE(f)                                         \
    static inline lanes lanes_##f(lanes x) {                 \
        UNROLL for (int i = 0; i < LANES; i++) x[i] = f(x[i]); \
        return x;                                            \
    }
EACH_LANE(sqrt)
EACH_LANE(sin)
EACH_LANE(cos)
EACH_LANE(fabs)
EACH_LANE(sign)

static inline lanes lanes_atan2(lanes y, lanes x) {
    for (int i = 0; i < LANES; i++) y[i] = atan2(y[i], x[i]);
    return y;
}

/* The sum of the vectors, each times its weight. Two sums at once hide the adder's latency. */
static inline lanes combine(const double *weights, const lanes *vectors, int count) {
    lanes even = {0}, odd = {0};
    for (int i = 0; i + 1 < count; i += 2) even += weights[i] * vectors[i], odd += weights[i + 1] * vectors[i + 1];
    return count % 2 ? even + odd + weights[count - 1] * vectors[count - 1] : even + odd;
}

/* Zeroed memory that is aligned for vectors. */
static inline void *allocate(size_t count, size_t size) {
    size_t bytes = (count * size / 64 + 1) * 64;
    void *memory = aligned_alloc(64, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}
