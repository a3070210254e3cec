/* The ESCs and the motors of motors.py. */
#include "generated.h"

static const double LEAST_SPEED = 0.03; /* of the highest: an ESC that is told to stop brakes down to this */

/* A row of `Motors._table`. */
typedef struct {
    double speeding_share, slowing_share; /* of the gap, closed in one step */
    double least_change, most_change;
    double powered, thrust_gain, paused_until;
    double lowest, highest, speed_gain, lead; /* `lead` is the command that it gets */
    double thrust_terms[THRUST_TERMS];
} Motor;

/* Arrays that Python owns. */
typedef struct {
    const struct { double count, pause, gain, sag_per_newton, sag, battery; } *sizes;
    Motor *motors;
    const double *targets;
    double *speeds, *thrusts;
    const double *asked;
    double *given;
} Shared;

static double thrust_size(const Motor *m, double speed) {
    double thrust = 0;
    for (int k = THRUST_TERMS - 1; k >= 0; k--) thrust = thrust * fabs(speed) + m->thrust_terms[k];
    return thrust;
}

/* Fills `given` with the speeds that the motors will make of those `asked`. Returns 0 if one is not finite. */
int motors_command(const Shared *s) {
    double supply = 1 + s->sizes->sag;
    for (int i = 0; i < s->sizes->count; i++) {
        if (!isfinite(s->asked[i])) return 0;
        supply -= s->sizes->sag_per_newton * fabs(thrust_size(&s->motors[i], s->speeds[i]));
    }
    for (int i = 0; i < s->sizes->count; i++) {
        const int lead = s->motors[i].lead;
        const Motor *meant = &s->motors[lead];
        const int runs = s->asked[lead] > 0 || meant->lowest < 0;
        const double top = s->sizes->battery * meant->highest;
        const double speed = runs * fmin(fmax(s->asked[lead], fmax(meant->lowest, -top)), top);
        s->given[i] = s->sizes->gain * speed * s->motors[i].speed_gain * fmax(supply, 0.5);
    }
    return 1;
}

void motors_step(const Shared *s, double now, int is_commanded) {
    for (int i = 0; i < s->sizes->count; i++) {
        Motor *m = &s->motors[i];
        const double speed = s->speeds[i], gap = is_commanded * m->powered * s->targets[i] - speed;
        double change = gap * (gap * speed < 0 ? m->slowing_share : m->speeding_share);
        change = fmin(fmax(change, m->least_change), m->most_change);
        const int is_let_go = s->targets[i] == 0 && fabs(speed) < LEAST_SPEED * m->highest;
        if (s->sizes->pause && (is_let_go || speed * (speed + change) < 0)) m->paused_until = now + s->sizes->pause;
        if (now < m->paused_until) change = -speed;
        const double midway = speed + change / 2;
        s->thrusts[i] = fabs(midway) > 1 ? copysign(m->thrust_gain, midway) * thrust_size(m, midway) : 0;
        s->speeds[i] += change;
    }
}
