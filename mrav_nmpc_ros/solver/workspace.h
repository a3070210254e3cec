/* The memory of the built-in solver. All of it is allocated once, in rti_create. */
#pragma once
#include <daqp/api.h>
#undef NX /* DAQP has a macro of that name */

#include "generated.h"

/* A stage's unknowns are z = (du, dx, 1). The trailing 1 lets one matrix carry a Hessian and its
 * gradient, and one recursion update both. */
enum { NZ = NU + NX, FIRST_ACTUATOR = NX - NU, Z_VECTORS = VECTORS(NZ + 1), X_VECTORS = VECTORS(NX) };

/* A row of a term: the line of its values, the line after its last slopes, and whether it is used. */
typedef struct { int first, end, is_on; } TermRow;

/* Arrays that Python owns; see base.py and term_rows.py. */
typedef struct {
    const double *constants, *conditions, *reference, *intervals;
    const double *residual_weights, *input_weights, *slack_weights;
    const double *actuator_bounds, *lowest_rates, *highest_rates, *initial_state;
    double *states, *inputs;
    struct { double refreshed, iterations, active; } *statistics;
    const double *term_lines;
    const int *term_columns;
    const TermRow *term_rows;
} Shared;

/* Nodes side by side: node k is lane k % LANES of batch k / LANES. */
typedef struct {
    lanes z[NZ];                    /* the plan: u, then x */
    lanes interval;
    lanes next[NX];                 /* where the integrator takes it */
    lanes jacobian[JACOBIAN_COUNT]; /* of that, by u and x */
    lanes z_then[NZ], next_then[NX]; /* the first two, when the Jacobian was computed */
    lanes hessian[HESSIAN_COUNT], gradient[NX];
} Batch;

typedef struct {
    /* Rows of the Cholesky factor: the cost to go is |factor * z|^2 / 2 plus terms without du. */
    lanes factor[NU][Z_VECTORS];
    double inverse_pivot[NU];
    double defect[NX];
    double step[NZ]; /* du and dx of the solution */
} Stage;

/* See condense.h. */
typedef struct { int interval, slot; } Bound;
/* How far a bounded value may move: `down` is negative and `up` positive while it is within. */
typedef struct { double down, up; } Room;
enum { NOT_POSED = -1 };

typedef struct {
    Shared shared;
    int steps;
    int term_rows, limits;          /* the limits' rows come first */
    int used_term_rows, used_limits; /* no row from these on is on */
    double threshold;
    int has_jacobians, has_factors;
    Batch *batches;
    Stage *stages;
    /* The condensed problem; see condense.h. */
    DAQPWorkspace qp;
    DAQPSettings settings;
    Bound *bound_at;        /* for each row of M */
    double *row_scale;
    int *posed_as;          /* for each bound: DAQP's sense of it when it was posed, or NOT_POSED */
    Room *free_room, *room; /* for each bound: at the optimum without bounds, and at the last solution */
    lanes *responses, *columns; /* M and L D, with their rows side by side; good until the feedback */
} Rti;

static inline int smaller(int a, int b) { return a < b ? a : b; }

static inline double term_line(const Rti *rti, int line, int node) {
    return rti->shared.term_lines[line * (rti->steps + 1) + node];
}

#define BATCH(rti, k) (&(rti)->batches[(k) / LANES])

/* A stage's Jacobian entry e is at [e * LANES] from here. */
static inline const double *jacobian_of(const Rti *rti, int k) {
    return AS_DOUBLES(BATCH(rti, k)->jacobian) + k % LANES;
}
