"""One flight, as each motion-capture vendor's software exports it."""

import numpy as np
from scipy.spatial.transform import Rotation

T = np.arange(21) / 10
POSITIONS_M = np.c_[0.5 * T, 0.1 * T**2 - 0.3, 1.2 + 0.05 * T]
ATTITUDES = Rotation.from_euler("ZYX", np.c_[0.4 + 0.3 * T, 0.3 - 0.1 * T, 0.2 * T])
_TO_Y_UP = Rotation.from_euler("x", -90, degrees=True)


def _lines(head, rows, separator=","):
    body = [separator.join("" if np.isnan(v) else f"{v:.10g}" for v in row) for row in rows]
    return "\n".join([*head, *body, ""])


def motive(rotation="Quaternion", units="Millimeters", other=np.nan):
    """With a marker, and a second body whose position is `other` throughout."""
    turns = _TO_Y_UP * ATTITUDES * _TO_Y_UP.inv()
    if rotation == "Quaternion":
        axes, angles = list("XYZW"), turns.as_quat()
    else:
        axes, angles = list(rotation), turns.as_euler(rotation, degrees=True)
    places = _TO_Y_UP.apply(POSITIONS_M) * (1000 if units == "Millimeters" else 1)
    n = len(axes) + 4
    head = [
        f"Format Version,1.23,Take Name,lap,Take Notes,,Export Frame Rate,10.000000,"
        f"Rotation Type,{rotation},Length Units,{units},Coordinate Space,Global",
        "",
        ",Type" + ",Rigid Body" * (n + 3) + ",Marker" * 3,
        ",Name" + ",uav" * n + ",wand" * 3 + ",uav:Marker1" * 3,
        ",ID" + ",1" * n + ",2" * 3 + ",3" * 3,
        "," + ",Rotation" * len(axes) + ",Position" * 3 + ",Mean Marker Error" + ",Position" * 6,
        f"Frame,Time (Seconds),{','.join(axes)},X,Y,Z,,X,Y,Z,X,Y,Z",
    ]
    rest = np.full((21, 3), other)
    return _lines(head, np.c_[np.arange(21), T, angles, places, 0 * T, rest, places + 7])


def vicon(kind=""):
    """With a section of devices before it, and one of markers after it."""
    angles, units = {
        "": (ATTITUDES.as_rotvec(), "rad,rad,rad"),
        " (Euler XYZ)": (ATTITUDES.as_euler("XYZ", degrees=True), "deg,deg,deg"),
        " (Quaternion)": (ATTITUDES.as_quat(), ",,,"),
    }[kind]
    labels = "RX,RY,RZ" + ",RW" * (angles.shape[1] == 4)
    head = ["Devices", "100", ",,Plate", "Frame,Sub Frame,Fz", ",,N", "1,0,3.5", "1,1,3.5", ""]
    head += ["Objects", "10", f",,Global Angle{kind} uav:uav,,,,,"]
    head += [f"Frame,Sub Frame,{labels},TX,TY,TZ", f",,{units},mm,mm,mm"]
    after = "\nTrajectories\n10\n,,uav:a,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,5,5,5\n"
    return _lines(head, np.c_[101 + np.arange(21), 0 * T, angles, 1000 * POSITIONS_M]) + after


def reordered(text, order):
    """The `Objects` section of a Vicon export, with its columns in that order below the names."""
    lines = text[text.index("Objects") : text.index("\n\nTrajectories")].split("\n")
    moved = [",".join(line.split(",")[index] for index in order) for line in lines[3:]]
    return "\n".join([*lines[:3], *moved, ""])


def qualisys(has_times=True, order="XYZ"):
    head = ["NO_OF_FRAMES\t21", "NO_OF_CAMERAS\t8", "NO_OF_BODIES\t1", "FREQUENCY\t10"]
    head += [
        "TIME_STAMP\t2024-01-05, 10:00:00.000\t5.5",
        "DATA_INCLUDED\t6D",
        "BODY_NAMES\tuav",
        "",
    ]
    angles = ATTITUDES.as_euler(order, degrees=True)[:, np.argsort(list(order))]
    by_columns = ATTITUDES.as_matrix().transpose(0, 2, 1).reshape(-1, 9)
    rows = np.c_[1000 * POSITIONS_M, angles, 0 * T + 0.4, by_columns, np.nan * T]
    if has_times:
        names = "Frame\tTime\tuav X\tY\tZ\tRoll\tPitch\tYaw\tResidual"
        head.append(names + "".join(f"\tRot[{index}]" for index in range(9)))
        rows = np.c_[1 + np.arange(21), T, rows]
    return _lines(head, rows, "\t")
