"""A quadrotor sized for a measured motor, for a user who has no configuration yet."""

import contextlib

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.bench_log import BenchLog
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions
from mrav_nmpc_ros.identification.thrust.fit import fit_thrust
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.rescaling import rounded

STAND_IN_NOTE = (
    "No --config was given, so the configuration is of a stand-in quadrotor. Replace every value "
    "that its heading does not list as measured."
)

_ROTORS = 4
_HOVER_SHARE = 0.4  # of top thrust


def stand_in(speed_range_rad_s: tuple[float, float], coefficient: float | None) -> Config:
    """Without a thrust coefficient it weighs 1 kg. The proportions are only typical ones."""
    low_rad_s, top_rad_s = speed_range_rad_s
    low_rad_s = min(max(low_rad_s, 0.1 * top_rad_s), 0.3 * top_rad_s)
    coefficient = coefficient or GRAVITY_M_S2 / _ROTORS / (_HOVER_SHARE * top_rad_s**2)
    weight_n = _ROTORS * _HOVER_SHARE * coefficient * top_rad_s**2
    mass_kg = max(weight_n / GRAVITY_M_S2, 1e-3)
    arm_m = 0.2 * mass_kg**0.5
    platform = {
        "name": "stand_in_quadrotor",
        "mass": rounded(mass_kg),
        "inertia": rounded(mass_kg * arm_m**2 * np.array([0.25, 0.25, 0.45])),
        "speed_unit": "rad_s",
        "actuator.thrust_coefficient": rounded(coefficient),
        "actuator.torque_ratio": rounded(0.07 * arm_m),
        "actuator.speed_range": rounded([low_rad_s, top_rad_s]),
        "actuator.time_constant": 0.04,
        "actuator.max_acceleration": rounded([1.2 * top_rad_s]),
        "actuator.max_deceleration": rounded([1.2 * top_rad_s]),
        "ring.count": _ROTORS,
        "ring.arm": rounded(arm_m),
        "ring.heading_deg": 45.0,
    }
    return Config({f"platform.{key}": value for key, value in platform.items()})


def stand_in_for_log(log: BenchLog, options: SpeedOptions) -> tuple[Config, bool]:
    """The stand-in, and whether its thrust law is measured: a log need not have a thrust."""
    top_rad_s = float(np.quantile(log.speed.values, 0.995))  # the largest may be a spike
    if top_rad_s < 1:
        raise InputError("The rotor does not turn in this log.")
    coefficient = thrust_coefficient_of(log, options)
    return stand_in((0.15 * top_rad_s, top_rad_s), coefficient), coefficient is not None


def thrust_coefficient_of(log: BenchLog, options: SpeedOptions) -> float | None:
    if log.table:
        with contextlib.suppress(InputError):
            return fit_thrust(log.table, options).coefficient
    return None
