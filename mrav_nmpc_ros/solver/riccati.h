/* The Riccati recursion. It yields the Cholesky factor of the condensed Hessian stage by stage,
 * without forming that Hessian, so its cost grows linearly with the horizon. */
#pragma once
#include "workspace.h"

/* Row j of Jacobian' * in: its vectors from `first` to before `end`. */
static inline __attribute__((always_inline)) void
multiply_by_jacobian(const double *jacobian, int j, const lanes (*in)[Z_VECTORS], int first, int end, lanes *restrict out) {
    lanes sums[Z_VECTORS] = {0};
    NO_UNROLL for (int e = JACOBIAN_START[j]; e < JACOBIAN_START[j + 1]; e++)
        UNROLL for (int v = first; v < end; v++) sums[v] += jacobian[e * LANES] * in[JACOBIAN_ROW[e]][v];
    UNROLL for (int v = first; v < end; v++) out[v] = sums[v];
}

/* The cost to go from a node: dx' matrix dx / 2 + vector' dx. */
typedef struct {
    lanes matrix[NX][Z_VECTORS], vector[X_VECTORS];
} CostToGo;

static void add_state_cost(const Rti *rti, int k, CostToGo *restrict cost) {
    const Batch *batch = BATCH(rti, k);
    UNROLL for (int j = 0; j < NX; j++) {
        for (int e = HESSIAN_START[j]; e < HESSIAN_START[j + 1]; e++)
            AS_DOUBLES(cost->matrix[j])[HESSIAN_ROW[e]] += batch->hessian[e][k % LANES];
        AS_DOUBLES(cost->vector)[j] += batch->gradient[j][k % LANES];
    }
}

static void add_term_costs(const Rti *rti, int k, CostToGo *restrict cost) {
    const int *columns = rti->shared.term_columns;
    for (int r = rti->limits; r < rti->used_term_rows; r++) {
        const TermRow row = rti->shared.term_rows[r];
        if (!row.is_on) continue;
        for (int a = row.first + 1; a < row.end; a++) {
            const double slope = term_line(rti, a, k);
            AS_DOUBLES(cost->vector)[columns[a]] += slope * term_line(rti, row.first, k);
            for (int b = row.first + 1; b < row.end; b++)
                AS_DOUBLES(cost->matrix[columns[a]])[columns[b]] += slope * term_line(rti, b, k);
        }
    }
}

/* The cost of interval k and all that follows, over z: [B A]' P [B A] + R,
 * with the gradient as the last column. Row j starts at the vector that holds its diagonal. */
static void stage_hessian(const Rti *rti, int k, const CostToGo *after, lanes hessian[NZ][Z_VECTORS]) {
    const double *jacobian = jacobian_of(rti, k);
    lanes half[NZ + 1][Z_VECTORS], transposed[NX][Z_VECTORS];
    UNROLL for (int j = 0; j < NZ; j++) multiply_by_jacobian(jacobian, j, after->matrix, 0, X_VECTORS, half[j]);
    for (int v = 0; v < X_VECTORS; v++) half[NZ][v] = after->vector[v];
    NO_UNROLL for (int i = 0; i < NX; i++)
        for (int v = 0; v < X_VECTORS; v++) half[NZ][v] += rti->stages[k].defect[i] * after->matrix[i][v];

    NO_UNROLL for (int i = 0; i < NX; i++)
        for (int v = 0; v < Z_VECTORS; v++) {
#define ENTRY(lane) (LANES * v + lane <= NZ ? AS_DOUBLES(half[LANES * v + lane])[i] : 0.0)
            transposed[i][v] = (lanes)FOR_LANES(ENTRY);
#undef ENTRY
        }
    UNROLL for (int j = 0; j < NZ; j++) multiply_by_jacobian(jacobian, j, transposed, j / LANES, Z_VECTORS, hessian[j]);

    const double share = rti->shared.intervals[k] / rti->shared.constants[MEAN_STEP];
    for (int i = 0; i < NU; i++) {
        double weight = share * rti->shared.input_weights[i];
        AS_DOUBLES(hessian[i])[i] += weight;
        AS_DOUBLES(hessian[i])[NZ] += weight * rti->shared.inputs[k * NU + i];
    }
}

/* Takes the first `count` rows of the factor off row j. */
static inline __attribute__((always_inline)) void
reduce_row(const Stage *stage, int count, int j, const lanes *in, lanes *out) {
    UNROLL for (int v = j / LANES; v < Z_VECTORS; v++) out[v] = in[v];
    NO_UNROLL for (int i = 0; i < count; i++)
        UNROLL for (int v = j / LANES; v < Z_VECTORS; v++) out[v] -= AS_DOUBLES(stage->factor[i])[j] * stage->factor[i][v];
}

/* Cholesky on the rows of du. What that leaves in the rows of dx is the next cost to go.
 * Returns 0 if the Hessian is not positive definite, which includes any NaN. */
static int eliminate_inputs(lanes (*restrict hessian)[Z_VECTORS], Stage *restrict stage, CostToGo *restrict cost) {
    UNROLL for (int j = 0; j < NU; j++) {
        lanes row[Z_VECTORS];
        reduce_row(stage, j, j, hessian[j], row);
        const double pivot = row[j / LANES][j % LANES];
        if (!(pivot > 0)) return 0;
        stage->inverse_pivot[j] = 1 / sqrt(pivot);
        UNROLL for (int v = j / LANES; v < Z_VECTORS; v++) stage->factor[j][v] = row[v] * stage->inverse_pivot[j];
    }
    UNROLL for (int i = 0; i < NX; i++) {
        lanes row[Z_VECTORS];
        reduce_row(stage, NU, NU + i, hessian[NU + i], row);
        UNROLL for (int j = i; j < NX; j++)
            AS_DOUBLES(cost->matrix[i])[j] = AS_DOUBLES(cost->matrix[j])[i] = row[(NU + j) / LANES][(NU + j) % LANES];
        AS_DOUBLES(cost->vector)[i] = row[NZ / LANES][NZ % LANES];
    }
    return 1;
}

static int factorise(Rti *rti) {
    CostToGo cost = {0};
    for (int k = rti->steps - 1; k >= 0; k--) {
        lanes hessian[NZ][Z_VECTORS];
        add_state_cost(rti, k + 1, &cost);
        add_term_costs(rti, k + 1, &cost);
        stage_hessian(rti, k, &cost, hessian);
        if (!eliminate_inputs(hessian, &rti->stages[k], &cost)) return 0;
    }
    return 1;
}

/* Runs the linear model forwards from the measured state, and fills each stage's step.
 * `deviation` is factor * z for each stage. NULL gives the optimum without bounds. */
static void roll_out(Rti *rti, const double *deviation) {
    double z[NZ], next[NX];
    for (int i = 0; i < NX; i++) next[i] = rti->shared.initial_state[i] - rti->shared.states[i];
    for (int k = 0; k < rti->steps; k++) {
        Stage *stage = &rti->stages[k];
        for (int i = 0; i < NU; i++) z[i] = (deviation ? deviation[k * NU + i] : 0) - AS_DOUBLES(stage->factor[i])[NZ];
        memcpy(z + NU, next, sizeof next);
        memcpy(next, stage->defect, sizeof next);
        UNROLL for (int j = NZ - 1; j >= 0; j--) {
            if (j < NU) z[j] *= stage->inverse_pivot[j];
            UNROLL for (int i = 0; i < NU && i < j; i++) z[i] -= AS_DOUBLES(stage->factor[i])[j] * z[j];
        }
        const double *jacobian = jacobian_of(rti, k);
        UNROLL for (int j = 0; j < NZ; j++) {
            UNROLL for (int e = JACOBIAN_START[j]; e < JACOBIAN_START[j + 1]; e++)
                next[JACOBIAN_ROW[e]] += jacobian[e * LANES] * z[j];
        }
        memcpy(stage->step, z, sizeof z);
    }
    memcpy(rti->stages[rti->steps].step + NU, next, sizeof next);
}
