/* An error-state Kalman filter on the model of process.py.
 *
 * The filter stands at the time of its newest sample. A sample that is older is compared with the
 * estimate at its own stamp. */
#include "imu.h"

/* Fills `residual` with the position's and the attitude's, then the standard deviation of each. */
void filter_compare_pose(Filter *f, double stamp) {
    const Shared *s = &f->shared;
    double *x = f->at_pose, q[4];
    filter_coast(f, stamp);
    /* The pose may be from beyond the filter's time, which only its own stamp may move. */
    const double taken = stamp + s->state[STAMP_OFFSET] - learned_gyro_delay(f), ahead = fmax(taken - *s->time, 0);
    estimate_at(f, taken - ahead, x);
    /* A vehicle that hardly turns shows little of that offset. Until it is sure, it must not move
     * the position, where each millisecond is millimetres. */
    const double offset = taken - stamp, doubt = *covariance(f, ERROR_OF(STAMP_OFFSET), ERROR_OF(STAMP_OFFSET));
    const double shift = ahead - (offset * offset > 9 * doubt ? 0 : offset);
    for (int i = 0; i < 3; i++) x[POSITION + i] += shift * x[VELOCITY + i];
    turn(x + ATTITUDE, (double[]){ahead * x[BODY_RATE], ahead * x[BODY_RATE + 1], ahead * x[BODY_RATE + 2]});
    turn(x + ATTITUDE, x + MARKER_TURN);
    f->pose_age = *s->time - taken;
    multiply((double[]){x[ATTITUDE], -x[ATTITUDE + 1], -x[ATTITUDE + 2], -x[ATTITUDE + 3]}, s->sample + 3, q);
    double position = s->sample_variance->position, attitude = s->sample_variance->attitude;
    for (int i = 0; i < 3; i++) {
        s->residual[i] = s->sample[i] - x[POSITION + i];
        s->residual[3 + i] = copysign(2, q[0]) * q[1 + i];
        position += *covariance(f, i, i) / 3;
        attitude += *covariance(f, ATTITUDE + i, ATTITUDE + i) / 3;
    }
    for (int i = 0; i < 6; i++) s->innovations->pose[i] = (Innovation){s->residual[i], i < 3 ? position : attitude};
    s->residual[6] = sqrt(position);
    s->residual[7] = sqrt(attitude);
}

/* The error in the stamps is learned from the attitude, which the gyro measures too; in position
 * it would be confused with errors of the model. A slow rate is mostly noise, and tells nothing. */
static double turning(double rate) { return fabs(rate) > 0.05 ? rate : 0; }

/* What is common to the rotors' gains is the thrust scale's. Otherwise the two would drift apart. */
static void anchor_gains(Filter *f, lanes *error) {
    short index[ROTORS];
    double factor[ROTORS], excess = 0;
    for (int i = 0; i < ROTORS; i++) {
        const double gain = f->shared.state[GAINS + i];
        index[i] = ERROR_OF(GAINS) + i, factor[i] = gain > 0, excess += factor[i] * (gain - 1);
    }
    fuse(f, ROTORS, index, factor, -excess, 0.1, INFINITY, error);
}

/* Accepts the pose that was compared last. */
void filter_fuse_pose(Filter *f) {
    const Shared *s = &f->shared;
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        note_drift(f, i, fuse(f, 2, (short[]){i, VELOCITY + i}, (double[]){1, -f->pose_age},
                              s->residual[i], s->sample_variance->position, INFINITY, error));
        fuse(f, 3, (short[]){ATTITUDE + i, ERROR_OF(MARKER_TURN) + i, ERROR_OF(STAMP_OFFSET)},
             (double[]){1, 1, turning(f->at_pose[BODY_RATE + i])},
             s->residual[3 + i], s->sample_variance->attitude, INFINITY, error);
    }
    anchor_gains(f, error);
    f->sighted_at = *s->time;
    correct(f, error);
}

/* Fills `residual` with each reading less its estimate, and fuses those within `gate` standard
 * deviations. A reading of NaN is none. */
void filter_fuse_actuators(Filter *f, double stamp, double gate) {
    const Shared *s = &f->shared;
    double x[NX];
    estimate_at(f, stamp, x);
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < NA; i++) {
        const short index[] = {ERROR_OF(ACTUATORS) + i, i < ROTORS ? ERROR_OF(ESC_ERRORS) + i : 0};
        const double factor[] = {i < ROTORS ? 1 + x[ESC_ERRORS + i] : 1, i < ROTORS ? x[SPEEDS + i] : 0};
        const double residual = s->residual[i] = s->sample[i] - factor[0] * x[ACTUATORS + i];
        double spread = s->sample_variance->actuators[i];
        for (int t = 0; t < 2; t++) spread += factor[t] * factor[t] * *covariance(f, index[t], index[t]);
        if (!isnan(residual)) s->innovations->actuators[i] = (Innovation){residual, spread};
        if (residual * residual < gate * gate * spread)
            fuse(f, 2, index, factor, residual, s->sample_variance->actuators[i], INFINITY, error);
    }
    correct(f, error);
}

double filter_gyro_delay(const Filter *f) { return -imu_time(f, 0); }

void filter_get_variances(Filter *f, double *variances) {
    for (int i = 0; i < NE; i++) variances[i] = *covariance(f, i, i);
}

/* Makes the errors from `first` up to `end` independent of the rest, with these variances. */
void filter_set_variances(Filter *f, int first, int end, const double *variances) {
    for (int i = first; i < end; i++) {
        for (int j = 0; j < NE; j++) *covariance(f, i, j) = *covariance(f, j, i) = 0;
        *covariance(f, i, i) = variances[i];
    }
}

Filter *filter_create(const Shared *shared) {
    Filter *f = allocate(1, sizeof *f);
    if (f) f->shared = *shared;
    return f;
}

void filter_destroy(Filter *f) { free(f); }
