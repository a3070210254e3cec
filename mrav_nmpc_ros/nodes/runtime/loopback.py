"""Keeps DDS on this machine. By default it multicasts."""

import os


def stay_on_loopback() -> None:
    """Call before any simulated node starts, so that it can never reach a real vehicle."""
    os.environ.update(loopback_environment())


def loopback_environment() -> dict[str, str]:
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
