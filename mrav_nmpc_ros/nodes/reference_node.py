"""Streams a preview of the configured reference, which starts when the controller is engaged."""

import sys

import numpy as np
from geometry_msgs.msg import Transform, Twist
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.messages import (
    RELIABLE_QOS,
    SENSOR_QOS,
    set_stamp,
    set_wxyz,
    set_xyz,
    wxyz,
    xyz,
)
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.shapes import is_previewed, preflight_report, prepare_reference
from mrav_nmpc_ros.reference.trajectory import Trajectory

_PERIOD_S = 0.1
_SPARE_S = 0.7  # of preview beyond the horizon, to ride out lost messages
_SPARE_IN_LOCKSTEP_S = 3.0  # the simulator does not wait for this node
_SETTLE_S = 1.0


class ReferenceNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("reference_node", ("reference",))
        config = self.config
        self._horizon_s = config["controller.horizon_steps"] * config["controller.step"]
        spacing_s = min(max(config["controller.step"], 0.02), 0.1)
        spare_s = _SPARE_IN_LOCKSTEP_S if self.on_sim_time else _SPARE_S
        self._offsets_s = np.arange(0.0, self._horizon_s + spare_s + spacing_s / 2, spacing_s)
        self._message = MultiDOFJointTrajectory(joint_names=[self.body_frame])
        self._message.header.frame_id = self.world_frame
        for offset_s in self._offsets_s:
            point = MultiDOFJointTrajectoryPoint(
                transforms=[Transform()], velocities=[Twist()], accelerations=[Twist()]
            )
            set_stamp(point.time_from_start, offset_s)
            self._message.points.append(point)

        self._hover = rows.at_rest((0.0, 0.0, config["flight.takeoff_height"]))
        self._place = prepare_reference(config)
        self._check_reference()
        self._trajectory: Trajectory | None = None
        self._start_s = self._mode_since_s = 0.0
        self._mode, self._engagements, self._has_flown = "", 0, False
        self._publisher = self.create_publisher(MultiDOFJointTrajectory, "reference", RELIABLE_QOS)
        self.create_subscription(ControllerStatus, "status", self._on_status, SENSOR_QOS)
        self.every(_PERIOD_S, self._publish)
        if config["reference.autostart"]:
            self._clients_by_name = {
                n: self.create_client(Trigger, n) for n in ("arm", "takeoff", "engage", "land")
            }
            self.every(0.25, self._fly_by_itself)

    def _check_reference(self) -> None:
        """A reference that cannot be built is refused now, before anything spins."""
        hover_m = self._hover[rows.POSITION]
        for line in preflight_report(self.config, self._place(hover_m, 0.0), hover_m):
            self.get_logger().warning(line)

    def _on_status(self, status: ControllerStatus) -> None:
        now_s = self.now_s()
        if status.mode != self._mode:
            self._mode, self._mode_since_s = status.mode, now_s
        if status.mode != "track":
            self._trajectory = None
        if self._trajectory is None or status.engagements != self._engagements:
            heading_rad = heading(np.array(wxyz(status.reference.orientation)))
            self._hover = rows.at_rest(xyz(status.reference.position), from_yaw(heading_rad))
            if status.mode == "track" and status.engagements != self._engagements:
                self._trajectory = self._place(self._hover[rows.POSITION], heading_rad)
                # It starts beyond the horizon, so that the controller sees it coming.
                self._start_s, self._has_flown = self.now_s() + self._horizon_s, True
            self._engagements = status.engagements

    def _publish(self) -> None:
        now_s = self.now_s()
        if self._trajectory is None:
            preview = np.tile(self._hover, (len(self._offsets_s), 1))
        else:
            ahead_s = self._offsets_s * is_previewed(self.config)
            own_now_s = self._trajectory.start_time + now_s - self._start_s
            preview = self._trajectory.sample_rows(own_now_s + ahead_s)
        set_stamp(self._message.header.stamp, now_s)
        for point, row in zip(self._message.points, preview.tolist(), strict=True):
            set_xyz(point.transforms[0].translation, row[rows.POSITION])
            set_wxyz(point.transforms[0].rotation, row[rows.QUATERNION])
            set_xyz(point.velocities[0].linear, row[rows.VELOCITY])
            set_xyz(point.accelerations[0].linear, row[rows.ACCELERATION])
        self._publisher.publish(self._message)

    def _fly_by_itself(self) -> None:
        """One flight. A call that is refused or lost is made again."""
        now_s, service = self.now_s(), None
        if self._has_flown:
            is_over = (
                not self._trajectory
                or now_s > self._start_s + self._trajectory.duration + _SETTLE_S
            )
            service = "land" if is_over and self._mode in ("track", "hold") else None
        elif self._mode != "hold" or now_s > self._mode_since_s + _SETTLE_S:
            service = {"disarmed": "arm", "idle": "takeoff", "hold": "engage"}.get(self._mode)
        if self._mode in ("land", "failsafe"):
            self._has_flown = True
        if service and self._clients_by_name[service].service_is_ready():
            self._clients_by_name[service].call_async(Trigger.Request())


def main() -> int:
    return run(ReferenceNode)


if __name__ == "__main__":
    sys.exit(main())
