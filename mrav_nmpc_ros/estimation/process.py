"""The Kalman filter's model: the controller's dynamics, driven through lagging motors.

The state is position, velocity, attitude, body rate, the actuators (rotor speeds and servo
angles), and then what is learned: the disturbance, the gyro's bias, the error in the poses'
stamps, the logarithm of the motors' lag over the configured one, and each ESC's reading less the
speed that it was asked for.
"""

from itertools import accumulate

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model import quaternions
from mrav_nmpc_ros.model.actuators import THRUST_TERMS
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, Layout, RigidBody, body_constants
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.native.emit import Emitter, function

POSITION, VELOCITY, QUATERNION, BODY_RATE = slice(0, 3), slice(3, 6), slice(6, 10), slice(10, 13)


Slots = dict[str, slice]


def slots_of(layout: Layout) -> Slots:
    """Where each quantity is in the state. The error state has three entries for the attitude, not
    four, so from the body rate on its indices are one lower."""
    n = layout.rotors
    sizes = {"position": 3, "velocity": 3, "attitude": 4, "body_rate": 3}
    sizes |= {"speeds": n, "angles": layout.servos, "disturbance": len(NO_DISTURBANCE)}
    sizes |= {"gyro_bias": 3, "pose_time_offset": 1, "log_lag": 1, "esc_bias": n}
    ends = dict(zip(sizes, accumulate(sizes.values()), strict=True))
    slots = {name: slice(end - sizes[name], end) for name, end in ends.items()}
    slots["actuators"], slots["vehicle"] = slice(13, ends["angles"]), slice(0, ends["angles"])
    return slots | {"all": slice(0, sum(sizes.values()))}


def process_constants(platform: Platform) -> Array:
    lags_s = [*platform.actuators.time_constant_s, *(s.time_constant_s for s in platform.servos)]
    thrust = platform.actuators.thrust_polynomials.ravel()
    return np.concatenate([body_constants(platform), thrust, lags_s])


def generate(layout: Layout) -> tuple[str, str]:
    """C for one step of the model, with and without the Jacobian of its error."""
    slots, body, n = slots_of(layout), RigidBody(layout), layout.rotors
    x, command = ca.SX.sym("x", slots["all"].stop), ca.SX.sym("command", layout.actuators)
    dt, airborne, working = ca.SX.sym("dt"), ca.SX.sym("airborne"), ca.SX.sym("working", n)
    thrust, lags = ca.SX.sym("thrust", THRUST_TERMS, n), ca.SX.sym("lags", layout.actuators)

    def forces(speeds: ca.SX) -> ca.SX:
        force = thrust[-1, :].T
        for power in reversed(range(THRUST_TERMS - 1)):
            force = force * speeds + thrust[power, :].T
        return force

    def step(state: ca.SX) -> ca.SX:
        # The lag is integrated exactly, so a step may be much longer than a fast motor's lag.
        lag = lags * ca.vertcat(
            ca.repmat(ca.exp(state[slots["log_lag"]]), n), ca.SX.ones(layout.servos)
        )
        half_decay, gap = ca.exp(-dt / (2 * lag)), state[slots["actuators"]] - command
        midway = command + gap * half_decay
        wrench = body.wrench(working * forces(midway[:n]), midway[n:, 0])
        velocity, attitude, rate = state[VELOCITY], state[QUATERNION], state[BODY_RATE]
        rotation = quaternions.rotation(quaternions.turned(attitude, rate * dt / 2))
        linear, angular = body.accelerations(
            rotation, velocity, rate, wrench, state[slots["disturbance"]]
        )
        speed_up, spin_up = airborne * linear * dt, airborne * angular * dt
        return ca.vertcat(
            state[POSITION] + (velocity + speed_up / 2) * dt,
            velocity + speed_up,
            quaternions.turned(attitude, (rate + spin_up / 2) * dt),
            rate + spin_up,
            command + gap * half_decay**2,
            state[slots["actuators"].stop :],
        )

    after = step(x)
    error = ca.SX.sym("error", slots["all"].stop - 1)
    off = step(
        ca.vertcat(
            x[:6] + error[:6], quaternions.turned(x[QUATERNION], error[6:9]), x[10:] + error[9:]
        )
    )
    twist = 2 * quaternions.product(quaternions.conjugate(after[QUATERNION]), off[QUATERNION])[1:]
    jacobian = ca.jacobian(ca.vertcat(off[:6], twist, off[10:]), error)
    # Stored by rows, which is how the covariance is multiplied.
    transposed = ca.sparsify(ca.substitute(jacobian, error, ca.SX.zeros(error.shape))).T

    inputs = {"x": x, "command": command, "dt": dt, "conditions": ca.vertcat(airborne, working)}
    inputs["constants"] = ca.veccat(body.constants, thrust, lags)
    starts = {name.upper(): slot.start for name, slot in slots.items()}
    emitter = Emitter(NX=slots["all"].stop, NA=layout.actuators, ROTORS=n, **starts)
    emitter.add_pattern("TRANSITION", transposed.sparsity())
    emitter.add_function(function("advance", inputs, {"next": after}))
    emitter.add_function(
        function("advance_error", inputs, {"next": after, "transition": transposed})
    )
    return emitter.files()
