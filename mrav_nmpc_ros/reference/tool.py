"""A reference for the tool's tip, as one for the centre of mass, which is what the guards know."""

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.model.rotations import rotate
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.trajectory import Setpoint, Trajectory

_SPACING_S, _MOST_SAMPLES = 0.05, 20_000
_LEVEL = np.array([1.0, 0.0, 0.0, 0.0])


def of_center(trajectory: Trajectory, platform: Platform) -> Trajectory:
    """It keeps `of_tool`, so the solver still weighs the error of the tip."""
    if platform.tool_m is None:
        raise InputError("The reference is for the tool, but platform.tool.position is not set.")
    start_s, end_s = trajectory.start_time, trajectory.end_time
    if not trajectory.turns:
        offset_m = rotate(trajectory.sample(start_s).quaternion, platform.tool_m)
        return trajectory.transformed(-offset_m, _LEVEL)
    # The tip's arc needs more samples than its straight line did.
    own_s = trajectory.cubics[0][:-1]
    counts = np.ceil(np.diff(own_s) / max(_SPACING_S, (end_s - start_s) / _MOST_SAMPLES))
    times_s = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), own_s)
    table = trajectory.sample_rows(np.minimum(times_s, np.nextafter(end_s, -np.inf)))
    tip, swept = Setpoint.of(table), np.cross(table[:, rows.BODY_RATE], platform.tool_m)
    flung = np.cross(tip.angular_acceleration, platform.tool_m) + np.cross(tip.body_rate, swept)
    moved = SampledTrajectory(
        times_s,
        tip.position - rotate(tip.quaternion, platform.tool_m),
        tip.velocity - rotate(tip.quaternion, swept),
        tip.acceleration - rotate(tip.quaternion, flung),
        tip.quaternion,
        tip.body_rate,
        tip.angular_acceleration,
        stamped=trajectory.stamped,
        forces=trajectory.sample_forces(times_s),
        of_tool=True,
    )
    moved.defect, moved.repairs = trajectory.defect, trajectory.repairs
    return moved
