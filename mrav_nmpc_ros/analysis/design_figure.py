"""A vehicle's rotors from above and from the side, to compare with the real one."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from mrav_nmpc_ros.analysis.design import Design
from mrav_nmpc_ros.analysis.plots import AXIS_COLOURS, panels, plain
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform

_RED, _GREEN, _BLUE = AXIS_COLOURS
# From body x, y, z to right and up on the page.
_FROM_ABOVE = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0]])
_FROM_THE_RIGHT = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


def design_figure(platform: Platform, design: Design) -> Figure:
    figure, (above, side, lateral) = panels(1, 3, height=4.0, share_x=False)
    figure.set_figwidth(13)
    _draw_rotors(above, side, platform)
    _draw_lateral_force(lateral, design, platform.weight_n)
    return figure


def _draw_rotors(above: Any, side: Any, platform: Platform) -> None:
    size_m = platform.radius_m * min(0.3, 1.6 / len(platform.rotors))
    drawn: list[Array] = []
    for index, rotor in enumerate(platform.rotors):
        colour = _RED if rotor.clockwise else _BLUE
        for panel, view in ((above, _FROM_ABOVE), (side, _FROM_THE_RIGHT)):
            hub, axis = view @ rotor.position_body_m, view @ rotor.axis_body
            panel.plot([0, hub[0]], [0, hub[1]], color="#999999", linewidth=2, zorder=1)
            if np.linalg.norm(axis) > 0.02:
                _arrow(panel, hub, hub + 2 * size_m * axis, colour)
        hub = _FROM_ABOVE @ rotor.position_body_m
        stacked = sum(math.dist(hub, other) < size_m / 2 for other in drawn)  # coaxial rotors
        drawn.append(hub)
        # Spin is stated from the side that the thrust points to, which may be below.
        seen_clockwise = rotor.clockwise == (rotor.axis_body[2] >= 0)
        _disc(above, hub, size_m * (1 + 0.25 * stacked), seen_clockwise, colour)
        label = plain(f"{index + 1} {rotor.name}\n{'cw' if rotor.clockwise else 'ccw'}")
        style = {"ha": "center", "va": "center", "fontsize": 8, "textcoords": "offset points"}
        above.annotate(label, hub, (0, -20 * stacked), **style)
    reach_m = 1.1 * platform.radius_m + 2 * size_m
    for panel in (above, side):
        panel.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal")
    above.set(title="From above, nose up", xlabel="right (−y), m", ylabel="forward (x), m")
    side.set_title("From the right, with thrust directions")
    side.set(xlabel="forward (x), m", ylabel="up (z), m")


def _draw_lateral_force(panel: Any, design: Design, weight_n: float) -> None:
    forces_n = design.lateral_forces_n
    right_n = -forces_n * np.sin(design.bearings_rad)
    forward_n = forces_n * np.cos(design.bearings_rad)
    panel.fill(right_n, forward_n, color=_GREEN, alpha=0.4)
    reach_n = max(1.2 * forces_n.max(), 0.05 * weight_n)
    panel.set(xlim=(-reach_n, reach_n), ylim=(-reach_n, reach_n), aspect="equal")
    none = ": none" if forces_n.max() < 1e-6 else ""
    panel.set(title=f"Lateral force while level{none}", xlabel="right, N", ylabel="forward, N")


def _arrow(panel: Any, start: Array, end: Array, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    panel.annotate("", end, start, arrowprops=style)


def _disc(panel: Any, hub: Array, radius_m: float, clockwise: bool, colour: str) -> None:
    panel.add_patch(Circle(hub, radius_m, edgecolor=colour, facecolor=f"{colour}18"))
    for side in (1, -1):
        rim = hub + [0, side * radius_m]
        along = np.array([side * radius_m / 5, 0]) * (1 if clockwise else -1)
        _arrow(panel, rim - along, rim + along, colour)
