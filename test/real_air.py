"""Flights on the realistic plant, and on RotorPy's. Errors are from the trajectory that was asked
for, and count from `LEARNING_S` after the vehicle is first in the air."""

from collections import deque

import numpy as np
from scipy.spatial.transform import Rotation

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.bench.peers import hummingbird_parameters
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

LEARNING_S = 6.0
RACER = "sun_racer"
NO_ESC = {"simulator.esc.rate": 0}
NO_ACCELEROMETER = {"simulator.accelerometer.enabled": False}


def released(config, overrides=None, height_m=3.0):
    settings = {"simulator.realistic": True, "simulator.start_position": [0, 0, height_m]}
    flight = ClosedLoop(config.with_overrides(settings | (overrides or {})))
    flight.start_in_air()
    return flight


def eight(config, start_m):
    shape = {"reference.shape": "figure_eight", "reference.duration": 14}
    return build_reference(config.with_overrides(shape), start_m, 0.0)


def circle(speed_m_s, acceleration_m_s2, upright=False):
    """It gathers speed for 5 s, and holds it for 6 s. Only positions are given."""

    def place(_, start_m):
        radius_m, t = speed_m_s**2 / acceleration_m_s2, np.arange(0, 12, 0.01)
        share = np.minimum(t / 5, 1)
        angle = (5 * (share**3 - share**4 / 2) + np.maximum(t - 5, 0)) * speed_m_s / radius_m
        across = [0, 0, 1] if upright else [0, 1, 0]
        offsets = np.outer(np.sin(angle), [1, 0, 0]) + np.outer(1 - np.cos(angle), across)
        return mrav.SampledTrajectory(t, start_m + radius_m * offsets, stamped=False)

    return place


def rms_error_m(times_s, positions_m, trajectory):
    kept = (times_s >= LEARNING_S) & (times_s <= trajectory.duration - 1)
    errors_m = positions_m[kept] - trajectory.sample_rows(times_s[kept])[:, :3]
    return float(np.sqrt(np.mean(np.sum(errors_m**2, axis=1))))


def tracking_error_m(flight, shape=eight):
    start_s, trajectory = (
        flight.time_s,
        shape(flight.pilot.config, flight.plant.body.position_m.copy()),
    )
    flight.pilot.follow(trajectory)
    flight.pilot.engage()
    flight.run(trajectory.duration - 1)
    assert (flight.pilot.mode, flight.crashed) == ("track", False), flight.pilot.status().reason
    record = flight.record(start_s)
    return rms_error_m(record.times_s, record.position_m, trajectory)


def hover_commands(flight, duration_s=6.0):
    """The largest swing about the mean, and the largest change in a cycle, as shares of hover."""
    flight.run(LEARNING_S)
    commands = []
    for _ in range(round(duration_s * 250)):
        flight.step()
        commands.append(flight.command.rotor_speeds)
    shares = np.array(commands) / np.mean(commands, axis=0)
    return np.ptp(shares, axis=0).max(), np.abs(np.diff(shares, axis=0)).max()


def blind_descent(flight, lost_at_s=7.0):
    """How far it drifts once it has braked, and whether it is on the ground when it disarms."""
    body = flight.plant.body
    flight.pilot.follow(eight(flight.pilot.config, body.position_m.copy()))
    flight.pilot.engage()
    flight.run(lost_at_s)
    flight.set_parameters({"simulator.pose.rate": 0})
    flight.run(2.0)  # to notice, and to brake
    braked_m = body.position_m[:2].copy()
    assert flight.run(40.0, until=mrav.Mode.DISARMED)
    return np.linalg.norm(
        body.position_m[:2] - braked_m
    ), body.touches_ground and not flight.crashed


def hummingbird_error_m(shape, seed=0, has_accelerometer=True):
    """Poses at 100 Hz and 5 ms late, an IMU at 250 Hz, no ESC speeds, and commands 4 ms late."""
    from rotorpy.vehicles.hummingbird_params import quad_params as true
    from rotorpy.vehicles.multirotor import Multirotor

    config = mrav.Config(hummingbird_parameters(true) | {"controller.command_delay": 0.004})
    pilot, rng = mrav.Autopilot(config), np.random.default_rng(seed)
    speeds = config.platform.hover_speeds_rad_s
    state = {"x": np.array([0.0, 0, 3]), "q": np.array([0.0, 0, 0, 1]), "rotor_speeds": speeds}
    state |= {name: np.zeros(3) for name in ("v", "w", "wind")}
    plant, trajectory = Multirotor(true, state), shape(config, state["x"])
    poses, flown, command = deque(), [], {"cmd_motor_speeds": speeds}
    for cycle in range(-125, round((trajectory.duration - 1) * 250)):
        now_s, attitude = cycle / 250, Rotation.from_quat(state["q"])
        if cycle % 5 in (0, 3):
            seen = (attitude * Rotation.from_rotvec(rng.normal(0, 0.002, 3))).as_quat()
            poses.append((now_s, rng.normal(state["x"], 0.0005), np.roll(seen, 1)))
        while poses and poses[0][0] < now_s - 0.005:
            pilot.on_pose(*poses.popleft())
        pilot.on_gyro(now_s, rng.normal(state["w"], 0.005))
        if has_accelerometer:
            force = plant.statedot(state, command, 0.004)["vdot"] + [0, 0, 9.81]
            pilot.on_accelerometer(now_s, rng.normal(attitude.inv().apply(force), 0.2))
        sent = pilot.step(now_s).rotor_speeds
        if cycle == 0:
            pilot.take_over()
            pilot.follow(trajectory)
            pilot.engage()
        flown.append((now_s, *state["x"]))
        if cycle > 0:
            state, command = plant.step(state, command, 0.004), {"cmd_motor_speeds": sent}
    assert pilot.mode == "track"
    return rms_error_m(np.array(flown)[:, 0], np.array(flown)[:, 1:], trajectory)
