/* Condenses the bounds into the least-distance problem that DAQP works on:
 *
 *     minimise |d|^2 / 2   subject to   lower <= M d <= upper
 *
 * where d stacks each stage's deviation, factor * z, from the optimum without bounds. Handing DAQP
 * this form spares it its own Cholesky factorisation and inverse. Interval k has 2 NU rows: its
 * inputs, which are hard, and then the actuators at its end, which are soft.
 *
 * A bound does not depend on later deviations. So the problem is posed only for the first
 * intervals, as far as bounds bind, and the deviations after them are zero. */
#pragma once
#include "riccati.h"

/* DAQP charges violation^2 / (2 rho) for every soft row, so the rows are scaled to their weights. */
static const double SOFT_RHO = 1e-6;

static inline int row_of(int k, int soft, int i) { return (2 * k + soft) * NU + i; }
static inline int interval_of(int row) { return row / (2 * NU); }
static inline int length_of(int row) { return (interval_of(row) + 1) * NU; } /* the rest is zero */
static inline int is_soft(int row) { return row / NU % 2; }

/* M is the response of the closed loop to each deviation. This fills one vector of its columns. */
static void condense_columns(Rti *rti, int first) {
    const int columns = rti->qp.n, count = smaller(columns - first, LANES);
    lanes z[NZ] = {0};
    for (int k = first / NU; k < rti->condensed; k++) {
        lanes next[NX] = {0};
        for (int i = 0; i < NU; i++) {
            const int lane = k * NU + i - first;
#define IS_OWN(other) lane == other
            z[i] = (lanes)FOR_LANES(IS_OWN);
#undef IS_OWN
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

/* Makes sure that M covers this many intervals. It takes a few more, to spare another round. */
static void condense(Rti *rti, int intervals) {
    if (intervals <= rti->condensed) return;
    DAQPWorkspace *qp = &rti->qp;
    rti->condensed = smaller(intervals + intervals / 4, rti->steps);
    qp->n = rti->condensed * NU;
    qp->m = 2 * qp->n;
    for (int first = 0; first < qp->n; first += LANES) condense_columns(rti, first);
    for (int r = 0; r < qp->m; r++) {
        double *row = qp->M + (size_t)r * qp->n;
        const int length = length_of(r);
        /* DAQP's tolerances expect rows of about unit length. */
        const double scale = is_soft(r) ? sqrt(SOFT_RHO * rti->shared.slack_weights[r % NU])
                                        : 1 / sqrt(dot(row, row, length));
        for (int j = 0; j < length; j++) row[j] *= scale;
        memset(row + length, 0, (qp->n - length) * sizeof *row);
        rti->row_scale[r] = scale;
    }
}

/* Fills each row's room, from the steps in the stages to its bounds, for the intervals from
 * `first` on. Returns how many intervals reach to the last bound that is broken, or 0. */
static int measure_room(const Rti *rti, int first, Room *room) {
    const Shared *shared = &rti->shared;
    int broken = 0;
    for (int k = first; k < rti->steps; k++)
        for (int i = 0; i < NU; i++) {
            const double input = shared->inputs[k * NU + i] + rti->stages[k].step[i];
            const double actuator = shared->states[(k + 1) * NX + FIRST_ACTUATOR + i] +
                                    rti->stages[k + 1].step[NU + FIRST_ACTUATOR + i];
            const Room hard = {shared->lowest_rates[k * NU + i] - input, shared->highest_rates[k * NU + i] - input};
            const Room soft = {shared->actuator_bounds[i] - actuator, shared->actuator_bounds[NU + i] - actuator};
            if (!(hard.down <= 0 && hard.up >= 0 && soft.down <= 0 && soft.up >= 0)) broken = k + 1;
            if (room) room[row_of(k, 0, i)] = hard, room[row_of(k, 1, i)] = soft;
        }
    return broken;
}
