"""The Kalman filter's tuning. It is stated as accelerations, so one set fits every vehicle."""

import math
from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.model.dynamics import THRUST_SCALE, TORQUE_SCALE
from mrav_nmpc_ros.parameters.config import Config

LAG_RANGE = (0.5, 5.0)  # of the learned motor lag, over the configured one
SCALE_RANGE = (0.4, 2.0)  # of the learned thrust and torque, over the configured ones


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
        three, servos = np.ones(3), np.ones(len(platform.servos))
        disturbed = float(config["estimator.disturbances"])
        force = disturbed * platform.mass_kg * np.ones(2)
        # A torque error is a share of what a rotor can give, as well as an angular acceleration.
        lever_nm = platform.hover_force_n * np.sqrt((platform.allocation_matrix()[3:] ** 2).mean(1))
        inertia = np.diag(platform.inertia_kg_m2)
        agility = np.maximum(lever_nm / inertia, 5.0)
        torque = disturbed * agility * inertia
        lag = float(config["estimator.learn_motor_lag"])
        # Without disturbance states, their effect has to pass as noise.
        rough = 1.0 if disturbed else 10.0

        # Standard deviations: at the start, per √s in flight, and per √s on the ground.
        table = [
            (0.05 * three, 0 * three, 0 * three),  # position, m
            (0.3 * three, 0.05 * rough * three, 1.0 * three),  # velocity, m/s
            (0.1 * three, 0.002 * three, 0.002 * three),  # attitude, rad
            (0.3 * three, 0.01 * rough * agility, 3.0 * three),  # body rate, rad/s
            (0.02 * hover_rad_s, 0.03 * hover_rad_s, 0 * hover_rad_s),  # rotor speeds
            (0.02 * servos, 0.02 * servos, 0.02 * servos),  # servo angles, rad
            ([0.15 * disturbed], [0.03 * disturbed], [0.0]),  # thrust scale
            (0.5 * force, 0.5 * force, 0 * force),
            (0.1 * torque, 0.1 * torque, 0 * torque),
            (0.25 * disturbed * three, 0.01 * disturbed * three, 0 * three),  # torque scale
            (0.03 * three, 0.002 * three, 0.002 * three),  # gyro bias, rad/s
            ([0.02], [0.001], [0.0]),  # pose time offset, s
            ([0.5 * lag], [0.02 * lag], [0.0]),  # logarithm of the motor lag
            (0.04 * hover_rad_s, 0.01 * hover_rad_s, 0 * hover_rad_s),  # ESC bias
        ]
        initial, in_flight, on_ground = (np.concatenate(c) ** 2 for c in zip(*table, strict=True))
        limit = np.full(len(initial), 1e4)
        slow = slots.disturbance.start + TORQUE_SCALE.start - 1
        limit[slow:] = initial[slow:]

        lowest, highest = np.full(slots.size, -np.inf), np.full(slots.size, np.inf)
        lowest[slots.speeds], highest[slots.speeds] = 0.0, 1.1 * actuators.max_speed_rad_s
        lowest[slots.angles], highest[slots.angles] = platform.servo_range_rad
        for scale in (THRUST_SCALE, TORQUE_SCALE):
            lowest[slots.disturbance][scale], highest[slots.disturbance][scale] = SCALE_RANGE
        lowest[slots.pose_time_offset], highest[slots.pose_time_offset] = -0.1, 0.15
        lowest[slots.log_lag], highest[slots.log_lag] = map(math.log, LAG_RANGE)
        lowest[slots.esc_bias], highest[slots.esc_bias] = -0.2 * hover_rad_s, 0.2 * hover_rad_s

        sensors = [config[f"estimator.{name}_noise"] for name in ("position", "attitude", "gyro")]
        readings = [config["estimator.rotor_speed_noise"] * hover_rad_s, 0.005 * servos]
        samples = np.concatenate([sensors, *readings]) ** 2
        return Noise(initial, in_flight, on_ground, limit, samples, lowest, highest)
