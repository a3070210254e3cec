"""What one flight shows of a vehicle, how surely, and what it does not."""

from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.flight.air_terms import typical_sizes
from mrav_nmpc_ros.identification.flight.drag import SURE_SHARE, Drag, find_drag
from mrav_nmpc_ros.identification.flight.fitting import Found
from mrav_nmpc_ros.identification.flight.inertia import Inertia, find_inertia
from mrav_nmpc_ros.identification.flight.stages import Stages, is_sure_delay, run_stages
from mrav_nmpc_ros.identification.flight.torques import sized_rotor_inertias_kg_m2
from mrav_nmpc_ros.identification.flight.track import Track, track_of
from mrav_nmpc_ros.identification.measurements.recording import Recording
from mrav_nmpc_ros.model.air import damping_patterns
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.parameters.config import Config

_SURE_LAG = 0.15
_SURE_GAIN = 0.025
_LEAST_GAIN = 0.01
_LONGEST_GYRO_DELAY_S = 0.05
# Added to each fit's own deviation, for what the model leaves out.
_THRUST_ERROR = 0.005
_ACCELEROMETER_ERROR = 0.02  # its bias, which only poses show
_LAG_ERROR = 0.05
_DELAY_ERROR_S = 0.001
_AIR_ERROR = 0.03
_AT_HOVER_SPEEDS = ("rotor_drag", "inflow", "flapping")


@dataclass(frozen=True, eq=False)
class FlightFit:
    #: By the last word of each parameter's key, and the axis if it has three.
    values: dict[str, Found]
    #: For each rotor, its thrust over the one that is common to all.
    gains: list[Found]
    #: The lags while speeding up and slowing down, whose geometric mean is `time_constant`.
    lags_s: tuple[float, float]
    drag: Drag
    inertia: Inertia
    stages: Stages
    track: Track


def identify_flight(recording: Recording, config: Config) -> FlightFit:
    track = track_of(recording, config.platform)
    stages = run_stages(track, config)
    drag, inertia = find_drag(stages.forces, stages.platform), find_inertia(stages)
    gyro_s, gyro_deviation_s = stages.gyro_delay_s
    values = {
        "thrust_coefficient": _thrust(stages, drag, config.platform, bool(track.poses)),
        **_motors(stages, inertia, config),
        "gyro_delay": Found(
            float(np.maximum(gyro_s, 0)),
            np.hypot(gyro_deviation_s, _DELAY_ERROR_S),
            is_sure_delay(gyro_s, gyro_deviation_s) and gyro_s < _LONGEST_GYRO_DELAY_S,
            _or_nan(config["estimator.gyro_delay"]),
        ),
        **{f"inertia_{axis}": each for axis, each in zip("xyz", inertia.moments, strict=True)},
        "rotor_inertia": _rotor_inertia(stages, inertia),
        **_air(stages, drag, inertia, bool(track.poses)),
    }
    lag_s = values["time_constant"].value
    slowing = np.exp(stages.motors["slowing"][0]) if stages.motors else np.nan
    lags_s = lag_s / slowing, lag_s * slowing
    return FlightFit(values, _gains(stages, inertia), lags_s, drag, inertia, stages, track)


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value


def _thrust(stages: Stages, drag: Drag, configured: Platform, has_pose: bool) -> Found:
    actuators = configured.actuators
    before = float(np.mean(actuators.max_force_n / actuators.max_speed_rad_s**2))
    scale, deviation = drag.fit["scale"]
    value = before * stages.thrust_scale * scale
    share = np.hypot(deviation, _THRUST_ERROR if has_pose else _ACCELEROMETER_ERROR)
    return Found(value, value * share, bool(share < SURE_SHARE), before)


def _motors(stages: Stages, inertia: Inertia, config: Config) -> dict[str, Found]:
    lag_s = float(config.platform.actuators.time_constant_s.mean())
    factor = lag_share = delay_s = deviation_s = np.nan
    if stages.motors:
        (factor, lag_share), (delay_s, deviation_s) = stages.motors["lag"], stages.motors["delay_s"]
    is_seen = stages.readings is not None or bool(inertia.follows[:2].all())
    found_s = lag_s * np.exp(factor)
    return {
        "time_constant": Found(
            found_s,
            found_s * np.hypot(lag_share, _LAG_ERROR),
            is_seen and lag_share < _SURE_LAG,
            lag_s,
        ),
        "command_delay": Found(
            float(np.maximum(delay_s, 0)),
            np.hypot(deviation_s, _DELAY_ERROR_S),
            is_seen and is_sure_delay(delay_s, deviation_s),
            config["controller.command_delay"],
        ),
    }


def _rotor_inertia(stages: Stages, inertia: Inertia) -> Found:
    """In proportion to the yaw inertia that is written, so that their ratio is the flight's."""
    platform, (factor, deviation) = stages.platform, stages.turning["rotor_inertia"]
    yaw, written = inertia.moments[2], inertia.written_kg_m2[2]
    unit_kg_m2 = sized_rotor_inertias_kg_m2(platform).mean() * written / yaw.configured
    yaw_share = np.hypot(yaw.uncertainty / yaw.value, np.log(written / yaw.value))
    follows = bool(stages.motors and inertia.follows.all())
    return Found(
        factor * unit_kg_m2,
        np.hypot(deviation, factor * yaw_share) * unit_kg_m2,
        follows and deviation < SURE_SHARE * max(factor, 0.5),
        float(np.mean([_or_nan(rotor.actuator.rotor_inertia_kg_m2) for rotor in platform.rotors])),
    )


def _air(stages: Stages, drag: Drag, inertia: Inertia, has_pose: bool) -> dict[str, Found]:
    platform, found = stages.platform, {}
    configured = {**platform.air, "linear_drag": np.array([platform.linear_drag_n_s_m])}
    for name, typical in typical_sizes(platform).items():
        source = stages.turning if name == "flapping" else drag.fit
        values, deviations = source.values[name], source.deviations[name]
        if name == "flapping":
            # Drag on discs above the centre of mass tilts the body too. The sum is what was seen.
            height_m = damping_patterns(platform)[0][4, 0]
            written, deviation = drag.fit["rotor_drag"]
            values = values + height_m * (source.values["rotor_drag"] - written)
            deviations = np.hypot(deviations, height_m * deviation)
            is_shown = deviations < SURE_SHARE * np.maximum(np.abs(values), typical)
            is_shown &= drag.is_shown["rotor_drag"] & inertia.follows[:2].all()
        else:
            is_shown = drag.is_shown[name]
        # The last change of the thrust moves the hover speeds that these count from.
        factor: Array = drag.fit.values["scale"] ** (-0.5 * (name in _AT_HOVER_SPEEDS))
        values = values * factor if has_pose else values * np.nan
        deviations = np.hypot(deviations * factor, _AIR_ERROR * values)
        before = configured.get(name, typical * np.nan)
        for i, axis in enumerate(["_x", "_y", "_z"] if len(values) > 1 else [""]):
            found[name + axis] = Found(values[i], deviations[i], bool(is_shown[i]), before[i])
    return found


def _gains(stages: Stages, inertia: Inertia) -> list[Found]:
    """All are shown or none, since only together do they balance."""
    gains, deviations = stages.gains.values["gains"], stages.gains.deviations["gains"]
    differ = (np.abs(gains - 1) > np.maximum(2 * deviations, _LEAST_GAIN)).any()
    is_shown = bool(differ and inertia.follows[:2].all() and deviations.max() < _SURE_GAIN)
    return [Found(g, d, is_shown, 1.0) for g, d in zip(gains, deviations, strict=True)]
