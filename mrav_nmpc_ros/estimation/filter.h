/* The memory of the Kalman filter, and its update by one scalar sample. */
#pragma once
#include "generated.h"
#include "quaternion.h"

/* Only the vehicle moves; the rest of the state is learned. */
enum { MOVING = ACTUATORS + NA, NE = NX - 1, E_VECTORS = VECTORS(NE) };
enum { HISTORY = 2048 }; /* half a second at the highest rates */

/* Where state i is in the error state. */
#define ERROR_OF(i) ((i) < ATTITUDE ? (i) : (i) - 1)

/* Arrays that Python owns; see kalman.py. */
typedef struct {
    const double *constants; /* the rotors' hover speeds come first */
    const double *airborne, *process_noise, *surprise_noise, *variance_limits, *lowest, *highest;
    const struct { double position, attitude, gyro, accelerometer, actuators[NA]; } *sample_variance;
    const struct { double given, least, most; } *gyro_delay;
    const double *sample;
    double *time, *state, *predicted, *residual;
    struct { double specific_force[3], unexplained[3]; } *felt;
} Shared;

typedef struct { double time, values[NA]; } Command;
typedef struct { double dt, change[MOVING]; } Step;

/* The residuals of an IMU's three axes since they were last fused; see imu.h. */
typedef struct { double stamp, left, weight, count, sum[3], squares, last[3], scatter; } Window;

typedef struct {
    lanes covariance[NE][E_VECTORS];
    Shared shared;
    Command commands[HISTORY];
    Step steps[HISTORY];
    unsigned long command_count, step_count;
    double unspread;             /* the time for which the covariance has yet to grow */
    double at_pose[NX], pose_age; /* of the pose that was compared last */
    double drift[6];             /* recent residuals in position and rate, in standard deviations */
    Window gyro, accelerometer;
} Filter;

static inline double *covariance(Filter *f, int i, int j) { return &AS_DOUBLES(f->covariance[i])[j]; }
static inline double clamp(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

/* A scalar sample sees a weighted sum of some errors. This adds what it tells to the `error` found
 * so far, and returns its residual in standard deviations. Beyond `trust` of those, it counts less. */
static double fuse(Filter *f, int terms, const short *index, const double *factor, double residual,
                   double variance, double trust, lanes *error) {
    lanes shared[E_VECTORS] = {0};
    for (int t = 0; t < terms; t++)
        for (int v = 0; v < E_VECTORS; v++) shared[v] += factor[t] * f->covariance[index[t]][v];
    for (int t = 0; t < terms; t++) {
        variance += factor[t] * AS_DOUBLES(shared)[index[t]];
        residual -= factor[t] * AS_DOUBLES(error)[index[t]];
    }
    const double deviations = residual / sqrt(variance);
    const double inverse = 1 / fmax(variance, residual * residual / (trust * trust));
    for (int v = 0; v < E_VECTORS; v++) error[v] += residual * inverse * shared[v];
    for (int row = 0; row < NE; row++)
        for (int v = 0; v < E_VECTORS; v++) f->covariance[row][v] -= AS_DOUBLES(shared)[row] * inverse * shared[v];
    return deviations;
}

static void correct(Filter *f, const lanes *error) {
    const Shared *s = &f->shared;
    turn(s->state + ATTITUDE, AS_DOUBLES(error) + ATTITUDE);
    for (int i = 0; i < NX; i++)
        if (i < ATTITUDE || i >= BODY_RATE)
            s->state[i] = clamp(s->state[i] + AS_DOUBLES(error)[ERROR_OF(i)], s->lowest[i], s->highest[i]);
}

/* Residuals that keep one sign mean that something has changed: a push, a payload, a gust. */
static void note_drift(Filter *f, int axis, double deviations) {
    f->drift[axis] += 0.2 * (clamp(deviations, -10, 10) - f->drift[axis]);
}
