"""Writes a flight in the formats that `identify` and `report` read."""

import contextlib
import sqlite3
import struct

import numpy as np
from mcap.reader import make_reader
from mcap.writer import Writer
from rosbags import rosbag2

from mrav_nmpc_ros.analysis.log_file import LogWriter

_PARTS = {
    "std_msgs/Header": "builtin_interfaces/Time stamp\nstring frame_id",
    "builtin_interfaces/Time": "int32 sec\nuint32 nanosec",
    "geometry_msgs/Pose": "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation",
    "geometry_msgs/Point": "float64 x\nfloat64 y\nfloat64 z",
    "geometry_msgs/Quaternion": "float64 x\nfloat64 y\nfloat64 z\nfloat64 w",
}
_USED = "".join(f"\n{'=' * 80}\nMSG: {name}\n{text}" for name, text in _PARTS.items())


def write_mcap(path, config, times_s, poses, speeds, frames=(b"world",)):
    """Poses have w first. Each of `frames` has four to seven letters."""
    log = LogWriter(path, config)
    fields = "std_msgs/Header header\ngeometry_msgs/Pose pose"
    pose_topic = log.add_topic("/pose", "pose", "geometry_msgs/msg/PoseStamped", fields + _USED)
    fields = "std_msgs/Header header\nfloat64[] speeds\nfloat64[] tilt_angles"
    rotors = log.add_topic("/rotors", "rotor_state", "mrav_nmpc_ros/msg/RotorState", fields + _USED)
    count = speeds.shape[1]
    w_last = poses[:, [0, 1, 2, 4, 5, 6, 3]]
    for index, (time_s, pose) in enumerate(zip(times_s, w_last, strict=True)):
        time_ns, frame = round(time_s * 1e9), frames[index % len(frames)]
        stamp = divmod(time_ns, 10**9)
        head = b"\0\1\0\0" + struct.pack("<iII8s", *stamp, len(frame) + 1, frame)
        log.write(pose_topic, time_ns, head + struct.pack("<4x7d", *pose))
        log.write(rotors, time_ns, head + struct.pack(f"<I{count}dI", count, *speeds[index], 0))
    log.close()


def write_sensed_mcap(path, config, rows):
    """The rows of `sensed_flight`, on the topics that the recorder logs."""
    log, count = LogWriter(path, config), len(config.platform.rotors)
    vector = f"\n{'=' * 80}\nMSG: geometry_msgs/Vector3\nfloat64 x\nfloat64 y\nfloat64 z"

    def write(role, kind, fields, stamps_s, bodies):
        definition = f"std_msgs/Header header\n{fields}{_USED}{vector}"
        channel = log.add_topic(f"/{role}", role, kind, definition)
        for stamp_s, body in zip(stamps_s, bodies, strict=True):
            time_ns = round((1 + stamp_s) * 1e9)
            head = b"\0\1\0\0" + struct.pack("<iII8s", *divmod(time_ns, 10**9), 6, b"world")
            log.write(channel, time_ns, head + body)

    poses = [struct.pack("<4x7d", *pose) for pose in rows["pose"][:, [1, 2, 3, 5, 6, 7, 4]]]
    kind = "geometry_msgs/msg/PoseStamped"
    write("pose", kind, "geometry_msgs/Pose pose", rows["pose"][:, 0], poses)
    for role, name in (("rotor_command", "command"), ("rotor_state", "esc")):
        bodies = [struct.pack(f"<I{count}dI", count, *row[1:], 0) for row in rows[name]]
        kind = f"mrav_nmpc_ros/msg/{role.title().replace('_', '')}"
        write(role, kind, "float64[] speeds\nfloat64[] tilt_angles", rows[name][:, 0], bodies)
    readings = np.zeros((len(rows["gyro"]), 37))
    readings[:, 13:16], readings[:, 25:28] = rows["gyro"][:, 1:], rows["accelerometer"][:, 1:]
    parts = {
        "orientation": "Quaternion",
        "angular_velocity": "Vector3",
        "linear_acceleration": "Vector3",
    }
    fields = "\n".join(
        f"geometry_msgs/{t} {n}\nfloat64[9] {n}_covariance" for n, t in parts.items()
    )
    bodies = [bytes(4) + row.tobytes() for row in readings]
    write("imu", "sensor_msgs/msg/Imu", fields, rows["gyro"][:, 0], bodies)
    log.close()


def write_bag(path, log_path, topics, **options):
    """The poses of a log on each of `topics`, in chunks and without roles, as rosbag2 writes."""
    with log_path.open("rb") as log, path.open("wb") as bag:
        poses = list(make_reader(log).iter_messages("/pose"))
        schema = poses[0][0]
        writer = Writer(bag, chunk_size=10_000, **options)
        writer.start()
        kind = writer.register_schema(schema.name, schema.encoding, schema.data)
        for topic in topics:
            channel = writer.register_channel(topic, "cdr", kind)
            for _, _, message in poses:
                writer.add_message(channel, message.log_time, message.data, message.log_time)
        writer.finish()


def write_rosbag2(folder, log_path, storage):
    """A whole log as the folder that `ros2 bag record` leaves."""
    with (
        rosbag2.Reader(log_path) as log,
        rosbag2.Writer(folder, version=8, storage_plugin=storage) as bag,
    ):
        names = {"/rotors": "/rotor_state"}  # a bag has no roles to undo a remapping
        connections = {
            each.id: bag.add_connection(
                names.get(each.topic, each.topic),
                each.msgtype,
                msgdef=each.msgdef.data,
                rihs01="RIHS01_" + "0" * 64,
            )
            for each in log.connections
        }
        for each, time_ns, data in log.messages():
            bag.write(connections[each.id], time_ns, data)
    return folder


def as_humble_records(folder):
    with contextlib.closing(sqlite3.connect(folder / "bag.db3")) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
    return folder


def write_ulog(
    path, times_s, imu_flu, speeds_rad_s, motor_of_output, controls=None, poses_ned=None
):
    def record(kind, payload):
        return struct.pack("<Hc", len(payload), kind) + payload

    count = len(motor_of_output)
    formats = [
        "esc_report:uint64_t timestamp;int32_t esc_rpm;uint8_t actuator_function;",
        f"esc_status:uint64_t timestamp;esc_report[{count}] esc;",
        "sensor_combined:uint64_t timestamp;float[3] accelerometer_m_s2;float[3] gyro_rad;",
        "actuator_motors:uint64_t timestamp;float[12] control;",
        "vehicle_local_position:uint64_t timestamp;float x;float y;float z;",
        "vehicle_attitude:uint64_t timestamp;float[4] q;",
    ]
    parts = [b"ULog\x01\x125\x01" + bytes(8), *(record(b"F", text.encode()) for text in formats)]
    parts += [record(b"A", b"\0\0\0esc_status"), record(b"A", b"\0\1\0sensor_combined")]
    rpm = np.round(speeds_rad_s * 30 / np.pi).astype(int)
    for time_s, imu, row in zip(times_s, imu_flu * [1, -1, -1, 1, -1, -1], rpm, strict=True):
        us = round(time_s * 1e6)
        reports = b"".join(struct.pack("<QiB", us, row[m], 101 + m) for m in motor_of_output)
        parts.append(record(b"D", struct.pack("<HQ", 0, us) + reports))
        parts.append(record(b"D", struct.pack("<HQ6f", 1, us, *imu)))
    if controls is not None:
        parts.append(record(b"A", b"\0\2\0actuator_motors"))
        for time_s, row in zip(times_s, controls, strict=True):
            padded = [*row, *[np.nan] * (12 - count)]
            parts.append(record(b"D", struct.pack("<HQ12f", 2, round(time_s * 1e6), *padded)))
    if poses_ned is not None:
        parts += [
            record(b"A", b"\0\3\0vehicle_local_position"),
            record(b"A", b"\0\4\0vehicle_attitude"),
        ]
        for time_s, pose in zip(times_s, poses_ned, strict=True):
            parts.append(record(b"D", struct.pack("<HQ3f", 3, round(time_s * 1e6), *pose[:3])))
            parts.append(record(b"D", struct.pack("<HQ4f", 4, round(time_s * 1e6), *pose[3:])))
    path.write_bytes(b"".join(parts))
