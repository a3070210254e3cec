"""Flies the three simulation nodes as separate processes, and records them from a fourth."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.monitor.recorder import Recorder
from mrav_nmpc_ros.nodes.runtime.runner import own_node, spin_for
from mrav_nmpc_ros.nodes.tools.processes import NodeProcesses
from mrav_nmpc_ros.nodes.topics.messages import SENSOR_QOS, seconds
from mrav_nmpc_ros.parameters.config import Config


def fly_over_ros(
    config: Config, log_path: Path, timeout_s: float, on_mode: Callable[[str, float], None]
) -> None:
    """One flight of `reference.*`, from arming until disarmed. `on_mode` gets mode and time."""
    config = config.with_overrides({"reference.autostart": True})
    Autopilot(config)  # compiles now, where a failure can be shown
    config_path = log_path.with_suffix(".yaml")
    config_path.write_text(config.to_yaml(), encoding="utf-8")
    log_path.unlink(missing_ok=True)
    has_flown = is_over = False
    first_s, lockstep = float("inf"), config["simulator.lockstep"]

    def on_status(status: ControllerStatus) -> None:
        nonlocal has_flown, is_over, first_s
        has_flown = has_flown or status.mode not in ("disarmed", "idle")
        is_over = has_flown and status.mode == "disarmed"
        first_s = min(first_s, seconds(status.header.stamp))
        on_mode(status.mode, seconds(status.header.stamp) - first_s)

    with own_node("recorder") as (node, executor), NodeProcesses(log_path.parent) as processes:
        settings = {"config": str(config_path.resolve()), "use_sim_time": lockstep}
        for name in ("simulator_node", "nmpc_node"):
            processes.start(name, settings)
        if not lockstep:
            processes.keep_cores_awake()
        node.create_subscription(ControllerStatus, "status", on_status, SENSOR_QOS)
        with contextlib.closing(Recorder(node, config, log_path)):
            deadline_s, end_s = time.monotonic() + timeout_s, float("inf")
            while (now_s := time.monotonic()) < end_s:
                spin_for(executor, 0.1)
                processes.check()
                # The flight waits for discovery, or the log could miss what one of the two sends.
                is_heard = node.count_publishers("imu") and node.count_publishers("status")
                if is_heard and "reference_node" not in processes.running:
                    processes.start("reference_node", settings)
                end_s = min(end_s, now_s + 0.3) if is_over else end_s
                if now_s > deadline_s:
                    raise MravError(
                        f"The flight took over {timeout_s:.0f} s:\n"
                        f"{processes.output('nmpc_node')[-3000:]}"
                    )
