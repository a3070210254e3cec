"""The Kalman filter's tuning. It is stated in the vehicle's own sizes, so one set fits them all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.model import dynamics
from mrav_nmpc_ros.model.air import typical_air
from mrav_nmpc_ros.parameters.config import Config

LAG_RANGE = (0.5, 5.0)  # of the learned motor lag, over the configured one
SCALE_RANGE = (0.4, 2.0)  # of the learned thrust and torque, over the configured ones
import json
import os

T = json.loads(os.environ.get("T", "{}")).get


class Row(NamedTuple):
    """Standard deviations, at the start and per √s; and bounds. All are in a `unit`."""

    start: ArrayLike
    in_flight: ArrayLike = 0.0
    low: ArrayLike = -np.inf
    high: ArrayLike = np.inf
    guess: ArrayLike = 0.0
    on_ground: ArrayLike = 0.0
    #: More in flight, while the residuals show that the vehicle is being pushed, or turned.
    pushed: ArrayLike = 0.0
    turned: ArrayLike = 0.0
    #: More for each m/s of wind, and of speed.
    windy: ArrayLike = 0.0
    fast: ArrayLike = 0.0
    #: Whether its doubt may grow beyond that at the start.
    is_quick: bool = False
    unit: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances over the error state. Those of the process are per second."""

    initial: Array
    in_flight: Array
    on_ground: Array
    stirred: Array
    limit: Array
    #: Of a position, an attitude, a gyro and an accelerometer sample, and each actuator's reading.
    samples: Array
    #: Of the state itself.
    guess: Array
    lowest: Array
    highest: Array
    #: What is configured, and the least and the most that may be learned on top of it.
    gyro_delay: Array
    #: The time constant with which corrections reach the prediction.
    easing_s: Array

    @staticmethod
    def of(config: Config, slots: Slots) -> "Noise":
        columns = np.zeros((len(Row._fields), slots["all"].stop))
        disturbance = columns[:, slots["disturbance"]]
        for into, rows in ((columns, _rows(config, slots)), (disturbance, _disturbance(config))):
            for where, row in rows:
                for column, value in zip(into, row, strict=True):
                    column[where] = value
        start, in_flight, low, high, guess, on_ground, pushed, turned, windy, fast, is_quick, unit = columns

        def variances(deviations: Array) -> Array:
            return np.delete(deviations * unit, slots["attitude"].start) ** 2

        names = "position", "attitude", "gyro", "accelerometer"
        speeds = config["estimator.rotor_speed_noise"] * config.platform.hover_speeds_rad_s
        readings = [*speeds, *[0.005] * len(config.platform.servos)]
        given_s = config["estimator.gyro_delay"]
        return Noise(
            *map(variances, (start, in_flight, on_ground)),
            stirred=np.array([variances(pushed), variances(turned), variances(windy), variances(fast)]),
            limit=variances(np.where(is_quick, 1e3 * start, start)),
            samples=np.square([*(config[f"estimator.{name}_noise"] for name in names), *readings]),
            guess=guess * unit,
            lowest=low * unit,
            highest=high * unit,
            easing_s=np.array([T("ease", 2) * config.platform.actuators.time_constant_s.mean(), T("es", 2.0), T("ew", 1), T("mw", 1)]),
            gyro_delay=np.array([given_s or 0.0, -0.002, 0.015 if given_s is None else 0.002]),
        )


def _agility(config: Config) -> Array:
    """The angular acceleration from one rotor's hover force, about each axis."""
    platform = config.platform
    lever_nm = platform.hover_force_n * np.sqrt((platform.allocation_matrix()[3:] ** 2).mean(1))
    return np.maximum(lever_nm / np.diag(platform.inertia_kg_m2), 5.0)


def _rows(config: Config, slots: Slots) -> Iterator[tuple[slice, Row]]:
    platform, hover_rad_s = config.platform, config.platform.hover_speeds_rad_s
    learns, lag = (
        float(config["estimator.disturbances"]),
        float(config["estimator.learn_motor_lag"]),
    )
    rough = (
        1.0 if learns else 10.0
    )  # with nothing learned, the model's errors have to pass as noise
    top = 1.1 * platform.actuators.max_speed_rad_s / hover_rad_s
    least, most = zip(map(math.log, LAG_RANGE), (-0.1, 0.7), (0.0, 0.1), strict=True)
    rows = {
        "position": Row(0.05, is_quick=True),
        "velocity": Row(
            0.3, T("v", 0.003) * rough, on_ground=1.0, pushed=T("vp", 0.02), fast=T("vf", 0.005), is_quick=True
        ),
        "attitude": Row(0.1, T("a", 0.0005), fast=0.001, on_ground=0.002, is_quick=True),
        "body_rate": Row(
            0.3,
            T("w", 0.0005) * rough * _agility(config),
            on_ground=3.0,
            turned=T("wp", 0.004) * _agility(config),
            is_quick=True,
        ),
        "speeds": Row(0.02, T("s", 0.002), 0.0, top, is_quick=True, unit=hover_rad_s),
        "angles": Row(0.02, 0.02, *platform.servo_range_rad, on_ground=0.02, is_quick=True),
        "gains": Row(0.05 * learns, 0.0005, 0.0, 1.5, guess=1.0),
        "motors": Row(
            lag * np.array([0.5, T("asym", 0.2), 0.03]), (0.02, 0.005, 0.001), least, most
        ),
        "extra_delay": Row(
            T("d", 0.01) * lag, T("dq", 0.0005), -config["controller.command_delay"], 0.1
        ),
        "stamp_offset": Row(0.02, 0.001, -0.1, 0.15),
        "marker_turn": Row(T("mk", 0.015) * learns, 0.0002, -0.1, 0.1),
        "esc_errors": Row(0.04, 0.005, -0.2, 0.2),
        "accelerometer_bias": Row(0.3, T("ab", 0.002), -2.0, 2.0),
        "gyro_bias": Row(0.03, T("gb", 0.001), on_ground=0.002),
    }
    return ((slots[name], row) for name, row in rows.items())


def _disturbance(config: Config) -> Iterator[tuple[int | slice, Row]]:
    platform, typical = config.platform, typical_air(config.platform)
    given = dynamics.configured_disturbance(platform)
    torque_nm = _agility(config) * np.diag(platform.inertia_kg_m2)

    def coefficient(where: int | slice, size: ArrayLike, is_given: bool, low: float = 0.0) -> Row:
        """One that is given is only refined. Any other starts at half the typical size."""
        if is_given:
            guess = given[where] / size
            return Row(0.15, 0.01, low, np.maximum(5, 2 * guess), guess, unit=size)
        return Row(T("air", 0.4), T("airq", 0.01), low, 5.0, 0.5, unit=size)

    has_inertia = any(r.actuator.rotor_inertia_kg_m2 is not None for r in platform.rotors)
    drag = given[dynamics.LINEAR_DRAG] / platform.mass_kg
    rows = [
        (
            dynamics.THRUST_SCALE,
            Row(0.15, T("ts", 0.002), *SCALE_RANGE, 1.0, pushed=T("tsp", 0.05), fast=T("tsf", 0.004), is_quick=True),
        ),
        (
            dynamics.HORIZONTAL_FORCE,
            Row(
                T("f0", 0.1),
                T("f", 0.01),
                pushed=T("fp", 0.5), fast=T("ff", 0.03),
                is_quick=True,
                unit=platform.mass_kg,
            ),
        ),
        (
            dynamics.TORQUE,
            Row(0.1, T("t", 0.003), turned=T("tp", 0.1), fast=T("tf", 0.008), is_quick=True, unit=torque_nm),
        ),
        (dynamics.TORQUE_SCALE, Row(0.25, 0.01, *SCALE_RANGE, 1.0)),
        (dynamics.THRUST_TILT, Row(T("tilt", 0.01), 0.0002, -0.1, 0.1)),
        (dynamics.WIND, Row(T("w0", 5), T("wind", 0.03), -30.0, 30.0, pushed=T("windp", 1.0), windy=T("windy", 0.4), unit=(1, 1, 0.4))),
        (
            dynamics.LINEAR_DRAG,
            Row(T("ld", 0.1), 0.002, 0.0, 2 * drag + 2, drag, unit=platform.mass_kg),
        ),
        (dynamics.ROTOR_INERTIA, coefficient(dynamics.ROTOR_INERTIA, 1.0, has_inertia)),
    ]
    for name, where in dynamics.AIR.items():
        low = -5.0 if name == "flapping" else 0.0  # which may stand for drag above or below
        rows.append((where, coefficient(where, typical[name], name in platform.air, low)))
    for where, row in rows:
        yield where, row if config["estimator.disturbances"] else Row(0.0, guess=given[where])
