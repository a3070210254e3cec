/* The memory of the Kalman filter, and its update by one scalar sample. */
#pragma once
#include "generated.h"
#include "quaternion.h"

/* Only the vehicle moves; the rest of the state is learned. */
enum { MOVING = ACTUATORS + NA, NE = NX - 1, E_VECTORS = VECTORS(NE) };
enum { HISTORY = 2048 }; /* half a second at the highest rates */
enum { PUSHED, TURNED, WINDY, FAST, NOISE_SCALES }; /* what makes the model less sure; see tuning.py */

/* Where state i is in the error state. */
#define ERROR_OF(i) ((i) < ATTITUDE ? (i) : (i) - 1)

/* A sample less its prediction, and the variance that the filter expects of that. */
typedef struct { double value, variance; } Innovation;

/* Arrays that Python owns; see kalman.py. */
typedef struct {
    const double *constants; /* the rotors' hover speeds come first */
    const double *airborne, *process_noise, *adaptive_noise, *variance_limits, *lowest, *highest;
    const struct { double position, attitude, gyro, accelerometer, actuators[NA]; } *sample_variance;
    const struct { double gyro_delay, most_learned_gyro_delay, release, residual; } *times;
    const double *sample;
    double *time, *state, *predicted, *residual;
    struct { double specific_force[3], unexplained[3], noise; } *felt;
    double *usual;
    struct { double smooth[6 + ROTORS], halfway[6 + ROTORS], explained[6 + ROTORS]; } *acceleration_residual; /* see residual.h */
    struct { Innovation pose[6], gyro[3], accelerometer[3], actuators[NA]; } *innovations;
    struct { double position[3], velocity[3], at_pose[3]; } *inertial; /* by the accelerometer alone; see pose.h */
} Shared;

typedef struct { double time, values[NA]; } Command;
typedef struct { double dt, change[MOVING], corrected_rate[3], inertial_velocity[3]; } Step;

/* The residuals of an IMU's three axes, in two overlapping windows; see imu.h. */
typedef struct {
    double weight, sum[3], squares;
    double since[TRANSITION_COUNT]; /* how the errors have changed the rate since those samples */
} Sums;
typedef struct { double stamp, period, length, phase, mean[3], scatter, power; Sums closed, closing, opening; } Windows;

typedef struct {
    lanes covariance[NE][E_VECTORS];
    Shared shared;
    Command commands[HISTORY];
    Step steps[HISTORY];
    unsigned long command_count, step_count;
    double unpropagated;             /* the time for which the covariance has yet to grow */
    double at_pose[NX], pose_age; /* of the pose that was compared last */
    double drift[6];             /* recent residuals in position and rate, in standard deviations */
    double pending_corrections[NE], released_at; /* those that the prediction has yet to take */
    double unrest;               /* a fading memory of being pushed or turned */
    double corrected[6], followed_to; /* what the model has missed of the velocity and the rate; see residual.h */
    double gyro_residual[3];       /* the last, less the corrections since */
    double saturated_at[3];        /* each axis of the gyro */
    double noise_scales[NOISE_SCALES], mean_wind[3];
    double sighted_at; /* when a sample last showed a force: a pose, or a clear accelerometer */
    double promptly_at; /* the same, but poses that are slow or late do not count */
    Windows gyro, accelerometer;
    double transition[TRANSITION_COUNT], transition_dt; /* the last */
    double sensitivity[SENSITIVITY_COUNT]; /* of the accelerometer, to the errors */
} Filter;

static inline double *covariance(Filter *f, int i, int j) { return &AS_DOUBLES(f->covariance[i])[j]; }
static inline Step *last_step(Filter *f) { return &f->steps[(f->step_count - 1) % HISTORY]; }
static inline double clamp(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

/* A scalar sample sees a weighted sum of some errors. This adds what it tells to the `error` found
 * so far. Beyond `trust` standard deviations, it counts less. */
static Innovation fuse(Filter *f, int terms, const short *index, const double *factor, double residual,
                       double variance, double trust, lanes *error) {
    lanes shared[E_VECTORS] = {0};
    for (int t = 0; t < terms; t++)
        for (int v = 0; v < E_VECTORS; v++) shared[v] += factor[t] * f->covariance[index[t]][v];
    for (int t = 0; t < terms; t++) {
        variance += factor[t] * AS_DOUBLES(shared)[index[t]];
        residual -= factor[t] * AS_DOUBLES(error)[index[t]];
    }
    const double inverse = 1 / fmax(variance, residual * residual / (trust * trust));
    for (int v = 0; v < E_VECTORS; v++) error[v] += residual * inverse * shared[v];
    for (int row = 0; row < NE; row++)
        for (int v = 0; v < E_VECTORS; v++) f->covariance[row][v] -= AS_DOUBLES(shared)[row] * inverse * shared[v];
    return (Innovation){residual, variance};
}

static void add_error(const Shared *s, double *x, const double *error, double sign) {
    turn(x + ATTITUDE, (double[]){sign * error[ATTITUDE], sign * error[ATTITUDE + 1], sign * error[ATTITUDE + 2]});
    for (int i = 0; i < ATTITUDE; i++) x[i] += sign * error[i];
    for (int i = BODY_RATE; i < NX; i++) x[i] = clamp(x[i] + sign * error[i - 1], s->lowest[i], s->highest[i]);
}

static void explain(Windows *w, int axis, double change) {
    w->closing.sum[axis] -= w->closing.weight * change, w->opening.sum[axis] -= w->opening.weight * change;
}

/* A quantity that is stopped at its bound takes with it those that it stands in for. */
static void keep_within_bounds(Filter *f, lanes *error) {
    const Shared *s = &f->shared;
    for (int i = MOVING; i < NX; i++) {
        const double value = s->state[i] + AS_DOUBLES(error)[i - 1], variance = *covariance(f, i - 1, i - 1);
        const double excess = value - clamp(value, s->lowest[i], s->highest[i]);
        if (excess != 0 && variance > 0)
            for (int v = 0; v < E_VECTORS; v++) error[v] -= excess / variance * f->covariance[i - 1][v];
    }
}

static void correct(Filter *f, lanes *error) {
    keep_within_bounds(f, error);
    const double *e = AS_DOUBLES(error);
    add_error(&f->shared, f->shared.state, e, 1);
    for (int i = 0; i < NE; i++) f->pending_corrections[i] += e[i];
    /* The residuals that wait in the windows are from before this correction. */
    for (int i = 0; i < 3; i++) {
        const double rate = e[ERROR_OF(BODY_RATE) + i] + e[ERROR_OF(GYRO_BIAS) + i];
        double force = 0;
        for (int t = SENSITIVITY_START[i]; t < SENSITIVITY_START[i + 1]; t++) force += f->sensitivity[t] * e[SENSITIVITY_ROW[t]];
        f->corrected[i] += e[VELOCITY + i], f->gyro_residual[i] -= rate;
        last_step(f)->corrected_rate[i] += e[ERROR_OF(BODY_RATE) + i];
        explain(&f->gyro, i, rate), explain(&f->accelerometer, i, force);
    }
}

/* Residuals that keep one sign mean that something has changed: a push, a payload, a gust. */
static void note_drift(Filter *f, int axis, Innovation innovation) {
    f->drift[axis] += 0.2 * (clamp(innovation.value / sqrt(innovation.variance), -10, 10) - f->drift[axis]);
}
