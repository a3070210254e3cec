"""Replays a recording's signals, in its modes. Without those, it takes over in the air."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mrav_nmpc_ros.analysis.calls import Call
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.ground import find_ground
from mrav_nmpc_ros.identification.measurements.recording import Recording
from mrav_nmpc_ros.identification.measurements.resampling import LONGEST_GAP_S, even_grid
from mrav_nmpc_ros.identification.measurements.signals import Mask, Series, low_pass, widened
from mrav_nmpc_ros.identification.replay.player import Player, Replay
from mrav_nmpc_ros.model.rotations import rotation_between, without_sign_flips
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.sampled import SampledTrajectory

_PATH_HZ, _PATH_CUTOFF_HZ = 20.0, 2.0
_SHORTEST_FLIGHT_S = 1.0
_SAME_INSTANT_S = 1e-5
_PATIENCE_S = 0.2


def replay_signals(recording: Recording, config: Config) -> Replay:
    recording, pose, gyro, commands = _completed(recording, config)
    times_s, _ = even_grid(gyro, config["controller.rate"])
    # Each cycle gets the mean of the commands until the next, so that none acts late.
    firsts = commands.times_s.searchsorted(times_s - _SAME_INSTANT_S)
    ends = np.append(firsts[1:], len(commands))
    sent_rad_s = commands.values[(ends - 1).clip(0)]
    angles_rad = recording.servo_angles.at(times_s) if recording.servo_angles else None
    if recording.modes:
        stamps_s, names = map(np.array, zip(*recording.modes, strict=True))
        modes = names[(stamps_s.searchsorted(times_s + _SAME_INSTANT_S) - 1).clip(0)]
    else:
        modes = np.where(
            _is_aloft(recording, pose, config, times_s, sent_rad_s), "track", "disarmed"
        )
    samples, player = _samples(recording), Player(config)
    operator = _Operator(player, pose, times_s, modes)
    for cycle, now in enumerate(times_s.tolist()):
        while samples and samples[-1].arguments[0] <= now + _SAME_INSTANT_S:
            player.play(samples.pop())
        if cycle:
            operator.command(cycle)
        player.play(Call("step", [now]))
        sent = commands.where(slice(firsts[cycle], ends[cycle]))
        stamp = sent.times_s[0] if sent else now
        speeds = sent.values.mean(axis=0) if sent else sent_rad_s[cycle]
        tilts = None if angles_rad is None else angles_rad[cycle]
        player.play(Call("on_rotor_commands", [stamp, speeds, tilts]))
    replay = player.result()
    notes = [*recording.notes, "The reference is the path that was flown, smoothed."]
    if (modes == "disarmed").all():
        notes.append("The recorded vehicle does not seem to leave the ground.")
    return replace(replay, record=replace(replay.record, notes=tuple(notes)))


class _Operator:
    """Gives the commands that lead to the recorded modes. A failsafe is the guards' to find."""

    def __init__(self, player: Player, pose: Series, times_s: Array, modes: np.ndarray) -> None:
        self._player, self._pose, self._times_s, self._modes = player, pose, times_s, modes
        self._is_flight_begun = self._is_engaged = False

    def command(self, cycle: int) -> None:
        recorded, present = self._modes[cycle], self._player.pilot.mode.value
        self._is_engaged &= recorded == "track"
        if recorded == "disarmed":
            self._is_flight_begun = False
            # It has a moment to notice a landing by itself.
            before = self._modes[self._times_s.searchsorted(self._times_s[cycle] - _PATIENCE_S)]
            may_wait = before != recorded and cycle + 1 < len(self._modes)
            if present != "disarmed" and not (may_wait and present in ("land", "failsafe")):
                self._call("kill", "the recorded flight ended")
        elif present == "disarmed" and not self._is_flight_begun:
            self._is_flight_begun = self._call(
                "arm" if recorded in ("idle", "takeoff") else "take_over"
            )
        elif (present, recorded) == ("idle", "takeoff"):
            holds = np.flatnonzero(self._modes[cycle:] == "hold")[:1] + cycle
            low_m, *high_m = self._pose.at(self._times_s[[cycle, *holds]])[:, 2].tolist()
            self._call("takeoff", max(high_m[0] - low_m, 0.05) if high_m else None)
        elif (present, recorded) == ("hold", "track") and not self._is_engaged:
            self._call("follow", _flown_path(self._pose, self._times_s[cycle]))
            self._call("engage")
            self._is_engaged = True
        elif recorded == "hold" and present in ("track", "land"):
            self._call("hold")
        elif recorded == "land" and present in ("takeoff", "hold", "track"):
            self._call("land")

    def _call(self, method: str, *arguments: object) -> bool:
        return self._player.play(Call(method, arguments))


def _completed(recording: Recording, config: Config) -> tuple[Recording, Series, Series, Series]:
    """With a pose, a gyro and commands, derived from the other signals where they are missing."""
    notes, commands, gyro = list(recording.notes), recording.commands, recording.gyro
    if not (pose := recording.pose or recording.estimated_pose) or len(pose) < 3:
        raise InputError(
            "A replay needs the vehicle's position and attitude, and this file has only an IMU. "
            "A table takes x, y, z, qw, qx, qy and qz; a ULog, vehicle_local_position and "
            "vehicle_attitude."
        )
    pose = pose.without_repeats(LONGEST_GAP_S)
    if not recording.pose:
        notes.append(f"The poses are PX4's own estimate, at {pose.rate_hz:.0f} Hz.")
    if not gyro:
        notes.append("It has no gyro, so the body rates are derived from the poses.")
        attitudes = without_sign_flips(pose.values[:, 3:])
        spans_s = (pose.times_s[2:] - pose.times_s[:-2])[:, None]
        gyro = Series(pose.times_s[1:-1], rotation_between(attitudes[:-2], attitudes[2:]) / spans_s)
    if not commands:
        notes.append(
            "It has no commands, so they are derived from the speeds and the configured lag."
        )
        times_s, _ = even_grid(gyro, rate_hz := config["controller.rate"])
        speeds = np.hstack([s.without_repeats(LONGEST_GAP_S).at(times_s) for s in recording.speeds])
        speeds, lag_s = low_pass(speeds, 15.0, rate_hz), config.platform.actuators.time_constant_s
        asked_rad_s = speeds + lag_s * np.gradient(speeds, axis=0) * rate_hz
        commands = Series(times_s - config["controller.command_delay"], asked_rad_s)
    return replace(recording, pose=pose, gyro=gyro, notes=notes), pose, gyro, commands


def _samples(recording: Recording) -> list[Call]:
    """The last comes first."""
    calls = []
    for method, series in (("accelerometer", recording.accelerometer), ("gyro", recording.gyro)):
        pairs = zip(series.times_s.tolist(), series.values, strict=True) if series else ()
        calls += [Call(f"on_{method}", pair) for pair in pairs]
    if pose := recording.pose:
        pairs = zip(pose.times_s.tolist(), pose.values, strict=True)
        calls += [Call("on_pose", (stamp, row[:3], row[3:])) for stamp, row in pairs]
    if recording.speeds:  # they may report in turn, and NaN is no news
        stamps = np.unique(np.concatenate([series.times_s for series in recording.speeds]))
        table = np.full((len(stamps), len(recording.speeds)), np.nan)
        for column, series in zip(table.T, recording.speeds, strict=True):
            column[stamps.searchsorted(series.times_s)] = series.values[:, 0]
        servos = (
            recording.servo_angles.at(stamps) if recording.servo_angles else [None] * len(table)
        )
        calls += [
            Call("on_rotor_speeds", row) for row in zip(stamps.tolist(), table, servos, strict=True)
        ]
    return sorted(calls, key=lambda call: call.arguments[0])[::-1]


def _is_aloft(
    recording: Recording, pose: Series, config: Config, times_s: Array, sent_rad_s: Array
) -> Mask:
    rate_hz, poses = config["controller.rate"], pose.at(times_s)
    velocities = np.gradient(low_pass(poses[:, :3], _PATH_CUTOFF_HZ, rate_hz), axis=0) * rate_hz
    forces_n = config.platform.actuators.force(sent_rad_s)
    on_ground = find_ground(None, config.platform, times_s, forces_n, poses, velocities)
    on_ground |= ~forces_n.any(axis=1)
    if landed := recording.landed:
        on_ground |= landed.latest(times_s)[:, 0] > 0
    half = _SHORTEST_FLIGHT_S * rate_hz / 2
    return widened(~widened(on_ground, half), half)


def _flown_path(pose: Series, start_s: float) -> SampledTrajectory:
    """To follow, so that the guards see a vehicle that does as it is asked."""
    times_s = np.arange(start_s - 1.0, pose.times_s[-1] + 2.0, 1 / _PATH_HZ)
    attitudes = Series(pose.times_s, without_sign_flips(pose.values[:, 3:])).at(times_s)
    values = np.hstack([pose.at(times_s)[:, :3], attitudes])
    values = low_pass(ndimage.median_filter(values, (3, 1)), _PATH_CUTOFF_HZ, _PATH_HZ)
    return SampledTrajectory(times_s, values[:, :3], quaternions=values[:, 3:])
