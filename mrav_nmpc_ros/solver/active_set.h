/* Runs DAQP on the condensed problem, starting from the bounds that were active last time. */
#pragma once
#include "condense.h"

static void forget_active_set(Rti *rti) {
    for (int r = 0; r < rti->qp.m; r++) rti->qp.sense[r] = idle_sense(rti->bound_at[r]);
    reset_daqp_workspace(&rti->qp);
}

/* After `pose_active`: factorises M M' as L D L', in DAQP's workspace. Its own routine for this
 * is scalar, and does not know that M is triangular. */
static void factorise_active_set(Rti *rti) {
    DAQPWorkspace *qp = &rti->qp;
    reset_daqp_workspace(qp);
    for (int r = 0; r < qp->m; r++) {
        const int count = qp->n_active, bound = rti->bound_at[r];
        const double *row = qp->M + (size_t)r * qp->n;
        double *factor = qp->L + ARSUM(count);
        for (int a = 0; a < count; a++) {
            const double product = dot(qp->M + (size_t)qp->WS[a] * qp->n, row, length_of(rti->bound_at[qp->WS[a]]));
            factor[a] = product - dot(qp->L + ARSUM(a), factor, a);
        }
        double pivot = dot(row, row, length_of(bound)) + (is_soft(bound) ? SOFT_RHO : 0);
        for (int a = 0; a < count; a++) {
            const double scaled = factor[a] / qp->D[a];
            pivot -= factor[a] * scaled;
            factor[a] = scaled;
        }
        if (pivot > SOFT_RHO / 2) {
            qp->D[count] = pivot;
            qp->WS[count] = r;
            qp->lam[count] = qp->sense[r] & LOWER ? -1 : 1; /* only the sign has to be right */
            qp->n_active++;
        } else { /* the rows before it nearly imply it; DAQP takes it back if it is needed */
            qp->sense[r] &= ~ACTIVE;
        }
    }
}

/* If the warm start fails, it tries once more from no active bound. */
static int solve_condensed(Rti *rti) {
    DAQPWorkspace *qp = &rti->qp;
    for (int r = 0; r < qp->m; r++) {
        qp->dlower[r] = rti->row_scale[r] * rti->free_room[rti->bound_at[r]].down;
        qp->dupper[r] = rti->row_scale[r] * rti->free_room[rti->bound_at[r]].up;
    }
    const int warm = qp->n_active > 0;
    int solved = daqp_ldp(qp) > 0;
    if (!solved && warm) {
        forget_active_set(rti);
        solved = daqp_ldp(qp) > 0;
    }
    rti->shared.statistics->iterations += qp->iterations;
    return solved;
}
