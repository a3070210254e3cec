/* The IMU of imu.py. */
#include "vectors.h"

/* Arrays that Python owns. */
typedef struct {
    const struct { double weights[5], range; Vector axes[3], biases[2], lever; } *settings;
    Vector *past; /* the filter's last three samples, and its last two results */
    const double *quaternion;
    const Vector *rate, *acceleration, *vibration, *noise; /* the angular acceleration follows the linear */
    Vector *readings;
} Shared;

void imu_step(const Shared *s) {
    Vector result = {0, 0, 0};
    s->past[0] = *s->rate;
    for (int i = 0; i < 5; i++) result = add(result, times(s->settings->weights[i], s->past[i]));
    memmove(s->past + 1, s->past, 4 * sizeof *s->past);
    s->past[3] = result;
}

/* Fills the gyro's reading, and then the accelerometer's. */
void imu_read(const Shared *s, int is_filtered) {
    const Vector *axes = s->settings->axes;
    const Vector lever = s->settings->lever;
    const Vector turning = add(cross(s->acceleration[1], lever), cross(*s->rate, cross(*s->rate, lever)));
    const Vector truth[] = {is_filtered ? s->past[3] : *s->rate,
                            add(rotate(s->quaternion, -1, add(*s->acceleration, (Vector){0, 0, GRAVITY})), turning)};
    for (int i = 0; i < 2; i++) {
        const Vector felt = add(add(truth[i], s->settings->biases[i]), add(s->vibration[i], s->noise[i]));
        const double range = i ? INFINITY : s->settings->range;
#define ALONG(k) fmin(fmax(inner(axes[k], felt), -range), range)
        s->readings[i] = (Vector){ALONG(0), ALONG(1), ALONG(2)};
    }
}
