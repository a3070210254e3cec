"""Markers, TF and the flight log, kept out of the control process."""

import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from geometry_msgs.msg import TransformStamped
from visualization_msgs.msg import MarkerArray

from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.monitor.markers import Scene
from mrav_nmpc_ros.nodes.monitor.recorder import Recorder
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, SENSOR_QOS, set_xyz, xyz


class MonitorNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("monitor_node", ("monitor",))
        self._scene = Scene(self.config.platform, self.world_frame, self.config["monitor.trail"])
        self._markers = self.create_publisher(MarkerArray, "markers", RELIABLE_QOS)
        self._transforms = None
        if find_spec("tf2_msgs"):
            from tf2_msgs.msg import TFMessage

            self._transforms = self.create_publisher(TFMessage, "/tf", RELIABLE_QOS)
        self.create_subscription(ControllerStatus, "status", self._on_status, SENSOR_QOS)

        self._recorder = None
        if folder := self.config["monitor.log_folder"]:
            vehicle = self.get_namespace().rstrip("/").replace("/", "_")
            name = f"flight{vehicle}_{time.strftime('%Y%m%d_%H%M%S')}"
            path = Path(folder).expanduser().absolute() / f"{name}.mcap"
            path = path.with_stem(f"{name}_{os.getpid()}") if path.exists() else path
            self._recorder = Recorder(self, self.config, path)
            self.get_logger().info(f"Recording to {path}")

    def on_exit(self) -> None:
        if self._recorder:
            self._recorder.close()

    def _on_status(self, status: ControllerStatus) -> None:
        platform = self.config.platform
        sizes = len(status.rotor_forces), len(status.saturation), len(status.tilt_angles)
        if sizes != (len(platform.rotors), len(platform.rotors), len(platform.servos)):
            self.get_logger().warning(
                "The controller has another vehicle's configuration.", once=True
            )
        elif self._markers.get_subscription_count():
            self._markers.publish(self._scene.markers(status))
        if self._transforms:
            transform = TransformStamped(header=status.header, child_frame_id=self.body_frame)
            set_xyz(transform.transform.translation, xyz(status.pose.position))
            transform.transform.rotation = status.pose.orientation
            self._transforms.publish(self._transforms.msg_type(transforms=[transform]))


def main() -> int:
    os.nice(5)  # on a small computer, the controller comes first
    return run(MonitorNode)


if __name__ == "__main__":
    sys.exit(main())
