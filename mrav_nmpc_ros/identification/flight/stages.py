"""The fits in their order, each from what those before it have found."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.flight.fitting import Fit, Prior
from mrav_nmpc_ros.identification.flight.forces import Forces
from mrav_nmpc_ros.identification.flight.gyro_delay import fit_gyro_delay_s
from mrav_nmpc_ros.identification.flight.heave import fit_heave
from mrav_nmpc_ros.identification.flight.motors import Motors, fit_motors
from mrav_nmpc_ros.identification.flight.torques import Torques, with_actuators
from mrav_nmpc_ros.identification.flight.track import Track
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.parameters.config import Config

SURE_CURVE = 0.1

_SURE_DELAY_S = 0.003
_COARSENESS = 4
_FURTHEST_THRUST = 8.0  # times the configured; the nearest slip of a unit gives 9 or more
_FURTHEST_READING = 1.4


@dataclass(frozen=True, eq=False)
class Stages:
    #: With the thrust that the fits count from.
    platform: Platform
    #: That thrust over the configured, for all rotors together.
    thrust_scale: float
    gyro_delay_s: tuple[float, float]
    #: The logarithm of the power of a throttle's command that the speed goes with.
    curve: tuple[float, float]
    #: Each rotor's measured speed over its command, where the log has both.
    readings: Array | None
    #: None without commands.
    motors: Fit | None
    torques: Torques
    turning: Fit
    gains: Fit
    forces: Forces


def is_sure_delay(delay_s: float, deviation_s: float) -> bool:
    return deviation_s < _SURE_DELAY_S and delay_s > -_SURE_DELAY_S


def with_thrust(platform: Platform, factor: float) -> Platform:
    actuators = (rotor.actuator for rotor in platform.rotors)
    scaled = [replace(a, thrust_polynomial=a.thrust_polynomial * factor) for a in actuators]
    return with_actuators(platform, scaled)


def run_stages(track: Track, config: Config) -> Stages:
    delay_s, gyro_delay = config["controller.command_delay"], fit_gyro_delay_s(track)
    gyro_delay_s = gyro_delay[0] if is_sure_delay(*gyro_delay) else config["estimator.gyro_delay"]
    motors = None
    if track.commands:
        scale = _rough_scale(track, config.platform, track.commands.at(track.times_s))
        motors = Motors(track, with_thrust(config.platform, scale))
    priors = motors.priors(delay_s) if motors else {}
    speeds_rad_s, by_esc, readings = track.speeds_rad_s, None, None
    if speeds_rad_s is None:
        assert motors
        speeds_rad_s = motors.speeds_rad_s({k: np.array(p.mean) for k, p in priors.items()})
    elif motors:
        by_esc = fit_motors(track, motors, delay_s)
        readings = _checked_readings(by_esc.values["readings"], track.is_throttle)
        priors = {name: Prior(by_esc.values[name]) for name in priors}
        priors["delay_s"] = Prior(by_esc.values["delay_s"], 0.01)  # stamps may differ by sensor
        if track.is_throttle:
            motors.scale(readings)
        else:
            speeds_rad_s = speeds_rad_s / readings  # the controller's speeds are commanded ones

    scale = _rough_scale(track, config.platform, speeds_rad_s)
    air = Forces(track, with_thrust(config.platform, scale), speeds_rad_s).fit(
        {"linear_drag": np.ones(1, dtype=bool)}
    )
    scale *= air["scale"][0]
    platform = with_thrust(config.platform, scale)

    curve = by_esc["curve"] if by_esc else (0.0, np.inf if track.is_throttle else 0.0)
    if motors and track.is_throttle and not by_esc:
        heave = fit_heave(track, platform, motors, priors)
        curve = heave["curve"]
        priors |= {name: Prior(*heave[name]) for name in ("lag", "slowing")}
        priors["curve"] = Prior(curve[0] if curve[1] < SURE_CURVE else 0.0)
    torques_by = partial(Torques, track, platform, motors, speeds_rad_s, air, gyro_delay_s or 0.0)
    torques = torques_by()
    turning = torques.fit(priors)
    if motors:
        # What the model leaves out pulls a fit of slower motion differently.
        turning = turning.combined(torques_by(coarseness=_COARSENESS).fit(priors, turning))
    else:
        turning = torques.without_speed_noise(turning)
    gains = torques.fit_gains(turning)
    if motors and not by_esc:
        speeds_rad_s = motors.speeds_rad_s(turning.values)
    forces = Forces(track, platform, speeds_rad_s)
    by_motors = by_esc or (turning if motors else None)
    shares_n = np.abs(platform.actuators.force(speeds_rad_s[track.is_free])).mean(axis=0)
    gains.values["gains"] /= np.average(gains.values["gains"], weights=shares_n)  # the same thrust
    return Stages(
        platform, scale, gyro_delay, curve, readings, by_motors, torques, turning, gains, forces
    )


def _checked_readings(readings: Array, is_throttle: bool) -> Array:
    furthest = _FURTHEST_READING ** (3 if is_throttle else 1)
    if not ((readings > 1 / furthest) & (readings < furthest)).all():
        raise InputError(
            f"The measured speeds are {readings.min():.3g} to {readings.max():.3g} times the "
            "commanded ones. Check their unit, and the number of poles."
        )
    return readings


def _rough_scale(track: Track, platform: Platform, speeds_rad_s: Array) -> float:
    scale = Forces(track, platform, speeds_rad_s).rough_scale
    if not 1 / _FURTHEST_THRUST < scale < _FURTHEST_THRUST:
        raise InputError(
            f"The flight shows {scale:.3g} times the configured thrust. Check the unit of the "
            "speeds, the number of poles, the mass, and that the body's z axis points up."
        )
    return scale
