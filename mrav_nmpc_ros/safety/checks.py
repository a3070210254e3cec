"""The checks on commands. Each raises `CommandRefused`, with the reason."""

import math
import numbers

import numpy as np

from mrav_nmpc_ros.errors import CommandRefused
from mrav_nmpc_ros.estimation.estimate import GATE, GOOD_FOR_S, MOST_NOISE, Drop
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.reference.limits import why_too_low
from mrav_nmpc_ros.reference.trajectory import Trajectory
from mrav_nmpc_ros.safety.guard import Situation
from mrav_nmpc_ros.safety.phases import Link, Mode, Phase

_GYRO_DISAGREEMENT_RAD_S = 0.25


def mode(seen: Situation, action: str, *modes: Mode) -> None:
    if (present := seen.state.phase.mode) not in modes:
        needs = f"that needs {' or '.join(modes)}"
        raise CommandRefused(f"Cannot {action} in mode {present} ({seen.state.reason}); {needs}.")


def takeoff(seen: Situation, height: float) -> None:
    mode(seen, "take off", Mode.IDLE)
    if not (isinstance(height, numbers.Real) and 0.05 <= float(height) <= 1000):
        raise CommandRefused(f"Cannot take off: the height is {height!r}; give 0.05 to 1000 m.")
    if seen.outside_geofence(np.add(seen.estimate.last_pose[:3], [0, 0, float(height)])):
        raise CommandRefused(f"Cannot take off: {height} m up is outside the geofence.")


def engage(seen: Situation, trajectory: Trajectory | None, clock_offset_s: float) -> Trajectory:
    mode(seen, "engage", Mode.HOLD, Mode.TRACK)
    if seen.state.phase is Phase.AWAITING_HANDOVER:
        raise CommandRefused(f"Cannot engage: {seen.state.link_reason}.")
    if trajectory is None:
        raise CommandRefused("Cannot engage: there is no reference yet.")
    too_low = why_too_low(seen.config, trajectory, seen.state.floor_m)
    if problem := trajectory.why_unusable(seen.now_s + clock_offset_s) or too_low:
        raise CommandRefused(f"Cannot engage: {problem}.")
    return trajectory


def arm(seen: Situation, difference_rad_s: float, scatter_m: float, in_flight: bool) -> None:
    """It gives every reason. The gyro and the poses differ by `difference_rad_s`."""
    config, state, estimate, now_s = seen.config, seen.state, seen.estimate, seen.now_s
    action, reasons = "take over" if in_flight else "arm", []
    mode(seen, action, Mode.DISARMED)
    if state.link_reason and state.link is not Link.READY:
        raise CommandRefused(f"Cannot {action}: the motors are not ready: {state.link_reason}.")
    for source in (estimate.pose, estimate.gyro):
        if source.is_late(now_s):
            reasons.append(f"stale data: {source.silence(now_s)}")
        elif source.stamp_s - source.good_since_s < GOOD_FOR_S:
            reasons.append(f"the {source.name} has been good for less than 0.3 s")
    if estimate.rotors.fault is Drop.WRONG_LENGTH:
        reasons.append(f"wrong rotor count in rotor_state ({estimate.rotors.fault_text})")
    pose = np.array(estimate.last_pose)
    tilt_deg, limit_deg = math.degrees(tilt(pose[3:])), config["flight.max_arming_tilt_deg"]
    if tilt_deg > limit_deg and not in_flight:
        reasons.append(
            f"the vehicle is tilted by {tilt_deg:.0f}°, over flight.max_arming_tilt_deg "
            f"({limit_deg:g}°); check that z is up in motion capture, or set mocap.axes"
        )
    if difference_rad_s > _GYRO_DISAGREEMENT_RAD_S + 2 * GATE * estimate.pose_noise.attitude_rad:
        reasons.append(
            f"the gyro disagrees with motion capture by {difference_rad_s:.2f} rad/s; "
            "check its frame (FLU, or estimator.imu_attitude_deg), its unit and its bias"
        )
    if scatter_m > MOST_NOISE + GATE * config["estimator.position_noise"]:
        reasons.append(
            f"the poses scatter by {scatter_m:.2f}; if they are in millimetres, set mocap.scale to "
            "0.001, and if they are that noisy, set estimator.position_noise"
        )
    if math.isfinite(estimate.pose.stamp_s) and seen.outside_geofence(pose[:3]):
        reasons.append(f"the vehicle, at {np.round(pose[:3], 2).tolist()}, is outside the geofence")
    if reasons:
        raise CommandRefused(f"Cannot {action}: {'; '.join(reasons)}.")
