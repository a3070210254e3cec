"""The Kalman filter's tuning. It is stated as accelerations, so one set fits every vehicle."""

import math
from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.model.dynamics import TORQUE_SCALE
from mrav_nmpc_ros.parameters.config import Config

LAG_RANGE = (0.5, 5.0)  # of the learned motor lag, over the configured one
SCALE_RANGE = (0.4, 2.0)  # of the learned thrust and torque, over the configured ones
_ANY = (-np.inf, np.inf)
_DISTURBANCE = (0.15, 0.5, 0.1, 0.25), (0.03, 0.5, 0.1, 0.01)  # at the start, and per √s


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances over the error state. Those of the process are per second."""

    initial: Array
    in_flight: Array
    on_ground: Array
    limit: Array
    #: Of a position, an attitude, a gyro sample, and each actuator's reading.
    samples: Array
    #: Bounds on the state itself.
    lowest: Array
    highest: Array

    @staticmethod
    def of(config: Config, slots: Slots) -> "Noise":
        platform = config.platform
        actuators = platform.actuators
        hover_rad_s = actuators.speed(np.full(len(platform.rotors), platform.hover_force_n))
        disturbed, servos = float(config["estimator.disturbances"]), len(platform.servos)
        # A torque error is a share of what a rotor can give, as well as an angular acceleration.
        lever_nm = platform.hover_force_n * np.sqrt((platform.allocation_matrix()[3:] ** 2).mean(1))
        inertia = np.diag(platform.inertia_kg_m2)
        agility = np.maximum(lever_nm / inertia, 5.0)
        lag = float(config["estimator.learn_motor_lag"])
        # Without disturbance states, their effect has to pass as noise.
        rough = 1.0 if disturbed else 10.0

        # Of the thrust scale, the horizontal force, the torque and the torque scale.
        unit = disturbed * np.r_[1, [platform.mass_kg] * 2, agility * inertia, 1, 1, 1]
        wrench = [unit * np.repeat(row, [1, 2, 3, 3]) for row in _DISTURBANCE]
        scales = np.repeat([SCALE_RANGE, _ANY, SCALE_RANGE], [1, 5, 3], axis=0).T

        # Standard deviations at the start, per √s in flight and per √s on the ground; and bounds.
        table: dict[str, tuple[ArrayLike, ...]] = {
            "position": (0.05, 0, 0, *_ANY),
            "velocity": (0.3, 0.05 * rough, 1.0, *_ANY),
            "attitude": (0.1, 0.002, 0.002, *_ANY),
            "body_rate": (0.3, 0.01 * rough * agility, 3.0, *_ANY),
            "speeds": (*np.outer([0.02, 0.03, 0, 0], hover_rad_s), 1.1 * actuators.max_speed_rad_s),
            "angles": (0.02, 0.02, 0.02, *platform.servo_range_rad),
            "disturbance": (*wrench, 0, *scales),
            "gyro_bias": (0.03, 0.002, 0.002, *_ANY),
            "pose_time_offset": (0.02, 0.001, 0, -0.1, 0.15),
            "log_lag": (0.5 * lag, 0.02 * lag, 0, *map(math.log, LAG_RANGE)),
            "esc_bias": tuple(np.outer([0.04, 0.01, 0, -0.2, 0.2], hover_rad_s)),
        }
        columns = np.zeros((5, slots["all"].stop))
        for name, row in table.items():
            for column, value in zip(columns, row, strict=True):
                column[slots[name]] = value
        initial, in_flight, on_ground = (
            np.delete(columns[:3], slots["attitude"].start, 1).copy() ** 2
        )
        is_slow = np.arange(len(initial)) >= slots["disturbance"].start + TORQUE_SCALE.start - 1
        sensors = [config[f"estimator.{name}_noise"] for name in ("position", "attitude", "gyro")]
        readings = np.r_[config["estimator.rotor_speed_noise"] * hover_rad_s, [0.005] * servos]
        limit, samples = np.where(is_slow, initial, 1e4), np.r_[sensors, readings] ** 2
        return Noise(initial, in_flight, on_ground, limit, samples, *columns[3:])
