"""Starts a node, spins it, and lets it say goodbye however it ends."""

import os
import signal
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.nodes.configured_node import ConfiguredNode


def stay_on_loopback() -> None:
    """Call before any simulated node starts, so that it can never reach a real vehicle."""
    os.environ.update(loopback_environment())


def loopback_environment() -> dict[str, str]:
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def fastest_executor() -> Any:
    """The events executor takes half the time of the others. Humble has none."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def spin_for(executor: Any, duration_s: float) -> None:
    # In the wheels on PyPI, the events executor's `spin()` never runs a callback, and its
    # `spin_once()` has a cost for each call.
    executor.spin_until_future_complete(Future(), timeout_sec=duration_s)


def interrupt_once() -> None:
    """Turn the first SIGINT, SIGTERM or SIGHUP into KeyboardInterrupt, and ignore the rest."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, interrupt)


def run(create: Callable[[], ConfiguredNode]) -> int:
    """The exit status. rclpy's own handlers would close the context before a last message."""
    interrupt_once()
    node = executor = None
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = create()
        executor = fastest_executor()
        executor.add_node(node)
        while True:
            spin_for(executor, 1.0)
    except KeyboardInterrupt:
        pass
    except MravError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except RuntimeError as error:
        if type(error).__name__ != "RCLError" or node:
            raise
        print(
            f"error: {error}\nROS cannot read a list that mixes 0 and 0.5, or has a comma after "
            "its last value. Pass the file as `-p config:=FILE`, which can.",
            file=sys.stderr,
        )
        return 1
    finally:
        if node:
            node.on_exit()
        if executor:
            executor.shutdown()
        if node:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0
