"""Message definitions, for a bag that holds none, such as Humble's in SQLite."""

import re
from functools import cache
from pathlib import Path

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

_PACKAGE = "mrav_nmpc_ros"
# Fields are only ever added at a message's end. Every release has those up to this one.
_ALWAYS_UP_TO = {f"{_PACKAGE}/msg/ControllerStatus": "slack"}
_ADDED_TO_INPUTS = re.compile(r"\S+ (innovation|test_ratio)\n")
# The drivers' packages are optional, so their layouts are kept here. mocap4ros2 has had two names.
_DRIVERS = {
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name; geometry_msgs/Pose pose",
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": "Header header; NamedPose[] poses",
} | {
    f"{package}/msg/{name}": fields
    for package in ("mocap4r2_msgs", "mocap_msgs")
    for name, fields in {
        "Marker": "int8 id_type; int32 index; string name; geometry_msgs/Point translation",
        "RigidBody": "string rigid_body_name; Marker[] markers; geometry_msgs/Pose pose",
        "RigidBodies": "Header header; uint32 frame_number; RigidBody[] rigidbodies",
    }.items()
}


def known_definitions(type_name: str) -> list[str]:
    """Today's, and then those that an earlier release may have recorded."""
    if type_name not in message_types().fielddefs:
        return []
    text = message_types().generate_msgdef(type_name, ros_version=2)[0]
    own, mark, contained = text.partition("=" * 80)
    lines = own.splitlines(keepends=True)
    names = [line.split()[-1] for line in lines]
    fewest = names.index(last) + 1 if (last := _ALWAYS_UP_TO.get(type_name)) else len(lines)
    return [
        "".join(lines[:n]) + mark + parts
        for parts in dict.fromkeys([contained, _ADDED_TO_INPUTS.sub("", contained)])
        for n in range(len(lines), fewest - 1, -1)
    ]


@cache
def message_types() -> Typestore:
    """The standard messages that are read are the same in every distribution since Humble."""
    types = get_typestore(Stores.ROS2_HUMBLE)
    for name, fields in _DRIVERS.items():
        types.register(get_types_from_msg(fields.replace("; ", "\n"), name))
    # A checkout has the files beside the package, and an install under its prefix.
    folders = (up / at for up in Path(__file__).parents for at in ("msg", f"share/{_PACKAGE}/msg"))
    folder = next((each for each in folders if (each / "ControllerStatus.msg").is_file()), None)
    for path in folder.glob("*.msg") if folder else ():
        text = path.read_text(encoding="utf-8")
        types.register(get_types_from_msg(text, f"{_PACKAGE}/msg/{path.stem}"))
    return types
