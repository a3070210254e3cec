/* Fuses a pose, which may be late, and carries the filter into a new frame. */
#pragma once
#include "imu.h"

static const double LATE_S = 0.02; /* in less, an error of the acceleration or the rate moves nothing */
static const double PROMPT_S = 0.1; /* about how long a gust takes to turn the vehicle */

static void to_world(const double *q, const double *body, double *world) {
    to_body((double[]){q[0], -q[1], -q[2], -q[3]}, body, world);
}

/* Also integrates the accelerometer alone, as a witness to the poses; see screening/runaway.py. */
void filter_add_accelerometer(Filter *f, double stamp, double force_x, double force_y, double force_z, double trusted) {
    const Shared *s = &f->shared;
    const double dt = fmin(stamp - f->accelerometer.stamp, LONGEST_TURN_S), *bias = s->state + ACCELEROMETER_BIAS;
    filter_fuse_accelerometer(f, stamp, force_x, force_y, force_z, trusted);
    double force[3];
    to_world(s->state + ATTITUDE, (double[]){force_x - bias[0], force_y - bias[1], force_z - bias[2]}, force);
    for (int i = 0; i < 3; i++) s->inertial->velocity[i] += fmax(dt, 0) * (force[i] - (i == 2) * GRAVITY);
}

/* `estimate_at` undoes the model's steps alone. Over a long delay, what the IMU has added counts too. */
static void undo_corrections(Filter *f, double age, double *x) {
    double back[3] = {0}, *inertial = f->shared.inertial->at_pose;
    memcpy(inertial, f->shared.inertial->position, sizeof back);
    for (unsigned long i = f->step_count; age > 1e-6 && i > 0 && f->step_count - i < HISTORY; i--) {
        const Step *step = &f->steps[(i - 1) % HISTORY];
        const double dt = fmin(age, step->dt);
        for (int j = 0; j < 3; j++) {
            back[j] += age * step->corrected_rate[j], x[BODY_RATE + j] -= step->corrected_rate[j];
            inertial[j] -= dt * step->inertial_velocity[j];
        }
        age -= dt;
    }
    turn(x + ATTITUDE, back);
}

static double lateness(const Filter *f) { return f->pose_age > LATE_S ? f->pose_age : 0; }

/* The variance of the turn about an axis since the pose was taken. After a knock it is large, and a
 * late attitude that was taken for the present one would set the estimate swinging. */
static double turn_variance(Filter *f, int axis) {
    return lateness(f) * lateness(f) * *covariance(f, ERROR_OF(BODY_RATE) + axis, ERROR_OF(BODY_RATE) + axis);
}

/* Fills `residual` with the position's and the attitude's, then the variance of each. The poses'
 * frame has drifted by the given variances since the last. */
void filter_compare_pose(Filter *f, double stamp, double position_drift, double attitude_drift) {
    const Shared *s = &f->shared;
    double *x = f->at_pose, q[4];
    filter_coast(f, stamp);
    /* The pose may be from beyond the filter's time, which only its own stamp may move. */
    const double taken = stamp + s->state[STAMP_OFFSET] - learned_gyro_delay(f), ahead = fmax(taken - *s->time, 0);
    estimate_at(f, taken - ahead, x);
    undo_corrections(f, f->pose_age = *s->time - taken, x);
    /* A vehicle that hardly turns shows little of that offset. Until it is sure, it must not move
     * the position, where each millisecond is millimetres. */
    const double offset = taken - stamp, doubt = *covariance(f, ERROR_OF(STAMP_OFFSET), ERROR_OF(STAMP_OFFSET));
    const double shift = ahead - (offset * offset > 9 * doubt ? 0 : offset);
    for (int i = 0; i < 3; i++) x[POSITION + i] += shift * x[VELOCITY + i], s->inertial->at_pose[i] += (ahead - offset) * s->inertial->velocity[i];
    turn(x + ATTITUDE, (double[]){ahead * x[BODY_RATE], ahead * x[BODY_RATE + 1], ahead * x[BODY_RATE + 2]});
    turn(x + ATTITUDE, x + MARKER_TURN);
    multiply((double[]){x[ATTITUDE], -x[ATTITUDE + 1], -x[ATTITUDE + 2], -x[ATTITUDE + 3]}, s->sample + 3, q);
    double position = s->sample_variance->position, attitude = s->sample_variance->attitude;
    for (int i = 0; i < 3; i++) {
        s->residual[i] = s->sample[i] - x[POSITION + i];
        s->residual[3 + i] = copysign(2, q[0]) * q[1 + i];
        position += (*covariance(f, i, i) += position_drift) / 3;
        attitude += ((*covariance(f, ATTITUDE + i, ATTITUDE + i) += attitude_drift) + turn_variance(f, i)) / 3;
    }
    for (int i = 0; i < 6; i++) s->innovations->pose[i] = (Innovation){s->residual[i], i < 3 ? position : attitude};
    s->residual[6] = position, s->residual[7] = attitude;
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

/* How the acceleration along an axis depends on the errors that last. Returns the number of terms. */
static int acceleration_terms(const Filter *f, int axis, short *index, double *factor) {
    int terms = 0;
    for (int e = TRANSITION_START[VELOCITY + axis]; e < TRANSITION_START[VELOCITY + axis + 1]; e++) {
        const int at = TRANSITION_ROW[e];
        if (f->transition[e] && ((at >= ATTITUDE && at < ERROR_OF(BODY_RATE)) || at >= ERROR_OF(MOVING)))
            index[terms] = at, factor[terms++] = f->transition[e] / f->transition_dt;
    }
    return terms;
}

/* A late pose sees the errors as they were: p − age v + age² a / 2. */
static Innovation fuse_position(Filter *f, int axis, lanes *error) {
    short index[NE] = {axis, VELOCITY + axis};
    double factor[NE] = {1, -f->pose_age};
    const int terms = 2 + (f->pose_age > LATE_S ? acceleration_terms(f, axis, index + 2, factor + 2) : 0);
    for (int t = 2; t < terms; t++) factor[t] *= f->pose_age * f->pose_age / 2;
    return fuse(f, terms, index, factor, f->shared.residual[axis], f->shared.sample_variance->position, INFINITY, error);
}

/* The steps since a late pose must agree with what it has shown, since the next will undo them too. */
static double revise_steps(Filter *f, int axis, const double *error) {
    short index[NE];
    double factor[NE], acceleration = 0, age = f->pose_age;
    if (age <= LATE_S) return 0;
    for (int t = acceleration_terms(f, axis, index, factor); t--;) acceleration += factor[t] * error[index[t]];
    for (unsigned long i = f->step_count; age > 0 && i > 0 && f->step_count - i < HISTORY; i--) {
        Step *step = &f->steps[(i - 1) % HISTORY];
        step->change[VELOCITY + axis] += acceleration * step->dt, age -= step->dt;
    }
    return acceleration * f->pose_age * f->pose_age / 2;
}

/* Accepts these parts of the pose that was compared last, and leaves in `residual` what remains of
 * it. A velocity, which follows the pose in `sample`, is used if it has a variance. */
void filter_fuse_pose(Filter *f, double has_position, double has_attitude, double velocity_variance, double period) {
    const Shared *s = &f->shared;
    const double *then = f->at_pose;
    lanes error[E_VECTORS] = {0};
    double axes[3][3]; /* those of the body then, in its frame now */
    for (int i = 0; i < 3; i++) {
        to_world(then + ATTITUDE, (double[]){i == 0, i == 1, i == 2}, axes[i]);
        to_body(s->state + ATTITUDE, axes[i], axes[i]);
        if (has_position) note_drift(f, i, fuse_position(f, i, error));
        if (velocity_variance)
            fuse(f, 1, (short[]){VELOCITY + i}, (double[]){1}, s->sample[7 + i] - then[VELOCITY + i], velocity_variance, 1, error);
        if (has_attitude) /* it sees the error as it was: θ − age ω */
            fuse(f, 6, (short[]){ATTITUDE, ATTITUDE + 1, ATTITUDE + 2, ERROR_OF(BODY_RATE) + i, ERROR_OF(MARKER_TURN) + i, ERROR_OF(STAMP_OFFSET)},
                 (double[]){axes[i][0], axes[i][1], axes[i][2], -lateness(f), 1, turning(then[BODY_RATE + i])},
                 s->residual[3 + i], s->sample_variance->attitude + turn_variance(f, i), INFINITY, error);
    }
    anchor_gains(f, error);
    if (has_position) f->sighted_at = *s->time + period;
    if (has_position && f->pose_age + period < PROMPT_S) f->promptly_at = f->sighted_at;
    correct(f, error);
    const double *e = AS_DOUBLES(error);
    for (int i = 0; i < 3; i++) {
        s->residual[i] -= e[i] - f->pose_age * e[VELOCITY + i] + revise_steps(f, i, e);
        s->residual[3 + i] -= e[ATTITUDE + i];
    }
}

static void rotate(double *x, double *y, double cosine, double sine) {
    const double turned = cosine * *x - sine * *y;
    *y = sine * *x + cosine * *y, *x = turned;
}

/* Turns all that is in the world frame about the vertical through the pose that was compared last. */
void filter_turn_frame(Filter *f, double angle) {
    const double c = cos(angle), s = sin(angle), *pivot = f->at_pose + POSITION;
    double *x = f->shared.state;
    for (int i = 0; i < 2; i++) x[POSITION + i] -= pivot[i];
    const int vectors[] = {POSITION, VELOCITY, FORCE, WIND};
    for (int v = 0; v < 4; v++) {
        const int at = vectors[v], row = ERROR_OF(at);
        rotate(x + at, x + at + 1, c, s), rotate(f->shared.usual + at, f->shared.usual + at + 1, c, s);
        rotate(f->pending_corrections + row, f->pending_corrections + row + 1, c, s);
        for (int j = 0; j < NE; j++) rotate(covariance(f, row, j), covariance(f, row + 1, j), c, s);
        for (int j = 0; j < NE; j++) rotate(covariance(f, j, row), covariance(f, j, row + 1), c, s);
    }
    for (int i = 0; i < 2; i++) x[POSITION + i] += pivot[i];
    multiply((double[]){cos(angle / 2), 0, 0, sin(angle / 2)}, x + ATTITUDE, x + ATTITUDE);
    rotate(f->mean_wind, f->mean_wind + 1, c, s);
    for (Step *step = f->steps; step < f->steps + HISTORY; step++) rotate(step->change + VELOCITY, step->change + VELOCITY + 1, c, s);
}
