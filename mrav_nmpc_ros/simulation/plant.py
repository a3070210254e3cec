"""Body, motors and sensors together: rotor commands go in, and samples come out."""

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.build import from_center_m
from mrav_nmpc_ros.simulation.effects import Effects
from mrav_nmpc_ros.simulation.imu import Imu
from mrav_nmpc_ros.simulation.motors import Motors
from mrav_nmpc_ros.simulation.rotors import Rotors
from mrav_nmpc_ros.simulation.scene import STEP_S
from mrav_nmpc_ros.simulation.sensors import Sample, Sensors
from mrav_nmpc_ros.simulation.world import World


class Plant:
    """Its time starts at zero. The same configuration and commands give the same flight."""

    def __init__(self, config: Config) -> None:
        rng = np.random.default_rng(config["simulator.seed"])
        self.body = Body(config, rng)
        self.world = World(config, self.body)
        self.effects = effects = Effects(config)
        self.motors = Motors(config, effects, STEP_S)
        self._rotors = Rotors(config, effects, self.body)
        self._imu = Imu(effects, self.body, self._rotors)
        self._sensors = Sensors(config, effects, self.body, self.motors, self._imu, rng)
        self._steps = 0
        self._tilted_to_rad = np.zeros(len(config.platform.servos))
        #: While set, the vehicle stays where it is, as if in someone's hand.
        self.held = False
        #: The highest speed at which it has met the ground.
        self.impact_speed_m_s = 0.0
        self.configure(config)

    def configure(self, config: Config) -> None:
        """Take the live parameters."""
        self._pushed = np.r_[config["simulator.force"], config["simulator.torque"]]
        weight_n = config.platform.weight_n * config["simulator.mass_scale"]
        self._pushed[2] += config["simulator.pull"] * weight_n
        self._lever_m = None
        if config["simulator.force_position"] and self._pushed[:3].any():
            self._lever_m = from_center_m(config, "simulator.force_position")
        self.world.configure(config)
        self._rotors.configure(config)
        self.motors.configure(config)
        self._sensors.configure(config)

    @property
    def time_s(self) -> float:
        return self._steps * STEP_S

    def external_wrench(self) -> Array:
        """Of all that touches it, with the ground: a world force in N, and a body torque in N·m."""
        return self._push() + self.world.tool.wrench + self.body.data.qfrc_constraint[:6]

    def _push(self) -> Array:
        if self._lever_m is None:
            return self._pushed
        force_body_n = self._pushed[:3] @ quat2mat(self.body.quaternion)
        return self._pushed + np.r_[0, 0, 0, np.cross(self._lever_m, force_body_n)]

    def run_steadily(self, speeds_rad_s: Array, angles_rad: Array) -> None:
        self.motors.run_steadily(self.time_s, speeds_rad_s, angles_rad)
        self._rotors.run_steadily(speeds_rad_s)

    def advance_to(self, time_s: float) -> list[Sample]:
        """Returns the samples that arrive on the way."""
        body, motors, hand, tool = self.body, self.motors, self.world.hand, self.world.tool
        if len(motors.angles_rad) and np.abs(motors.angles_rad - self._tilted_to_rad).max() > 1e-5:
            self._tilted_to_rad = motors.angles_rad
            body.tilt_rotors(motors.angles_rad)
        arrived: list[Sample] = []
        sensors, was_flying = self._sensors, not body.touches_ground
        for step in range(self._steps, round(time_s / STEP_S)):
            now_s, self._steps = step * STEP_S, step + 1
            if self.held:
                self._rotors.step(now_s, motors.speeds_rad_s)  # they still shake it
            else:
                sinking_m_s = -body.velocity_m_s.item(2)
                body.thrusts_n[:], body.applied[:] = motors.step(now_s), self._push()
                if hand.grips:
                    hand.step(now_s)
                if tool.exists:
                    tool.step()
                    body.applied[:] += tool.wrench
                self._rotors.step(now_s, motors.speeds_rad_s)
                body.step()
                self._imu.step()
                if (touches := body.touches_ground) and was_flying:
                    self.impact_speed_m_s = max(self.impact_speed_m_s, sinking_m_s)
                was_flying = not touches
            if (now_s := self._steps * STEP_S) >= sensors.next_s:
                sensors.poll(now_s, arrived)
        return arrived
