"""What a flight has shown, as changes to the configuration. None removes a key."""

from typing import Any

import numpy as np

from mrav_nmpc_ros.identification.flight.fit import FlightFit
from mrav_nmpc_ros.identification.flight.torques import scaled_inertia
from mrav_nmpc_ros.identification.updates import rounded
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.platform_builder import RAD_S_PER_UNIT

_KEYS = {
    "command_delay": "controller.command_delay",
    "gyro_delay": "estimator.gyro_delay",
    "linear_drag": "platform.linear_drag",
    **{name: f"platform.air.{name}" for name in ("rotor_drag", "inflow", "lift", "flapping")},
}
_SAME = 1e-4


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
        before = config.platform.inertia_kg_m2
        inertia = scaled_inertia(before, fit.inertia.written_kg_m2 / np.diag(before))
        is_diagonal = len(config["platform.inertia"]) == 3
        changes["platform.inertia"] = rounded(np.diag(inertia) if is_diagonal else inertia.ravel())
    if (lag := found["time_constant"]).is_shown:
        changes |= _scaled(config, "time_constant", lag.value / lag.configured)
    if fit.inertia.torque_ratio_scale != 1:
        changes |= _scaled(config, "torque_ratio", fit.inertia.torque_ratio_scale)
    if (spinning := found["rotor_inertia"]).is_shown:
        if spinning.configured > 0:
            changes |= _scaled(config, "rotor_inertia", spinning.value / spinning.configured)
        else:
            changes["platform.actuator.rotor_inertia"] = rounded(spinning.value)
    return _thrust_changes(config, fit) | changes


def replaces_linear_drag(fit: FlightFit) -> bool:
    """Whether the configured one would count twice, now that the rotors' drag is known."""
    linear = fit.values["linear_drag"]
    return fit.values["rotor_drag"].is_shown and linear.configured > 0 and not linear.is_shown


def _scaled(config: Config, name: str, factor: float) -> dict[str, Any]:
    """For `platform.actuator`, and the rotors that override it."""
    prefixes = "platform.actuator.", "platform.rotors."
    keys = [key for key in config.given if key.startswith(prefixes) and key.endswith(f".{name}")]
    return {key: rounded(config[key] * factor) for key in keys}


def _thrust_changes(config: Config, fit: FlightFit) -> dict[str, Any]:
    """The rotors' mean law is the common one, and those that differ from it get their own."""
    thrust, platform = fit.values["thrust_coefficient"], config.platform
    if not thrust.is_shown:
        return {}
    factors = thrust.value / thrust.configured * np.array([gain.written for gain in fit.gains])
    laws = platform.actuators.thrust_polynomials * factors[:, None]
    laws *= RAD_S_PER_UNIT[config["platform.speed_unit"]] ** np.arange(laws.shape[1])
    is_square = not np.delete(laws, 2, axis=1).any()
    written, other = "thrust_coefficient", "thrust_polynomial"
    if not is_square:
        written, other = other, written
    laws = laws[:, 2] if is_square else laws[:, : np.flatnonzero(laws.any(axis=0))[-1] + 1]
    common = laws.mean(axis=0)
    changes = {f"platform.actuator.{written}": rounded(common), f"platform.actuator.{other}": None}
    for rotor, law in zip(platform.rotors, laws, strict=True):
        is_common = np.allclose(law, common, rtol=_SAME, atol=0)
        changes[f"platform.rotors.{rotor.name}.{written}"] = None if is_common else rounded(law)
        changes[f"platform.rotors.{rotor.name}.{other}"] = None
    return changes
