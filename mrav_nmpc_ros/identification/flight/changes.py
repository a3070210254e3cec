"""What a flight has shown, as changes to the configuration. None removes a key."""

from typing import Any

import numpy as np

from mrav_nmpc_ros.identification.flight.fit import FlightFit
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.rescaling import rounded, scale_actuators, scale_inertia, scale_thrust

_KEYS = {
    "command_delay": "controller.command_delay",
    "gyro_delay": "estimator.gyro_delay",
    "linear_drag": "platform.linear_drag",
    **{name: f"platform.air.{name}" for name in ("rotor_drag", "inflow", "lift", "flapping")},
}


def flight_changes(config: Config, fit: FlightFit) -> dict[str, Any]:
    found = fit.values
    changes = {key: rounded(found[n].value) for n, key in _KEYS.items() if found[n].is_shown}
    if replaces_linear_drag(fit):
        changes["platform.linear_drag"] = None
    fuselage = [found[f"fuselage_drag_{axis}"] for axis in "xyz"]
    if any(part.is_shown for part in fuselage):
        changes["platform.air.fuselage_drag"] = rounded(
            np.nan_to_num([p.written for p in fuselage])
        )
    if any(moment.is_shown for moment in fit.inertia.moments):
        changes |= scale_inertia(
            config, fit.inertia.written_kg_m2 / np.diag(config.platform.inertia_kg_m2)
        )
    if (lag := found["time_constant"]).is_shown:
        changes |= scale_actuators(config, "time_constant", lag.value / lag.configured)
    if fit.inertia.torque_ratio_scale != 1:
        changes |= scale_actuators(config, "torque_ratio", fit.inertia.torque_ratio_scale)
    if (spinning := found["rotor_inertia"]).is_shown:
        if spinning.configured > 0:
            changes |= scale_actuators(
                config, "rotor_inertia", spinning.value / spinning.configured
            )
        else:
            changes["platform.actuator.rotor_inertia"] = rounded(spinning.value)
    if (thrust := found["thrust_coefficient"]).is_shown:
        factors = thrust.value / thrust.configured * np.array([gain.written for gain in fit.gains])
        changes |= scale_thrust(config, factors.mean(), factors)
    return changes


def replaces_linear_drag(fit: FlightFit) -> bool:
    """Whether the configured one would count twice, now that the rotors' drag is known."""
    linear = fit.values["linear_drag"]
    return fit.values["rotor_drag"].is_shown and linear.configured > 0 and not linear.is_shown
