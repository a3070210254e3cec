"""Motion capture, IMU and ESC telemetry: noisy, late, at their own rates, faulty on request."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat, qconjugate, qmult, quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.effects import Effects
from mrav_nmpc_ros.simulation.imu import Imu
from mrav_nmpc_ros.simulation.motors import Motors
from mrav_nmpc_ros.simulation.odometry import Odometry

_FAULTS = ("nan", "zero", "repeated", "reordered", "jump", "flipped")
_TURNS_ABOUT_X = {"z_up": 0.0, "y_up": -math.pi / 2, "z_down": math.pi}
_BURST_PACE = 0.01  # poses that were held up arrive a hundred times as fast as they were taken


class Sample(NamedTuple):
    """`values` are the arguments that follow the stamp in the autopilot's `on_…` method."""

    sensor: str
    stamp_s: float
    values: tuple[Array, ...]


class Sensors:
    def __init__(
        self,
        config: Config,
        effects: Effects,
        body: Body,
        motors: Motors,
        imu: Imu,
        rng: np.random.Generator,
    ) -> None:
        self._body, self._motors, self._imu = body, motors, imu
        self._effects, self._rng = effects, rng
        self._odometry = Odometry(config, effects.rng)
        self._has_accelerometer: bool = effects["accelerometer.enabled"]
        turn_rad = math.radians(effects["pose.misalignment_deg"])
        self._markers = axangle2quat(effects.rng.standard_normal(3), turn_rad) if turn_rad else None
        self._measure: dict[str, Callable[[float], Sample]] = {
            "pose": self._pose,
            "gyro": self._gyro,
            "esc": self._esc,
        }
        self._due_s = dict.fromkeys(self._measure, 0.0)
        self._on_the_way: dict[str, deque[tuple[float, Sample]]] = {
            n: deque() for n in self._measure
        }
        self._filtered = {"pose": np.zeros(9), "gyro": np.zeros(3)}
        self._poses: deque[Sample] = deque(maxlen=4)
        self._reported_rad_s = np.zeros(len(motors.speeds_rad_s))
        self._reports = 0
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config = config
        self._rates_hz = {name: config[f"simulator.{name}.rate"] for name in self._measure}
        self._delays_s = {name: config[f"simulator.{name}.delay"] for name in self._measure}
        self._fault_shares = np.array(
            [config[f"simulator.pose.{fault}_share"] for fault in _FAULTS]
        )
        sizes = [
            config[f"simulator.pose.{name}_noise"] or 0.0
            for name in ("position", "attitude", "velocity")
        ]
        self._sizes = {
            "pose": np.repeat(sizes, 3),
            "gyro": np.array(config["simulator.gyro.noise"]),
        }
        self._turn = euler2quat(*np.radians(config["simulator.pose.turn_deg"]))
        self._shift_m = np.array(config["simulator.pose.shift"])
        self._axes = euler2quat(_TURNS_ABOUT_X[config["simulator.pose.axes"]], 0, 0)
        is_moved = self._turn[1:].any() or self._shift_m.any() or self._axes[1]
        self._is_reframed = is_moved or config["simulator.pose.scale"] != 1
        self._spoils = self._fault_shares.any()
        self._cutoff_rad_s: float = config["simulator.noise_cutoff"]
        self._accelerometer_noise_m_s2: float = config["simulator.accelerometer.noise"]
        names = [rotor.name for rotor in config.platform.rotors]
        scaled = config["simulator.esc.scaled_rotors"] or names
        self._speed_scales = np.where(np.isin(names, scaled), config["simulator.esc.scale"], 1.0)
        self._imu.configure(config)
        self._odometry.configure(config)
        #: Until then, `poll` has nothing to do.
        self.next_s = -math.inf

    def poll(self, now_s: float, arrived: list[Sample]) -> None:
        """Take the samples that are due, and append those that arrive now."""
        next_s = math.inf
        for name, rate_hz in self._rates_hz.items():
            queue = self._on_the_way[name]
            if rate_hz and now_s >= self._due_s[name] - 1e-6:
                self._due_s[name] = max(self._due_s[name] + 1 / rate_hz, now_s + 0.5 / rate_hz)
                arrival_s, sample = now_s + self._delays_s[name], self._measure[name](now_s)
                if name == "pose":
                    arrival_s, sample = self._over_the_link(arrival_s, sample)
                elif name == "gyro" and self._has_accelerometer:
                    queue.append((arrival_s, Sample("accelerometer", now_s, (self._felt_m_s2,))))
                queue.append((arrival_s, sample))
            while queue and queue[0][0] <= now_s + 1e-6:
                arrived.append(queue.popleft()[1])
            if rate_hz and self._due_s[name] < next_s:
                next_s = self._due_s[name]
            if queue and queue[0][0] < next_s:
                next_s = queue[0][0]
        self.next_s = next_s - 1e-6

    def _over_the_link(self, arrival_s: float, sample: Sample) -> tuple[float, Sample]:
        config = self._config
        into_s = arrival_s % config["simulator.pose.stall_period"]
        if into_s < (stall_s := config["simulator.pose.stall"]):
            arrival_s += stall_s - into_s * (1 - _BURST_PACE)
        if config["simulator.pose.stamp_on_arrival"]:
            sample = sample._replace(stamp_s=arrival_s + config["simulator.pose.stamp_offset"])
        return arrival_s, sample

    def _noise(self, sensor: str) -> Array:
        sizes = self._sizes[sensor]
        white = sizes * self._rng.standard_normal(len(sizes))
        if not (cutoff_rad_s := self._cutoff_rad_s):
            return white
        filtered = self._filtered[sensor]
        filtered -= math.expm1(-cutoff_rad_s / self._rates_hz[sensor]) * (white - filtered)
        return filtered

    def _pose(self, now_s: float) -> Sample:
        body, noise = self._body, self._noise("pose")
        position_m, quaternion, velocity_m_s = self._odometry.measure(
            now_s, body.position_m, body.quaternion, body.velocity_m_s
        )
        quaternion = qmult(quaternion.tolist(), (1.0, *(noise[3:6] / 2).tolist()))
        if self._markers is not None:
            quaternion = qmult(quaternion.tolist(), self._markers.tolist())
        values: tuple[Array, ...] = (
            position_m + noise[:3],
            quaternion / math.hypot(*quaternion.tolist()),
        )
        if self._is_reframed:
            values = self._reframed(*values)
        if self._config["simulator.pose.velocity_noise"] is not None:
            values += (velocity_m_s + noise[6:],)
        sample = Sample("pose", now_s + self._config["simulator.pose.stamp_offset"], values)
        if self._spoils and self._poses:
            for index in np.flatnonzero(self._rng.random(len(_FAULTS)) < self._fault_shares):
                sample = self._spoil(sample, _FAULTS[index])
        self._poses.append(sample)
        return sample

    def _reframed(self, position_m: Array, quaternion: Array) -> tuple[Array, ...]:
        position_m = quat2mat(self._axes) @ (position_m + quat2mat(quaternion) @ self._shift_m)
        turned = qmult(qmult(self._axes, qmult(quaternion, self._turn)), qconjugate(self._axes))
        return self._config["simulator.pose.scale"] * position_m, turned

    def _spoil(self, sample: Sample, fault: str) -> Sample:
        position, quaternion = sample.values[:2]
        if fault == "reordered":
            return self._poses[0]
        if fault == "jump":
            direction, turn = self._rng.standard_normal(3), self._rng.standard_normal(4)
            distance_m = self._rng.uniform(0.2, 2.0)
            position = position + distance_m * direction / np.linalg.norm(direction)
            quaternion = turn / np.linalg.norm(turn)
        spoilt = {
            "nan": (position * np.nan, quaternion),
            "zero": (np.zeros(3), np.zeros(4)),
            "repeated": self._poses[-1].values,
            "flipped": (position, -quaternion),
            "jump": (position, quaternion),
        }
        return sample._replace(values=spoilt[fault])

    def _gyro(self, now_s: float) -> Sample:
        """It also takes the accelerometer's sample, which shares its vibration."""
        noise_m_s2 = self._accelerometer_noise_m_s2 * (
            self._effects.rng.standard_normal(3) if self._has_accelerometer else 0.0
        )
        readings = self._imu.read(self._noise("gyro"), noise_m_s2)
        self._felt_m_s2 = readings[1]
        return Sample("gyro", now_s, (readings[0],))

    def _esc(self, now_s: float) -> Sample:
        true_rad_s = self._motors.speeds_rad_s[self._motors.wiring.argsort()]  # by lead
        true_rad_s *= self._speed_scales
        actuators = self._config.platform.actuators
        size_rad_s = self._config["simulator.esc.noise"] * actuators.max_speed_rad_s
        noisy_rad_s = true_rad_s + size_rad_s * self._rng.standard_normal(len(true_rad_s))
        noisy_rad_s = np.where(actuators.is_reversible, noisy_rad_s, np.abs(noisy_rad_s))
        is_serial = self._config["simulator.esc.one_at_a_time"]
        news = self._reports % len(true_rad_s) if is_serial else slice(None)
        self._reports += 1
        self._reported_rad_s[news] = (noisy_rad_s * (np.abs(true_rad_s) > 1.0))[news]
        return Sample("esc", now_s, (self._reported_rad_s.copy(), self._motors.angles_rad))
