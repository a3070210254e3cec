#pragma once
#include "generated.h"

typedef struct { double x, y, z; } Vector;

static inline Vector add(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline Vector times(double k, Vector a) { return (Vector){k * a.x, k * a.y, k * a.z}; }
static inline double inner(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline Vector cross(Vector a, Vector b) { return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }

/* By the quaternion q: from the body to the world if `way` is 1, and back if it is -1. */
static inline Vector rotate(const double *q, double way, Vector a) {
    const Vector axis = {way * q[1], way * q[2], way * q[3]}, twice = times(2, cross(axis, a));
    return add(add(a, times(q[0], twice)), cross(axis, twice));
}
