"""Body, motors and sensors together: rotor commands go in, and samples come out."""

import numpy as np

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.body import STEP_S, Body
from mrav_nmpc_ros.simulation.motors import Motors
from mrav_nmpc_ros.simulation.sensors import Sample, Sensors


class Plant:
    """Its time starts at zero. The same configuration and commands give the same flight."""

    def __init__(self, config: Config) -> None:
        rng = np.random.default_rng(config["simulator.seed"])
        self.body = Body(config, rng)
        self.motors = Motors(config, STEP_S)
        self._sensors = Sensors(config, self.body, self.motors, rng)
        self._steps = 0
        self._tilted_to_rad = np.zeros(len(config.platform.servos))
        #: While set, the vehicle stays where it is, as if in someone's hand.
        self.held = False
        #: The highest speed at which it has met the ground.
        self.impact_speed_m_s = 0.0
        self.configure(config)

    def configure(self, config: Config) -> None:
        """Take the live parameters."""
        self.force_world_n = np.array(config["simulator.force"])
        self.torque_body_nm = np.array(config["simulator.torque"])
        self.motors.configure(config)
        self._sensors.configure(config)

    @property
    def time_s(self) -> float:
        return self._steps * STEP_S

    def advance_to(self, time_s: float) -> list[Sample]:
        """Returns the samples that arrive on the way."""
        body, motors = self.body, self.motors
        if len(motors.angles_rad) and np.abs(motors.angles_rad - self._tilted_to_rad).max() > 1e-5:
            self._tilted_to_rad = motors.angles_rad
            body.tilt_rotors(motors.angles_rad)
        arrived: list[Sample] = []
        for _ in range(round(time_s / STEP_S) - self._steps):
            if not self.held:
                was_flying, sinking_m_s = not body.touches_ground, -body.velocity_m_s[2]
                body.step(motors.step(self.time_s), self.force_world_n, self.torque_body_nm)
                if was_flying and body.touches_ground:
                    self.impact_speed_m_s = max(self.impact_speed_m_s, float(sinking_m_s))
            self._steps += 1
            self._sensors.poll(self.time_s, arrived)
        return arrived
