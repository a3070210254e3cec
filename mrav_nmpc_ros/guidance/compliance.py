"""Predictive admittance (Alharbat et al., 2025). Along each world axis, the horizon is the motion

    M·ë + D·ė + K·e = f

of the offset e from the reference, under the present external force f. It starts from the vehicle's
own state in every cycle, so nothing winds up against a wall or a firm hand.
"""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.linear import transitions
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows

_LEAST_MASS = 0.5  # of its own: to seem lighter, it would amplify a force that it knows only late
_LEAST_DAMPING_PER_S = 3.0  # of the default
_NOISE = 0.02  # of the weight: a smaller force may be an error of the estimate, and is ignored
_BIAS_S, _STICKING_M = 2.0, 0.01


class Compliance:
    def __init__(self, config: Config, nodes_s: Array) -> None:
        own_kg = config.platform.mass_kg
        mass_kg = np.maximum(config["compliance.mass"] or [own_kg] * 3, _LEAST_MASS * own_kg)
        self._stiffness_n_m = stiffness = np.array(config["compliance.stiffness"] or [0.0] * 3)
        usual = np.maximum(2 * np.sqrt(stiffness * mass_kg), _LEAST_DAMPING_PER_S * mass_kg)
        damping = np.array(config["compliance.damping"] or usual)
        self._noise_n = _NOISE * config.platform.weight_n
        self._bias_n, self._rest_m = np.zeros((2, 3))
        #: The most that the spring pulls with, beyond the force: a far goal is approached.
        self._pull_n = stiffness * config["flight.leash"]
        self._pull_n = np.minimum(self._pull_n, usual * config["flight.approach_speed"])
        responses = []
        for m, d, k in zip(mass_kg, damping, stiffness, strict=True):
            # The state is how far it has moved, its velocity, and the force less the spring's now.
            system = np.array([[0, 1, 0], [-k / m, -d / m, 1 / m], [0, 0, 0]])
            outputs = np.vstack([np.eye(3)[:2], system[1]])
            responses.append(outputs @ transitions(system, nodes_s)[:, :, 1:])
        #: To a velocity and to a force. Each is by node, derivative and axis.
        self._responses = np.transpose(responses, (3, 1, 2, 0))

    @staticmethod
    def is_on(config: Config) -> bool:
        return any(config[f"compliance.{name}"] for name in ("mass", "damping", "stiffness"))

    def shape(
        self, horizon: Array, step_s: float, position_m: Array, velocity_m_s: Array, force_n: Array
    ) -> None:
        offset_m = position_m - horizon[0, rows.POSITION]
        force_n = force_n - self._bias_n
        doubt = 1 / (1 + (force_n @ force_n / self._noise_n**2) ** 3)
        self._bias_n += step_s / _BIAS_S * doubt * force_n
        np.clip(self._bias_n, -self._noise_n, self._noise_n, out=self._bias_n)
        force_n *= 1 - doubt
        # With no force and no spring, nothing else would hold it in place.
        self._rest_m = np.clip(self._rest_m, offset_m - _STICKING_M, offset_m + _STICKING_M)
        self._rest_m[self._stiffness_n_m > 0] = offset_m[self._stiffness_n_m > 0]
        most_n = np.abs(force_n) + self._pull_n
        net_n = force_n - np.clip(self._stiffness_n_m * offset_m, -most_n, most_n)
        to_velocity, to_force = self._responses
        motion = to_velocity * (velocity_m_s - horizon[0, rows.VELOCITY]) + to_force * net_n
        motion[:, 0] += offset_m + doubt * (self._rest_m - offset_m)
        horizon[:, rows.TRANSLATION] += motion.reshape(-1, 9)
