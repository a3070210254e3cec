"""What a launch starts, with which parameters, and when it ends. It needs no `launch` package."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mrav_nmpc_ros.nodes.runtime.loopback import discovery_environment
from mrav_nmpc_ros.nodes.runtime.runner import NEVER_STARTED
from mrav_nmpc_ros.parameters.config import load_config, parse_overrides

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_TOPICS = ("pose", "odometry", "transform", "/poses", "/rigid_bodies", "plans")


@dataclass(frozen=True)
class LaunchPlan:
    nodes: list[str]
    #: The same for every node.
    parameters: dict[str, Any]
    remappings: list[tuple[str, str]]
    #: For every process: which machines DDS may talk to.
    environment: dict[str, str]
    world_frame: str
    has_rviz: bool
    is_simulated: bool

    def witnesses(self, node: str, exit_status: int) -> list[str]:
        """Who has to say that it is disarmed before the launch ends over this node's exit.

        In flight the others must outlive any one node: they land it, or keep PX4's position.
        """
        if self.is_simulated:
            return []
        is_asked = {
            "controller": node != "nmpc_node",
            # What failed to start may be the very way to hear PX4.
            "px4": "px4_bridge_node" in self.nodes and exit_status != NEVER_STARTED,
        }
        return [name for name, asks in is_asked.items() if asks]


def plan_launch(
    nodes: Sequence[str], given: Mapping[str, str], fixed: Mapping[str, Any], is_simulated: bool
) -> LaunchPlan:
    """`given` has the launch arguments, and `fixed` the parameters that none may change."""
    overrides: dict[str, Any] = {
        "monitor.log_folder": "" if given["log_folder"] == "none" else given["log_folder"]
    }
    if given["reference"] == "none":
        overrides["reference.stream"] = False
    elif given["reference"]:
        overrides |= {"reference.shape": given["reference"], "reference.file": ""}
    if given.get("body"):
        overrides["mocap.body"] = given["body"]
    settings = {**overrides, **parse_overrides(filter(str.strip, given["set"].split(";"))), **fixed}
    # Never from a file: on a real vehicle, nothing arms unasked.
    settings["reference.autostart"] = _is_true(given, "autostart") and given["reference"] != "none"
    config = load_config(given["platform"], settings)  # a bad file stops the launch here
    if is_simulated and not config.given.keys() & {"reference.shape", "reference.file"}:
        settings["reference.shape"] = "figure_eight"
        config = config.with_overrides(settings)

    has_px4 = _is_true(given, "bridge", True)
    return LaunchPlan(
        nodes=[name for name in nodes if has_px4 or not name.startswith("px4_")],
        parameters={
            "config": given["platform"],
            **{key: config[key] for key in settings if config[key] not in (None, ())},
            "use_sim_time": is_simulated and config["simulator.lockstep"],
        },
        remappings=[(t, given.get(f"{t.lstrip('/')}_topic", t)) for t in _TOPICS],
        environment=discovery_environment(given.get("peers", "")),
        world_frame=config["monitor.world_frame"],
        has_rviz=_is_true(given, "rviz"),
        is_simulated=is_simulated,
    )


def _is_true(given: Mapping[str, str], name: str, default: bool = False) -> bool:
    if name in given and given[name].lower() not in _TRUTH:
        raise ValueError(f"{name} is '{given[name]}'. Give true or false.")
    return _TRUTH[given[name].lower()] if name in given else default
