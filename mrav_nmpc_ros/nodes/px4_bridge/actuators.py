"""The messages that drive PX4's motors and servos."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.nodes.px4_bridge.topics import Px4Topics
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.px4.throttle import STOP, servo_controls, stop_controls


class Px4Motors:
    def __init__(self, config: Config, topics: Px4Topics) -> None:
        self._slots = np.array(config.motor_numbers) - 1
        self._motors = topics.new("ActuatorMotors")
        self._is_reversible = config.platform.actuators.is_reversible
        if self._is_reversible.any():
            self._motors.reversible_flags = int((1 << self._slots[self._is_reversible]).sum())
        self._stop = stop_controls(config)
        self._motors.control[:] = STOP  # motors that the configuration does not have
        self._motor_out = topics.publisher("ActuatorMotors", "actuator_motors")
        self._thrust = topics.new("VehicleThrustSetpoint")
        self._thrust_out = topics.publisher("VehicleThrustSetpoint", "vehicle_thrust_setpoint")
        self.forget()

    def send(self, controls: Array) -> None:
        """In the order of the rotors."""
        self._motors.control[self._slots] = controls
        self._motor_out.publish(self._motors)

    def stop(self) -> None:
        self.forget()
        self._motor_out.publish(self._motors)

    def forget(self) -> None:
        self._motors.control[self._slots] = self._stop

    def send_thrust_setpoint(self) -> None:
        """PX4's land detector reads this. Without it, a hover can look like a landing."""
        controls = self._motors.control[self._slots]
        throttles = np.where(self._is_reversible, abs(controls), controls)
        self._thrust.xyz[2] = -np.fmax(throttles, 0).mean()
        self._thrust_out.publish(self._thrust)


class Px4Servos:
    """Does nothing for a vehicle that has none."""

    def __init__(self, config: Config, topics: Px4Topics) -> None:
        self._config = config
        if config.platform.servos:
            self._servos = topics.new("ActuatorServos")
            self._servos.control[:] = math.nan
            self._servo_out = topics.publisher("ActuatorServos", "actuator_servos")

    def send(self, angles_rad: Array) -> None:
        if len(angles_rad):
            self._servos.control[: len(angles_rad)] = servo_controls(self._config, angles_rad)
            self._servo_out.publish(self._servos)

    def rest(self) -> None:
        """To zero, as PX4's geometry has them. It would fly with whatever angle came last."""
        self.send(np.zeros(len(self._config.platform.servos)))
