"""What the launch files share. Only `ros2 launch` imports this."""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mrav_nmpc_ros.nodes.launch_plan import LaunchPlan, plan_launch

PACKAGE = "mrav_nmpc_ros"

_ARGUMENTS = {
    "platform": "A preset, or the path of a configuration.",
    "namespace": "For every node and topic.",
    "rviz": "Whether to start rviz.",
    "reference": "A shape for reference_node. `none` streams none; empty takes the file's.",
    "log_folder": "Where to record a flight log. `none` records none.",
    "set": "Further parameters, as `key=value; key=value`.",
    "pose_topic": "Motion capture, if it comes as PoseStamped.",
    "odometry_topic": "Odometry, or motion capture that comes in that type.",
    "transform_topic": "Motion capture, if it comes as TransformStamped.",
    "body": "The vehicle's name in motion_capture_tracking or mocap4ros2. Empty takes the file's.",
    "poses_topic": "Where motion_capture_tracking publishes.",
    "rigid_bodies_topic": "Where mocap4ros2 publishes.",
    "plans_topic": "Vehicles that share this topic, such as /plans, keep clear of each other.",
    "autostart": "Whether to arm, take off, fly the reference and land unasked.",
    "peers": "Other machines to talk to, with commas between them, or `subnet` for all.",
    "bridge": "Whether to start the nodes for PX4. False is for an ESC driver of your own.",
}


def describe(
    nodes: Sequence[str],
    defaults: Mapping[str, str | None],
    fixed: Mapping[str, Any],
    is_simulated: bool = False,
) -> LaunchDescription:
    """`defaults` has the launch arguments, with None for one that must be given."""

    def start(context: LaunchContext) -> list[Any]:
        given = {name: context.launch_configurations[name] for name in defaults}
        plan = plan_launch(nodes, given, fixed, is_simulated)
        context.environment.update(plan.environment)
        return _Launch(plan, given["namespace"]).start()

    declared = [
        DeclareLaunchArgument(name, default_value=value, description=_ARGUMENTS[name])
        for name, value in defaults.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


class _Launch:
    def __init__(self, plan: LaunchPlan, namespace: str) -> None:
        self._plan, self._namespace = plan, namespace or None

    def start(self) -> list[Any]:
        nodes = [
            self._node(package=PACKAGE, executable=name, on_exit=partial(self._on_exit, name))
            for name in self._plan.nodes
        ]
        return [*nodes, self._rviz()] if self._plan.has_rviz else nodes

    def _on_exit(self, name: str, event: Any, context: LaunchContext) -> list[Any]:
        if context.is_shutdown:
            return []
        end = [LogInfo(msg=f"{name} has ended, so the launch ends."), Shutdown()]
        if not (witnesses := self._plan.witnesses(name, event.returncode)):
            return end
        return [
            LogInfo(msg=f"{name} has ended. The launch ends once the vehicle has disarmed."),
            self._node(
                executable=sys.executable,
                exec_name="until_disarmed",
                arguments=["-m", f"{PACKAGE}.nodes.tools.until_disarmed", *witnesses],
                on_exit=lambda event, _: end if event.returncode == 0 else [],
            ),
        ]

    def _node(self, **settings: Any) -> Any:
        parameters = {
            key: ParameterValue(v, value_type=str) if isinstance(v, str) else v
            for key, v in self._plan.parameters.items()
        }
        return Node(
            namespace=self._namespace,
            parameters=[parameters],
            remappings=self._plan.remappings,
            additional_env={"OPENBLAS_NUM_THREADS": "1"},
            output="screen",
            **settings,
        )

    def _rviz(self) -> Any:
        try:
            get_package_share_directory("rviz2")
        except PackageNotFoundError:
            return LogInfo(msg="rviz2 is not installed, so it is not started.")
        layout = Path(get_package_share_directory(PACKAGE), "resource/flight.rviz")
        return Node(
            package="rviz2",
            executable="rviz2",
            namespace=self._namespace,
            arguments=["-d", str(layout), "-f", self._plan.world_frame],
            parameters=[{"use_sim_time": self._plan.parameters["use_sim_time"]}],
        )
