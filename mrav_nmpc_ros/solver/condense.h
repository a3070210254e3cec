/* Condenses the bounds into the least-distance problem that DAQP works on:
 *
 *     minimise |d|^2 / 2   subject to   lower <= M d <= upper
 *
 * where d stacks each stage's deviation, factor * z, from the optimum without bounds. Handing DAQP
 * this form spares it its own Cholesky factorisation and inverse. Interval k has 2 NU rows: its
 * inputs, which are hard, and then the actuators at its end, which are soft. */
#pragma once
#include "riccati.h"

/* DAQP charges violation^2 / (2 rho) for every soft row, so the rows are scaled to their weights. */
static const double SOFT_RHO = 1e-6;

static inline int row_of(int k, int soft, int i) { return (2 * k + soft) * NU + i; }

/* M is the response of the closed loop to each deviation. This fills up to four of its columns. */
static void condense_columns(Rti *rti, int first) {
    const int columns = rti->qp.n, count = columns - first < LANES ? columns - first : LANES;
    lanes z[NZ] = {0};
    for (int k = first / NU; k < rti->steps; k++) {
        lanes next[NX] = {0};
        for (int i = 0; i < NU; i++) {
            const int lane = k * NU + i - first;
            z[i] = (lanes){lane == 0, lane == 1, lane == 2, lane == 3};
        }
        STEP_CLOSED_LOOP(rti, k, z, next);
        memcpy(z + NU, next, sizeof next);

        for (int i = 0; i < NU; i++) {
            double *input = rti->qp.M + (size_t)row_of(k, 0, i) * columns + first;
            double *actuator = rti->qp.M + (size_t)row_of(k, 1, i) * columns + first;
            for (int lane = 0; lane < LANES && lane < count; lane++) {
                input[lane] = z[i][lane];
                actuator[lane] = next[FIRST_ACTUATOR + i][lane];
            }
        }
    }
}

static double norm(const double *row, int length) {
    double sums[NU] = {0}, sum = 0; /* several sums, so that they need not wait for each other */
    for (int j = 0; j < length; j += NU)
        for (int i = 0; i < NU; i++) sums[i] += row[j + i] * row[j + i];
    for (int i = 0; i < NU; i++) sum += sums[i];
    return sqrt(sum);
}

static void condense(Rti *rti) {
    for (int first = 0; first < rti->qp.n; first += LANES) condense_columns(rti, first);
    for (int r = 0; r < rti->qp.m; r++) {
        double *row = rti->qp.M + (size_t)r * rti->qp.n;
        const int length = (r / (2 * NU) + 1) * NU, soft = r / NU % 2;
        /* DAQP's tolerances expect rows of about unit length. */
        const double scale = soft ? sqrt(SOFT_RHO * rti->shared.slack_weights[r % NU]) : 1 / norm(row, length);
        for (int j = 0; j < length; j++) row[j] *= scale;
        rti->row_scale[r] = scale;
    }
    rti->has_rows = 1;
}

/* Sets each row's room, from the steps in the stages to its bounds. Returns whether all fit. */
static int within_bounds(Rti *rti) {
    const Shared *shared = &rti->shared;
    double *lower = rti->qp.dlower, *upper = rti->qp.dupper;
    for (int k = 0; k < rti->steps; k++)
        for (int i = 0; i < NU; i++) {
            double input = shared->inputs[k * NU + i] + rti->stages[k].step[i];
            lower[row_of(k, 0, i)] = shared->lowest_rates[k * NU + i] - input;
            upper[row_of(k, 0, i)] = shared->highest_rates[k * NU + i] - input;
            double actuator = shared->states[(k + 1) * NX + FIRST_ACTUATOR + i] +
                              rti->stages[k + 1].step[NU + FIRST_ACTUATOR + i];
            lower[row_of(k, 1, i)] = shared->actuator_bounds[i] - actuator;
            upper[row_of(k, 1, i)] = shared->actuator_bounds[NU + i] - actuator;
        }
    int fits = 1;
    for (int r = 0; r < rti->qp.m; r++) fits &= (lower[r] <= 0) & (upper[r] >= 0);
    return fits;
}

static void forget_active_set(Rti *rti) {
    for (int r = 0; r < rti->qp.m; r++) rti->qp.sense[r] = r / NU % 2 ? SOFT : 0;
    reset_daqp_workspace(&rti->qp);
}

/* Starts from the bounds that were active last time, and from none if that fails. */
static int solve_bounded(Rti *rti) {
    DAQPWorkspace *qp = &rti->qp;
    for (int r = 0; r < qp->m; r++) {
        qp->dlower[r] *= rti->row_scale[r];
        qp->dupper[r] *= rti->row_scale[r];
    }
    const int warm = qp->n_active > 0;
    reset_daqp_workspace(qp);
    int solved = activate_constraints(qp) > 0 && daqp_ldp(qp) > 0;
    if (!solved && warm) {
        forget_active_set(rti);
        solved = daqp_ldp(qp) > 0;
    }
    rti->shared.statistics->iterations = qp->iterations;
    return solved;
}
