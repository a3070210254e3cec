"""A plain controller that brings the vehicle down when the solver no longer answers."""

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array, scaled_to_within
from mrav_nmpc_ros.control.recovery import needs_reversals
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.air import smallness
from mrav_nmpc_ros.model.dynamics import FORCE, THRUST_SCALE, TORQUE, TORQUE_SCALE
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.reference import rows

# Slow enough for any vehicle that the predictive controller can fly.
_VELOCITY_GAIN = np.array([1.0, 1.0, 3.0])  # 1/s
_HEIGHT_GAIN = 4.0  # 1/s²
_MAX_ACCELERATION_M_S2 = np.array([2.0, 2.0, 5.0])
_TILT_GAIN, _RATE_GAIN = 20.0, np.array([8.0, 8.0, 2.0])  # 1/s², 1/s
_QUICKER_IF_SMALL = 0.55  # or the air's torque outweighs this, and it swings round in circles
_TURNING_RAD_S, _NOT_ZERO = 1.5, 0.05  # upside down, any axis will do
_YAWING_SHARE = 0.2  # of the hover force: yaw is dear, and would leave the motors none for the tilt


def backup_speeds(platform: Platform, estimate: Estimate, reference: Array) -> Array:
    """Rotor speeds that follow the reference's height and velocity, by tilting the hover thrust."""
    acceleration = _VELOCITY_GAIN * (reference[rows.VELOCITY] - estimate.velocity_m_s)
    acceleration[2] += _HEIGHT_GAIN * (reference[2] - estimate.position_m[2])
    acceleration = np.clip(acceleration, -_MAX_ACCELERATION_M_S2, _MAX_ACCELERATION_M_S2)
    acceleration[2] += GRAVITY_M_S2 - estimate.disturbance[FORCE][2] / platform.mass_kg
    if needs_reversals(platform, estimate, reference):
        return _turning_upright(platform, estimate, acceleration)
    along_m_s2 = acceleration @ quat2mat(estimate.quaternion) @ _thrust_axis(platform, estimate)
    thrust_n = platform.mass_kg * along_m_s2 / estimate.disturbance[THRUST_SCALE]
    pace = 1 + _QUICKER_IF_SMALL * smallness(platform)
    return upright_speeds(platform, estimate, acceleration, thrust_n, pace=pace)


def upright_speeds(
    platform: Platform,
    estimate: Estimate,
    up_world: Array,
    thrust_n: float,
    effort: float = 1.0,
    pace: float = 1.0,
) -> Array:
    """Speeds that give this thrust, and turn it towards `up_world`. `effort` scales the torque,
    and `pace` how quickly it turns."""
    axis = _thrust_axis(platform, estimate)
    turn = np.cross(axis, up_world @ quat2mat(estimate.quaternion) / np.linalg.norm(up_world))
    angular = pace**2 * _TILT_GAIN * turn - pace * _RATE_GAIN * estimate.body_rate_rad_s
    torque_nm = _torque_nm(platform, estimate, angular)

    allocation = platform.allocation_matrix(estimate.angles_rad) * estimate.gains
    effect = np.vstack([axis @ allocation[:3], allocation[3:] / platform.radius_m])
    trim_n = estimate.hover.forces_n * thrust_n / platform.weight_n
    wanted = np.append(thrust_n, effort * torque_nm / platform.radius_m)
    parts_n = np.linalg.pinv(effect, 0.01) * (wanted - effect @ trim_n)
    parts_n[:, 3] = scaled_to_within(parts_n[:, 3], _YAWING_SHARE * platform.hover_force_n)
    if estimate.hover.stopped:  # a rotor may then be at its limit, and must leave the tilt be
        parts_n[:, 3] = 0.0
    return platform.actuators.speed(trim_n + parts_n.sum(axis=1))


def _turning_upright(platform: Platform, estimate: Estimate, pushed_m_s2: Array) -> Array:
    """For a vehicle that can push any way: it does so as it is, and turns over slowly."""
    rotation, disturbance = quat2mat(estimate.quaternion), estimate.disturbance
    axis = np.cross([0.0, 0.0, 1.0], rotation[2]) + [_NOT_ZERO, 0.0, 0.0]
    rate_rad_s = _TURNING_RAD_S * axis / np.linalg.norm(axis)
    angular = _RATE_GAIN[0] * (rate_rad_s - estimate.body_rate_rad_s)
    torque_nm = _torque_nm(platform, estimate, angular)
    force_n = platform.mass_kg * pushed_m_s2 @ rotation / disturbance[THRUST_SCALE]
    allocation = platform.allocation_matrix(estimate.angles_rad) * estimate.gains
    return platform.actuators.speed(np.linalg.pinv(allocation) @ np.append(force_n, torque_nm))


def _torque_nm(platform: Platform, estimate: Estimate, angular_rad_s2: Array) -> Array:
    disturbance = estimate.disturbance
    return platform.inertia_kg_m2 @ angular_rad_s2 / disturbance[TORQUE_SCALE] - disturbance[TORQUE]


def _thrust_axis(platform: Platform, estimate: Estimate) -> Array:
    thrust_n = platform.allocation_matrix(estimate.angles_rad)[:3] @ estimate.hover.forces_n
    return thrust_n / max(float(np.linalg.norm(thrust_n)), 1e-9)
