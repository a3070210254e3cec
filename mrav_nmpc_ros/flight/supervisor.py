"""The modes, what moves the vehicle between them, and the reaction to each fault.

disarmed → idle → takeoff → hold ⇄ track          hold, track, takeoff → land → disarmed
any mode in flight → failsafe → disarmed          any mode → disarmed, by `kill`
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.flight.arming import outside_geofence
from mrav_nmpc_ros.flight.guidance import Guidance
from mrav_nmpc_ros.flight.landing import BlindDescent, Stillness, Touchdown
from mrav_nmpc_ros.flight.outputs import Link, Mode
from mrav_nmpc_ros.model.rotations import heading, tilt
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows

_POSE_LOST, _POSE_BACK = "pose lost", "the pose came back"
_ARRIVED_M = 0.15
_OVERTURNED_RAD, _OVERTURNED_S = math.radians(120), 1.0
_STALL_S, _CATCH_UP_S, _LONGEST_UNCHECKED_S = 0.1, 0.04, 0.6
_LIFT_OFF_S, _LIFT_OFF_M = 4.0, 0.03  # at flying thrust, it must have risen this far by then


class Supervisor:
    def __init__(self, config: Config, estimator: Estimator, guidance: Guidance) -> None:
        self.config, self._estimator, self._guidance = config, estimator, guidance
        self.mode, self.reason = Mode.DISARMED, "not armed yet"
        #: Counts changes of mode and reference, each of which outdates a prepared solve.
        self.revision = 0
        #: Set from `takeoff` until the rotors are fast enough to leave the ground.
        self.takeoff_height_m: float | None = None
        self.end_reason = ""
        #: Until a link reports, commands are taken to reach the motors.
        self.link, self.link_reason = Link.IN_CONTROL, ""
        self._lift_off_s = self._cycle_s = self._checked_s = 0.0
        self._stalled_s = -math.inf
        self._touchdown: Touchdown | None = None
        self._blind: BlindDescent | None = None
        self._is_fenced = config["flight.geofence_min"] is not None
        self._causes: dict[str, str] = {}
        self._overturned = Stillness(estimator, config["estimator.position_noise"])

    @property
    def airborne(self) -> bool:
        """Whether the solver is flying the vehicle."""
        is_flying = self.mode not in (Mode.DISARMED, Mode.IDLE) and self.takeoff_height_m is None
        return is_flying and self.link is Link.IN_CONTROL

    def on_link(self, link: Link, reason: str) -> None:
        had_control = self.link is Link.IN_CONTROL and bool(self.link_reason)
        self.link, self.link_reason = link, reason or link.name.lower()
        has_lost_control = had_control and link is not Link.IN_CONTROL
        is_lost = has_lost_control or link in (Link.RELEASED, Link.UNAVAILABLE)
        if is_lost and self.mode is not Mode.DISARMED:
            self.enter(Mode.DISARMED, f"lost the motors: {self.link_reason}")

    def enter(self, mode: Mode, reason: str) -> None:
        self.mode, self.reason = mode, reason
        self.revision += 1
        if mode in (Mode.DISARMED, Mode.IDLE):
            self.takeoff_height_m = self._touchdown = self._blind = None
            self._causes.clear()
        self._estimator.filter.set_airborne(self.airborne)

    def lift_off(self, now_s: float, height_m: float) -> None:
        estimator = self._estimator
        self.takeoff_height_m = None
        self._lift_off_s = now_s
        estimator.ground_m = estimator.last_pose[2]
        self._guidance.climb(now_s, estimator.position_m, heading(estimator.quaternion), height_m)
        self.enter(Mode.TAKEOFF, self.reason)

    def take_over(self, now_s: float) -> None:
        # Where the ground is, is not known. Too low is the safe side for a blind descent.
        self._estimator.ground_m = min(0.0, self._estimator.last_pose[2])
        self.hold(now_s, "took over in flight")

    def hold(self, now_s: float, reason: str) -> None:
        self._touchdown = None
        self._brake(now_s)
        self.enter(Mode.HOLD, reason)

    def land(self, now_s: float, reason: str) -> None:
        self._descend(now_s, Mode.LAND, reason, self.config["flight.landing_speed"])

    def fail(
        self, now_s: float, cause: str, detail: str = "", speed_m_s: float | None = None
    ) -> None:
        """Go to failsafe. Its reason lists every cause so far, each once."""
        if cause not in self._causes and self.mode is not Mode.DISARMED:
            self._causes[cause] = f"{cause}: {detail}" if detail else cause
            reason = "; ".join(self._causes.values())
            speed_m_s = speed_m_s or self.config["flight.landing_speed"]
            self._descend(now_s, Mode.FAILSAFE, reason, speed_m_s)

    def _descend(self, now_s: float, mode: Mode, reason: str, speed_m_s: float) -> None:
        """Brake and descend; or disarm, if the vehicle never left the ground."""
        if not self.airborne:
            self.enter(Mode.DISARMED, reason)
            return
        if not self._blind:  # a blind descent keeps its own pace
            self._brake(now_s)
            self._guidance.descend(now_s, speed_m_s)
        if not self._touchdown:
            noise_m = self.config["estimator.position_noise"]
            self._touchdown = Touchdown(self.config.platform, self._estimator, noise_m)
        self.enter(mode, reason)

    def supervise(self, now_s: float, reference: Array) -> None:
        """Run once a cycle while armed. `reference` is the last horizon."""
        # After a stall of this process, the samples that queued up have yet to be handed in.
        if now_s - self._cycle_s > _STALL_S:
            self._stalled_s = now_s
        self._cycle_s = now_s
        if now_s - self._stalled_s > _CATCH_UP_S or now_s - self._checked_s > _LONGEST_UNCHECKED_S:
            self._checked_s = now_s
            self._check_sensors(now_s)
        if self.airborne:
            self._check_flight(now_s, reference)

    def _check_sensors(self, now_s: float) -> None:
        estimator, config = self._estimator, self.config
        is_blind = now_s - estimator.pose.stamp_s > config["flight.pose_timeout"]
        if is_blind and not self._blind:
            for cause in (_POSE_LOST, _POSE_BACK):  # it may be lost a second time
                self._causes.pop(cause, None)
            speed_m_s = config["flight.blind_descent_speed"]
            self.fail(now_s, _POSE_LOST, estimator.pose.silence(now_s), speed_m_s)
            if self.airborne:
                self._blind = BlindDescent(estimator)
        elif self._blind and not is_blind:
            self._blind = None
            self.fail(now_s, _POSE_BACK)
        if now_s - estimator.gyro.stamp_s > config["flight.gyro_timeout"]:
            self.fail(now_s, "gyro lost", estimator.gyro.silence(now_s))

    def _check_flight(self, now_s: float, reference: Array) -> None:
        position_m = self._estimator.position_m
        is_overturned = tilt(self._estimator.quaternion) > _OVERTURNED_RAD
        if self._overturned.duration_s(now_s, is_overturned) > _OVERTURNED_S:
            self._disarm("it lies upside down")
        elif self._touchdown:
            if self._touchdown.detected(now_s, reference[0, 2]):
                self._disarm("landed")
            elif self._blind:
                self._end_blind_descent(now_s, self._blind)
        elif self._is_fenced and outside_geofence(self.config, position_m):
            self.fail(now_s, "outside the geofence", f"at {np.round(position_m, 2).tolist()}")
        elif self.mode is Mode.TRACK:
            if self._guidance.has_ended(now_s):
                self.enter(Mode.HOLD, self.end_reason)
            elif self._is_fenced and outside_geofence(self.config, reference[:, rows.POSITION]):
                self.hold(now_s, "the reference leaves the geofence")
        elif self.mode is Mode.TAKEOFF:
            self._end_takeoff(now_s, reference[0, 2])

    def _end_takeoff(self, now_s: float, reference_height_m: float) -> None:
        height_m = self._estimator.last_pose[2]
        is_on_ground = abs(height_m - self._estimator.ground_m) < _LIFT_OFF_M
        if not self._guidance.on_detour and abs(height_m - reference_height_m) < _ARRIVED_M:
            self.enter(Mode.HOLD, "take-off complete")
        elif is_on_ground and now_s - self._lift_off_s > _LIFT_OFF_S:
            self._disarm("it did not lift off; check the propellers, mass and thrust_coefficient")

    def _end_blind_descent(self, now_s: float, descent: BlindDescent) -> None:
        if descent.is_over(now_s):
            self._disarm("descended to where the ground should be")
        elif descent.starts_to_fade(now_s):
            self._brake(now_s)
            self._guidance.descend(now_s, descent.FADE_M_S)
            self.revision += 1

    def _brake(self, now_s: float) -> None:
        estimator = self._estimator
        heading_rad = heading(estimator.quaternion)
        self._guidance.brake(now_s, estimator.position_m, estimator.velocity_m_s, heading_rad)

    def _disarm(self, reason: str) -> None:
        causes = f"{self.reason}; " if self.mode is Mode.FAILSAFE else ""
        self.enter(Mode.DISARMED, causes + reason)
