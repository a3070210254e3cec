"""The Kalman filter's model: the controller's dynamics, driven through lagging motors."""

from itertools import accumulate

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model import quaternions
from mrav_nmpc_ros.model.actuators import THRUST_TERMS, lag_factor, supply
from mrav_nmpc_ros.model.dynamics import (
    FORCE,
    NO_DISTURBANCE,
    TORQUE,
    WIND,
    Layout,
    RigidBody,
    body_constants,
)
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.native.emit import Emitter, function

POSITION, VELOCITY, QUATERNION, BODY_RATE = slice(0, 3), slice(3, 6), slice(6, 10), slice(10, 13)

Slots = dict[str, slice]


def slots_of(layout: Layout) -> Slots:
    """Where each quantity is in the state. The error state has three entries for the attitude, not
    four, so from the body rate on its indices are one lower."""
    sizes = {
        **{"position": 3, "velocity": 3, "attitude": 4, "body_rate": 3},
        "speeds": layout.rotors,
        "angles": layout.servos,
        "disturbance": len(NO_DISTURBANCE),
        "gains": layout.rotors,  # each rotor's thrust over the configured one
        "motors": 3,  # see `lag_factor` and `supply`
        "extra_delay": 1,  # of the commands, beyond the configured one
        "stamp_offset": 1,  # of a pose, against the gyro: when it was taken, less its stamp
        "marker_turn": 3,  # from the body's frame to the one that the poses are of
        "esc_errors": layout.rotors,  # each ESC's reading over the speed, less one
        "accelerometer_bias": 3,
        "gyro_bias": 3,
    }
    ends = dict(zip(sizes, accumulate(sizes.values()), strict=True))
    slots = {name: slice(end - sizes[name], end) for name, end in ends.items()}
    slots["actuators"], slots["vehicle"] = slice(13, ends["angles"]), slice(0, ends["angles"])
    return slots | {"all": slice(0, sum(sizes.values()))}


def process_constants(platform: Platform) -> Array:
    lags_s = [*platform.actuators.time_constant_s, *(s.time_constant_s for s in platform.servos)]
    thrust = platform.actuators.thrust_polynomials.ravel()
    return np.concatenate([platform.hover_speeds_rad_s, body_constants(platform), thrust, lags_s])


def generate(layout: Layout) -> tuple[str, str]:
    """C for one step of the model and for the accelerometer, and for the Jacobians of both."""
    slots, body, n = slots_of(layout), RigidBody(layout), layout.rotors
    x, command = ca.SX.sym("x", slots["all"].stop), ca.SX.sym("command", layout.actuators)
    dt, airborne = ca.SX.sym("dt"), ca.SX.sym("airborne")
    trend, hover_speeds = ca.SX.sym("trend", layout.actuators), ca.SX.sym("hover_speeds", n)
    thrust, lags = ca.SX.sym("thrust", THRUST_TERMS, n), ca.SX.sym("lags", layout.actuators)

    def forces(speeds: ca.SX) -> ca.SX:
        force = thrust[-1, :].T
        for power in reversed(range(THRUST_TERMS - 1)):
            force = force * ca.fabs(speeds) + thrust[power, :].T
        return force * ca.sign(speeds)

    def spins(speeds: ca.SX) -> ca.SX:
        """A rotor that is taken to be lost has no momentum or drag, whatever it is asked for."""
        return ca.sign(x[slots["gains"]]) * speeds / hover_speeds

    def wrenches(state: ca.SX, actuators: ca.SX, rotation: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The rotors' and the air's."""
        rotors = body.wrench(state[slots["gains"]] * forces(actuators[:n]), actuators[n:, 0])
        spin, disturbance = spins(actuators[:n]), state[slots["disturbance"]]
        return rotors, body.air(rotation, state[VELOCITY], state[BODY_RATE], spin, disturbance)

    def step(state: ca.SX) -> ca.SX:
        before, motors = state[slots["actuators"]], state[slots["motors"]]
        # The command is that of the estimated delay, so this term is only there for the Jacobian.
        target = command - trend * (state[slots["extra_delay"]] - x[slots["extra_delay"]])
        load = ca.sum1(ca.fabs(forces(x[slots["speeds"]]))) * body.inverse_mass / GRAVITY_M_S2
        target[:n] *= supply(motors, load)
        gap = before - target
        # The lag is integrated exactly, so a step may be much longer than a fast motor's lag.
        lag = ca.vertcat(lags[:n] * lag_factor(motors, gap[:n] * ca.sign(before[:n])), lags[n:, 0])
        half_decay = ca.exp(-dt / (2 * lag))
        midway, after = target + gap * half_decay, target + gap * half_decay**2

        velocity, attitude, rate = state[VELOCITY], state[QUATERNION], state[BODY_RATE]
        disturbance = state[slots["disturbance"]]
        rotation = quaternions.rotation(quaternions.turned(attitude, rate * dt / 2))
        rotors, air = wrenches(state, midway, rotation)
        speed_up = airborne * dt * body.linear(rotation, rotors, air, disturbance)
        momentum = body.momentum(spins(midway[:n]), disturbance)
        reaction = body.momentum(spins((after - before)[:n]), disturbance) / dt
        torque = rotors[3:] + air[3:] - reaction
        spin_up = airborne * dt * body.angular(rate, torque, momentum, disturbance)
        return ca.vertcat(
            state[POSITION] + (velocity + speed_up / 2) * dt,
            velocity + speed_up,
            quaternions.turned(attitude, (rate + spin_up / 2) * dt),
            rate + spin_up,
            after,
        )

    def accelerometer(state: ca.SX) -> ca.SX:
        rotation = quaternions.rotation(state[QUATERNION])
        both = wrenches(state, state[slots["actuators"]], rotation)
        force = body.specific_force(rotation, *both, state[slots["disturbance"]])
        return force + state[slots["accelerometer_bias"]]

    def wrench(state: ca.SX) -> ca.SX:
        """The force in the world frame and the torque in the body's, with no weight or inertia."""
        rotation, disturbance = quaternions.rotation(state[QUATERNION]), state[slots["disturbance"]]
        rotors, air = wrenches(state, state[slots["actuators"]], rotation)
        force = rotation @ body.specific_force(rotation, rotors, air, disturbance)
        return ca.vertcat(force / body.inverse_mass, (rotors + air)[3:] + disturbance[TORQUE])

    def accelerations(state: ca.SX) -> dict[str, ca.SX]:
        """Linear and angular, both in the body frame; and the rotors' forces. One that is taken
        to be lost has the force that it would give if it were whole."""
        gains = state[slots["gains"]]
        rotation, disturbance = quaternions.rotation(state[QUATERNION]), state[slots["disturbance"]]
        rotors, air = wrenches(state, state[slots["actuators"]], rotation)
        momentum = body.momentum(spins(state[slots["speeds"]]), disturbance)
        angular = body.angular(state[BODY_RATE], (rotors + air)[3:], momentum, disturbance)
        return {
            "both": ca.vertcat(body.specific_force(rotation, rotors, air, disturbance), angular),
            "forces": (gains + 1 - ca.sign(gains)) * forces(state[slots["speeds"]]),
        }

    error = ca.SX.sym("error", x.numel() - 1)
    attitude = quaternions.turned(x[QUATERNION], error[6:9])
    off = ca.vertcat(x[:6] + error[:6], attitude, x[10:] + error[9:])

    def slope(value: ca.SX) -> ca.SX:
        """By the error, and stored by rows, which is how the covariance is multiplied."""
        return ca.sparsify(ca.substitute(ca.jacobian(value, error), error, 0 * error)).T

    after, moved = step(x), step(off)
    # To first order in dt, as nothing is gained from the rest.
    twist = error[6:9] + (error[9:12] - ca.cross(x[BODY_RATE], error[6:9])) * dt
    transition = slope(ca.vertcat(error[:3] + error[3:6] * dt, moved[3:6], twist, moved[10:]))
    sensitivity = slope(accelerometer(off))

    constants = ca.veccat(hover_speeds, body.constants, thrust, lags)
    state = {"x": x, "constants": constants}
    inputs = {**state, "command": command, "dt": dt, "airborne": airborne}
    starts = {name.upper(): slot.start for name, slot in slots.items()}
    parts = {"WIND": WIND, "FORCE": FORCE, "TORQUE": TORQUE}
    starts |= {name: starts["DISTURBANCE"] + part.start for name, part in parts.items()}
    emitter = Emitter(NX=x.numel(), NA=layout.actuators, ROTORS=n, GRAVITY=GRAVITY_M_S2, **starts)
    emitter.add_pattern("TRANSITION", transition.sparsity())
    emitter.add_pattern("SENSITIVITY", sensitivity.sparsity())
    emitter.add_function(function("advance", inputs, {"next": after}))
    emitter.add_function(function("linearise", {**inputs, "trend": trend}, {"slope": transition}))
    emitter.add_function(function("accelerometer", state, {"reading": accelerometer(x)}))
    emitter.add_function(function("accelerations", state, accelerations(x)))
    emitter.add_function(function("wrench", state, {"total": wrench(x)}))
    emitter.add_function(function("linearise_accelerometer", state, {"slope": sensitivity}))
    return emitter.files()
