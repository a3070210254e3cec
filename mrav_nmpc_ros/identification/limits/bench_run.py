"""One run of the ramps on one rotor, with its guards. It has no I/O: time is an argument."""

import math
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.limits.ramp_plan import RampPlan
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.effects import Effects
from mrav_nmpc_ros.simulation.motors import Motors

RATE_HZ = 250.0
STALE_S = 0.25

_FIRST_REPORT_S = 5.0
_ARMING_S = 10.0  # a flight controller arms before its rotor turns
_SPIN_UP_S = 1.0
_SLOWEST_IDLE = 0.1  # of top speed
_TURNING = 0.3  # of the idle speed
_ASTRAY_S = 1.5
_ASTRAY_SHARE = 0.4
_SIMULATION_STEP_S = 0.002


class BenchRun:
    def __init__(self, config: Config, rotor: int, plan: RampPlan, now_s: float) -> None:
        self._rotor = rotor
        self._count = len(config.platform.rotors)
        actuator = config.platform.rotors[rotor].actuator
        times_s, speeds_rad_s = plan.corners()
        idle_rad_s = max(actuator.min_speed_rad_s, _SLOWEST_IDLE * actuator.max_speed_rad_s)
        self._times_s = np.append(0, times_s + _SPIN_UP_S)
        self._speeds_rad_s = np.append(min(idle_rad_s, speeds_rad_s[0]), speeds_rad_s)
        self.duration_s = float(self._times_s[-1])
        self._created_s = self._stepped_s = self._followed_s = now_s
        self._heard_s: float | None = None
        #: When the rotor began to turn. Until then it is told to idle.
        self._start_s: float | None = None
        self._stamp_s = -math.inf
        self._measured_rad_s = 0.0
        #: Time, commanded speed and measured speed.
        self._rows: list[tuple[float, float, float]] = []
        self.elapsed_s = 0.0
        self.is_over = False
        #: Why it stopped early, if it did.
        self.problem = ""

    def on_speeds(self, now_s: float, stamp_s: float, speeds_rad_s: Array) -> None:
        """A report that repeats its stamp, or has nothing on this rotor, is not feedback."""
        is_usable = len(speeds_rad_s) == self._count and math.isfinite(speeds_rad_s[self._rotor])
        if is_usable and stamp_s > self._stamp_s:
            self._heard_s, self._stamp_s = now_s, stamp_s
            self._measured_rad_s = abs(float(speeds_rad_s[self._rotor]))
            # A stamp from another clock would show as a delay.
            time_s = stamp_s if 0 <= now_s - stamp_s < STALE_S else now_s
            self._rows.append((time_s, math.nan, self._measured_rad_s))

    def stop(self, problem: str) -> None:
        if not self.is_over:
            self.is_over, self.problem = True, problem

    def step(self, now_s: float) -> Array:
        """The speeds to command: zero until the rotor has reported, and once it is over."""
        speeds = np.zeros(self._count)
        if not 0 <= now_s - self._stepped_s <= STALE_S:
            self.stop("the clock jumped, or this process stalled")
        self._stepped_s = now_s
        if self._heard_s is None:
            if now_s - self._created_s > _FIRST_REPORT_S:
                self.stop(f"no speed of this rotor came on rotor_state in {_FIRST_REPORT_S:g} s")
            return speeds
        if self._start_s is None and self._measured_rad_s > _TURNING * self._speeds_rad_s[0]:
            self._start_s = self._followed_s = now_s
        self.elapsed_s = 0.0 if self._start_s is None else now_s - self._start_s
        command = float(np.interp(self.elapsed_s, self._times_s, self._speeds_rad_s))
        if abs(self._measured_rad_s - command) < _ASTRAY_SHARE * command:
            self._followed_s = now_s
        if now_s - self._heard_s > STALE_S:
            self.stop(f"the speed feedback was over {STALE_S:g} s old")
        elif now_s - self._followed_s > (_ARMING_S if self._start_s is None else _ASTRAY_S):
            self.stop(
                f"the rotor turned at {self._measured_rad_s:.0f} rad/s when told {command:.0f}. "
                "Check that it is armed and free, the order of the rotors, and the pole pairs"
            )
        elif self.elapsed_s > self.duration_s:
            self.stop("")
        if not self.is_over:
            speeds[self._rotor] = command
            self._rows.append((now_s, command, math.nan))
        return speeds

    def save(self, path: Path) -> None:
        """Commands and reports come at their own times, so each row has one of them."""
        with path.open("w", encoding="utf-8") as file:
            file.write("time (s),commanded speed (rad/s),measured speed (rad/s)\n")
            for time_s, *speeds in sorted(self._rows, key=lambda row: row[0]):
                cells = ("" if math.isnan(speed) else f"{speed:.4f}" for speed in speeds)
                file.write(f"{time_s - self._created_s:.6f},{','.join(cells)}\n")


def simulate_bench(config: Config, rotor: int, plan: RampPlan) -> BenchRun:
    """With the simulator's motors, and its rate and noise of ESC reports."""
    run = BenchRun(config, rotor, plan, 0.0)
    motors = Motors(config, Effects(config), _SIMULATION_STEP_S)
    rng = np.random.default_rng(config["simulator.seed"])
    noise_rad_s = config["simulator.esc.noise"] * config.platform.actuators.max_speed_rad_s
    steps = commands = reports = 0
    while not run.is_over:
        now_s = steps * _SIMULATION_STEP_S
        if now_s * config["simulator.esc.rate"] > reports:
            reports += 1
            run.on_speeds(now_s, now_s, rng.normal(motors.speeds_rad_s, noise_rad_s))
        if now_s * RATE_HZ >= commands - 1e-6:
            commands += 1
            motors.command(now_s, run.step(now_s), ())
        motors.step(now_s)
        steps += 1
    return run
