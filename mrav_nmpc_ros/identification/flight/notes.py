"""What a flight could not show and why, and what its values rest on."""

import numpy as np

from mrav_nmpc_ros.identification.flight.changes import replaces_linear_drag
from mrav_nmpc_ros.identification.flight.fit import FlightFit
from mrav_nmpc_ros.identification.flight.stages import SURE_CURVE

_LATE_POSES_S = 0.003
_OFF_COMMAND = 0.05
_BENT_CURVE = 0.1


def flight_notes(fit: FlightFit) -> list[str]:
    return [*fit.track.notes, *_air(fit), *_inertia(fit), *_motors(fit), *_gyro(fit)]


def _air(fit: FlightFit) -> list[str]:
    if not fit.track.poses:
        return ["Drag was not shown: that takes poses. The accelerometer's bias is in the thrust."]
    if np.isnan(fit.drag.plain_flown[:2]).any():
        return ["Drag was not shown: fly to and fro, at 1 m/s or more."]
    if replaces_linear_drag(fit):
        return ["platform.linear_drag is removed: platform.air now holds that drag."]
    return []


def _inertia(fit: FlightFit) -> list[str]:
    inertia, notes = fit.inertia, []
    yaw = inertia.moments[2]
    if not inertia.follows[:2].all():
        cause = "" if fit.stages.motors else "Speeds without commands show it only in brisk turns. "
        notes.append(
            "Inertia was not shown in full: roll or pitch was not seen to follow the rotors. "
            f"{cause}Check that platform.rotor_names is in the log's order, and the geometry."
        )
    elif missing := [a for a, m in zip("xyz", inertia.moments, strict=True) if not m.is_shown]:
        notes.append(f"Inertia about {' and '.join(missing)} was not shown: turn more briskly.")
    if inertia.torque_ratio_scale != 1:
        notes.append(
            "With the configured torque_ratio, no rigid body could have this yaw inertia. Both are "
            f"multiplied by {inertia.torque_ratio_scale:.2f}, which keeps the yaw that was seen."
        )
    elif yaw.is_shown:
        notes.append("The yaw inertia rests on the configured torque_ratio.")
    elif inertia.written_kg_m2[2] != yaw.configured:
        notes.append(
            f"The yaw inertia is set to {inertia.written_kg_m2[2]:.4g} kg·m², the nearest to the "
            "configured one that a rigid body can have beside the other two."
        )
    if fit.values["rotor_inertia"].is_shown and not yaw.is_shown:
        notes.append("Only the ratio of the rotors' inertia to the yaw inertia was shown.")
    return notes


def _motors(fit: FlightFit) -> list[str]:
    stages, notes = fit.stages, []
    if not stages.motors:
        return ["The motors' lag, delay and inertia were not shown: that takes their commands."]
    if fit.track.is_throttle:
        if stages.readings is None:
            notes.append("The thrust is for the speeds that the configuration gives the throttles.")
        if not stages.curve[1] < SURE_CURVE:
            notes.append("The throttle's curve was not shown, and the inertia rests on it.")
        elif abs(stages.curve[0]) > _BENT_CURVE:
            notes.append(
                f"About hover, speed changes {np.exp(stages.curve[0]):.2f} times as fast with the "
                "throttle as configured. Measure px4.throttle_speeds with `identify thrust`."
            )
    if stages.readings is not None and abs(stages.readings.mean() - 1) > _OFF_COMMAND:
        scale = "measured" if fit.track.is_throttle else "commanded"
        notes.append(
            f"The rotors turn at {stages.readings.mean():.0%} of their commands. The thrust is for "
            f"the {scale} speeds."
        )
    return notes


def _gyro(fit: FlightFit) -> list[str]:
    (delay_s, deviation_s), found, notes = fit.stages.gyro_delay_s, fit.values["gyro_delay"], []
    if delay_s + 2 * deviation_s < -_LATE_POSES_S:
        notes.append(
            f"The poses lag the gyro by {-1e3 * delay_s:.0f} ms, which distorts the drag. Add that "
            "to mocap.delay, or take it off a table's stamps, and identify again."
        )
    is_from_gyro = fit.track.gyro and fit.stages.readings is None
    if is_from_gyro and fit.values["command_delay"].is_shown and np.isnan(found.written):
        notes.append(
            "The command delay includes the gyro's. Set estimator.gyro_delay to part them."
        )
    return notes
