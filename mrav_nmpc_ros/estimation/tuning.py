"""How sure the Kalman filter is of each quantity. It is stated in the vehicle's own sizes, so one
table fits them all."""

import math
from typing import Any, NamedTuple

import numpy as np

from mrav_nmpc_ros.model import dynamics
from mrav_nmpc_ros.model.air import typical_air
from mrav_nmpc_ros.parameters.config import Config

LAG_RANGE = (0.5, 5.0)  # of the learned motor lag, over the configured one
THRUST_RANGE, TORQUE_RANGE = (0.4, 2.0), (0.25, 4.0)  # likewise
#: In contact that is meant, the force and the torque wander this much faster than when `calm`.
IN_CONTACT = np.repeat([40.0, 250.0], 3)


class Row(NamedTuple):
    """Standard deviations and bounds, all in a `unit`. Each is a number, or one for each entry."""

    at_start: Any
    #: Per √s. The model is best in a calm hover, which is also where the motors should be quiet.
    calm: Any = 0.0
    low: Any = -np.inf
    high: Any = np.inf
    guess: Any = 0.0
    on_ground: Any = 0.0
    #: More per √s, while residuals that keep one sign show that it is being pushed, or turned.
    pushed: Any = 0.0
    turned: Any = 0.0
    #: More per √s, for each m/s of wind and of airspeed.
    windy: Any = 0.0
    fast: Any = 0.0
    #: How far its doubt may grow, over that at the start.
    growth: Any = 1.0
    unit: Any = 1.0


def agility(config: Config) -> Any:
    """The angular acceleration from one rotor's hover force, about each axis."""
    platform = config.platform
    lever_nm = platform.hover_force_n * np.sqrt((platform.allocation_matrix()[3:] ** 2).mean(1))
    return np.maximum(lever_nm / np.diag(platform.inertia_kg_m2), 5.0)


def state_rows(config: Config) -> dict[str, Row]:
    """By the names of `process.slots_of`."""
    platform, agile = config.platform, agility(config)
    learns, lag = config["estimator.disturbances"], config["estimator.learn_motor_lag"]
    rough = 1 if learns else 150  # with nothing learned, the model's errors have to pass as noise
    hover_rad_s, (low_rad, high_rad) = platform.hover_speeds_rad_s, platform.servo_range_rad
    top = 1.1 * platform.actuators.max_speed_rad_s / hover_rad_s
    bottom = 1.1 * np.minimum(platform.actuators.min_speed_rad_s, 0.0) / hover_rad_s
    least, most = zip(map(math.log, LAG_RANGE), (-0.1, 0.7), (0.0, 0.1), strict=True)
    # fmt: off
    return {
        "position": Row(0.05, growth=1e3),
        "velocity": Row(0.3, 0.003 * rough, on_ground=1.0, pushed=0.02, fast=0.005, growth=1e3),
        "attitude": Row(0.1, 0.0005 if learns else 0.002, on_ground=0.002, fast=0.001, growth=1e3),
        "body_rate": Row(0.3, 0.0005 * rough * agile, on_ground=3.0, turned=0.004 * agile, growth=1e3),
        "speeds": Row(0.02, 0.002 if learns else 0.03, bottom, top, growth=1e3, unit=hover_rad_s),
        "angles": Row(0.02, 0.02, low_rad, high_rad, on_ground=0.02, growth=1e3),
        "gains": Row(0.05 * learns, 0.0005, 0.0, 1.5, guess=1.0),
        "motors": Row(lag * np.array([0.5, 0.2 * learns, 0.03 * learns]), (0.02, 0.005, 0.001), least, most),
        "extra_delay": Row(0.015 * lag, 0.0005, -config["controller.command_delay"], 0.1),
        "stamp_offset": Row(0.02, 0.001, -0.1, 0.15),
        "marker_turn": Row(0.015 * learns, 0.0002, -0.1, 0.1),
        "esc_errors": Row(0.04, 0.005, -0.2, 0.2),
        "accelerometer_bias": Row(0.3, 0.002, -2.0, 2.0),
        "gyro_bias": Row(0.03, 0.001 if learns else 0.002, on_ground=0.002),
    }
    # fmt: on


def disturbance_rows(config: Config) -> list[tuple[int | slice, Row]]:
    """By the places in `model.dynamics`."""
    platform, typical = config.platform, typical_air(config.platform)
    given, mass_kg = dynamics.configured_disturbance(platform), platform.mass_kg
    torque_nm, drag = (
        agility(config) * np.diag(platform.inertia_kg_m2),
        given[dynamics.LINEAR_DRAG] / mass_kg,
    )

    def coefficient(where: int | slice, size: Any, is_given: bool, low: float = 0.0) -> Row:
        """One that is given is only refined. Any other starts at half the typical size."""
        guess = given[where] / size if is_given else 0.5
        bound = np.maximum(5.0, 2 * np.abs(guess))
        return Row(0.15 if is_given else 0.4, 0.01, low * bound, bound, guess, unit=size)

    has_inertia = any(r.actuator.rotor_inertia_kg_m2 is not None for r in platform.rotors)
    # fmt: off
    rows: list[tuple[int | slice, Row]] = [
        (dynamics.THRUST_SCALE, Row(0.15, 0.002, *THRUST_RANGE, 1.0, pushed=0.25, fast=0.004, growth=10)),
        (dynamics.FORCE, Row(0.3, 0.02, pushed=2.5, fast=0.015, growth=100, unit=mass_kg)),
        (dynamics.TORQUE, Row(0.1, 0.003, turned=0.1, fast=0.008, growth=100, unit=torque_nm)),
        (dynamics.TORQUE_SCALE, Row(0.4, 0.01, *TORQUE_RANGE, 1.0)),
        (dynamics.THRUST_TILT, Row(0.01, 0.0002, -0.1, 0.1)),
        (dynamics.WIND, Row((5.0, 5.0, 0.5), 0.03, -30.0, 30.0, pushed=0.2, windy=0.8, growth=(1, 1, 10), unit=(1, 1, 0.4))),
        (dynamics.LINEAR_DRAG, Row(0.1, 0.002, 0.0, 2 * drag + 2, drag, unit=mass_kg)),
        (dynamics.ROTOR_INERTIA, coefficient(dynamics.ROTOR_INERTIA, 1.0, has_inertia)),
    ]
    # fmt: on
    for name, where in dynamics.AIR.items():
        low = -1.0 if name == "flapping" else 0.0  # it also stands for drag that acts low down
        rows.append((where, coefficient(where, typical[name], name in platform.air, low)))
    if not config["estimator.disturbances"]:
        return [(where, Row(0.0, guess=given[where])) for where, _ in rows]
    return rows
