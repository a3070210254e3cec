/* Fuses the gyro and the accelerometer.
 *
 * Their residuals are averaged over whole turns of the rotors, which cancels vibration at every
 * harmonic. Since the model's prediction is averaged alike, that delays no motion that it knows of. */
#pragma once
#include "motion.h"

static const double GYRO_WINDOW_S = 0.006, ACCELEROMETER_WINDOW_S = 0.012, LONGEST_TURN_S = 0.04;
static const double LEAK = 0.05; /* the share of the vibration that outlasts the averaging */

/* No driver stamps a pose before it was taken. So where the poses seem a little early, it is the
 * gyro that is late. */
static double learned_gyro_delay(const Filter *f) {
    const double offset = f->shared.state[STAMP_OFFSET], most = f->shared.gyro_delay->most;
    return clamp(fmin(offset, fmax(2 * most - offset, 0)), f->shared.gyro_delay->least, most);
}

static double imu_time(const Filter *f, double stamp) { return stamp - f->shared.gyro_delay->given - learned_gyro_delay(f); }

static double whole_turns(const Filter *f, double at_least) {
    double speed = 1e-9;
    for (int i = 0; i < ROTORS; i++) speed += fabs(f->shared.state[SPEEDS + i]) / ROTORS;
    const double turn = 2 * M_PI / speed;
    return turn > LONGEST_TURN_S ? at_least : turn * ceil(at_least / turn);
}

static void add_to_window(Window *w, const double *residual, double weight, double share) {
    w->weight += weight, w->count += share, w->left -= weight;
    for (int i = 0; i < 3; i++) w->sum[i] += weight * residual[i], w->squares += weight * residual[i] * residual[i] / 3;
}

/* Returns 0 until a window is full; then the variance of its mean, which is in `w->last`. */
static double average(Filter *f, Window *w, double stamp, const double *residual, double length, double noise) {
    const double dt = clamp(stamp - w->stamp, 1e-4, 0.02);
    w->stamp = stamp;
    if (dt < w->left) {
        add_to_window(w, residual, dt, 1);
        return 0;
    }
    /* A sample that straddles two windows is shared, unless samples are as long as windows. */
    const double next = whole_turns(f, length), inside = dt > next / 2 ? dt : fmax(w->left, 1e-6);
    add_to_window(w, residual, inside, inside / dt);
    double change = 0, within = w->squares / w->weight;
    for (int i = 0; i < 3; i++) {
        const double mean = w->sum[i] / w->weight;
        change += (mean - w->last[i]) * (mean - w->last[i]) / 6, within -= mean * mean / 3;
        w->last[i] = mean, w->sum[i] = 0;
    }
    /* What is left of the vibration shows as scatter from one mean to the next. A knock does too. */
    const double variance = fmax(fmax(noise / fmax(w->count, 1), LEAK * LEAK * within), w->scatter);
    w->scatter += 0.05 * (fmin(change, 9 * variance) - w->scatter);
    w->weight = w->count = w->squares = 0, w->left = dt > next / 2 ? 0 : next;
    add_to_window(w, residual, dt - inside, 1 - inside / dt);
    return variance;
}

/* Returns 0, and changes nothing, if the sample is further than `gate` from the estimate. */
int filter_fuse_gyro(Filter *f, double stamp, double rate_x, double rate_y, double rate_z, double gate) {
    double x[NX], residual[3] = {rate_x, rate_y, rate_z};
    estimate_at(f, imu_time(f, stamp), x);
    for (int i = 0; i < 3; i++)
        if (fabs(residual[i] -= x[BODY_RATE + i] + x[GYRO_BIAS + i]) > gate) return 0;
    const double variance = average(f, &f->gyro, stamp, residual, GYRO_WINDOW_S, f->shared.sample_variance->gyro);
    if (!variance) return 1;
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        const short rate[] = {ERROR_OF(BODY_RATE) + i, ERROR_OF(GYRO_BIAS) + i};
        note_drift(f, 3 + i, fuse(f, 2, rate, (double[]){1, 1}, f->gyro.last[i], variance, INFINITY, error));
    }
    correct(f, error);
    return 1;
}

/* On the ground, and in flight if it is not `trusted`, this only fills `felt`. */
void filter_fuse_accelerometer(Filter *f, double stamp, double force_x, double force_y, double force_z, double trusted) {
    const Shared *s = &f->shared;
    Window *w = &f->accelerometer;
    double x[NX], expected[3], residual[3] = {force_x, force_y, force_z}, slope[SENSITIVITY_COUNT];
    estimate_at(f, imu_time(f, stamp), x);
    if (*s->airborne) accelerometer(x, s->constants, expected);
    else gravity_in_body(x + ATTITUDE, GRAVITY, expected);
    for (int i = 0; i < 3; i++) residual[i] -= expected[i];
    const double variance = average(f, w, stamp, residual, ACCELEROMETER_WINDOW_S, s->sample_variance->accelerometer);
    if (!variance) return;
    for (int i = 0; i < 3; i++) {
        s->felt->specific_force[i] += 0.3 * (expected[i] + w->last[i] - x[ACCELEROMETER_BIAS + i] - s->felt->specific_force[i]);
        s->felt->unexplained[i] += (*s->airborne ? 0.3 : 0.1) * (w->last[i] - s->felt->unexplained[i]);
    }
    if (!*s->airborne || !trusted) return;
    linearise_accelerometer(x, s->constants, slope);
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        const int first = SENSITIVITY_START[i], terms = SENSITIVITY_START[i + 1] - first;
        note_drift(f, i, fuse(f, terms, SENSITIVITY_ROW + first, slope + first, w->last[i], variance, 4, error));
    }
    correct(f, error);
}
