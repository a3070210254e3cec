"""The friction at the tool's tip. MuJoCo's own lifts a sliding contact off the wall in every other
step, so that contact has none, and this adds Coulomb's: a stiff spring that slips at μ·N."""

import math

import mujoco
import numpy as np

from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.scene import STEP_S

_STICKING_RAD_S = 0.3 / STEP_S  # on the least mass that the tip can seem to have


class Tool:
    def __init__(self, body: Body) -> None:
        self._body, model = body, body.model
        self._id = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_GEOM, "tool")
        self.exists = self._id >= 0
        self._tip_m, vehicle = model.geom_pos[self._id], model.body("vehicle")
        self._mass_kg = 1 / (1 / vehicle.mass[0] + self._tip_m @ self._tip_m / min(vehicle.inertia))
        self._spring_n = np.zeros(3)
        #: Of the friction: a world force, and a body torque.
        self.wrench = np.zeros(6)

    def normal_forces(self) -> list[tuple[float, np.ndarray, float]]:
        """For each surface that it touches: the force, its direction, and the friction."""
        model, data, found, wrench = self._body.model, self._body.data, [], np.zeros(6)
        for index in np.flatnonzero(data.contact.geom[:, 1] == self._id):
            mujoco.mj_contactForce(model, data, index, wrench)
            friction = model.geom_friction[data.contact.geom[index, 0], 0]
            found.append((wrench.item(0), data.contact.frame[index, :3], friction))
        return found

    def step(self) -> None:
        body, touches = self._body, self.normal_forces()
        if not touches:
            self._spring_n[:], self.wrench[:] = 0.0, 0.0
            return
        rotation = body.data.xmat[1].reshape(3, 3)
        sliding_m_s = body.velocity_m_s + rotation @ np.cross(body.body_rate_rad_s, self._tip_m)
        for _, normal, _ in touches:
            sliding_m_s -= normal * (normal @ sliding_m_s)
        most_n = sum(force_n * friction for force_n, _, friction in touches)
        damping_n = -self._mass_kg * _STICKING_RAD_S * sliding_m_s
        self._spring_n += damping_n * _STICKING_RAD_S * STEP_S
        force_n = self._spring_n + damping_n
        for part in (self._spring_n, force_n):
            part *= min(most_n / (math.hypot(*part) + 1e-12), 1.0)
        self.wrench[:3], self.wrench[3:] = force_n, np.cross(self._tip_m, force_n @ rotation)
