/* Moves the filter through time, by the model and the commands that were sent. */
#pragma once
#include "residual.h"

/* The covariance is propagated at each command. Across two, the learned inertias of a vehicle with quick motors run away. */
static const double LONGEST_STEP_S = 0.005, PROPAGATE_EVERY_S = 0.0035, GUST_S = 1, UPDRAUGHT_S = 2;
static const double PHANTOM_S = 1, UNSIGHTED_S = 0.15, SLOW_GUSTS = 0.02;
static const double MOST_UNREST = 60, UNREST_S = 1;
static const double CALM_M_S = 0.3, CALM_RAD_S = 0.05;

/* The command in force at `time`. `until` is cut short where the next one takes over. */
static const double *command_at(const Filter *f, double time, double *until) {
    const double delay = f->shared.state[EXTRA_DELAY];
    unsigned long i = f->command_count - 1;
    for (; i > 0 && f->command_count - i < HISTORY && f->commands[i % HISTORY].time + delay > time + 1e-6; i--)
        *until = fmin(*until, f->commands[i % HISTORY].time + delay);
    return f->commands[i % HISTORY].values;
}

/* Row i of F, times the first `vectors` of each row of `in`. */
static inline void multiply_row(const double *transition, int i, int vectors, lanes in[][E_VECTORS], lanes *out) {
    lanes row[E_VECTORS] = {0};
    for (int e = TRANSITION_START[i]; e < TRANSITION_START[i + 1]; e++)
        for (int v = 0; v < vectors; v++) row[v] += transition[e] * in[TRANSITION_ROW[e]][v];
    for (int v = 0; v < vectors; v++) out[v] = row[v];
}

static double squared(const double *v) { return v[0] * v[0] + v[1] * v[1] + v[2] * v[2]; }

static int is_sighted(const Filter *f) { return *f->shared.time < f->sighted_at + UNSIGHTED_S; }

/* Each is 0 in a calm hover, where the model is best and the motors should be quiet. */
static void update_noise_scales(Filter *f) {
    const double *wind = f->shared.state + WIND, *velocity = f->shared.state + VELOCITY;
    f->noise_scales[PUSHED] = fmax(squared(f->drift) - 2, 0);
    f->noise_scales[TURNED] = fmax(squared(f->drift + 3) - 2, 0);
    /* By the gyro alone, each torque would pass for a gust, and so for a force. */
    f->noise_scales[WINDY] = is_sighted(f) * fmax(wind[0] * wind[0] + wind[1] * wind[1] - 2, 0);
    f->noise_scales[FAST] = squared(velocity) + f->noise_scales[WINDY];
    /* Slow poses correct a false gust too late, so the wind's estimate would oscillate. */
    if (*f->shared.time > f->promptly_at + UNSIGHTED_S) f->noise_scales[WINDY] *= SLOW_GUSTS;
}

/* Where to take the Jacobians. Gusts are only known through the air's coefficients, and a slight
 * motion is mostly noise. Neither must seem to show those coefficients, or they would creep. */
static const double *steadied(const Filter *f, const double *state, double *x) {
    memmove(x, state, NX * sizeof *x);
    double airspeed[3];
    for (int i = 0; i < 3; i++) airspeed[i] = x[VELOCITY + i] - f->mean_wind[i];
    memcpy(x + WIND, squared(airspeed) > CALM_M_S * CALM_M_S ? f->mean_wind : x + VELOCITY, sizeof airspeed);
    if (squared(x + BODY_RATE) < CALM_RAD_S * CALM_RAD_S) memset(x + BODY_RATE, 0, sizeof airspeed);
    return x;
}

/* Lets a quantity decay, and its error with it. */
static void fade(Filter *f, int index, double kept) {
    const int row = ERROR_OF(index);
    f->shared.state[index] *= kept;
    for (int i = 0; i < NE; i++) *covariance(f, row, i) *= kept, *covariance(f, i, row) *= kept;
}

/* A leg's push, or a load, can leave a wind that a force cancels. No sample would part the two, so
 * both are let go, in a way that keeps the sum of the forces and of the torques. */
static void calm_phantom_wind(const Shared *s, double kept) {
    double *force = s->state + FORCE, *wind = s->state + WIND, before[6], after[6];
    if (force[0] * wind[0] + force[1] * wind[1] >= 0) return;
    wrench(s->state, s->constants, before);
    wind[0] *= kept, wind[1] *= kept;
    wrench(s->state, s->constants, after);
    for (int i = 0; i < 2; i++) force[i] += before[i] - after[i];
    for (int i = 0; i < 3; i++) s->state[TORQUE + i] += before[3 + i] - after[3 + i];
}

/* P = F P F' + Q, over the last `dt`. Only the first rows of F differ from the identity. */
static void propagate_covariance(Filter *f, double dt) {
    enum { ROWS = MOVING - 1 };
    const Shared *s = &f->shared;
    double *transition = f->transition, trend[NA], unused = 0;
    const double middle = *s->time - dt / 2, span = 2 * LONGEST_STEP_S;
    const double *earlier = command_at(f, middle - span, &unused), *later = command_at(f, middle + span, &unused);
    for (int i = 0; i < NA; i++) trend[i] = (later[i] - earlier[i]) / (2 * span);
    double x[NX];
    f->transition_dt = dt;
    for (int i = 0; i < 3; i++) f->mean_wind[i] += dt / GUST_S * (s->state[WIND + i] - f->mean_wind[i]);
    linearise(steadied(f, s->state, x), s->constants, command_at(f, middle, &unused), &dt, s->airborne, trend, transition);

    for (int e = TRANSITION_START[ERROR_OF(BODY_RATE)]; e < TRANSITION_START[BODY_RATE + 2]; e++) {
        f->gyro.closing.since[e] += f->gyro.closing.weight * transition[e];
        f->gyro.opening.since[e] += f->gyro.opening.weight * transition[e];
    }

    lanes half[ROWS][E_VECTORS];
    for (int i = 0; i < ROWS; i++) multiply_row(transition, i, E_VECTORS, f->covariance, half[i]);
    for (int j = 0; j < NE; j++)
        for (int i = 0; i < ROWS; i++) *covariance(f, j, i) = AS_DOUBLES(half[i])[j];
    for (int i = 0; i < ROWS; i++) {
        lanes corner[VECTORS(ROWS)];
        multiply_row(transition, i, VECTORS(ROWS), f->covariance, corner);
        memcpy(half[i], corner, ROWS * sizeof(double));
    }
    memcpy(f->covariance, half, sizeof half);
    for (int i = 0; i < ROWS; i++) /* no sample corrects the rounding error between the triangles */
        for (int j = 0; j < i; j++) *covariance(f, i, j) = *covariance(f, j, i);

    update_noise_scales(f);
    const double surprise = *s->airborne ? 5 * (f->noise_scales[PUSHED] + f->noise_scales[TURNED]) : MOST_UNREST;
    f->unrest = clamp(surprise, f->unrest * (1 - dt / UNREST_S), MOST_UNREST);
    fade(f, WIND + 2, 1 - dt / UPDRAUGHT_S); /* up and down, the air comes to nothing on average */
    if (f->noise_scales[WINDY]) calm_phantom_wind(s, 1 - dt / PHANTOM_S);
    for (int i = 0; i < NE; i++) {
        double noise = s->process_noise[i];
        for (int k = 0; k < NOISE_SCALES; k++) noise += *s->airborne * f->noise_scales[k] * s->adaptive_noise[k * NE + i];
        /* What no sample shows must not grow without end. */
        if (*covariance(f, i, i) < s->variance_limits[i]) *covariance(f, i, i) += dt * noise;
    }
    for (int i = 0; i < 6; i++) f->drift[i] *= 1 - 2 * dt; /* it must fade if the samples stop */
}

/* Runs `x` on from `time` by one step, towards `to`. Returns the step's length. */
static double step_model(const Filter *f, double *x, double time, double to) {
    double until = fmin(to, time + LONGEST_STEP_S), next[MOVING];
    const double *command = command_at(f, time, &until), dt = until - time;
    advance(x, f->shared.constants, command, &dt, f->shared.airborne, next);
    normalise(next + ATTITUDE);
    memcpy(x, next, sizeof next);
    return dt;
}

/* Brings the filter up to `stamp`, if it is behind. */
void filter_coast(Filter *f, double stamp) {
    const Shared *s = &f->shared;
    while (*s->time < stamp - 1e-6) {
        Step *step = &f->steps[f->step_count++ % HISTORY];
        memcpy(step->change, s->state, sizeof step->change);
        *s->time += step->dt = step_model(f, s->state, *s->time, stamp);
        for (int i = 0; i < MOVING; i++) step->change[i] = s->state[i] - step->change[i];
        for (int i = 0; i < 3; i++) {
            step->corrected_rate[i] = 0, step->inertial_velocity[i] = s->inertial->velocity[i];
            s->inertial->position[i] += step->dt * s->inertial->velocity[i];
        }
        if ((f->unpropagated += step->dt) > PROPAGATE_EVERY_S) {
            propagate_covariance(f, f->unpropagated);
            note_explained(f), follow_residual(f, *s->time);
            f->unpropagated = 0;
        }
    }
}

/* The state at a stamp, which may be in the past: that comes from undoing the model's last steps. */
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
        for (int j = BODY_RATE; j < MOVING; j++) x[j] -= share * step->change[j];
        age -= dt;
    }
}

/* Fills `predicted` by running the model through the commands that are on their way.
 * Returns 0 if the result is not finite. */
int filter_predict(Filter *f, double to) {
    const Shared *s = &f->shared;
    /* Each sample moves the estimate by a step, which the motors would follow at once. So these
     * corrections are released gradually. What the model predicts is not delayed. But a wrong model would
     * ring on that lag, so it is only for a vehicle that has been calm for some seconds. */
    const double haste = 1 + f->unrest + f->noise_scales[FAST];
    const double kept = exp(-fabs(*s->time - f->released_at) / s->times->release * haste);
    f->released_at = *s->time;
    for (int i = 0; i < NE; i++) f->pending_corrections[i] *= kept;
    memcpy(s->predicted, s->state, NX * sizeof(double));
    add_error(s, s->predicted, f->pending_corrections, -1);
    for (double time = *s->time; time < to - 1e-6;) time += step_model(f, s->predicted, time, to);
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
