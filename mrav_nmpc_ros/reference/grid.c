/* `Trajectory.sample_rows`, for the times of a horizon. */
#include <math.h>

#include "generated.h"

typedef struct {
    const double *breaks, *origins, *terms;
    long pieces;
} Cubics;

void sample_grid(const double *grid_s, int count, double *rows, const Cubics *c, double start_s) {
    long piece = 0, stride = c->pieces * WIDTH;
    for (double *row = rows; count--; row += WIDTH) {
        double time_s = start_s + *grid_s++;
        for (long last = c->pieces - 1; piece < last;) { /* the times rise, so the search goes on */
            long middle = (piece + last) / 2;
            if (c->breaks[middle] <= time_s) piece = middle + 1;
            else last = middle;
        }
        double s = time_s - c->origins[piece];
        const double *t = c->terms + piece * WIDTH;
        for (int i = 0; i < WIDTH; i++)
            row[i] = ((t[3 * stride + i] * s + t[2 * stride + i]) * s + t[stride + i]) * s + t[i];
        double *q = row + QUATERNION, norm = sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
        for (int i = 0; i < 4; i++) q[i] /= norm;
    }
}
