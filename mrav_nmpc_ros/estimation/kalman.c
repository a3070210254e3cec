/* An error-state Kalman filter on the model of process.py.
 *
 * The filter stands at the time of its newest sample. A sample that is older is compared with the
 * estimate at its own stamp, which comes from undoing the model's last steps. */
#include "generated.h"
#include "quaternion.h"

enum { NE = NX - 1, E_VECTORS = VECTORS(NE), MOVING = LANES * VECTORS(ACTUATORS + NA - 1) };
enum { HISTORY = 2048 }; /* half a second at the highest rates */
static const double LONGEST_STEP_S = 0.005;

/* Where state i is in the error state. */
#define ERROR_OF(i) ((i) < ATTITUDE ? (i) : (i) - 1)

/* Arrays that Python owns; see kalman.py. */
typedef struct {
    const double *constants, *conditions;
    const double *process_noise, *variance_limits, *lowest, *highest;
    const struct { double position, attitude, gyro, actuators[NA]; } *sample_variance;
    const double *sample;
    double *time, *state, *predicted, *residual;
} Shared;

typedef struct { double time, values[NA]; } Command;
typedef struct { double dt, change[ACTUATORS + NA]; } Step;

typedef struct {
    lanes covariance[NE][E_VECTORS];
    Shared shared;
    Command commands[HISTORY];
    Step steps[HISTORY];
    unsigned long command_count, step_count;
    double at_pose[NX], pose_age; /* of the pose that was compared last */
} Filter;

static double *covariance(Filter *f, int i, int j) { return &AS_DOUBLES(f->covariance[i])[j]; }

/* The command in force at `time`. `until` is cut short where the next one takes over. */
static const double *command_at(const Filter *f, double time, double *until) {
    unsigned long i = f->command_count - 1;
    for (; i > 0 && f->command_count - i < HISTORY && f->commands[i % HISTORY].time > time + 1e-6; i--)
        *until = fmin(*until, f->commands[i % HISTORY].time);
    return f->commands[i % HISTORY].values;
}

/* Row i of F, times the first `vectors` of each row of `in`. */
static inline void multiply_row(const double *transition, int i, int vectors, lanes in[][E_VECTORS], lanes *out) {
    lanes row[E_VECTORS] = {0};
    for (int e = TRANSITION_START[i]; e < TRANSITION_START[i + 1]; e++)
        for (int v = 0; v < vectors; v++) row[v] += transition[e] * in[TRANSITION_ROW[e]][v];
    for (int v = 0; v < vectors; v++) out[v] = row[v];
}

static void step_filter(Filter *f, const double *command, double dt) {
    const Shared *s = &f->shared;
    double next[NX], transition[TRANSITION_COUNT];
    advance_error(s->state, command, &dt, s->conditions, s->constants, next, transition);
    normalise(next + ATTITUDE);

    /* F P F'. What is learned does not move, so only the first rows of F differ from the identity. */
    lanes half[MOVING][E_VECTORS];
    for (int i = 0; i < MOVING; i++) multiply_row(transition, i, E_VECTORS, f->covariance, half[i]);
    for (int j = 0; j < NE; j++)
        for (int i = 0; i < MOVING; i++) *covariance(f, j, i) = AS_DOUBLES(half[i])[j];
    for (int i = 0; i < MOVING; i++) multiply_row(transition, i, MOVING / LANES, f->covariance, half[i]);
    memcpy(f->covariance, half, sizeof half);
    for (int i = 0; i < MOVING; i++) /* no sample corrects the rounding error between the triangles */
        for (int j = 0; j < i; j++) *covariance(f, i, j) = *covariance(f, j, i);
    for (int i = 0; i < NE; i++) /* what no sample shows must not grow without end */
        if (*covariance(f, i, i) < s->variance_limits[i]) *covariance(f, i, i) += s->process_noise[i] * dt;

    Step *step = &f->steps[f->step_count++ % HISTORY];
    step->dt = dt;
    for (int i = 0; i < ACTUATORS + NA; i++) step->change[i] = next[i] - s->state[i];
    memcpy(s->state, next, sizeof next);
}

/* Brings the filter up to `stamp`, if it is behind. */
void filter_coast(Filter *f, double stamp) {
    double *time = f->shared.time;
    while (*time < stamp - 1e-6) {
        double until = fmin(stamp, *time + LONGEST_STEP_S);
        const double *command = command_at(f, *time, &until);
        step_filter(f, command, until - *time);
        *time = until;
    }
}

static void estimate_at(Filter *f, double stamp, double *x) {
    filter_coast(f, stamp);
    memcpy(x, f->shared.state, NX * sizeof *x);
    double age = *f->shared.time - stamp;
    for (unsigned long i = f->step_count; age > 1e-6 && i > 0 && f->step_count - i < HISTORY; i--) {
        const Step *step = &f->steps[(i - 1) % HISTORY];
        double dt = fmin(age, step->dt), share = dt / step->dt, back[3];
        for (int j = 0; j < 3; j++) {
            x[POSITION + j] -= dt * (x[VELOCITY + j] - share * step->change[VELOCITY + j] / 2);
            x[VELOCITY + j] -= share * step->change[VELOCITY + j];
            back[j] = -dt * (x[BODY_RATE + j] - share * step->change[BODY_RATE + j] / 2);
        }
        turn(x + ATTITUDE, back);
        for (int j = BODY_RATE; j < ACTUATORS + NA; j++) x[j] -= share * step->change[j];
        age -= dt;
    }
}

/* A scalar sample sees a weighted sum of up to two errors. */
typedef struct { int index; double factor; } Term;

/* Adds what the sample tells to the `error` found so far. */
static void fuse(Filter *f, const Term terms[2], double residual, double variance, lanes *error) {
    lanes shared[E_VECTORS] = {0};
    for (int t = 0; t < 2; t++)
        for (int v = 0; v < E_VECTORS; v++) shared[v] += terms[t].factor * f->covariance[terms[t].index][v];
    for (int t = 0; t < 2; t++) {
        variance += terms[t].factor * AS_DOUBLES(shared)[terms[t].index];
        residual -= terms[t].factor * AS_DOUBLES(error)[terms[t].index];
    }
    const double inverse = 1 / variance;
    for (int v = 0; v < E_VECTORS; v++) error[v] += residual * inverse * shared[v];
    for (int row = 0; row < NE; row++)
        for (int v = 0; v < E_VECTORS; v++) f->covariance[row][v] -= AS_DOUBLES(shared)[row] * inverse * shared[v];
}

static void correct(Filter *f, const lanes *error) {
    const Shared *s = &f->shared;
    turn(s->state + ATTITUDE, AS_DOUBLES(error) + ATTITUDE);
    for (int i = 0; i < NX; i++) {
        if (i >= ATTITUDE && i < BODY_RATE) continue;
        double value = s->state[i] + AS_DOUBLES(error)[ERROR_OF(i)];
        s->state[i] = value < s->lowest[i] ? s->lowest[i] : value > s->highest[i] ? s->highest[i] : value;
    }
}

/* Fills `residual` with the position's and the attitude's, then the standard deviation of each. */
void filter_compare_pose(Filter *f, double stamp) {
    const Shared *s = &f->shared;
    double *x = f->at_pose, q[4];
    filter_coast(f, stamp);
    /* The pose may be from beyond the filter's time, which only its own stamp may move. */
    const double taken = stamp + s->state[POSE_TIME_OFFSET], ahead = fmax(taken - *s->time, 0);
    estimate_at(f, taken - ahead, x);
    /* A vehicle that hardly turns shows little of that offset. Until it is sure, it must not move
     * the position, where each millisecond is millimetres. */
    const double offset = taken - stamp, doubt = *covariance(f, ERROR_OF(POSE_TIME_OFFSET), ERROR_OF(POSE_TIME_OFFSET));
    const double shift = ahead - (offset * offset > 9 * doubt ? 0 : offset);
    for (int i = 0; i < 3; i++) x[POSITION + i] += shift * x[VELOCITY + i];
    turn(x + ATTITUDE, (double[]){ahead * x[BODY_RATE], ahead * x[BODY_RATE + 1], ahead * x[BODY_RATE + 2]});
    f->pose_age = *s->time - taken;
    multiply((double[]){x[ATTITUDE], -x[ATTITUDE + 1], -x[ATTITUDE + 2], -x[ATTITUDE + 3]}, s->sample + 3, q);
    double position = s->sample_variance->position, attitude = s->sample_variance->attitude;
    for (int i = 0; i < 3; i++) {
        s->residual[i] = s->sample[i] - x[POSITION + i];
        s->residual[3 + i] = copysign(2, q[0]) * q[1 + i];
        position += *covariance(f, i, i) / 3;
        attitude += *covariance(f, ATTITUDE + i, ATTITUDE + i) / 3;
    }
    s->residual[6] = sqrt(position);
    s->residual[7] = sqrt(attitude);
}

/* The error in the stamps is learned from the attitude, which the gyro measures too; in position
 * it would be confused with errors of the model. A slow rate is mostly noise, and tells nothing. */
static double turning(double rate) { return fabs(rate) > 0.05 ? rate : 0; }

/* Accepts the pose that was compared last. */
void filter_fuse_pose(Filter *f) {
    const Shared *s = &f->shared;
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        const Term position[2] = {{i, 1}, {VELOCITY + i, -f->pose_age}};
        const Term attitude[2] = {{ATTITUDE + i, 1}, {ERROR_OF(POSE_TIME_OFFSET), turning(f->at_pose[BODY_RATE + i])}};
        fuse(f, position, s->residual[i], s->sample_variance->position, error);
        fuse(f, attitude, s->residual[3 + i], s->sample_variance->attitude, error);
    }
    correct(f, error);
}

/* Returns 0, and changes nothing, if the sample is further than `gate` from the estimate. */
int filter_fuse_gyro(Filter *f, double stamp, double gate) {
    const Shared *s = &f->shared;
    double x[NX], residual[3];
    estimate_at(f, stamp, x);
    for (int i = 0; i < 3; i++)
        if (fabs(residual[i] = s->sample[i] - x[BODY_RATE + i] - x[GYRO_BIAS + i]) > gate) return 0;
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < 3; i++) {
        const Term rate[2] = {{ERROR_OF(BODY_RATE) + i, 1}, {ERROR_OF(GYRO_BIAS) + i, 1}};
        fuse(f, rate, residual[i], s->sample_variance->gyro, error);
    }
    correct(f, error);
    return 1;
}

/* Fills `residual` with each reading less its estimate, and fuses those within `gate` standard
 * deviations. A reading of NaN is none. */
void filter_fuse_actuators(Filter *f, double stamp, double gate) {
    const Shared *s = &f->shared;
    double x[NX];
    estimate_at(f, stamp, x);
    lanes error[E_VECTORS] = {0};
    for (int i = 0; i < NA; i++) {
        const int own = ERROR_OF(ACTUATORS) + i, bias = i < ROTORS ? ERROR_OF(ESC_BIAS) + i : own;
        const double factor = i < ROTORS, variance = s->sample_variance->actuators[i];
        const double residual = s->residual[i] = s->sample[i] - x[ACTUATORS + i] - factor * x[bias + 1];
        const double spread = *covariance(f, own, own) + factor * *covariance(f, bias, bias) + variance;
        if (residual * residual < gate * gate * spread)
            fuse(f, (Term[2]){{own, 1}, {bias, factor}}, residual, variance, error);
    }
    correct(f, error);
}

/* Fills `predicted` by running the model through the commands that are on their way.
 * Returns 0 if the result is not finite. */
int filter_predict(Filter *f, double to) {
    const Shared *s = &f->shared;
    double x[NX];
    memcpy(s->predicted, s->state, sizeof x);
    for (double time = *s->time, until; time < to - 1e-6; time = until) {
        until = fmin(to, time + LONGEST_STEP_S);
        const double *command = command_at(f, time, &until), dt = until - time;
        advance(s->predicted, command, &dt, s->conditions, s->constants, x);
        normalise(x + ATTITUDE);
        memcpy(s->predicted, x, sizeof x);
    }
    int finite = 1;
    for (int i = 0; i < NX; i++) finite &= fabs(s->predicted[i]) < 1e9;
    return finite;
}

/* `sample` holds the command, which acts from `time` on. One from -INFINITY replaces all others. */
void filter_add_command(Filter *f, double time) {
    if (time == -INFINITY) f->command_count = 0;
    Command *command = &f->commands[f->command_count++ % HISTORY];
    command->time = time;
    memcpy(command->values, f->shared.sample, sizeof command->values);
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
