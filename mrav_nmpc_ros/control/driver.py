"""What drives the rotors in a cycle: nothing, a ramp, the plan, its backup, or a fade."""

import numpy as np

from mrav_nmpc_ros.arrays import read_only
from mrav_nmpc_ros.control.backup import backup_speeds
from mrav_nmpc_ros.control.fade import Fade
from mrav_nmpc_ros.control.plan import MAX_MISSES, Drive, Plan, Sent
from mrav_nmpc_ros.control.probes import brake_idlers, probe_speed_rad_s
from mrav_nmpc_ros.control.setpoints import Setpoints
from mrav_nmpc_ros.control.spin_up import Ramp
from mrav_nmpc_ros.control.trial import Trial, set_down_s
from mrav_nmpc_ros.diagnosis.findings import Diagnosis
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.parameters.config import Config

_BEYOND_REACHED = 1.05  # so that it still finds any speed that there is


class Driver:
    def __init__(self, config: Config) -> None:
        self._platform, self._setpoints = config.platform, Setpoints(config)
        self._ramp = Ramp(config.platform)
        self._trial: Trial
        self._drive, self._since_s = Drive.STOPPED, 0.0
        self._fade: Fade | None = None
        self._sent = Sent(read_only(self._setpoints.values))

    def start_flight(self, estimate: Estimate) -> None:
        self._setpoints.values[:], self._drive = estimate.actuators, Drive.STOPPED

    def command(
        self,
        drive: Drive,
        estimate: Estimate,
        diagnosis: Diagnosis,
        plan: Plan | None,
        is_short_of_thrust: bool,
    ) -> Sent:
        setpoints, speeds_rad_s = self._setpoints, self._setpoints.speeds_rad_s
        sent = self._sent
        if drive is not self._drive:
            self._drive, self._since_s, self._fade = drive, estimate.time_s, None
            if drive is Drive.TRIAL:
                self._trial = Trial(self._platform, estimate)
        if plan and drive is Drive.TRIAL and plan.misses < MAX_MISSES:
            setpoints.integrate(plan.rates + self._trial.dither(estimate.time_s), estimate)
            speeds_rad_s[:] = self._trial.restrained(speeds_rad_s, estimate, diagnosis.verdict)
        elif plan:
            setpoints.integrate(plan.rates, estimate)
            if plan.misses >= MAX_MISSES:
                speeds_rad_s[:] = backup_speeds(self._platform, estimate, plan.reference[0])
            if is_short_of_thrust:
                self._keep_within_reach(estimate, diagnosis)
        elif drive is Drive.RAMP:
            speeds_rad_s[:] = self._ramp.speeds_rad_s(estimate.time_s - self._since_s)
            sent = Sent(sent.values, self._since_s + self._ramp.duration_s)
        elif drive is Drive.SET_DOWN:
            speeds_rad_s[:] = self._trial.setting_down(estimate, diagnosis.verdict)
            sent = Sent(sent.values, self._since_s + set_down_s(diagnosis.verdict))
        elif drive in (Drive.FADE, Drive.SLOW_FADE):
            self._fade = self._fade or Fade(self._platform, estimate, drive is Drive.SLOW_FADE)
            speeds_rad_s[:] = self._fade.speeds_rad_s(estimate)
            sent = Sent(sent.values, self._fade.end_s)
        elif drive in (Drive.STOPPED, Drive.IDLE):
            speeds_rad_s[:] = self._platform.actuators.idle_speed_rad_s * (drive is Drive.IDLE)
        for rotor in diagnosis.failed_rotors + estimate.hover.spare:
            speeds_rad_s[rotor] = 0.0
        if (suspect := diagnosis.suspect or diagnosis.retested) and plan:
            speeds_rad_s[suspect.rotor] = probe_speed_rad_s(self._platform, suspect)
        if diagnosis.idlers and plan:
            brake_idlers(self._platform, estimate, diagnosis, speeds_rad_s)
        return sent

    def _keep_within_reach(self, estimate: Estimate, diagnosis: Diagnosis) -> None:
        """Motors that are all asked for more than they can reach give no torque."""
        speeds_rad_s, actuators = self._setpoints.speeds_rad_s, self._platform.actuators
        readings_rad_s = np.nan_to_num(estimate.readings[: len(speeds_rad_s)])
        # Telemetry that fails must not take the thrust away.
        hovering_rad_s = actuators.speed(estimate.hover.forces_n)
        every = [speeds_rad_s, readings_rad_s / (1 + diagnosis.esc_errors), hovering_rad_s]
        asked, *reached = (np.abs(every) / actuators.max_speed_rad_s).max(axis=1)
        speeds_rad_s *= min(_BEYOND_REACHED * max(reached) / asked, 1.0)
