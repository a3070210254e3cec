"""The filter's tuning, as the arrays that kalman.c reads."""

from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.estimation.tuning import Row, agility, disturbance_rows, state_rows
from mrav_nmpc_ros.parameters.config import Config

_RESIDUAL_RAD = 0.008  # a lost rotor turns the vehicle about this far in the lag of residual.h
_RELEASE_LAGS = 4.0  # the slower a motor is, the more its command has to swing for a correction


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances over the error state. Those of the process are per second."""

    initial: Array
    in_flight: Array
    on_ground: Array
    #: A row for each of pushed, turned, windy and fast.
    adaptive: Array
    limit: Array
    #: Of a position, an attitude, a gyro and an accelerometer sample, and each actuator's reading.
    samples: Array
    #: Of the state itself.
    guess: Array
    lowest: Array
    highest: Array
    #: As `times` in filter.h.
    times_s: Array

    @staticmethod
    def of(config: Config, slots: Slots) -> "Noise":
        table = np.zeros((slots["all"].stop, len(Row._fields)))
        rows = [(table[slots[name]], row) for name, row in state_rows(config).items()]
        rows += [
            (table[slots["disturbance"]][where], row) for where, row in disturbance_rows(config)
        ]
        for entries, row in rows:
            for column, value in enumerate(row):
                entries[..., column] = np.squeeze(value)
        every = Row(*table.T)

        def variances(deviations: Array) -> Array:
            return np.delete(deviations * every.unit, slots["attitude"].start) ** 2

        platform, given_s = config.platform, config["estimator.gyro_delay"]
        names = "position", "attitude", "gyro", "accelerometer"
        speeds = config["estimator.rotor_speed_noise"] * platform.hover_speeds_rad_s
        readings = [*speeds, *[0.005] * len(platform.servos)]
        adaptive = every.pushed, every.turned, every.windy, every.fast
        release_s = _RELEASE_LAGS * platform.actuators.time_constant_s.mean()
        residual_s = float(np.sqrt(_RESIDUAL_RAD / agility(config)[:2].mean()))
        return Noise(
            initial=variances(every.at_start),
            in_flight=variances(every.calm),
            on_ground=variances(every.on_ground),
            adaptive=np.array([variances(row) for row in adaptive]),
            limit=variances(every.growth * every.at_start),
            samples=np.square([*(config[f"estimator.{name}_noise"] for name in names), *readings]),
            guess=every.guess * every.unit,
            lowest=every.low * every.unit,
            highest=every.high * every.unit,
            times_s=np.array(
                [given_s or 0.0, 0.015 if given_s is None else 0.002, release_s, residual_s]
            ),
        )
