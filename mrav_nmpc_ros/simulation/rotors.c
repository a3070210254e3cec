/* What the air and their own inertia do to the rotors, each by itself, and how they shake the IMU.
 * It is in C because it runs at 1 kHz, and NumPy would double the time of a simulation. */
#include "vectors.h"

/* A row of `Rotors._table`. The air's coefficients are this rotor's share, at its hover speed. */
typedef struct {
    Vector position;
    double hand; /* 1 if it turns counter-clockwise about its axis */
    double hover_speed, radius, inertia, drag, inflow, lift, flapping;
    Vector gyro_phase, accelerometer_phase;
    double angle, speed_before;
} Rotor;

/* Arrays that Python owns; see rotors.py. */
typedef struct {
    const struct { double count, step, ground_effect, gyro_vibration, accelerometer_vibration, linear_drag; Vector fuselage; } *sizes;
    Rotor *rotors;
    const Vector *axes;
    const double *speeds, *thrusts;
    const struct { Vector position; double quaternion[4]; } *pose;
    const struct { Vector velocity, rate; } *motion;
    const Vector *wind;
    struct { Vector force, torque; } *applied; /* in the world frame, and in the body's */
} Shared;

/* Advances the rotors by one step, and adds their forces, beyond the static thrust, to `applied`. */
void rotors_step(const Shared *s) {
    const double *q = s->pose->quaternion, step = s->sizes->step;
    const Vector rate = s->motion->rate, fuselage = s->sizes->fuselage;
    const Vector air = rotate(q, -1, add(s->motion->velocity, times(-1, *s->wind))), up = rotate(q, -1, (Vector){0, 0, 1});
    Vector force = times(-sqrt(inner(air, air)), (Vector){fuselage.x * air.x, fuselage.y * air.y, fuselage.z * air.z});
    force = add(force, times(-s->sizes->linear_drag, air));
    Vector torque = {0, 0, 0};
    for (int i = 0; i < s->sizes->count; i++) {
        Rotor *r = &s->rotors[i];
        const Vector axis = s->axes[i], hub = add(air, cross(rate, r->position));
        const double speed = s->speeds[i], share = fabs(speed) / r->hover_speed, along = inner(hub, axis);
        const Vector across = add(hub, times(-along, axis));

        double thrust = -r->inflow * share * along + r->lift * tanh(3 * speed / r->hover_speed) * inner(across, across);
        /* Cheeseman and Bennett's ground effect, which holds down to half a radius. */
        const double height = fmax(s->pose->position.z + inner(r->position, up), r->radius / 2);
        const double image = s->sizes->ground_effect * pow(r->radius / (4 * height) * inner(axis, up), 2);
        thrust += s->thrusts[i] * image / (1 - image);
        const Vector own = add(times(thrust, axis), times(-r->drag * share, across));
        force = add(force, own);
        torque = add(torque, cross(r->position, own));
        torque = add(torque, times(r->flapping * share, cross(across, axis))); /* the disc flaps back */

        const Vector momentum = times(r->hand * r->inertia, axis);
        torque = add(torque, times((r->speed_before - speed) / step, momentum));
        torque = add(torque, times(-speed, cross(rate, momentum)));
        r->angle = fmod(r->angle + speed * step, 2 * M_PI);
        r->speed_before = speed;
    }
    s->applied->force = add(s->applied->force, rotate(q, 1, force));
    s->applied->torque = add(s->applied->torque, torque);
}

/* Once a turn from unbalance, and half as much twice a turn from the blades. Its RMS is 1. */
static Vector wave(double angle, Vector phase) {
#define WAVE(p) (1.265 * (sin(angle + (p)) + 0.5 * sin(2 * angle + 3 * (p))))
    return (Vector){WAVE(phase.x), WAVE(phase.y), WAVE(phase.z)};
}

/* Fills the gyro's vibration, and then the accelerometer's. */
void rotors_shake(const Shared *s, Vector *shake) {
    shake[0] = shake[1] = (Vector){0, 0, 0};
    for (int i = 0; i < s->sizes->count; i++) {
        const Rotor *r = &s->rotors[i];
        const double size = fabs(r->speed_before) / r->hover_speed / sqrt(s->sizes->count);
        shake[0] = add(shake[0], times(size * s->sizes->gyro_vibration, wave(r->angle, r->gyro_phase)));
        shake[1] = add(shake[1], times(size * s->sizes->accelerometer_vibration, wave(r->angle, r->accelerometer_phase)));
    }
}
