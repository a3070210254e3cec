"""The Tilt-Hex writes a row of loops on a wall, pressing with 4 N, and has no force sensor."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from transforms3d.quaternions import rotate_vector

import mrav_nmpc_ros as mrav

TOOL_M, WALL_M = [0.55, 0.0, 0.0], 0.75

# The pen goes to the wall in 2 s, presses for 1 s, writes for 8 s, and comes away.
t = np.arange(0.0, 13.0, 0.02)
near = np.clip(np.minimum(t, 13 - t) / 2, 0, 1)
turn = 2 * np.pi * (1 - np.cos(np.pi * np.clip((t - 3) / 8, 0, 1)))
x = WALL_M - 0.1 * (1 + np.cos(np.pi * near))
path = np.column_stack([x, -0.04 * turn - 0.1 * np.sin(turn), 1.12 - 0.12 * np.cos(turn)])
forces = np.outer((t > 2) & (t < 11), [4.0, 0.0, 0.0])
writing = mrav.SampledTrajectory(t, path, forces=forces, of_tool=True, stamped=False)
ink = []


def write(step: Any) -> None:
    if not ink:
        step.pilot.follow(writing)
    tip_m = step.position_m + rotate_vector(TOOL_M, step.quaternion)
    ink.append(tip_m if tip_m[0] > WALL_M + 0.02 else np.full(3, np.nan))


settings = {
    "platform.tool.position": TOOL_M,
    "reference.duration": 14,
    "simulator.realistic": True,
    "simulator.wall.position": [WALL_M + 0.02, 0, 0],  # not quite where the plan has it
    "simulator.wall.friction": 0.3,
}
flight = mrav.simulate(mrav.load_config("tilt_hex", settings), on_step=write)
figure = Figure()
axes = figure.subplots(subplot_kw={"aspect": "equal", "xlabel": "m", "ylabel": "m"})
axes.plot(-path[:, 1], path[:, 2], ":", -np.array(ink)[:, 1], np.array(ink)[:, 2])
figure.savefig("write_on_a_wall.png")
pressed_s = np.isfinite(ink)[:, 0].sum() / 250
print(f"It is {flight.outcome}, and wrote for {pressed_s:.1f} s. See write_on_a_wall.png.")
