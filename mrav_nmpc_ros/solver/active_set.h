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
    const int vectors = VECTORS(qp->m);
    for (int r = 0; r < qp->m; r++) {
        /* The next column of L D, from its diagonal down. The rows of M get longer in that order. */
        const int count = qp->n_active;
        const Bound bound = rti->bound_at[r];
        const double *row = qp->M + (size_t)r * qp->n;
        double *factor = qp->L + ARSUM(count);
        lanes *column = rti->columns + count;
        for (int a = 0; a < count; a++) factor[a] = rti->columns[r / LANES * qp->m + a][r % LANES] / qp->D[a];
        for (int v = r / LANES; v < vectors; v++)
            column[v * qp->m] = combine(row, rti->responses + v * qp->n, length_of(bound)) -
                                combine(factor, rti->columns + v * qp->m, count);
        const double pivot = column[r / LANES * qp->m][r % LANES] + (is_soft(bound) ? SOFT_RHO : 0);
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
        const Room room = rti->free_room[index_of(rti, rti->bound_at[r])];
        qp->dlower[r] = rti->row_scale[r] * room.down;
        qp->dupper[r] = rti->row_scale[r] * room.up;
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
