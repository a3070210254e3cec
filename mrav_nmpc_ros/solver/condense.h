/* Condenses bounds into the least-distance problem that DAQP works on:
 *
 *     minimise |d|^2 / 2   subject to   lower <= M d <= upper
 *
 * where d stacks each stage's deviation, factor * z, from the optimum without bounds. Handing DAQP
 * this form spares it its own Cholesky factorisation and inverse. Each interval has slots for bounds:
 * NU hard ones on its inputs, then soft ones at its end: NU on the actuators, and the terms' limits.
 *
 * Few of them bind. So a bound is posed, as a row of M, only if it was active or has been broken. */
#pragma once
#include "riccati.h"

/* DAQP charges violation^2 / (2 rho) for every soft row, so the rows are scaled to their weights. */
static const double SOFT_RHO = 1e-6;

enum { FIRST_LIMIT = 2 * NU };
static inline int index_of(const Rti *rti, Bound bound) { return bound.interval * (FIRST_LIMIT + rti->limits) + bound.slot; }
static inline int length_of(Bound bound) { return (bound.interval + 1) * NU; } /* of its row; the rest is zero */
static inline int is_soft(Bound bound) { return bound.slot >= NU; }
static inline int idle_sense(Bound bound) { return is_soft(bound) ? SOFT : 0; }
static inline TermRow limit_of(const Rti *rti, Bound bound) { return rti->shared.term_rows[bound.slot - FIRST_LIMIT]; }
static inline int is_broken(Room room) { return !(room.down <= 0 && room.up >= 0); }

/* In order, and without the slots of limits that are known to be off. */
#define FOR_EACH_BOUND(rti, bound)                                              \
    for (Bound bound = {0, 0}; bound.interval < (rti)->steps; bound.interval++) \
        for (bound.slot = 0; bound.slot < FIRST_LIMIT + (rti)->used_limits; bound.slot++)

/* A row of M is how its bounded value answers each deviation. Running the closed loop of `roll_out`
 * backwards gives all of it. This fills one vector of rows, whose bounds must be in order. */
static void condense_rows(Rti *rti, int first, int count) {
    const Bound *bounds = rti->bound_at + first;
    const int columns = rti->qp.n;
    lanes costate[NX] = {0}, squares = {0}, scales = {0}, *responses = rti->responses + first / LANES * columns;
    for (int k = bounds[count - 1].interval; k >= 0; k--) {
        const Stage *stage = &rti->stages[k];
        const double *jacobian = jacobian_of(rti, k);
        lanes own[NU] = {0}, z[NZ];
        for (int lane = 0; lane < count; lane++) {
            const Bound bound = bounds[lane];
            if (bound.interval != k) continue;
            if (!is_soft(bound)) {
                own[bound.slot][lane] = 1;
            } else if (bound.slot < FIRST_LIMIT) {
                costate[FIRST_ACTUATOR + bound.slot - NU][lane] = 1;
            } else {
                const TermRow limit = limit_of(rti, bound);
                for (int line = limit.first + 1; line < limit.end; line++)
                    costate[rti->shared.term_columns[line]][lane] = term_line(rti, line, k + 1);
            }
        }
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
        const Bound bound = bounds[lane];
        const int length = length_of(bound);
        /* DAQP's tolerances expect rows of about unit length. */
        const double scale = !is_soft(bound)          ? 1 / sqrt(squares[lane])
                             : bound.slot < FIRST_LIMIT ? sqrt(SOFT_RHO * rti->shared.slack_weights[bound.slot - NU])
                                                        : sqrt(SOFT_RHO);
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

static void pose(Rti *rti, Bound bound, int sense) {
    rti->bound_at[rti->qp.m] = bound;
    rti->qp.sense[rti->qp.m++] = rti->posed_as[index_of(rti, bound)] = sense;
}

/* For a new linearisation: poses the active bounds again, in order, and drops the others. */
static void pose_active(Rti *rti) {
    DAQPWorkspace *qp = &rti->qp;
    int kept = 0;
    for (int r = 0; r < qp->m; r++) {
        const Bound bound = rti->bound_at[r];
        const int stays = qp->sense[r] & ACTIVE && (bound.slot < FIRST_LIMIT || limit_of(rti, bound).is_on);
        rti->posed_as[index_of(rti, bound)] = stays ? qp->sense[r] : NOT_POSED;
        kept += stays;
    }
    qp->m = 0;
    if (!kept) return;
    FOR_EACH_BOUND(rti, bound)
        if (rti->posed_as[index_of(rti, bound)] != NOT_POSED) pose(rti, bound, rti->posed_as[index_of(rti, bound)]);
    condense(rti, 0);
}

/* Returns whether there was any more to pose. The factors of the active rows still hold. */
static int pose_broken(Rti *rti, const Room *room) {
    const int first = rti->qp.m;
    FOR_EACH_BOUND(rti, bound)
        if (is_broken(room[index_of(rti, bound)]) && rti->posed_as[index_of(rti, bound)] == NOT_POSED)
            pose(rti, bound, idle_sense(bound));
    condense(rti, first);
    return rti->qp.m > first;
}

static Room room_in_limit(const Rti *rti, TermRow limit, int node) {
    if (!limit.is_on) return (Room){-DAQP_INF, DAQP_INF};
    double excess = term_line(rti, limit.first, node);
    for (int line = limit.first + 1; line < limit.end; line++)
        excess += term_line(rti, line, node) * rti->stages[node].step[NU + rti->shared.term_columns[line]];
    return (Room){-DAQP_INF, -excess};
}

/* Fills each bound's room, from the steps in the stages. Returns whether any is broken. */
static int measure_room(const Rti *rti, Room *room) {
    const Shared *shared = &rti->shared;
    int broken = 0;
    for (int k = 0; k < rti->steps; k++, room += FIRST_LIMIT + rti->limits) {
        for (int i = 0; i < NU; i++) {
            const double input = shared->inputs[k * NU + i] + rti->stages[k].step[i];
            const double actuator = shared->states[(k + 1) * NX + FIRST_ACTUATOR + i] +
                                    rti->stages[k + 1].step[NU + FIRST_ACTUATOR + i];
            const Room hard = {shared->lowest_rates[k * NU + i] - input, shared->highest_rates[k * NU + i] - input};
            const Room soft = {shared->actuator_bounds[i] - actuator, shared->actuator_bounds[NU + i] - actuator};
            broken |= is_broken(hard) | is_broken(soft);
            room[i] = hard, room[NU + i] = soft;
        }
        for (int r = 0; r < rti->used_limits; r++)
            broken |= is_broken(room[FIRST_LIMIT + r] = room_in_limit(rti, shared->term_rows[r], k + 1));
    }
    return broken;
}
