/* One Gauss-Newton real-time iteration on the problem of problem.py.
 *
 * Preparation linearises along the plan and factorises. Feedback rolls the plan out from the
 * measured state; only if that breaks a bound are the bounds condensed and DAQP called. */
#include "active_set.h"
#include "condense.h"
#include "linearise.h"
#include "riccati.h"

void rti_reset(Rti *rti) {
    rti->has_jacobians = rti->has_factors = 0;
    forget_active_set(rti);
}

/* One more than the index of the last row before `end` that is on. */
static int rows_in_use(const Rti *rti, int end) {
    while (end > 0 && !rti->shared.term_rows[end - 1].is_on) end--;
    return end;
}

void rti_prepare(Rti *rti) {
    rti->used_term_rows = rows_in_use(rti, rti->term_rows);
    rti->used_limits = rows_in_use(rti, rti->limits);
    linearise_plan(rti);
    rti->has_factors = factorise(rti);
    if (!rti->has_factors) return;
    /* Bounds that were active will be again, so do their work before the sample comes. */
    pose_active(rti);
    factorise_active_set(rti);
}

static int solve(Rti *rti) {
    roll_out(rti, NULL);
    if (!measure_room(rti, rti->free_room)) {
        forget_active_set(rti);
        return 1;
    }
    if (rti->qp.m == 0) pose_broken(rti, rti->free_room);
    do { /* keeping to some bounds can break others */
        if (!solve_condensed(rti)) return 0;
        roll_out(rti, rti->qp.u);
    } while (measure_room(rti, rti->room) && pose_broken(rti, rti->room));
    return 1;
}

static int step_is_finite(const Rti *rti) {
    int finite = 1;
    for (int k = 0; k <= rti->steps; k++)
        for (int j = 0; j < NZ; j++) finite &= fabs(rti->stages[k].step[j]) < 1e12;
    return finite;
}

/* Returns 0, and leaves the plan as it was, if there is no solution. */
int rti_feedback(Rti *rti) {
    const Shared *shared = &rti->shared;
    shared->statistics->iterations = 0;
    if (!rti->has_factors || !solve(rti) || !step_is_finite(rti)) {
        rti_reset(rti);
        return 0;
    }
    for (int k = 0; k <= rti->steps; k++)
        for (int i = 0; i < NX; i++) shared->states[k * NX + i] += rti->stages[k].step[NU + i];
    for (int e = 0; e < rti->steps * NU; e++) {
        /* DAQP meets a bound to within its tolerance; the motors get it exactly. */
        double input = shared->inputs[e] + rti->stages[e / NU].step[e % NU];
        input = input < shared->lowest_rates[e] ? shared->lowest_rates[e] : input;
        shared->inputs[e] = input > shared->highest_rates[e] ? shared->highest_rates[e] : input;
    }
    shared->statistics->active = rti->qp.n_active;
    rti->has_factors = 0; /* they belong to the plan before this step */
    return 1;
}

void rti_destroy(Rti *rti) {
    DAQPWorkspace *qp = &rti->qp;
    void *owned[] = {rti->batches, rti->stages, rti->bound_at, rti->row_scale, rti->posed_as, rti->free_room, rti->room,
                     rti->responses, rti->columns, qp->M, qp->dlower, qp->dupper, qp->scaling, qp->sense};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    qp->settings = NULL;
    free_daqp_workspace(qp);
    free(rti);
}

Rti *rti_create(const Shared *shared, int steps, int term_rows, int limits, double threshold) {
    Rti *rti = allocate(1, sizeof *rti);
    if (!rti) return NULL;
    const int columns = steps * NU, rows = steps * (FIRST_LIMIT + limits);
    rti->shared = *shared;
    rti->steps = steps;
    rti->term_rows = term_rows;
    rti->limits = limits;
    rti->threshold = threshold;
    rti->batches = allocate(VECTORS(steps + 1), sizeof(Batch));
    rti->stages = allocate(steps + 1, sizeof(Stage));
    rti->row_scale = allocate(rows, sizeof(double));
    rti->bound_at = allocate(rows, sizeof(Bound));
    rti->posed_as = allocate(rows, sizeof(int));
    rti->free_room = allocate(rows, sizeof(Room));
    rti->room = allocate(rows, sizeof(Room));
    rti->responses = allocate((size_t)VECTORS(rows) * columns, sizeof(lanes));
    rti->columns = allocate((size_t)VECTORS(rows) * rows, sizeof(lanes));

    DAQPWorkspace *qp = &rti->qp;
    allocate_daqp_workspace(qp, columns, rows - columns);
    qp->M = allocate((size_t)rows * columns, sizeof(double));
    qp->dlower = allocate(rows, sizeof(double));
    qp->dupper = allocate(rows, sizeof(double));
    qp->scaling = allocate(rows, sizeof(double));
    qp->sense = allocate(rows, sizeof(int));
    if (!rti->batches || !rti->stages || !rti->bound_at || !rti->row_scale || !rti->posed_as || !rti->free_room ||
        !rti->room || !rti->responses || !rti->columns || !qp->M || !qp->dlower || !qp->dupper || !qp->scaling || !qp->sense) {
        rti_destroy(rti);
        return NULL;
    }
    for (int r = 0; r < rows; r++) qp->scaling[r] = 1; /* the rows come scaled */
    for (int bound = 0; bound < rows; bound++) rti->posed_as[bound] = NOT_POSED;
    qp->n = columns;
    qp->m = 0;
    daqp_default_settings(&rti->settings);
    rti->settings.primal_tol = 1e-8;
    rti->settings.rho_soft = SOFT_RHO;
    rti->settings.iter_limit = 5 * rows;
    qp->settings = &rti->settings;
    rti_reset(rti);
    return rti;
}
