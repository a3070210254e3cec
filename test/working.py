"""Flights of physical work on the realistic plant, each with the figures that it is judged by."""

import numpy as np
from scipy import signal

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

HEIGHT_M = 2.0
TOOL = {"tilt_hex": 0.55, "x500": 0.45, "quadrotor": 0.45}
SPRING = {"compliance.mass": 2.0, "compliance.damping": 9.0, "compliance.stiffness": 10.0}
HEXAROTOR = {
    "platform.mass": 3.0,
    "platform.actuator.diameter": 0.33,
    "platform.ring.count": 6,
    "platform.ring.arm": 0.39,
}


def aloft(vehicle, seed=0, settings=None):
    settings = {"simulator.realistic": True, "simulator.seed": seed, **(settings or {})}
    is_preset = isinstance(vehicle, str)
    flight = ClosedLoop(
        mrav.load_config(vehicle, settings) if is_preset else mrav.Config(vehicle | settings)
    )
    flight.plant.body.position_m[2] = HEIGHT_M
    flight.recording = False
    flight.start_in_air()
    flight.run(3.0)
    return flight


def watch(flight, duration_s, look):
    """The times, and what `look` gives after each cycle."""
    start_s, times_s, seen = flight.time_s, [], []
    while flight.time_s < start_s + duration_s:
        flight.step()
        times_s.append(flight.time_s - start_s)
        seen.append(np.hstack(look()))
    return np.array(times_s), np.array(seen)


def rms(errors):
    return float(np.sqrt(np.square(errors).reshape(len(errors), -1).sum(axis=1).mean()))


def on_a_wall(vehicle, force_n, radius_m, seed=0, settings=None, off_m=0.02, sensor=None):
    """The tool goes to a wall that is `off_m` beyond where the plan has it, pushes from 2 s on, and
    slides round a circle at 0.3 m/s from 4 s on. `sensor` scales a force sensor's readings."""
    tool_m = [TOOL[vehicle], 0, 0]
    wall_m = tool_m[0] + 0.2
    wall = {"position": [wall_m + off_m, 0, 0], "stiffness": 3e3, "friction": 0.3}
    wall = {f"simulator.wall.{key}": value for key, value in wall.items()}
    flight = aloft(vehicle, seed, {"platform.tool.position": tool_m, **wall, **(settings or {})})
    t = np.arange(0, 10.01, 0.02)
    near = np.clip(t / 2, 0, 1)
    angle = np.cumsum(np.clip(t - 4, 0, 1)) * 0.02 * 0.3 / (radius_m or 1)
    x = wall_m - 0.2 * (1 - near**2 * (3 - 2 * near))
    path = np.c_[x, radius_m * np.sin(angle), HEIGHT_M + radius_m * (1 - np.cos(angle))]
    forces = np.outer(t >= 2, [force_n, 0, 0])
    reference = mrav.SampledTrajectory(t, path, forces=forces, of_tool=True, stamped=False)
    flight.pilot.follow(reference)
    flight.pilot.engage()
    body, world = flight.plant.body, flight.plant.world

    def look():
        if sensor is not None:
            on_tool_n = body.data.xmat[1].reshape(3, 3).T @ world.tool_force_n()
            flight.pilot.on_wrench(flight.time_s, sensor * on_tool_n, np.zeros(3))
        return -world.tool_force_n()[0], body.to_world_m(np.array(tool_m))

    times_s, seen = watch(flight, 9.9, look)
    pushed_n, is_steady = seen[:, 0], times_s > 4
    errors_m = seen[:, 1:] - reference.sample_rows(times_s)[:, :3]
    return flight, {
        "force_n": rms(pushed_n[is_steady] - force_n),
        "path_mm": 1e3 * rms(errors_m[is_steady, 1:]),
        "peak_n": pushed_n.max(),
        "least_n": pushed_n[is_steady].min(),
        "beyond_mm": 1e3 * errors_m[:, 0].max(),
    }


def pushed_spring(vehicle, seed=0, direction=(1, 0, 0)):
    """3 N for 3 s, and then none for 2 s."""
    flight = aloft(vehicle, seed, SPRING)
    goal_m, body = np.array([0, 0, HEIGHT_M]), flight.plant.body
    flight.set_parameters({"simulator.force": 3.0 * np.array(direction)})
    _, pushed_m = watch(flight, 3.0, lambda: [body.position_m - goal_m])
    flight.set_parameters({"simulator.force": [0, 0, 0]})
    _, released_m = watch(flight, 2.0, lambda: [body.position_m - goal_m])
    forces_n = np.r_[np.full(len(pushed_m), 3.0), np.zeros(len(released_m))]
    _, ideal_m, _ = signal.lsim(([1], [2, 9, 10]), forces_n, np.arange(len(forces_n)) / 250)
    errors_m = np.r_[pushed_m, released_m] - np.outer(ideal_m, direction)
    return flight, {"error_mm": 1e3 * rms(errors_m)}


def steady_force(vehicle, seed=0, direction=(1, 0, 0)):
    """A tenth of the weight. The estimate is the mean from 2 to 5 s."""
    flight = aloft(vehicle, seed)
    force_n = 0.1 * flight.pilot.config.platform.weight_n * np.array(direction)
    flight.set_parameters({"simulator.force": force_n})
    flight.run(2.0)
    found_n = []
    for _ in range(30):
        flight.run(0.1)
        found_n.append(flight.pilot.status().external_force_n)
    error = np.linalg.norm(np.mean(found_n, axis=0) - force_n) / np.linalg.norm(force_n)
    return flight, {"error_percent": 100 * error}


def swinging(vehicle, seed=0):
    """A fifth of the mass on 1 m, let go at 33°. The figure is the most from 5 to 7 s."""
    mass_kg = mrav.load_config(vehicle).platform.mass_kg / 5
    load = {"mass": mass_kg, "cable": 1.0, "attached": False}
    flight = aloft(vehicle, seed, {f"simulator.load.{key}": value for key, value in load.items()})
    flight.set_parameters({"simulator.load.attached": True})
    flight.pilot.set_payload(mass_kg, (0, 0, 0), cable=1.0)
    flight.run(1.0)
    body, angle_rad = flight.plant.body, np.radians(33)
    load_m = body.data.qpos[7:10]
    load_m[:] = body.position_m + [np.sin(angle_rad), 0, -np.cos(angle_rad)]
    body.data.qvel[6:9] = 0.0
    times_s, seen = watch(flight, 7.0, lambda: [load_m - body.position_m, body.position_m])
    swing_deg = np.degrees(np.arctan2(np.hypot(*seen[:, :2].T), -seen[:, 2]))
    moved_mm = 1e3 * np.hypot(*seen[:, 3:5].T).max()
    return flight, {"swing_deg": swing_deg[times_s > 5].max(), "moved_mm": moved_mm}


def taking_up(seed=0, is_announced=True, vehicle=HEXAROTOR, tip_m=(0.5, 0, 0)):
    """400 g at the tool's tip, taken up and dropped."""
    load = {"mass": 0.4, "position": tip_m, "attached": False}
    flight = aloft(vehicle, seed, {f"simulator.load.{key}": value for key, value in load.items()})
    body, figures = flight.plant.body, {}
    for name, mass_kg in (("taken_mm", 0.4), ("dropped_mm", 0.0)):
        start_m = body.position_m.copy()
        flight.set_parameters({"simulator.load.attached": bool(mass_kg)})
        if is_announced:
            flight.pilot.set_payload(mass_kg, tip_m)
        _, places_m = watch(flight, 2.5, lambda: [body.position_m])
        figures[name] = 1e3 * np.linalg.norm(places_m - start_m, axis=1).max()
    return flight, figures
