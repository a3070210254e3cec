"""A flight that is logged, and then read, exported and replayed."""

import csv
from pathlib import Path

import numpy as np
import pytest
from flight_logs import write_ulog
from support import run_cli
from user_files import table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.calls import CALLS_ROLE, METHODS, LoggedAutopilot, are_whole, read_calls
from mrav_nmpc_ros.analysis.ending import judge_ending
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.identification.measurements.recording import read_recording
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions
from mrav_nmpc_ros.px4.frames import swap_attitude, swap_world
from mrav_nmpc_ros.simulation import closed_loop

RELEASED_LOG = Path(__file__).parents[1] / "released/eea5ee0/flight.mcap"
EVENTFUL = """
vehicle: fast_hex
start: air
duration: 2.2
reference: {shape: circle}
simulator: {realistic: true, start_position: [0, 0, 3]}
events:
  - {at: 0.2, lasting: 0.2, set: {simulator.pose.nan_share: 0.3, flight.leash: 0.5}}
  - {at: 0.3, set: {limits.speed: 0.4}}
  - {at: 0.4, fault: solver_nan}
  - {at: 0.6, fault: solver_overrun}
  - {at: 0.8, goal: [0.3, 0, 0]}
  - {at: 1.0, clock_jump: -3}
  - {at: 1.2, set: {simulator.pose.rate: 0.0}}
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logged")
    (folder / "s.yaml").write_text(EVENTFUL)
    run_cli("sim", folder / "s.yaml", "--log", "--out", folder)
    return folder / "s.mcap", mrav.simulate(folder / "s.yaml")


@pytest.fixture(scope="module")
def signals():
    """Of a sound vehicle in the air, at the times of its gyro."""
    recording, config = read_recording(RELEASED_LOG, None, SpeedOptions())
    times_s = recording.gyro.times_s[400:700]
    parts = {name: getattr(recording, name).at(times_s) for name in ("pose", "imu")}
    return config, times_s, parts, np.hstack([each.at(times_s) for each in recording.speeds])


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return {name: np.array(cells) for name, *cells in zip(*csv.reader(file), strict=True)}


def assert_same(columns, expected, names):
    for name in names:
        if expected[name].dtype == float:
            found = columns[name].astype(float)
            np.testing.assert_allclose(found, expected[name], 1e-5, 1e-6, err_msg=name)
        else:
            assert list(columns[name]) == list(expected[name]), name


def test_a_simulation_and_its_log_give_the_same_flight(logged, tmp_path):
    path, flown = logged
    flight = mrav.read_log(path)
    assert (flight.outcome, flight.reason, flight.events) == ("flying", flown.reason, flown.events)
    assert list(flight.columns) == list(flown.columns)
    logged = [name for name in flown.columns if not name.startswith("true_")]
    assert np.isnan(flight.columns["true_external_force_x_n"]).all()  # no vehicle could log it
    assert_same(flight.columns, flown.columns, logged)
    assert run_cli("export", path, "--out", tmp_path / "a.csv")[0] == 0
    assert_same(read_csv(tmp_path / "a.csv"), flown.columns, logged)


def test_a_replay_gives_the_same_estimates_and_findings(logged):
    path, flown = logged
    status, result = run_cli("replay", path)
    assert (status, result["same_as_flown"]) == (0, True)
    assert "pose lost" in result["reason"]
    assert [event["reason"] for event in result["events"]] == [event[2] for event in flown.events]
    kinds = ("time", "estimated", "disturbance", "external", "pose_", "gyro_", "mode", "warnings")
    names = [name for name in flown.columns if name.startswith(kinds)]
    assert_same(read_csv(result["csv"]), flown.columns, names)


def test_a_replay_heeds_an_override(logged, tmp_path):
    _, result = run_cli("replay", logged[0], "--set", "flight.pose_timeout=2", "--out", tmp_path)
    assert (result["same_as_flown"], result["mode"]) == (False, "hold")


def test_calls_with_a_gap_are_not_taken_for_whole(logged):
    texts = [each.data for each in read_log(logged[0], [CALLS_ROLE]).topics[CALLS_ROLE].messages]
    assert are_whole(texts[:90])
    assert are_whole(texts[5:90])  # it took over later
    assert not are_whole(texts[80:90])
    assert not are_whole(texts[:60] + texts[61:90])


def test_obstacles_and_the_motor_link_survive_the_log():
    pilot = LoggedAutopilot(mrav.load_config("quadrotor"))
    pilot.set_obstacles(mrav.Obstacle([1, 2, z], 0.5, axis=[0, 1, 0]) for z in (3, 4))
    pilot.on_motor_link(mrav.Link.READY, reason="idle")
    _, obstacles, link = read_calls([pilot.take_calls()])
    for found in (pilot.obstacles, obstacles.arguments[0]):
        assert [(each.position[2], each.axis[1]) for each in found] == [(3, 1), (4, 1)]
    assert link.arguments[0] is mrav.Link.READY
    assert link.keywords == {"reason": "idle"}


def test_every_command_is_logged_and_replays_exactly_and_no_query_is(monkeypatch):
    term = mrav.Cost("near", lambda node, p: node.position - p, parameters=[0, 0, 0], weight=0)
    monkeypatch.setattr(closed_loop, "Autopilot", LoggedAutopilot)
    settings = {"simulator.start_position": [0, 0, 2], "platform.tool.position": [0.3, 0, 0]}
    config = mrav.load_config("tilt_hex", settings | {"platform.camera.axis": [1, 0, 0]})
    flight = closed_loop.ClosedLoop(config, terms=[term])
    pilot, times_s = flight.pilot, np.linspace(0, 1, 30)
    path_m, forces_n = [0.3, 0, 2] + np.outer(times_s, [0.1, 0, 0]), np.outer(times_s, [1, 0, 0])
    pushing = mrav.SampledTrajectory(times_s, path_m, forces=forces_n, of_tool=True, stamped=False)
    flight.start_in_air()
    for command in (
        lambda: pilot.follow(pushing),
        pilot.engage,
        lambda: pilot.set_force(flight.time_s, np.array([0.5, 0, 0])),
        lambda: pilot.on_wrench(flight.time_s, (-0.5, 0, 0), np.zeros(3)),
        lambda: pilot.set_velocity(flight.time_s, [0.2, 0, 0], yaw_rate=0.3),
        lambda: pilot.set_payload(0.1, (0, 0, -0.1), cable=0.5),
        lambda: pilot.set_term("near", np.array([0, 1.0, 2]), weight=5),
        lambda: pilot.set_obstacles([mrav.Obstacle([1, 0, 2], 0.3, path=[[1, 0, 0, 2]])]),
        lambda: pilot.look_at([0, 3, 2]),
        lambda: pilot.set_parameters({"limits.speed": 0.1}),
        lambda: (pilot.status(), pilot.trace(), pilot.learned_config(), pilot.as_obstacle()),
        pilot.land,
    ):
        command()
        flight.run(0.05)
    _, *calls = read_calls([pilot.take_calls()])
    again = mrav.Autopilot(config, terms=[term])
    for call in calls:
        result = getattr(again, call.method)(*call.arguments, **call.keywords)
        if call.method == "step":
            speeds_rad_s = result.rotor_speeds
        elif call.method == "on_rotor_commands":
            assert list(speeds_rad_s) == call.arguments[1]
        assert call.method == "step" or result is None
    assert again.mode is mrav.Mode.LAND
    # A new method must be called above, or named here, or left out of METHODS as a query.
    unused = {"arm", "takeoff", "hold", "kill", "prepare", "on_motor_link", "on_accelerometer"}
    assert METHODS - {call.method for call in calls} == unused


def test_a_log_of_the_release_is_replayed_from_its_topics(tmp_path):
    status, result = run_cli("replay", RELEASED_LOG, "--out", tmp_path)
    assert (status, result["outcome"], result["failed_rotors"]) == (0, "landed", [])
    flown = mrav.read_log(RELEASED_LOG).events[1:]
    assert [event["mode"] for event in result["events"]] == [mode for _, mode, _ in flown]
    assert result["warnings"] == []


def replayed(path, signals):
    config, times_s, parts, _ = signals
    (path.parent / "v.yaml").write_text(config.to_yaml())
    status, result = run_cli("replay", path, "--config", path.parent / "v.yaml")
    assert (status, result["mode"], result["failed_rotors"]) == (0, "track", [])
    columns = read_csv(result["csv"])
    for name, expected in zip(
        ("x_m", "y_m", "z_m", "qw", "qx", "qy"), parts["pose"][-1], strict=False
    ):
        assert float(columns[name][-1]) == pytest.approx(expected, abs=0.02)
    return " ".join(result["notes"])


def test_a_table_of_poses_and_speeds_alone_is_replayed(signals, tmp_path):
    _, times_s, parts, speeds = signals
    header = "t,x,y,z,qw,qx,qy,qz" + "".join(f",speed_{n} (rad/s)" for n in range(4))
    table = written(tmp_path, table_text(header, np.c_[times_s, parts["pose"], speeds][::2]))
    notes = replayed(table, signals)
    assert "no gyro" in notes
    assert "no commands" in notes


def test_a_ulog_is_replayed_if_it_has_a_pose(signals, tmp_path):
    _, times_s, parts, speeds = signals
    path, poses = (
        tmp_path / "a.ulg",
        [(*swap_world(p), *swap_attitude(p[3:])) for p in parts["pose"]],
    )
    write_ulog(path, times_s, parts["imu"], speeds, range(4), poses_ned=poses)
    assert "PX4's own estimate" in replayed(path, signals)
    write_ulog(path, times_s, parts["imu"], speeds, range(4))
    assert "vehicle_local_position" in run_cli("replay", path, "--config", "x500")[1]["error"]


def test_a_ulogs_speeds_are_in_the_order_of_the_motor_numbers(signals, tmp_path):
    config, times_s, parts, speeds = signals
    write_ulog(tmp_path / "a.ulg", times_s, parts["imu"], speeds * [1, 2, 3, 4], range(4))
    config = config.with_overrides({"px4.motor_numbers": [3, 1, 4, 2]})
    recording, _ = read_recording(tmp_path / "a.ulg", config, SpeedOptions(), needs_speeds=True)
    assert [round(s.values.mean() / speeds.mean()) for s in recording.speeds] == [3, 1, 4, 2]


@pytest.mark.parametrize(
    ("heights_m", "last_tilt_deg", "modes", "outcome"),
    [
        ([0, 1, 1, 0.5, 0, 0], 0, "takeoff hold land disarmed", "landed"),
        ([0, 1, 1, 0.5, 0, 0], 170, "takeoff hold land disarmed", "crashed"),
        ([0, 2, 4, 4, 0, 0], 0, "takeoff hold disarmed", "crashed"),
        ([0, 2, 4, 4, 0, 0], 0, "takeoff hold track", "crashed"),
        ([0, 4, 4, 1, 1, 1], 0, "takeoff hold track", "flying"),
        ([0, 1, 2, 2, 2, 2], 0, "takeoff hold disarmed", "flying"),
        ([0, 0.1, 0, 0, 0, 0], 0, "takeoff failsafe disarmed", "stopped"),
        ([0, 0, 0, 0, 0, 0], 0, "disarmed", "stopped"),
    ],
)
def test_a_logs_outcome_follows_from_its_modes_and_poses(heights_m, last_tilt_deg, modes, outcome):
    times_s = np.arange(0, 5, 0.04)
    events = [(float(at), mode, "why") for at, mode in enumerate(modes.split())]
    heights_m = np.interp(times_s, range(6), heights_m)
    assert judge_ending(times_s, heights_m, times_s / 5 * last_tilt_deg, events).outcome == outcome
