"""Which moments of inertia a flight shows, and a set of them that a rigid body can have."""

from dataclasses import dataclass, replace

import numpy as np

from mrav_nmpc_ros.identification.flight.fitting import Found
from mrav_nmpc_ros.identification.flight.forces import leans
from mrav_nmpc_ros.identification.flight.stages import Stages
from mrav_nmpc_ros.identification.measurements.signals import Mask

_SURE_SHARE = 0.15
_FURTHEST = 6.0  # times the configured; further off, the torques do not follow the rotors
_SOME_EXPLAINED, _LEAST_EXPLAINED = 0.1, 0.5
_MODEL_ERRORS = np.array([0.03, 0.03, 0.1])  # yaw also turns on what little roll and pitch leak
_UNKNOWN_CURVE = 0.3


@dataclass(frozen=True, eq=False)
class Inertia:
    #: About x, y and z.
    moments: list[Found]
    #: For each axis, whether its turning follows the rotors at all.
    follows: Mask
    #: What to write: those that are shown, the others as configured, and z within its bounds.
    written_kg_m2: list[float]
    #: A factor on the torque ratio, which a flight shows only together with the yaw inertia.
    torque_ratio_scale: float


def find_inertia(stages: Stages) -> Inertia:
    platform, turning, torques = stages.platform, stages.turning, stages.torques
    logarithms, deviations = turning.values["inertia"], turning.deviations["inertia"]
    follows = np.abs(logarithms) < np.log(_FURTHEST)
    measured = torques.measured_rad_s2[torques.is_free]
    left = measured - torques.predicted_rad_s2(turning.values)[torques.is_free]
    explained = 1 - left.var(axis=0) / (measured.var(axis=0) + 1e-30)
    follows[:2] &= (deviations < _SURE_SHARE * (1 + (explained > _SOME_EXPLAINED)))[:2]
    if not stages.motors:
        # Measured speeds are too noisy for the fit that is proof against feedback.
        follows &= explained > _LEAST_EXPLAINED
    else:
        follows &= follows[:2].all()  # rotors in the wrong order may still suit one axis
    # A rough value is still better than one that it rules out.
    rules_out = (deviations < 2 * _SURE_SHARE) & (np.abs(logarithms) > 2.5 * deviations)
    is_shown = follows & ((deviations < _SURE_SHARE) | rules_out)
    shares = np.hypot(np.hypot(deviations, _MODEL_ERRORS), min(stages.curve[1], _UNKNOWN_CURVE))
    configured = np.diag(platform.inertia_kg_m2)
    values = configured * np.exp(logarithms)
    moments = [
        Found(values[i], values[i] * shares[i], bool(is_shown[i]), configured[i]) for i in range(3)
    ]
    x, y, z = (moment.written for moment in moments)
    possible = float(np.clip(z, abs(x - y), x + y)) if is_shown.any() else z
    scale = 1.0
    if moments[2].is_shown and possible != z:
        if (
            not leans(platform)
            and is_shown.all()
            and abs(z - possible) > 2 * moments[2].uncertainty
        ):
            scale = possible / z
        moments[2] = replace(moments[2], value=possible, uncertainty=scale * moments[2].uncertainty)
    return Inertia(moments, follows, [x, y, possible], scale)
