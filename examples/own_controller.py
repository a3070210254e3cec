"""A plain cascaded PD controller flies the same scenario, on the same plant, as the NMPC."""

import numpy as np
from transforms3d.quaternions import quat2mat

import mrav_nmpc_ros as mrav


class CascadedPd:
    def __init__(self, config: mrav.Config) -> None:
        self.platform = config.platform
        self.mixer = np.linalg.pinv(config.platform.allocation_matrix()[2:])  # thrust and torque
        self.stamp, self.position, self.rotation = None, np.zeros(3), np.eye(3)
        self.velocity, self.body_rate = np.zeros(3), np.zeros(3)

    def on_pose(self, stamp: float, position: np.ndarray, quaternion: np.ndarray) -> None:
        if self.stamp is not None and stamp > self.stamp:
            difference = (position - self.position) / (stamp - self.stamp)
            self.velocity += 0.3 * (difference - self.velocity)
        self.stamp, self.position, self.rotation = stamp, position, quat2mat(quaternion)

    def on_gyro(self, stamp: float, angular_velocity: np.ndarray) -> None:
        self.body_rate = angular_velocity

    def follow(self, trajectory: mrav.Trajectory) -> None:
        """It is given the climb, the reference and the descent in turn."""
        self.trajectory = trajectory

    def step(self, now: float) -> np.ndarray:
        """Returns the rotor speeds, in rad/s."""
        goal = self.trajectory.sample(now)
        feedback = 5 * (goal.position - self.position) + 3.5 * (goal.velocity - self.velocity)
        force = self.platform.mass_kg * (goal.acceleration + feedback + [0, 0, 9.81])

        z = force / np.linalg.norm(force)
        y = np.cross(z, quat2mat(goal.quaternion)[:, 0])
        y /= np.linalg.norm(y)
        turn = self.rotation.T @ np.column_stack([np.cross(y, z), y, z])
        attitude_error = (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2
        angular_acceleration = [60, 60, 10] * attitude_error - [12, 12, 5] * self.body_rate
        torque = self.platform.inertia_kg_m2 @ angular_acceleration

        forces = self.mixer @ [force @ self.rotation[:, 2], *torque]
        return self.platform.actuators.speed(forces.clip(0.01))


for name, controller in (("PD", CascadedPd), ("NMPC", None)):
    flight = mrav.simulate("figure_eight", {"reference.duration": 5.0}, controller=controller)
    error_mm = 1e3 * flight.columns["error_m"][flight.columns["mode"] == "track"]
    print(f"{name}: {flight.outcome}, {np.sqrt(np.mean(error_mm**2)):.1f} mm RMS")
