"""Probes each rotor that was given up, from time to time, in case it works after all."""

import math

from mrav_nmpc_ros.diagnosis.findings import Suspect
from mrav_nmpc_ros.diagnosis.rotors.probe import Probe
from mrav_nmpc_ros.diagnosis.rotors.shares import Witnesses
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.process import BODY_RATE
from mrav_nmpc_ros.model.platform import Platform

_WAITS_S = 1.0, 8.0  # the first wait, which doubles each time up to the second
_THRUSTS = 0.03, 0.4  # of the hover force: the others can cancel such pulses if they come
# For an ESC to start, and for a motor to settle: so near to rest, it is slower than its model.
_DWELL_S = 0.3


class Retest:
    """To count on a lost rotor would be a crash, so it must pass twice in a row."""

    def __init__(self, platform: Platform, kalman: KalmanFilter, witnesses: Witnesses) -> None:
        low_n, high_n = (share * platform.hover_force_n for share in _THRUSTS)
        self._forces_n, self._filter = (low_n, low_n, high_n), kalman
        self._witnesses, self._count = witnesses, 0
        self.restart(math.inf)

    def restart(self, time_s: float) -> None:
        """When a rotor has been given up, or taken back."""
        self._probe: Probe | None = None
        self._wait_s, self._due_s, self._has_passed = _WAITS_S[0], time_s + _WAITS_S[0], False

    def suspect(self, time_s: float) -> Suspect | None:
        return self._probe.suspect(time_s)._replace(dwell_s=_DWELL_S) if self._probe else None

    def working_rotor(self, time_s: float, failed: tuple[int, ...]) -> int | None:
        """Ask in free flight."""
        if not (probe := self._probe):
            if time_s >= self._due_s:
                rotor, self._count = failed[self._count % len(failed)], self._count + 1
                self._probe = Probe(rotor, time_s + _DWELL_S, self._forces_n)
            return None
        # The model no longer has this rotor, so all of its thrust would be a residual.
        force_n = self._filter.acceleration_residual[0, 6 + probe.rotor]
        missing_n = force_n + self._witnesses.missing_n(probe.rotor)
        works = probe.works(time_s, force_n, missing_n, self._filter.state[BODY_RATE])
        if works and self._has_passed:
            return probe.rotor
        if works:
            self._probe = Probe(probe.rotor, time_s + _DWELL_S, self._forces_n)
            self._has_passed = True
        elif works is not None:
            self._wait_s = min(2 * self._wait_s, _WAITS_S[1])
            self._probe, self._due_s, self._has_passed = None, time_s + self._wait_s, False
        return None
