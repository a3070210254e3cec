"""Files that users are likely to try, and that cannot be read: what each is, and what to do."""

import re
from pathlib import Path

from mrav_nmpc_ros.errors import InputError

_TABLE = "Then name its columns as docs/files.md describes, with x forward, y left and z up."
_VEHICLE = (
    "Copy its mass, inertia, and rotor positions, axes and spins into a copy of a preset, as "
    "docs/your-own-vehicle.md describes. For a PX4 vehicle, `mrav-nmpc import-px4` takes the "
    "geometry from its parameters."
)
#: How a file starts, what it is, and how to convert it.
_FORMATS = (
    (
        rb"\xa3\x95\x80|FMT, ?128, ?89, ?FMT",
        "an ArduPilot log",
        f"Convert it to CSV with pymavlink's `mavlogdump.py --format csv`. {_TABLE}",
    ),
    (
        rb"H Product:Blackbox",
        "a Betaflight or INAV blackbox log",
        f"Convert it to CSV with `blackbox_decode`, or export it from Blackbox Explorer. {_TABLE}",
    ),
    (
        rb"\xbc[\x01\x02]\x00",
        "a Crazyflie's SD-card log",
        f"Decode it with the firmware's tools/usdlog/cfusdlog.py, and save it as CSV. {_TABLE}",
    ),
    (rb"#ROSBAG V2", "a ROS 1 bag", "Convert it with `rosbags-convert`."),
    (rb"ULog\x01\x125", "a PX4 ULog", "Only `identify` and `replay` take one."),
    (rb"<sdf\b", "an SDF model", _VEHICLE),
    (rb"<robot\b", "a URDF model", _VEHICLE),
    (rb"<mujoco\b", "an MJCF model", _VEHICLE),
)


def refuse_other_format(path: Path, head: bytes) -> None:
    """`head` is the start of the file."""
    head = re.sub(rb"(?s)<!--.*?(-->|$)|<[?!][^>]*>|^\xef\xbb\xbf", b"", head).lstrip()
    for start, kind, mend in _FORMATS:
        if re.match(start, head):
            raise InputError(f"{path} is {kind}, which cannot be read here. {mend}")
