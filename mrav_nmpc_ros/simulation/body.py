"""The rigid body, in MuJoCo. It is told where the rotors are, never the allocation matrix."""

import math

import mujoco
import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qmult, quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.build import as_built
from mrav_nmpc_ros.simulation.scene import GROUND, obstacles, scene_xml, standing_height_m


class Body:
    def __init__(self, config: Config, rng: np.random.Generator) -> None:
        self._platform = platform = as_built(config)
        self.model = mujoco.MjModel.from_xml_string(scene_xml(config))
        self.data = data = mujoco.MjData(self.model)
        #: Views of the state. The body rate is in the body frame, and the rest in the world's.
        self.position_m, self.quaternion = data.qpos[:3], data.qpos[3:7]
        self.velocity_m_s, self.body_rate_rad_s = data.qvel[:3], data.qvel[3:6]
        self.acceleration_m_s2 = data.qacc[:3]
        #: What the next step takes: each rotor's thrust; a world force, and then a body torque.
        self.thrusts_n, self.applied = data.ctrl, data.qfrc_applied[:6]
        #: Of the centre of mass above the feet.
        self.standing_height_m = standing_height_m(config)
        start_m = config["simulator.start_position"]
        self.position_m[:] = np.add(start_m, [0, 0, self.standing_height_m])
        self.quaternion[:] = euler2quat(*np.radians(config["simulator.start_attitude_deg"]))
        slope_rad = math.radians(config["simulator.slope_deg"])
        if slope_rad and not start_m[2]:
            self.quaternion[:] = qmult(euler2quat(0, slope_rad, 0), self.quaternion)
            self.position_m[:] = axangle2mat([0, 1, 0], slope_rad) @ self.position_m

        self._slope = math.tan(slope_rad)
        self._tables_m = [o.position_m for o in obstacles(config) if o.kind == "table"]
        self._half_table_m = np.array(config["simulator.table.size"]) / 2
        is_vehicles = self.model.geom_bodyid == self.model.body("vehicle").id
        self._legs = set(np.flatnonzero(is_vehicles & (self.model.geom_conaffinity == GROUND)))

        spread_rad = math.radians(config["simulator.rotor_misalignment_deg"])
        errors = rng.normal(0.0, spread_rad, (len(platform.rotors), 3))
        axes = np.array([rotor.axis_body for rotor in platform.rotors])
        axes += np.cross(errors, axes)
        self._untilted_axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        #: The true direction of each rotor's thrust.
        self.rotor_axes_body = self._untilted_axes.copy()
        self.tilt_rotors(np.zeros(len(platform.servos)))

    @property
    def touches_ground(self) -> bool:
        """The floor or a table. Walls, nets, hands and what it carries do not count."""
        data = self.data
        return bool(data.ncon) and not self._legs.isdisjoint(data.contact.geom.ravel().tolist())

    @property
    def clearance_m(self) -> float:
        """The height of the centre of mass above the floor, or above the table below it."""
        return float(self.position_m[2] - self.ground_height_m(self.position_m))

    def ground_height_m(self, point_m: Array) -> float:
        tops_m = [t[2] for t in self._tables_m if all(abs(t - point_m)[:2] < self._half_table_m)]
        return float(max([-self._slope * point_m[0], *tops_m]))

    def to_world_m(self, point_body_m: Array) -> Array:
        return self.position_m + quat2mat(self.quaternion) @ point_body_m

    def tilt_rotors(self, servo_angles_rad: Array) -> None:
        for index, rotor in enumerate(self._platform.rotors):
            axis = self._untilted_axes[index]
            if rotor.servo is not None:
                angle_rad = rotor.servo_gain * servo_angles_rad[rotor.servo]
                axis = axangle2mat(rotor.servo_axis_body, angle_rad, is_normalized=True) @ axis
            # The air turns the body against the rotor's spin.
            drag_m = rotor.actuator.torque_ratio_m * (1 if rotor.clockwise else -1)
            self.model.actuator_gear[index, :3] = self.rotor_axes_body[index] = axis
            self.model.actuator_gear[index, 3:] = drag_m * axis

    def step(self) -> None:
        mujoco.mj_step(self.model, self.data)
