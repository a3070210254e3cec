"""Flights side by side, as a GIF. Each plays in real time, and the camera follows the vehicle."""

import io
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from PIL import Image

from mrav_nmpc_ros.analysis.metrics import measured_rows
from mrav_nmpc_ros.analysis.plots import plain
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.replay import SATURATION_COLOURS, Replay, disc_radii_m, replay_of
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.model.rotations import rotation_between

FRAME_S = 0.04
MAX_BYTES = 1_950_000

_PANEL_INCHES = 3.0
_HALF_VIEW = 2.6  # of the vehicle's radius
_TRAIL_S = 2.0
_LEAD_S = 1.5
_OFF_THE_WALL_DEG = -45.0
_TOUCHING_M = 0.001
# Colours and the frames that are kept, from the best picture to the smallest file.
_QUALITIES = ((64, 1), (32, 1), (32, 2), (16, 2), (16, 3))
_SATURATION = LinearSegmentedColormap.from_list("saturation", SATURATION_COLOURS)


@dataclass(frozen=True)
class Clip:
    title: str
    record: Record
    start_s: float


def liveliest_start_s(record: Record, duration_s: float) -> float:
    """Just before the first live change, such as a fault; or where it moves and turns most."""
    last_s = max(record.times_s[0], record.times_s[-1] - duration_s)
    if record.journal.changes:
        return float(np.clip(record.journal.changes[0].time_s - _LEAD_S, record.times_s[0], last_s))
    turns_rad = rotation_between(record.quaternion[:-1], record.quaternion[1:])
    moves = np.diff(record.position_m, axis=0) / record.config.platform.radius_m
    steps = np.linalg.norm(turns_rad, axis=1) + 0.2 * np.linalg.norm(moves, axis=1)
    done = np.append(0, np.cumsum(steps * measured_rows(record)[1:]))
    ahead = np.interp(record.times_s + duration_s, record.times_s, done) - done
    best_s = record.times_s[ahead >= 0.98 * ahead.max()]  # a short manoeuvre is centred
    return float(min(best_s[len(best_s) // 2], last_s))


def animation(clips: Sequence[Clip], duration_s: float) -> bytes:
    size = (_PANEL_INCHES * len(clips), _PANEL_INCHES)
    canvas = FigureCanvasAgg(figure := Figure(figsize=size, dpi=100))
    figure.text(0.995, 0.015, "simulation, real time", ha="right", fontsize=8, color="#5b6670")
    times_s = np.arange(0, duration_s, FRAME_S)
    panels = [_Panel(figure, index, clips, times_s) for index in range(len(clips))]
    frames = []
    for frame in range(len(times_s)):
        for panel in panels:
            panel.draw(frame)
        canvas.draw()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    for colours, every in _QUALITIES:
        if len(data := _gif(frames[::every], colours, every * FRAME_S)) <= MAX_BYTES:
            return data
    raise MravError("The animation does not fit in 2 MB. Give fewer scenarios, or fewer seconds.")


def _gif(frames: list[Image.Image], colours: int, frame_s: float) -> bytes:
    """One palette for all, and no dither, so that what stands still costs nothing."""
    samples = np.vstack([np.array(frame) for frame in frames[:: max(1, len(frames) // 12)]])
    inked = samples[(samples < 250).any(axis=2)]
    seen = Image.fromarray(inked[None]).quantize(colours - 1, Image.Quantize.FASTOCTREE)
    palette = Image.new("P", (1, 1))
    # Pillow looks a colour up by its top six bits, so white is entered as it will be sought.
    palette.putpalette([252, 252, 252, *(seen.getpalette() or [])[: 3 * (colours - 1)]])
    indexed = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    for frame in indexed:
        frame.putpalette([255, 255, 255, *(palette.getpalette() or [])[3:]])
    data, duration_ms = io.BytesIO(), round(1e3 * frame_s)
    indexed[0].save(
        data, "GIF", save_all=True, append_images=indexed[1:], duration=duration_ms, loop=0
    )
    return data.getvalue()


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


class _Panel:
    def __init__(self, figure: Figure, index: int, clips: Sequence[Clip], times_s: Array) -> None:
        clip, share = clips[index], 1 / len(clips)
        self._replay: Replay = replay_of(clip.record)
        rows = np.searchsorted(clip.record.times_s, clip.start_s + times_s)
        self._rows = np.minimum(rows, len(clip.record) - 1)
        self._radii_m = disc_radii_m(clip.record.config.platform)
        self._half_m = _HALF_VIEW * clip.record.config.platform.radius_m
        self._axes: Any = figure.add_axes(
            (index * share, 0, share, 1), projection="3d", computed_zorder=False
        )
        self._axes.set_axis_off()
        self._axes.set_box_aspect((1, 1, 1), zoom=1.6)
        shapes = {shape.name: shape for shape in self._replay.shapes}
        self._rods = [shape.frames_m for shape in shapes.values() if shape.kind == "line"]
        self._wall_m = shapes["wall 1"].frames_m[0] if "wall 1" in shapes else None
        self._ink_m, self._ahead_m, azimuth_deg = np.zeros((0, 3)), np.zeros(3), -48.0
        if self._wall_m is not None:  # it is seen from the vehicle's side, and shares the view
            place_m, normal = self._wall_m[0], _unit(self._wall_m[3])
            azimuth_deg = np.degrees(np.arctan2(normal[1], normal[0])) + _OFF_THE_WALL_DEG
            self._ahead_m = -0.25 * self._half_m * normal
            if "tool" in shapes:
                tips_m = shapes["tool"].frames_m.sum(axis=1)
                touches = (tips_m - place_m) @ normal < _TOUCHING_M
                self._ink_m = np.where(touches[:, None], tips_m, np.nan)
        self._axes.view_init(elev=22, azim=azimuth_deg)
        title = figure.text((index + 0.5) * share, 0.93, plain(clip.title), ha="center", size=11)
        title.set_backgroundcolor("white")

    def draw(self, frame: int) -> None:
        replay, row, axes = self._replay, self._rows[frame], self._axes
        for artist in list(axes.collections):
            artist.remove()
        centre_m, hubs_m = replay.position_m[row], replay.hubs_m[row]
        if self._wall_m is None:
            self._lines(self._grid(centre_m), "#d5dbe1", 0.8)
        else:
            wall = Poly3DCollection([self._patch(self._wall_m, centre_m)], facecolors="#e4e8ec")
            axes.add_collection3d(wall)
        self._lines(self._nearby(self._ink_m[: row + 1], centre_m), "#c2185b", 2.2)
        now_s = replay.times_s[row]
        recent = slice(replay.times_s.searchsorted(now_s - _TRAIL_S), row + 1)
        self._lines(self._nearby(replay.position_m[recent], centre_m), "#2274a5", 1.2)
        self._lines(self._nearby(replay.plans_m[row], centre_m), "#8e5ea2", 1.2)
        self._lines([(rod[row, 0], rod[row].sum(axis=0)) for rod in self._rods], "#17a2b8", 2.5)
        self._lines([(centre_m, hub_m) for hub_m in hubs_m], "#1d2329", 2.5)
        self._lines([(centre_m, replay.nose_m[row])], "#d1495b", 3)
        self._lines([(centre_m, replay.top_m[row])], "#1060e0", 4)
        arrows_m, angles = replay.arrows_m[row], np.linspace(0, 2 * np.pi, 25)
        discs, arrows = [], []
        for hub_m, axis, length_m, radius_m in zip(
            hubs_m, replay.axes[row], arrows_m, self._radii_m, strict=True
        ):
            across = np.linalg.svd(axis[None])[2][1:]
            discs.append(hub_m + radius_m * np.c_[np.cos(angles), np.sin(angles)] @ across)
            tip_m, neck_m = hub_m + length_m * axis, hub_m + 0.75 * length_m * axis
            barbs_m = neck_m + 0.1 * length_m * np.vstack([across, -across])
            arrows.append([hub_m, *(end for barb_m in barbs_m for end in (tip_m, barb_m))])
        faces = np.where(replay.is_stopped[row], "#d1291b66", "#2274a533")
        axes.add_collection3d(
            Poly3DCollection(discs, facecolors=faces, edgecolors="#5b6670", linewidths=0.7)
        )
        self._lines(arrows, _SATURATION(replay.saturation[row]), 2)
        for set_limits, middle_m in zip(
            (axes.set_xlim, axes.set_ylim, axes.set_zlim), centre_m + self._ahead_m, strict=True
        ):
            set_limits(middle_m - self._half_m, middle_m + self._half_m)

    def _lines(self, lines: Iterable[Any], colours: Any, width: float) -> None:
        if lines := [np.array(line) for line in lines]:
            self._axes.add_collection3d(Line3DCollection(lines, colors=colours, linewidths=width))

    def _nearby(self, path_m: Array, centre_m: Array) -> list[Array]:
        """Its pieces within sight. Any behind the camera would be drawn in front of it."""
        is_near = np.linalg.norm(path_m - centre_m, axis=1) < 2 * self._half_m
        return [path_m[at : at + 2] for at in np.flatnonzero(is_near[1:] & is_near[:-1])]

    def _patch(self, wall_m: Array, centre_m: Array) -> Array:
        """The corners of the part of a wall that is in front of the vehicle."""
        down, across, normal = map(_unit, wall_m[1:])
        foot_m = centre_m - normal * ((centre_m - wall_m[0]) @ normal)
        corners = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) * [0.5, 0.7]
        return foot_m + self._half_m * corners @ [down, across]

    def _grid(self, centre_m: Array) -> Iterable[Array]:
        """Fixed in x and y, and under the vehicle, to show that it moves."""
        reach_m, spacing_m = 1.1 * self._half_m, 0.7 * self._half_m
        for axis, step in itertools.product((0, 1), range(-2, 3)):
            off_m = step * spacing_m - (centre_m[axis] + spacing_m / 2) % spacing_m + spacing_m / 2
            if abs(off_m) < reach_m:
                ends_m = np.full((2, 3), -0.55 * self._half_m)
                ends_m[:, axis] = off_m
                ends_m[:, 1 - axis] = np.sqrt(reach_m**2 - off_m**2) * np.array([-1, 1])
                yield centre_m + ends_m
