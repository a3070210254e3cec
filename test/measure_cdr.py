"""Times the control node's own CDR against rclpy and rosbags: python test/measure_cdr.py"""

import timeit

import numpy as np
from geometry_msgs.msg import PoseStamped
from mrav_nmpc_ros.msg import RotorCommand, RotorState
from nodes.harness import trajectory_message
from rclpy.serialization import deserialize_message, serialize_message

from mrav_nmpc_ros import Command, Mode
from mrav_nmpc_ros.analysis.definitions import message_types
from mrav_nmpc_ros.nodes.topics import cdr
from mrav_nmpc_ros.nodes.topics.messages import doubles, gyro_message, set_stamp

TURNS = 21
COMMAND = Command(np.full(6, 400.0), np.zeros(0), Mode.TRACK, 1.0)


def rosbags_for(message):
    kind = type(message)
    return message_types(), f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def readers(message, ours):
    """The libraries are spared the work of taking the numbers out of what they return."""
    data, kind, (types, name) = serialize_message(message), type(message), rosbags_for(message)
    generated = types.get_msgdef(name)
    return (
        lambda: ours(data),
        lambda: deserialize_message(data, kind),
        lambda: generated.deserialize_cdr_le(data[4:], 0, generated.cls, types),
    )


def writers():
    """The libraries fill in a message that they keep."""
    writer, message = cdr.CommandWriter("base_link", 6, 0), RotorCommand()
    types, name = rosbags_for(message)
    twin = types.deserialize_cdr(writer.write(1.0, COMMAND, "track"), name)

    def filled(target, sequence):
        set_stamp(target.header.stamp, 1.0)
        set_stamp(target.sample_stamp, COMMAND.sample_stamp)
        target.speeds = sequence(COMMAND.rotor_speeds)
        target.tilt_angles = sequence(COMMAND.tilt_angles)
        target.mode = "track"
        return target

    return (
        lambda: writer.write(1.0, COMMAND, "track"),
        lambda: serialize_message(filled(message, doubles)),
        lambda: bytes(types.serialize_cdr(filled(twin, np.asarray), name)),
    )


def main():
    trajectory = trajectory_message(np.arange(9000) / 100, np.zeros((9000, 3)))
    cases = {
        "Imu": (readers(gyro_message("base_link"), cdr.read_imu), 200),
        "PoseStamped": (readers(PoseStamped(), cdr.read_pose), 200),
        "RotorState": (readers(RotorState(speeds=[400.0] * 6), cdr.read_rotor_state), 200),
        "RotorCommand": (writers(), 200),
        "9000 points": (readers(trajectory, lambda data: cdr.read_points(data, 9000)), 1),
    }
    for name, (ways, number) in cases.items():
        turns = [[timeit.timeit(way, number=number) for way in ways] for _ in range(TURNS)]
        ours_s, rclpy_s, rosbags_s = np.median(turns, axis=0) / number
        ratios = f"rclpy {rclpy_s / ours_s:4.1f}x  rosbags {rosbags_s / ours_s:4.1f}x"
        print(f"{name:13} {1e6 * ours_s:7.1f} µs  {ratios}")


if __name__ == "__main__":
    main()
