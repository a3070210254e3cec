"""Puts the acceleration residual down to each rotor in turn."""

from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array, clip
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.process import BODY_RATE, QUATERNION
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2
from mrav_nmpc_ros.model.dynamics import ROTOR_INERTIA, THRUST_SCALE, TORQUE_SCALE
from mrav_nmpc_ros.model.platform import Platform

#: Of the hover force: the loss of a rotor that gives less is lost in the noise.
CARRYING = 0.4
#: The share by the thrust that bears out the share by the torque, over that one.
THRUST_TOO = 0.4
#: The most torque across a rotor's own, over that along it, that its loss may leave.
OFF_AXIS = 0.35
#: Of a rotor's thrust: sound propellers differ by less.
LEAST_CHIP = 0.18


class Shares(NamedTuple):
    """How much of each rotor is missing, by each witness."""

    #: By its lever's torque; and the torque across that, over the torque along it.
    by_torque: Array
    off_axis_ratio: Array
    #: By the torque about its axis. Its inertia adds to that, so it may be far too large.
    by_drag: Array
    by_thrust: Array

    def misfits(self) -> Array:
        """For each rotor, the share of the missing torque that its loss would leave unexplained."""
        wrong_size = 1 - 1 / np.maximum(self.by_torque, 0.1)
        wrong_hand = clip(0.25 - self.by_drag / 2, 0.0, 0.5)
        return np.minimum(np.sqrt(self.off_axis_ratio**2 + wrong_size**2 + wrong_hand**2), 1.5)

    def fit_a_chip(self, upright: Array) -> np.ndarray:
        """For each rotor, whether all the witnesses agree. A load or a hand leaves its drag be.
        `upright` is the share of its thrust that is seen, since the rest soon passes for wind."""
        share, drag = self.by_torque, self.by_drag
        fits = (share > LEAST_CHIP) & (self.off_axis_ratio < OFF_AXIS)
        fits &= (self.by_thrust > THRUST_TOO * upright * share) & (drag > THRUST_TOO * share)
        return fits & ((drag < share / THRUST_TOO) | np.isinf(drag))

    def best(self, among: np.ndarray) -> int | None:
        return int(np.where(among, self.off_axis_ratio, np.inf).argmin()) if among.any() else None


def shares_of(platform: Platform, allocation: Array, forces_n: Array, lost: Array) -> Shares:
    """`lost` is a force and then a torque, in the body frame."""
    least_n = 0.3 * platform.hover_force_n
    forces_n = np.where(np.abs(forces_n) < least_n, np.copysign(least_n, forces_n), forces_n)
    axes, torques = allocation[:3], allocation[3:]
    axes = axes / np.linalg.norm(axes, axis=0)
    drags_m = (torques * axes).sum(axis=0)
    levers_m = torques - drags_m * axes
    lost_n, lost_nm = lost[:3] @ axes, lost[3:]

    arms_m, about_nm = np.linalg.norm(levers_m, axis=0) + 1e-9, lost_nm @ axes
    along_nm = lost_nm @ levers_m / arms_m
    across_nm = np.sqrt(np.maximum(lost_nm @ lost_nm - along_nm**2 - about_nm**2, 0.0))
    by_drag = np.divide(
        about_nm, drags_m * forces_n, np.full_like(arms_m, np.inf), where=abs(drags_m) > 1e-6
    )
    off_axis_ratio = across_nm / (np.abs(along_nm) + 1e-12)
    return Shares(along_nm / arms_m / forces_n, off_axis_ratio, by_drag, lost_n / forces_n)


class Witnesses:
    def __init__(self, platform: Platform, kalman: KalmanFilter) -> None:
        self._platform, self._slots = platform, kalman.slots
        self._levers_m = [np.cross(r.position_body_m, r.axis_body) for r in platform.rotors]
        self._state, self._usual, self._residual = (
            kalman.state,
            kalman.usual,
            kalman.acceleration_residual,
        )

    def hidden_share(self, rotor: int, force_n: float) -> float:
        """Of a lost rotor's torque. Its momentum has gone too, which in a roll hides some."""
        platform, state, slots = self._platform, self._state, self._slots
        lost = platform.rotors[rotor]
        inertia = rotor_inertias_kg_m2(platform) * self._usual[slots["disturbance"]][ROTOR_INERTIA]
        momentum = (inertia * state[slots["speeds"]])[rotor] * (-1 if lost.clockwise else 1)
        lever_m = self._levers_m[rotor]
        hidden_nm2 = momentum * np.cross(state[BODY_RATE], lost.axis_body) @ lever_m
        return max(float(hidden_nm2 * force_n / (lever_m @ lever_m * force_n**2 + 1e-12)), 0.0)

    def unasked(self, shares: Shares, calm_n: Array, braked: tuple[int, ...]) -> Array:
        """In hover forces, what is missed beyond all that has been asked for since these forces.
        An error in the inertia or the lag only gives too little or too much of what is asked."""
        platform, forces_n = self._platform, self._residual[0, 6:]
        levers_m = platform.allocation_matrix(self._state[self._slots["angles"]])[3:]
        changes_n = forces_n - calm_n
        changes_n[list(braked)] = 0.0  # that answers the loss, and must not explain it away
        asked_n = (levers_m @ changes_n) @ levers_m / (levers_m**2).sum(axis=0)
        unasked_n = shares.by_torque * abs(forces_n) - abs(asked_n)
        return unasked_n / platform.hover_force_n * (abs(forces_n) > 0.85 * abs(calm_n))

    def missing_n(self, rotor: int) -> float:
        """Its thrust that is missing, by the torque."""
        lever_m = self._levers_m[rotor]
        return float(-self._torque_nm() @ lever_m / (lever_m @ lever_m))

    def wrench(self, rotor: int) -> Array:
        """The residual, as a force in the world frame and a torque in the body's. About the axis of
        a rotor that is being probed, it is the probe's own doing."""
        torque_nm, axis = self._torque_nm(), self._platform.rotors[rotor].axis_body
        force_n = self._platform.mass_kg * quat2mat(self._state[QUATERNION]) @ self._residual[0, :3]
        return np.append(force_n, torque_nm - (torque_nm @ axis) * axis)

    def could_be_a_rotor(self, wrench: Array, with_gains: bool = False) -> bool:
        """Whether a weak rotor would explain this force, in the world frame, and this torque."""
        rotation = quat2mat(self._state[QUATERNION])
        allocation = self._platform.allocation_matrix(self._state[self._slots["angles"]])
        lost = -np.append(wrench[:3] @ rotation, wrench[3:])
        if with_gains:
            lost += allocation @ ((1 - self._state[self._slots["gains"]]) * self._residual[0, 6:])
        shares = shares_of(self._platform, allocation, self._residual[0, 6:], lost)
        return bool(shares.fit_a_chip((rotation[2] @ allocation[:3]) ** 2).any())

    def _torque_nm(self, stage: int = 0) -> Array:
        scales = self._usual[self._slots["disturbance"]][TORQUE_SCALE]
        return self._platform.inertia_kg_m2 @ self._residual[stage, 3:6] / scales

    def shares(self, stage: int = 0) -> Shares:
        """`stage` 1 is smoothed only once, and shows the size that a step is coming to."""
        platform, disturbance = self._platform, self._usual[self._slots["disturbance"]]
        linear, forces_n = self._residual[stage, :3], self._residual[stage, 6:]
        allocation = platform.allocation_matrix(self._state[self._slots["angles"]])
        force_n = platform.mass_kg * linear / disturbance[THRUST_SCALE]
        return shares_of(
            platform, allocation, forces_n, -np.append(force_n, self._torque_nm(stage))
        )
