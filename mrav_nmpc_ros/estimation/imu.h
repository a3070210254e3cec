/* Fuses the gyro and the accelerometer.
 *
 * Their residuals are averaged over whole turns of the rotors, which cancels vibration at every
 * harmonic. Since the model's prediction is averaged alike, that delays no motion that it knows of. */
#pragma once
#include "motion.h"

static const double GYRO_WINDOW_S = 0.006, ACCELEROMETER_WINDOW_S = 0.012, LONGEST_TURN_S = 0.04;
static const double SLOW_HZ = 8, CLEAR_M_S2 = 1.5;
static const double UNSEEN_RAD_S = 1;  /* per √s: how a rate may wander while its axis is saturated */
static const double OFF_CENTRE_M = 0.02; /* in a spin, that much makes the accelerometer read far more */
/* One window counts towards the vibration's power by at most this many times what is known of it. On
 * a slow gyro, where most vibration is aliased, a knock must not pass for it. The gyro would then be
 * doubted just when it is needed. */
static const double SURGE = 100, SLOW_GYRO_SURGE = 3, SLOW_GYRO_S = 0.006;
static const double LEAK = 0.02; /* the share of the vibration that outlasts the averaging */

/* No driver stamps a pose before it was taken. So where the poses seem a little early, it is the
 * gyro that is late. A little the other way is noise, which must not move the position either. */
static double learned_gyro_delay(const Filter *f) {
    const double offset = f->shared.state[STAMP_OFFSET], most = f->shared.times->most_learned_gyro_delay;
    return clamp(fmin(offset, fmax(2 * most - offset, 0)), -0.002, most);
}

static double imu_time(const Filter *f, double stamp) { return stamp - f->shared.times->gyro_delay - learned_gyro_delay(f); }

static double whole_turns(const Filter *f, double at_least) {
    double speed = 1e-9;
    for (int i = 0; i < ROTORS; i++) speed += fabs(f->shared.state[SPEEDS + i]) / ROTORS;
    const double turn = 2 * M_PI / speed;
    return turn > LONGEST_TURN_S ? at_least : turn * ceil(at_least / turn);
}

/* The share of the rotors whose vibration, sampled every `dt`, may look like slow motion. */
static double aliased_share(const Filter *f, double dt) {
    double share = 0;
    for (int i = 0; i < ROTORS; i++)
        for (int harmonic = 1; harmonic <= 2; harmonic++) {
            const double hz = harmonic * fabs(f->shared.state[SPEEDS + i]) / (2 * M_PI), folds = round(hz * dt);
            const double apart = fmax(fabs(hz - folds / dt) - 0.04 * hz, 0) / SLOW_HZ; /* the speed is in doubt */
            if (folds > 0) share += 1 / (1 + apart * apart * apart * apart) / (ROTORS * harmonic * harmonic);
        }
    return share;
}

static void add(Sums *sums, const double *residual, double weight) {
    sums->weight += weight;
    for (int i = 0; i < 3; i++) sums->sum[i] += weight * residual[i], sums->squares += weight * residual[i] * residual[i] / 3;
}

/* Returns 0 until a window closes; then the variance of its `mean`. Each is a triangle, which rises
 * for one length and falls for another. Slow samples are taken one by one. */
static double average(Filter *f, Windows *w, double stamp, const double *residual, double at_least, double noise, double wariness,
                      double surge) {
    const double dt = clamp(stamp - w->stamp, 1e-4, 1);
    w->period += 0.05 * (fmin(dt, 0.05) - w->period);
    const int is_slow = dt > 0.6 * w->length;
    w->stamp = stamp, w->phase += is_slow ? 0 : dt / w->length;
    if (is_slow) add(&w->closing, residual, 1);
    double variance = 0;
    if (is_slow || w->phase >= 1) {
        const Sums done = w->closed = w->closing;
        double change = 0, within = done.squares / done.weight;
        for (int i = 0; i < 3; i++) {
            const double mean = done.sum[i] / done.weight;
            change += (mean - w->mean[i]) * (mean - w->mean[i]) / 6, within -= mean * mean / 3;
            w->mean[i] = mean;
        }
        /* What is left of the vibration shows as scatter from one mean to the next. A knock does too. */
        variance = fmax(fmax(noise / fmax(done.weight, 1), LEAK * LEAK * within), w->scatter);
        w->scatter += 0.05 * (fmin(change, 9 * variance) - w->scatter);
        /* Vibration that is aliased to a few hertz does not, and it lasts for many samples. */
        w->power += 0.01 * (fmin(done.squares / done.weight, surge * (w->power + noise)) - w->power);
        variance += wariness * aliased_share(f, w->period) * w->power / fmax(done.weight, 1);
        w->closing = w->opening, w->opening = (Sums){0};
        w->phase = is_slow ? 0 : w->phase - 1, w->length = whole_turns(f, at_least);
    }
    if (!is_slow) add(&w->closing, residual, 1 - w->phase), add(&w->opening, residual, w->phase);
    return variance;
}

/* Returns 0, and changes nothing, if the sample is further than `gate` from the estimate.
 * An axis that is saturated is NaN. */
int filter_fuse_gyro(Filter *f, double stamp, double rate_x, double rate_y, double rate_z, double gate) {
    double x[NX], residual[3] = {rate_x, rate_y, rate_z};
    estimate_at(f, imu_time(f, stamp), x);
    for (int i = 0; i < 3; i++)
        if (fabs(residual[i] -= x[BODY_RATE + i] + x[GYRO_BIAS + i]) > gate) return 0;
    for (int i = 0; i < 3; i++)
        if (isnan(residual[i])) {
            residual[i] = 0, f->saturated_at[i] = stamp;
            *covariance(f, ERROR_OF(BODY_RATE) + i, ERROR_OF(BODY_RATE) + i) += f->gyro.period * UNSEEN_RAD_S * UNSEEN_RAD_S;
        } else {
            f->corrected[3 + i] += residual[i] - f->gyro_residual[i], f->gyro_residual[i] = residual[i];
        }
    follow_residual(f, stamp);
    const double surge = f->gyro.period > SLOW_GYRO_S ? SLOW_GYRO_SURGE : SURGE;
    const double variance = average(f, &f->gyro, stamp, residual, GYRO_WINDOW_S, f->shared.sample_variance->gyro, 3, surge);
    if (!variance) return 1;
    /* Doubt that a knock has only just raised has not acted on the past. Taken so, it would be
     * corrected the wrong way. */
    const double weight = f->gyro.closed.weight * (1 + f->noise_scales[TURNED]);
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        if (fabs(stamp - f->saturated_at[i]) <= 2 * f->gyro.length) continue;
        /* The mean is of the past: it sees the rate's error, less what other errors have added since. */
        const int row = ERROR_OF(BODY_RATE) + i, first = TRANSITION_START[row], terms = TRANSITION_START[row + 1] - first;
        short index[NE + 1];
        double factor[NE + 1];
        for (int t = 0; t < terms; t++) {
            index[t] = TRANSITION_ROW[first + t];
            factor[t] = index[t] == row ? 1 : -f->gyro.closed.since[first + t] / weight;
        }
        index[terms] = ERROR_OF(GYRO_BIAS) + i, factor[terms] = 1;
        f->shared.innovations->gyro[i] = fuse(f, terms + 1, index, factor, f->gyro.mean[i], variance, INFINITY, error);
        note_drift(f, 3 + i, f->shared.innovations->gyro[i]);
    }
    /* With nothing to check it, any torque that the model lacks would pass for an airspeed. */
    if (!is_sighted(f)) memset(error, 0, ATTITUDE * sizeof(double));
    correct(f, error);
    return 1;
}

/* On the ground, and in flight if it is not `trusted`, this only fills `felt`. */
void filter_fuse_accelerometer(Filter *f, double stamp, double force_x, double force_y, double force_z, double trusted) {
    const Shared *s = &f->shared;
    Windows *w = &f->accelerometer;
    double x[NX], expected[3], residual[3] = {force_x, force_y, force_z};
    estimate_at(f, imu_time(f, stamp), x);
    if (*s->airborne) accelerometer(x, s->constants, expected);
    else gravity_in_body(x + ATTITUDE, GRAVITY, expected);
    for (int i = 0; i < 3; i++) residual[i] -= expected[i];
    const double variance = average(f, w, stamp, residual, ACCELEROMETER_WINDOW_S, s->sample_variance->accelerometer, 50, SURGE);
    if (!variance) return;
    for (int i = 0; i < 3; i++) {
        s->felt->specific_force[i] += 0.3 * (expected[i] + w->mean[i] - x[ACCELEROMETER_BIAS + i] - s->felt->specific_force[i]);
        s->felt->unexplained[i] += (*s->airborne ? 0.3 : 0.1) * (w->mean[i] - s->felt->unexplained[i]);
    }
    s->felt->noise += 0.02 * (fmin(sqrt(variance), 10) - s->felt->noise);
    for (int i = 0; i < 3; i++) s->innovations->accelerometer[i] = (Innovation){w->mean[i], variance};
    if (!*s->airborne || !trusted) return;
    const double flung = OFF_CENTRE_M * squared(x + BODY_RATE), spoilt = variance + flung * flung;
    if (spoilt < CLEAR_M_S2 * CLEAR_M_S2) f->sighted_at = f->promptly_at = *s->time;
    linearise_accelerometer(steadied(f, x, x), s->constants, f->sensitivity);
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        const int first = SENSITIVITY_START[i], terms = SENSITIVITY_START[i + 1] - first;
        s->innovations->accelerometer[i] = fuse(f, terms, SENSITIVITY_ROW + first, f->sensitivity + first, w->mean[i], spoilt, 4, error);
        note_drift(f, i, s->innovations->accelerometer[i]);
    }
    correct(f, error);
}
