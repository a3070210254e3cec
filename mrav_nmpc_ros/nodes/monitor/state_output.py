"""The estimate in the forms that other packages read: Odometry, TF and a robot description."""

import math
from importlib.util import find_spec

import numpy as np
from geometry_msgs.msg import TransformStamped, WrenchStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import ArrayLike
from mrav_nmpc_ros.model.platform import Rotor
from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.monitor.description import rotor_attitude, rotor_frame, urdf
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import (
    LATCHED_QOS,
    RELIABLE_QOS,
    seconds,
    set_stamp,
    set_wxyz,
    set_xyz,
    wxyz,
    xyz,
)


class StateOutput:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node, self._platform = node, node.config.platform
        self._estimates = node.create_publisher(Odometry, "estimate", RELIABLE_QOS)
        self._wrenches = node.create_publisher(WrenchStamped, "external_wrench", RELIABLE_QOS)
        descriptions = node.create_publisher(String, "robot_description", LATCHED_QOS)
        descriptions.publish(String(data=urdf(self._platform, node.body_frame)))
        self._transforms = None
        if find_spec("tf2_msgs"):
            from tf2_msgs.msg import TFMessage

            self._transforms = node.create_publisher(TFMessage, "/tf", RELIABLE_QOS)
            fixed = [self._of_rotor(r, 0.0, 0.0) for r in self._platform.rotors if r.servo is None]
            static = node.create_publisher(TFMessage, "/tf_static", LATCHED_QOS)
            static.publish(TFMessage(transforms=fixed))

    def publish(self, status: ControllerStatus) -> None:
        if not math.isfinite(status.inputs[0].age):  # before the first pose there is no estimate
            return
        node, attitude = self._node, wxyz(status.pose.orientation)
        # The estimate is for the time at which the command acts.
        stamp_s = seconds(status.header.stamp) + node.config["controller.command_delay"]
        if self._estimates.get_subscription_count():
            odometry = Odometry(child_frame_id=node.body_frame)
            odometry.header.frame_id, odometry.pose.pose = node.world_frame, status.pose
            set_stamp(odometry.header.stamp, stamp_s)
            set_xyz(odometry.twist.twist.linear, xyz(status.velocity) @ quat2mat(attitude))
            odometry.twist.twist.angular = status.body_rate
            self._estimates.publish(odometry)
        if self._wrenches.get_subscription_count():
            external = WrenchStamped()
            external.header.frame_id = node.body_frame
            set_stamp(external.header.stamp, stamp_s)
            set_xyz(external.wrench.force, xyz(status.external_wrench.force) @ quat2mat(attitude))
            external.wrench.torque = status.external_wrench.torque
            self._wrenches.publish(external)
        if self._transforms:
            position_m = xyz(status.pose.position)
            moving = [_transform(stamp_s, node.world_frame, node.body_frame, position_m, attitude)]
            tilts_rad = self._platform.rotor_tilts(np.array(status.tilt_angles))
            moving += [
                self._of_rotor(rotor, tilt_rad, stamp_s)
                for rotor, tilt_rad in zip(self._platform.rotors, tilts_rad, strict=True)
                if rotor.servo is not None
            ]
            self._transforms.publish(self._transforms.msg_type(transforms=moving))

    def _of_rotor(self, rotor: Rotor, tilt_rad: float, stamp_s: float) -> TransformStamped:
        body, attitude = self._node.body_frame, rotor_attitude(rotor, tilt_rad)
        return _transform(stamp_s, body, rotor_frame(rotor, body), rotor.position_body_m, attitude)


def _transform(
    stamp_s: float, parent: str, child: str, position_m: ArrayLike, quaternion: ArrayLike
) -> TransformStamped:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    set_stamp(message.header.stamp, stamp_s)
    set_xyz(message.transform.translation, np.ravel(position_m))
    set_wxyz(message.transform.rotation, np.ravel(quaternion))
    return message
