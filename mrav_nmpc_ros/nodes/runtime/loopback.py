"""Keeps DDS on this machine. By default it multicasts, and anyone on the subnet can arm."""

import os
import re

#: For the messages about a topic that is missing.
PEERS_HINT = "if it runs on another machine, launch with peers:=THAT_MACHINE"

_HOST = re.compile(r"[\w.:-]+", re.ASCII)


def stay_on_loopback() -> None:
    """Call before any simulated node starts, so that it can never reach a real vehicle."""
    os.environ.update(discovery_environment())


def discovery_environment(peers: str = "") -> dict[str, str]:
    """`peers` is empty, `subnet`, or host names and addresses with commas between them."""
    is_open = peers.strip().lower() == "subnet"
    hosts = [] if is_open else re.findall(r"[^\s,;]+", peers)
    if any(not _HOST.fullmatch(h) or h.lower() in ("subnet", "true", "false") for h in hosts):
        raise ValueError(f"peers is '{peers}'. Give host names or addresses, or else subnet.")
    # Whatever the shell has set must neither open the network nor close it.
    inherited = {"ROS_LOCALHOST_ONLY": "0"}
    if not (is_open or hosts):
        inherited["ROS_DISCOVERY_SERVER"] = ""
    environment = {name: value for name, value in inherited.items() if name in os.environ}
    if os.environ.get("ROS_DISTRO") == "humble":
        if hosts:
            raise ValueError("ROS 2 Humble cannot name its peers. Use peers:=subnet.")
        return environment | {"ROS_LOCALHOST_ONLY": "0" if is_open else "1"}
    return environment | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET" if is_open else "LOCALHOST",
        "ROS_STATIC_PEERS": ";".join(hosts),
    }
