/* An error-state Kalman filter on the model of process.py.
 *
 * The filter stands at the time of its newest sample. A sample that is older is compared with the
 * estimate at its own stamp. */
#include "pose.h"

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

/* Makes errors independent of the rest, with these variances. A negative one leaves its error be. */
void filter_set_variances(Filter *f, const double *variances) {
    for (int i = 0; i < NE; i++) {
        if (variances[i] < 0) continue;
        for (int j = 0; j < NE; j++) *covariance(f, i, j) = *covariance(f, j, i) = 0;
        *covariance(f, i, i) = variances[i], f->pending_corrections[i] = 0;
    }
}

Filter *filter_create(const Shared *shared) {
    Filter *f = allocate(1, sizeof *f);
    if (f) f->shared = *shared;
    return f;
}

void filter_destroy(Filter *f) { free(f); }
