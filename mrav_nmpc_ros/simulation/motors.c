/* One step of the motors of motors.py. */
#include "generated.h"

/* A row of `Motors._table`. */
typedef struct {
    double speeding_share, slowing_share; /* of the gap, closed in one step */
    double least_change, most_change;
    double powered, thrust_gain, paused_until;
    double thrust_terms[THRUST_TERMS];
} Motor;

/* Arrays that Python owns. */
typedef struct {
    const struct { double count, pause; } *sizes;
    Motor *motors;
    const double *targets;
    double *speeds, *thrusts;
} Shared;

void motors_step(const Shared *s, double now, int is_commanded) {
    for (int i = 0; i < s->sizes->count; i++) {
        Motor *m = &s->motors[i];
        const double speed = s->speeds[i], gap = is_commanded * m->powered * s->targets[i] - speed;
        double change = gap * (gap * speed < 0 ? m->slowing_share : m->speeding_share);
        change = fmin(fmax(change, m->least_change), m->most_change);
        if (s->sizes->pause && speed * (speed + change) < 0) m->paused_until = now + s->sizes->pause;
        if (now < m->paused_until) change = -speed;
        const double midway = speed + change / 2;
        double thrust = 0;
        for (int k = THRUST_TERMS - 1; k >= 0; k--) thrust = thrust * fabs(midway) + m->thrust_terms[k];
        s->thrusts[i] = fabs(midway) > 1 ? copysign(m->thrust_gain, midway) * thrust : 0;
        s->speeds[i] += change;
    }
}
