/* Condenses bounds into the least-distance problem that DAQP works on:
 *
 *     minimise |d|^2 / 2   subject to   lower <= M d <= upper
 *
 * where d stacks each stage's deviation, factor * z, from the optimum without bounds. Handing DAQP
 * this form spares it its own Cholesky factorisation and inverse. Interval k has 2 NU bounds: on its
 * inputs, which are hard, and then on the actuators at its end, which are soft.
 *
 * Few of them bind. So a bound is posed, as a row of M, only if it was active or has been broken. */
#pragma once
#include "riccati.h"

/* DAQP charges violation^2 / (2 rho) for every soft row, so the rows are scaled to their weights. */
static const double SOFT_RHO = 1e-6;

static inline int bound_of(int k, int soft, int i) { return (2 * k + soft) * NU + i; }
static inline int interval_of(int bound) { return bound / (2 * NU); }
static inline int length_of(int bound) { return (interval_of(bound) + 1) * NU; } /* of its row; the rest is zero */
static inline int is_soft(int bound) { return bound / NU % 2; }
static inline int idle_sense(int bound) { return is_soft(bound) ? SOFT : 0; }
static inline int is_broken(Room room) { return !(room.down <= 0 && room.up >= 0); }

/* A row of M is how its bounded value answers each deviation. Running the closed loop of `roll_out`
 * backwards gives all of it. This fills one vector of rows, whose bounds must be in order. */
static void condense_rows(Rti *rti, int first, int count) {
    const int *bounds = rti->bound_at + first, columns = rti->qp.n;
    lanes costate[NX] = {0}, squares = {0}, scales = {0}, *responses = rti->responses + first / LANES * columns;
    for (int k = interval_of(bounds[count - 1]); k >= 0; k--) {
        const Stage *stage = &rti->stages[k];
        const double *jacobian = jacobian_of(rti, k);
        lanes own[2 * NU] = {0}, z[NZ];
        for (int lane = 0; lane < count; lane++)
            if (interval_of(bounds[lane]) == k) own[bounds[lane] % (2 * NU)][lane] = 1;
        UNROLL for (int i = 0; i < NU; i++) costate[FIRST_ACTUATOR + i] += own[NU + i];
        UNROLL for (int j = 0; j < NZ; j++) {
            lanes sum = j < NU ? own[j] : (lanes){0};
            UNROLL for (int e = JACOBIAN_START[j]; e < JACOBIAN_START[j + 1]; e++)
                sum += jacobian[e * LANES] * costate[JACOBIAN_ROW[e]];
            UNROLL for (int i = 0; i < NU && i < j; i++) sum -= AS_DOUBLES(stage->factor[i])[j] * z[i];
            if (j < NU) sum *= stage->inverse_pivot[j];
            z[j] = sum;
        }
        UNROLL for (int i = 0; i < NX; i++) costate[i] = z[NU + i];
        UNROLL for (int i = 0; i < NU; i++) responses[k * NU + i] = z[i], squares += z[i] * z[i];
    }
    for (int lane = 0; lane < count; lane++) {
        const int bound = bounds[lane], length = length_of(bound);
        /* DAQP's tolerances expect rows of about unit length. */
        const double scale = is_soft(bound) ? sqrt(SOFT_RHO * rti->shared.slack_weights[bound % NU])
                                            : 1 / sqrt(squares[lane]);
        double *row = rti->qp.M + (size_t)(first + lane) * columns;
        for (int j = 0; j < length; j++) row[j] = scale * responses[j][lane];
        memset(row + length, 0, (columns - length) * sizeof *row);
        rti->row_scale[first + lane] = scales[lane] = scale;
    }
    for (int j = 0; j < length_of(bounds[count - 1]); j++) responses[j] *= scales;
}

/* Fills the rows of M from `first` on. */
static void condense(Rti *rti, int first) {
    for (; first < rti->qp.m; first += LANES) condense_rows(rti, first, smaller(rti->qp.m - first, LANES));
}

static void pose(Rti *rti, int bound, int sense) {
    rti->bound_at[rti->qp.m] = bound;
    rti->qp.sense[rti->qp.m++] = rti->posed_as[bound] = sense;
}

/* For a new linearisation: poses the active bounds again, in order, and drops the others. */
static void pose_active(Rti *rti) {
    DAQPWorkspace *qp = &rti->qp;
    for (int r = 0; r < qp->m; r++) rti->posed_as[rti->bound_at[r]] = qp->sense[r] & ACTIVE ? qp->sense[r] : NOT_POSED;
    qp->m = 0;
    for (int bound = 0; bound < 2 * qp->n; bound++)
        if (rti->posed_as[bound] != NOT_POSED) pose(rti, bound, rti->posed_as[bound]);
    condense(rti, 0);
}

/* Returns whether there was any more to pose. The factors of the active rows still hold. */
static int pose_broken(Rti *rti, const Room *room) {
    const int first = rti->qp.m;
    for (int bound = 0; bound < 2 * rti->qp.n; bound++)
        if (is_broken(room[bound]) && rti->posed_as[bound] == NOT_POSED) pose(rti, bound, idle_sense(bound));
    condense(rti, first);
    return rti->qp.m > first;
}

/* Fills each bound's room, from the steps in the stages. Returns whether any is broken. */
static int measure_room(const Rti *rti, Room *room) {
    const Shared *shared = &rti->shared;
    int broken = 0;
    for (int k = 0; k < rti->steps; k++)
        for (int i = 0; i < NU; i++) {
            const double input = shared->inputs[k * NU + i] + rti->stages[k].step[i];
            const double actuator = shared->states[(k + 1) * NX + FIRST_ACTUATOR + i] +
                                    rti->stages[k + 1].step[NU + FIRST_ACTUATOR + i];
            const Room hard = {shared->lowest_rates[k * NU + i] - input, shared->highest_rates[k * NU + i] - input};
            const Room soft = {shared->actuator_bounds[i] - actuator, shared->actuator_bounds[NU + i] - actuator};
            broken |= is_broken(hard) | is_broken(soft);
            room[bound_of(k, 0, i)] = hard, room[bound_of(k, 1, i)] = soft;
        }
    return broken;
}
