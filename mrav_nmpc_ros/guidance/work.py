"""Physical work: a set force at the tool, compliance, and a slung load.

Each reshapes the horizon. Along a force, the reference stays with the tool, and the solver's model
has the planned reaction in place of the estimated one. So the plan holds that force within the
motors' limits, wherever the surface is.
"""

import math

import numpy as np
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Diagnosis
from mrav_nmpc_ros.estimation.estimate import Estimate, Frame
from mrav_nmpc_ros.guidance.compliance import Compliance
from mrav_nmpc_ros.guidance.force_commands import ForceCommands
from mrav_nmpc_ros.guidance.swing import Swing
from mrav_nmpc_ros.guidance.task import Horizon, Task
from mrav_nmpc_ros.model.dynamics import FORCE, TORQUE
from mrav_nmpc_ros.model.payload import NO_PAYLOAD, Payload
from mrav_nmpc_ros.model.pushing import MOST_TILT_RAD, SPARE
from mrav_nmpc_ros.model.rotations import heading, tilt
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows

_REACH_M = 0.15  # how far from the reference a surface is sought
# The plan pushes with at most 1.5 times the reaction that it feels, plus this acceleration, which
# fades out at this speed.
_SEEKING_M_S2, _SEEKING_M_S = 0.5, 0.1
# A tool that has turned the vehicle further than this would soon fold it into the wall.
_MOST_YAW_RAD = math.radians(8)
_STILL_M_S = 0.005
_ENOUGH = 0.8  # of the force that was asked for
#: Where a force is looked for, from now: a surface may be met early, and is left late.
_AROUND_S = np.array([0.0, 0.25, 0.5, 0.75, 1.0, -0.25, -0.5])
# Against friction, the weights on the tool's position are this much higher. A vehicle that has to
# tilt to push would ring on that: it needs six singular values of at least this share of the first.
_FIRMNESS, _FULLY_ACTUATED = 4.0, 0.15
_LONGEST_STEP_S = 0.05
_CENTER = np.zeros(3)


class Work:
    """In each cycle: `begin`; guidance calls `shape`; then `planned`."""

    def __init__(self, config: Config) -> None:
        self._platform = config.platform
        self._nodes_s = np.append(0.0, np.cumsum(config.intervals_s()))
        self._tool_m = config.platform.tip_m
        self._time_s = self._step_s = 0.0
        self.commands = ForceCommands()
        #: Whether contact is meant, so that it is no fault and teaches nothing.
        self.is_on = False
        self._tracked_m, self._frame = _CENTER, Frame()
        scale = np.repeat([1.0, config.platform.radius_m], 3)[:, None]
        gains = np.linalg.svd(config.platform.allocation_matrix() / scale, compute_uv=False)
        self._firmness = _FIRMNESS if (gains > _FULLY_ACTUATED * gains[0]).sum() == 6 else 1.0
        self.warnings: tuple[str, ...] = ()
        self.set_payload(NO_PAYLOAD)
        self.configure(config)

    @property
    def asked_force_n(self) -> Array:
        is_asked = self.is_on and self._direction is not None
        return self._asked_n * self._direction if is_asked else np.zeros(3)

    def configure(self, config: Config) -> None:
        self._compliance = Compliance(config, self._nodes_s) if Compliance.is_on(config) else None

    def set_payload(self, payload: Payload) -> None:
        self._hook_m, swings = payload.position_m, Swing.can_be_damped(payload.cable_m)
        self._swing = None
        if swings and payload.mass_kg:
            self._swing = Swing(payload.mass_kg, payload.cable_m, self._nodes_s)

    def begin(
        self,
        task: Task,
        estimate: Estimate,
        diagnosis: Diagnosis,
        time_s: float,
        may_work: bool,
        is_tracking: bool,
    ) -> None:
        trajectory, was_on = task.trajectory, self.is_on
        self.is_on, self._tracked_m, self.warnings = False, _CENTER, ()
        if not may_work or estimate.hover.stopped:
            return
        if trajectory.of_tool:
            self._tracked_m = self._tool_m
        self._direction: Array | None = None
        if self.commands.samples or trajectory.forces_n is not None:
            times_s = time_s + estimate.delay_s + _AROUND_S
            if self.commands.samples:
                forces_n = self.commands.at(times_s) * is_tracking
            else:
                forces_n = trajectory.sample_forces(times_s - task.zero_s)
            sizes_n = np.linalg.norm(forces_n, axis=1)
            if sizes_n[nearest := np.argmax(sizes_n > 0)]:
                self._direction, self._asked_n = forces_n[nearest] / sizes_n[nearest], sizes_n[0]
        self.is_on = bool(self._compliance or self._swing or self._direction is not None)
        if self.is_on:
            self._step_s, self._time_s = min(time_s - self._time_s, _LONGEST_STEP_S), time_s
            self._estimate, self._touch = estimate, diagnosis.touch
            self._rotation = quat2mat(estimate.quaternion)
        if self._swing and (not was_on or estimate.frame != self._frame):
            self._swing.restart()
        self._frame = estimate.frame

    def shape(self, horizon: Array) -> None:
        if not (self.is_on and self._touch.is_intended):
            return
        estimate, rotation, force_n = self._estimate, self._rotation, self._touch.external[:3]
        velocity_m_s = estimate.velocity_m_s
        center_m = estimate.position_m + velocity_m_s * (self._time_s - estimate.time_s)
        if self._swing:
            hook_m = center_m + rotation @ self._hook_m
            self._swing.shape(horizon, self._step_s, hook_m, velocity_m_s, force_n)
        # The rows are of the centre of mass, so the tool's offset from its reference is put so too.
        asked = quat2mat(horizon[0, rows.QUATERNION])
        position_m = center_m + (rotation - asked) @ self._tracked_m
        before = horizon[:, rows.TRANSLATION].copy()
        if self._compliance:
            self._compliance.shape(horizon, self._step_s, position_m, velocity_m_s, force_n)
        if (direction := self._direction) is None:
            return
        # Along the force, nothing else moves the reference.
        change = (before - horizon[:, rows.TRANSLATION]).reshape(-1, 3) @ direction
        if self._asked_n:
            beyond_m = (position_m - before[0, rows.POSITION]) @ direction
            change[::3] += min(max(beyond_m, -_REACH_M), _REACH_M)
            if beyond_m > _REACH_M:
                self.warnings = (f"the tool finds no surface within {_REACH_M} m of its place",)
        horizon[:, rows.TRANSLATION] += np.outer(change, direction).reshape(-1, 9)

    def planned(self, horizon: Horizon, estimate: Estimate) -> tuple[Horizon, Estimate]:
        """The horizon and the estimate to plan with."""
        if self._tracked_m is not _CENTER and not (horizon.gives_way or horizon.is_waiting):
            horizon = horizon._replace(tracked_m=self._tracked_m)
        if not (self.is_on and self._touch.is_intended):
            return horizon, estimate
        disturbance, touch = estimate.disturbance.copy(), self._touch
        force_n, torque_nm = touch.external[:3], touch.external[3:]
        if (direction := self._direction) is not None:
            horizon = horizon._replace(firmness=self._firmness)
            reaction_n = -direction * self._more_n(horizon.rows[0], direction)
            reaction_n -= self._sticking_n(horizon.rows[0], direction)
            disturbance[FORCE] += reaction_n
            disturbance[TORQUE] += np.cross(self._tool_m, reaction_n @ self._rotation)
        # A torque that the force cannot account for is a grip's, and to cancel it would wind up.
        lever_m = max(self._platform.radius_m, math.hypot(*self._tool_m))
        most_nm = touch.limits[3:] + lever_m * math.hypot(*force_n)
        disturbance[TORQUE] += np.clip(torque_nm, -most_nm, most_nm) - torque_nm
        return horizon, estimate._replace(disturbance=disturbance)

    def _more_n(self, row: Array, direction: Array) -> float:
        """How much harder the plan pushes than the reaction that it feels."""
        felt_n, margin = -float(self._touch.external[:3] @ direction), self._margin(row)
        closing_m_s = float((self._estimate.velocity_m_s - row[rows.VELOCITY]) @ direction)
        seeking_m_s2 = _SEEKING_M_S2 * min(max(1 - closing_m_s / _SEEKING_M_S, 0.0), 1.0)
        most_n = margin * (seeking_m_s2 * self._platform.mass_kg + max(felt_n, 0.0) / 2)
        if margin < 0.5 and felt_n < _ENOUGH * self._asked_n:
            self.warnings += ("the tool pushes with less than was asked: the vehicle cannot",)
        return float(min(self._asked_n - felt_n, most_n))

    def _sticking_n(self, row: Array, direction: Array) -> Array:
        """Half the friction on a tip that should stay put. To cancel it all would wind up."""
        lever_m, velocity_m_s = self._rotation @ self._tool_m, row[rows.VELOCITY]
        is_still = math.hypot(*(velocity_m_s - direction * (velocity_m_s @ direction))) < _STILL_M_S
        if not (is_still and (along_m := lever_m @ direction) > self._platform.radius_m / 2):
            return np.zeros(3)
        # The torque shows it apart from any wind.
        pressed_n = direction * (self._touch.external[:3] @ direction)
        torque_nm = self._rotation @ self._touch.external[3:] - np.cross(lever_m, pressed_n)
        return np.cross(torque_nm, direction) / along_m / 2

    def _margin(self, row: Array) -> float:
        """From 1 down to -1, as the rotors run out or the tool turns the vehicle away."""
        actuators, estimate = self._platform.actuators, self._estimate
        forces_n = actuators.force(estimate.speeds_rad_s)
        spare_n = np.minimum(actuators.max_force_n - forces_n, forces_n - actuators.min_force_n)
        error = qmult(qconjugate(row[rows.QUATERNION]), estimate.quaternion)
        yaw_rad = abs(math.remainder(heading(error), math.tau))
        margins = (
            spare_n.min() / self._platform.hover_force_n / SPARE - 1,
            2 - 2 * yaw_rad / _MOST_YAW_RAD,
            3 - 3 * tilt(error) / MOST_TILT_RAD,
        )
        return float(max(min(1.0, *margins), -1.0))
