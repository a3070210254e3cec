"""The checks before the rotors may turn."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import Config

GOOD_FOR_S = 0.25
_FRESH_S = 0.15
_GYRO_DISAGREEMENT_RAD_S = 0.25


def outside_geofence(config: Config, positions_m: Array) -> bool:
    low, high = config["flight.geofence_min"], config["flight.geofence_max"]
    return low is not None and bool(((positions_m < low) | (positions_m > high)).any())


def why_not_arm(config: Config, estimator: Estimator, now_s: float, in_flight: bool) -> str:
    """Every reason against, or an empty string."""
    reasons = []
    for source in (estimator.pose, estimator.gyro):
        if now_s - source.stamp_s > _FRESH_S:
            reasons.append(f"stale data: {source.silence(now_s)}")
        elif source.stamp_s - source.good_since_s < GOOD_FOR_S:
            reasons.append(f"the {source.name} has been good for less than 0.3 s")
    if estimator.rotors.fault.startswith("wrong length"):
        reasons.append(f"wrong rotor count in rotor_state ({estimator.rotors.fault})")
    pose = np.array(estimator.last_pose)
    tilt_deg, limit_deg = math.degrees(tilt(pose[3:])), config["flight.max_arming_tilt_deg"]
    if tilt_deg > limit_deg and not in_flight:
        reasons.append(
            f"the vehicle is tilted by {tilt_deg:.0f}°, over flight.max_arming_tilt_deg "
            f"({limit_deg:g}°); check that z is up in motion capture"
        )
    difference_rad_s = estimator.gyro_check.disagreement_rad_s()
    if difference_rad_s > _GYRO_DISAGREEMENT_RAD_S + 10 * config["estimator.attitude_noise"]:
        reasons.append(
            f"the gyro disagrees with motion capture by {difference_rad_s:.2f} rad/s; "
            "check its frame (FLU), its unit and its bias"
        )
    if math.isfinite(estimator.pose.stamp_s) and outside_geofence(config, pose[:3]):
        reasons.append(f"the vehicle, at {np.round(pose[:3], 2).tolist()}, is outside the geofence")
    return "; ".join(reasons)
