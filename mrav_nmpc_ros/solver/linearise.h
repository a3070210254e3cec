/* Evaluates the dynamics and the cost along the plan, one vector of nodes at a time. */
#pragma once
#include "workspace.h"

/* The partial sensitivity update of Chen et al.: a Jacobian J is kept while it still predicts the
 * integrator's change over the step q since it was computed, |change - J q| <= threshold |J q|. */
static int refresh_stale_jacobians(const Rti *rti, Batch *batch, int intervals) {
    const Shared *shared = &rti->shared;
    integrate(batch->z + NU, batch->z, &batch->interval, shared->conditions, shared->constants, batch->next);

    lanes predicted[NX] = {0}, miss = {0}, size = {0};
    for (int j = 0; j < NZ; j++)
        for (int e = JACOBIAN_START[j]; e < JACOBIAN_START[j + 1]; e++)
            predicted[JACOBIAN_ROW[e]] += batch->jacobian[e] * (batch->z[j] - batch->z_then[j]);
    for (int i = 0; i < NX; i++) {
        lanes error = batch->next[i] - batch->next_then[i] - predicted[i];
        miss += error * error;
        size += predicted[i] * predicted[i];
    }

    lanes next[NX], jacobian[JACOBIAN_COUNT];
    int refreshed = 0;
    for (int lane = 0; lane < intervals; lane++) {
        if (miss[lane] <= rti->threshold * rti->threshold * size[lane]) continue;
        if (refreshed++ == 0)
            linearise(batch->z + NU, batch->z, &batch->interval, shared->conditions, shared->constants, next, jacobian);
        for (int e = 0; e < JACOBIAN_COUNT; e++) batch->jacobian[e][lane] = jacobian[e][lane];
        for (int j = 0; j < NZ; j++) batch->z_then[j][lane] = batch->z[j][lane];
        for (int i = 0; i < NX; i++) batch->next_then[i][lane] = next[i][lane];
    }
    return refreshed;
}

static int refresh_all_jacobians(const Rti *rti, Batch *batch, int intervals) {
    const Shared *shared = &rti->shared;
    linearise(batch->z + NU, batch->z, &batch->interval, shared->conditions, shared->constants, batch->next, batch->jacobian);
    memcpy(batch->z_then, batch->z, sizeof batch->z);
    memcpy(batch->next_then, batch->next, sizeof batch->next);
    return intervals;
}

static void linearise_plan(Rti *rti) {
    const Shared *shared = &rti->shared;
    const int steps = rti->steps, partial = rti->threshold > 0 && rti->has_jacobians;
    int refreshed = 0;
    for (int first = 0; first <= steps; first += LANES) {
        Batch *batch = BATCH(rti, first);
        lanes reference[NREF];
        for (int lane = 0; lane < LANES; lane++) {
            /* Spare lanes repeat the last node, so that they stay finite. */
            int node = smaller(first + lane, steps), interval = smaller(node, steps - 1);
            for (int i = 0; i < NU; i++) batch->z[i][lane] = shared->inputs[interval * NU + i];
            for (int i = 0; i < NX; i++) batch->z[NU + i][lane] = shared->states[node * NX + i];
            batch->interval[lane] = shared->intervals[node];
            for (int i = 0; i < NREF; i++) reference[i][lane] = shared->reference[node * NREF + i];
        }
        gauss_newton(batch->z + NU, reference, &batch->interval, shared->residual_weights, shared->conditions,
                     shared->constants, batch->hessian, batch->gradient);

        int intervals = smaller(steps - first, LANES);
        if (intervals == 0) break;
        refreshed += partial ? refresh_stale_jacobians(rti, batch, intervals)
                             : refresh_all_jacobians(rti, batch, intervals);
        for (int lane = 0, k = first; lane < intervals; lane++, k++)
            for (int i = 0; i < NX; i++)
                rti->stages[k].defect[i] = batch->next[i][lane] - shared->states[(k + 1) * NX + i];
    }
    rti->has_jacobians = 1;
    shared->statistics->refreshed = refreshed;
}
