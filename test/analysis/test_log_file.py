import contextlib
import sqlite3
import struct
import subprocess
import sys

import numpy as np
import pytest
from flight_logs import as_humble_records, write_bag, write_mcap, write_rosbag2
from mcap.reader import make_reader
from mcap.writer import CompressionType
from mrav_nmpc_ros.msg import ControllerStatus
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import StoragePlugin
from support import run_cli
from user_files import ROOT, run_json, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.log_file import LogWriter, read_log
from mrav_nmpc_ros.analysis.log_poses import measured_poses
from mrav_nmpc_ros.analysis.log_topics import rotor_table

CONFIG = mrav.load_config("tilt_hex")
STORED = ROOT / "test/released/format_1"
TIMES_S = 1 + np.arange(2000) / 100
POSES = np.hstack([np.random.default_rng(0).normal(size=(2000, 3)), [[0.8, 0, 0.6, 0]] * 2000])
SPEEDS = np.random.default_rng(1).uniform(100, 600, (2000, 6))


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "flight.mcap"
    write_mcap(path, CONFIG, TIMES_S, POSES, SPEEDS)
    return path


def rotor_state_of(folder, definition, payload):
    log = LogWriter(folder / "one.mcap", CONFIG)
    topic = log.add_topic("/rotors", "rotor_state", "mrav_nmpc_ros/msg/RotorState", definition)
    log.write(topic, 10**9, b"\0\1\0\0" + payload)
    log.close()
    return read_log(folder / "one.mcap", ["rotor_state"]).topics["rotor_state"]


def test_a_log_whose_clock_jumped_back_is_read_whole_and_in_order(tmp_path):
    order = np.roll(np.arange(len(TIMES_S)), 500)
    write_mcap(path := tmp_path / "a.mcap", CONFIG, TIMES_S[order], POSES[order], SPEEDS[order])
    log = read_log(path, ["pose", "rotor_state"])
    speeds, angles = (rotor_table(log.topics["rotor_state"], n) for n in ("speeds", "tilt_angles"))
    np.testing.assert_allclose(measured_poses(log, CONFIG)[0], np.c_[TIMES_S, POSES], rtol=1e-12)
    np.testing.assert_allclose(speeds, np.c_[TIMES_S, SPEEDS], rtol=1e-12)
    assert angles.shape == (0, 1)


def test_a_message_is_decoded_by_the_definition_in_its_log(tmp_path):
    # Unlike the installed RotorState, this has no tilt angles, and a field before the speeds.
    definition = f"Header header\nfloat64 volts\nfloat64[] speeds\n{'=' * 80}\n"
    definition += "MSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id"
    payload = struct.pack("<iII4xdI4x2d", 7, 0, 1, 16.8, 2, 100.0, 200.0)
    topic = rotor_state_of(tmp_path, definition, payload)
    speeds, angles = rotor_table(topic), rotor_table(topic, "tilt_angles")
    assert (speeds.tolist(), angles.tolist()) == ([[7, 100, 200]], [])


def test_spare_bytes_after_a_message_are_ignored(tmp_path):
    # rclpy's `serialize_message` leaves some for each empty sequence, and does not clear them.
    payload = struct.pack("<I4xdI", 1, 100.0, 0) + b"anything"
    (state,) = rotor_state_of(tmp_path, "float64[] speeds\nfloat64[] angles", payload).messages
    assert (list(state.speeds), list(state.angles)) == ([100], [])


@pytest.mark.parametrize(
    ("definition", "told"),
    [
        ("float64[] speeds", "has a damaged message"),
        ("float64[ speeds", "definition of mrav_nmpc_ros/msg/RotorState is damaged"),
        ("std_msgs/Header header", "definition of mrav_nmpc_ros/msg/RotorState is damaged"),
    ],
)
def test_what_cannot_be_decoded_is_named(tmp_path, definition, told):
    with pytest.raises(mrav.InputError, match=told):
        rotor_state_of(tmp_path, definition, struct.pack("<I", 9)).messages.pop()


def test_a_log_that_was_cut_off_or_chunked_gives_its_whole_messages(log_path, tmp_path):
    whole = read_log(log_path, ["pose"])
    cut = read_log(written(tmp_path, log_path.read_bytes()[:100_000], "cut.mcap"), ["pose"])
    assert (whole.is_cut_off, cut.is_cut_off) == (False, True)
    payloads, some = whole.topics["pose"].payloads, cut.topics["pose"].payloads
    assert len(some) > 100
    assert some == payloads[: len(some)]

    write_bag(tmp_path / "bag.mcap", log_path, ["/uav/pose"])
    assert read_log(tmp_path / "bag.mcap", ["pose"]).topics["pose"].payloads == payloads


@pytest.mark.parametrize("compression", CompressionType)
def test_a_damaged_chunk_ends_a_bag_as_a_cut_does(log_path, tmp_path, compression):
    write_bag(path := tmp_path / "bag.mcap", log_path, ["/pose"], compression=compression)
    with path.open("r+b") as bag:
        chunk = make_reader(bag).get_summary().chunk_indexes[5]
        bag.seek(chunk.chunk_start_offset + chunk.chunk_length - chunk.compressed_size + 100)
        bag.write(b"\xff" * 20)
    log = read_log(path, ["pose"])
    some = log.topics["pose"].payloads
    assert log.is_cut_off
    assert len(some) > 100
    assert some == read_log(log_path, ["pose"]).topics["pose"].payloads[: len(some)]


def test_another_programs_status_is_not_taken_for_the_controllers(log_path, tmp_path, capsys):
    write_bag(path := tmp_path / "bag.mcap", log_path, ["/pose", "/gps/status"])
    result = run_json(capsys, tmp_path, "report", path, "--config", "tilt_hex")
    assert "has no `status` messages" in result["error"]


@pytest.mark.parametrize("tail", [b"", bytes(500), b"\xff" * 500], ids=["cut", "zeros", "ones"])
def test_wherever_a_log_ends_the_messages_before_that_are_read(log_path, tmp_path, tail):
    whole = log_path.read_bytes()
    start, counts = whole[: whole.index(b"PoseStamped") + 9_000], []
    for size in range(len(start) - 230, len(start), 7):  # through a pose and a rotor state
        log = read_log(written(tmp_path, start[:size] + tail, "cut.mcap"), ["pose", "rotor_state"])
        assert log.is_cut_off
        counts.append(sum(len(topic.messages) for topic in log.topics.values()))
    assert 50 < min(counts) >= max(counts) - 2


@pytest.mark.parametrize("storage", StoragePlugin)
def test_a_bag_gives_the_report_of_the_log_that_it_was_made_from(tmp_path, storage):
    _, expected = run_cli("report", STORED / "flight.mcap", "--out", tmp_path / "bag.html")
    folder = write_rosbag2(tmp_path / "bag", STORED / "flight.mcap", storage)
    (inside,) = folder.glob("bag.*")
    config = ["--config", STORED / "vehicle.yaml"]
    assert run_cli("report", folder, *config) == (0, expected)
    assert run_cli("report", inside, *config, "--out", tmp_path) == (0, expected)


def test_a_sqlite_bag_without_definitions_gives_the_same_report(tmp_path):
    # Its `status` is the first release's, which has fewer fields than today's.
    _, expected = run_cli("report", STORED / "flight.mcap", "--out", tmp_path / "bag.html")
    folder = write_rosbag2(tmp_path / "bag", STORED / "flight.mcap", StoragePlugin.SQLITE3)
    config = ["--config", STORED / "vehicle.yaml"]
    assert run_cli("report", as_humble_records(folder), *config) == (0, expected)


def test_a_bag_without_definitions_is_read_with_todays_fields_if_it_has_them(tmp_path):
    log = LogWriter(path := tmp_path / "a.mcap", CONFIG)
    topic = log.add_topic("/status", "status", "mrav_nmpc_ros/msg/ControllerStatus", "bool any")
    log.write(topic, 10**9, serialize_message(ControllerStatus(slack=0.5, departure="waiting")))
    log.close()
    folder = as_humble_records(write_rosbag2(tmp_path / "bag", path, StoragePlugin.SQLITE3))
    (status,) = read_log(folder, ["status"]).topics["status"].messages
    assert (status.slack, status.departure) == (0.5, "waiting")


def test_a_bag_that_cannot_serve_says_why(log_path, tmp_path):
    folder = write_rosbag2(tmp_path / "bag", log_path, StoragePlugin.SQLITE3)
    with contextlib.closing(sqlite3.connect(folder / "bag.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
        database.execute("UPDATE messages SET data = CAST(data || zeroblob(100) AS BLOB)")
    assert "does not hold the definition of" in run_cli("report", folder)[1]["error"]
    (folder / "bag.db3").write_bytes((folder / "bag.db3").read_bytes()[:5000])
    assert run_cli("report", folder)[1]["error"].startswith(f"Cannot read {folder}")
    for damaged in ("", "a:\n\tb: 1"):
        (folder / "metadata.yaml").write_text(damaged)
        assert "its metadata.yaml is damaged" in run_cli("report", folder)[1]["error"]
    (folder / "metadata.yaml").unlink()
    assert "Name a file inside it" in run_cli("report", folder)[1]["error"]


def test_the_control_node_loads_no_reader_of_logs():
    code = "import sys, mrav_nmpc_ros.nodes.nmpc_node; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"rosbags", "mcap"}.isdisjoint(loaded)
