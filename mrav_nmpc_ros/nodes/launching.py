"""What the launch files share. Only `ros2 launch` imports this."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mrav_nmpc_ros.nodes.runtime.loopback import loopback_environment
from mrav_nmpc_ros.parameters.config import load_config, parse_overrides

PACKAGE = "mrav_nmpc_ros"

_ARGUMENTS = {
    "platform": "A preset, or the path of a configuration.",
    "namespace": "For every node and topic.",
    "rviz": "Whether to start rviz.",
    "reference": "A shape for reference_node. `none` leaves the node out; empty takes the file's.",
    "log_folder": "Where to record a flight log. `none` records none.",
    "set": "Further parameters, as `key=value; key=value`.",
    "pose_topic": "Motion capture, if it comes as PoseStamped.",
    "odometry_topic": "Motion capture, if it comes as Odometry.",
    "autostart": "Whether to arm, take off, fly the reference and land unasked.",
    "bridge": "Whether to start px4_bridge_node. False is for an ESC driver of your own.",
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def describe(
    nodes: Sequence[str],
    defaults: Mapping[str, str | None],
    fixed: Mapping[str, Any],
    on_loopback: bool = False,
) -> LaunchDescription:
    """`defaults` has the launch arguments, with None for one that must be given."""

    def start(context: LaunchContext) -> list[Any]:
        if on_loopback:
            context.environment.update(loopback_environment())
        return _actions(
            nodes,
            {name: context.launch_configurations[name] for name in defaults},
            fixed,
            on_loopback,
        )

    declared = [
        DeclareLaunchArgument(name, default_value=value, description=_ARGUMENTS[name])
        for name, value in defaults.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _actions(
    nodes: Sequence[str], given: Mapping[str, str], fixed: Mapping[str, Any], simulated: bool
) -> list[Any]:
    overrides = {"monitor.log_folder": "" if given["log_folder"] == "none" else given["log_folder"]}
    if given["reference"] not in ("", "none"):
        overrides |= {"reference.shape": given["reference"], "reference.file": ""}
    # Never from a file: on a real vehicle, nothing arms unasked.
    settings = {**overrides, **parse_overrides(filter(str.strip, given["set"].split(";"))), **fixed}
    settings["reference.autostart"] = _is_true(given, "autostart")
    config = load_config(given["platform"], settings)  # a bad file stops the launch here
    if simulated and not config.given.keys() & {"reference.shape", "reference.file"}:
        settings["reference.shape"] = "figure_eight"
        config = config.with_overrides(settings)

    values = {
        "config": given["platform"],
        **{key: config[key] for key in settings if config[key] not in (None, ())},
    }
    parameters = {
        key: ParameterValue(v, value_type=str) if isinstance(v, str) else v
        for key, v in values.items()
    }
    parameters["use_sim_time"] = simulated and config["simulator.lockstep"]
    left_out = {
        "reference_node": given["reference"] == "none",
        "px4_bridge_node": not _is_true(given, "bridge", True),
    }
    actions = [
        Node(
            package=PACKAGE,
            executable=name,
            namespace=given["namespace"] or None,
            parameters=[parameters],
            remappings=[
                (topic, given.get(f"{topic}_topic", topic)) for topic in ("pose", "odometry")
            ],
            additional_env={"OPENBLAS_NUM_THREADS": "1"},
            output="screen",
            # With a real vehicle, the others must outlive any one node.
            on_exit=Shutdown() if simulated and name in ("simulator_node", "nmpc_node") else None,
        )
        for name in nodes
        if not left_out.get(name)
    ]
    if _is_true(given, "rviz"):
        actions.append(
            _rviz(given["namespace"], config["monitor.world_frame"], parameters["use_sim_time"])
        )
    return actions


def _is_true(given: Mapping[str, str], name: str, default: bool = False) -> bool:
    if name in given and given[name].lower() not in _TRUTH:
        raise ValueError(f"{name} is '{given[name]}'. Give true or false.")
    return _TRUTH[given[name].lower()] if name in given else default


def _rviz(namespace: str, frame: str, use_sim_time: bool) -> Any:
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        return LogInfo(msg="rviz2 is not installed, so it is not started.")
    layout = Path(get_package_share_directory(PACKAGE), "resource/flight.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(layout), "-f", frame],
        parameters=[{"use_sim_time": use_sim_time}],
    )
