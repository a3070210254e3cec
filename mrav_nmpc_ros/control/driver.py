"""What drives the rotors in a cycle: nothing, a ramp, the plan, its backup, or a fade."""

import math

from mrav_nmpc_ros.arrays import read_only
from mrav_nmpc_ros.control.backup import backup_speeds
from mrav_nmpc_ros.control.dither import Dither
from mrav_nmpc_ros.control.fade import Fade
from mrav_nmpc_ros.control.plan import MAX_MISSES, Drive, Plan, Sent
from mrav_nmpc_ros.control.setpoints import Setpoints
from mrav_nmpc_ros.control.spin_up import Ramp
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.parameters.config import Config


class Driver:
    def __init__(self, config: Config) -> None:
        self._platform, self._setpoints = config.platform, Setpoints(config)
        self._ramp, self._ramp_start_s = Ramp(config.platform), math.inf
        self._drive, self._dither = Drive.STOPPED, Dither(config.platform)
        self._fade: Fade | None = None
        self._sent = Sent(read_only(self._setpoints.values))

    def start_flight(self, estimate: Estimate) -> None:
        self._setpoints.values[:] = estimate.actuators

    def command(self, drive: Drive, estimate: Estimate, plan: Plan | None) -> Sent:
        setpoints, speeds_rad_s = self._setpoints, self._setpoints.speeds_rad_s
        if drive is Drive.RAMP:
            self._ramp_start_s = start_s = min(self._ramp_start_s, estimate.time_s)
            speeds_rad_s[:] = self._ramp.speeds_rad_s(estimate.time_s - start_s)
            return Sent(self._sent.values, start_s + self._ramp.duration_s)
        self._ramp_start_s, sent = math.inf, self._sent
        if drive is not self._drive:
            self._drive, self._fade = drive, None
        if plan:
            wobbles = drive is Drive.DITHERED
            rates = plan.rates + self._dither.rates(estimate.time_s) if wobbles else plan.rates
            setpoints.integrate(rates, estimate)
            if plan.misses >= MAX_MISSES or drive is Drive.BACKUP:
                speeds_rad_s[:] = backup_speeds(self._platform, estimate, plan.reference[0])
        elif drive in (Drive.FADE, Drive.SLOW_FADE):
            self._fade = self._fade or Fade(self._platform, estimate, drive is Drive.SLOW_FADE)
            speeds_rad_s[:] = self._fade.speeds_rad_s(estimate)
            sent = Sent(sent.values, self._fade.end_s)
        elif drive in (Drive.STOPPED, Drive.IDLE):
            speeds_rad_s[:] = self._platform.actuators.min_speed_rad_s * (drive is Drive.IDLE)
        for rotor in estimate.failed_rotors:
            speeds_rad_s[rotor] = 0.0
        return sent
