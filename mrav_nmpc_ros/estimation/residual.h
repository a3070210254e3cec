/* How the vehicle accelerates, less how the `usual` one would: the one of the last second or so.
 *
 * The filter soon explains any change away, as a torque or a thrust scale. This is the sum of all
 * such explanations, and of what they leave: the corrections to the velocity, and the gyro's residuals. */
#pragma once
#include "filter.h"

/* After a step of the model. */
static void note_explained(Filter *f) {
    const Shared *s = &f->shared;
    double x[NX], usual[6], unused[ROTORS], *explained = s->acceleration_residual->explained;
    memcpy(x, s->state, MOVING * sizeof *x);
    memcpy(x + MOVING, s->usual + MOVING, (NX - MOVING) * sizeof *x);
    accelerations(s->state, s->constants, explained, unused);
    accelerations(x, s->constants, usual, explained + 6);
    for (int i = 0; i < 6; i++) explained[i] -= usual[i];
}

/* At each sample of the gyro too: a late gyro does not move the filter's time, which then waits for a pose. */
static void follow_residual(Filter *f, double time) {
    const Shared *s = &f->shared;
    const double dt = time - f->followed_to;
    if (dt < 1e-4) return;
    double left[6 + ROTORS] = {[3] = f->corrected[3], f->corrected[4], f->corrected[5]};
    to_body(s->state + ATTITUDE, f->corrected, left);
    memset(f->corrected, 0, sizeof f->corrected), f->followed_to = time;
    const double share = 1 - exp(-dt / s->times->residual);
    for (int i = 0; i < 6 + ROTORS; i++) {
        s->acceleration_residual->halfway[i] += share * (s->acceleration_residual->explained[i] + left[i] / dt - s->acceleration_residual->halfway[i]);
        s->acceleration_residual->smooth[i] += share * (s->acceleration_residual->halfway[i] - s->acceleration_residual->smooth[i]);
    }
}
