"""Tests a rotor by asking for more thrust and less in turn.

The missing thrust y is regressed on the thrust f that the rotor should give:

    y = θ·f + w + c·ω.

A lost rotor has θ = 1. A load or a knock has θ = 0, whatever its size w. The last term is the
error in the gyroscopic torques at the body rate ω. A probe costs nothing if the rotor is lost, so
it goes on until it can tell.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Suspect

_PARTLY = 0.5  # the boundary on θ
_GYROSCOPIC_S, _RESIDUAL = 0.06, 0.08  # the sizes of c and of the noise, in the highest thrust
_SWEPT = 0.5  # of the demanded swing: f must have come back by this much
_ONSET_S = 0.04  # the residual is still rising, whatever its cause
_CORRELATION_S, _DEVIATIONS, _LONGEST_S = 0.03, 2.0, 3.0
_OVER, _OVER_FOR_S = 0.4, 0.02  # a lost rotor never lacks as little as this share for this long


class Probe:
    """`forces_n` are the rotor's thrust now, and the two between which it is to be swept."""

    def __init__(self, rotor: int, start_s: float, forces_n: tuple[float, float, float]) -> None:
        self.rotor, self._start_s, self._forces_n = rotor, start_s, forces_n
        self._missed_s, self._most, self._has_swept = start_s, 0.0, False
        #: The sums of the products of 1, f, ω and y.
        self._sums = np.zeros((5, 5))

    def suspect(self, time_s: float) -> Suspect:
        return Suspect(self.rotor, time_s - self._start_s, *self._forces_n)

    def is_over(self, time_s: float, share: float) -> bool:
        """Whether what was missing has come back, as at the end of a knock. The longer it has been
        missed, the longer that takes to believe."""
        if share > _OVER:
            self._missed_s = time_s
        doubt_s = min((self._missed_s - self._start_s) / 5, 2 * _OVER_FOR_S)
        return time_s > self._missed_s + _OVER_FOR_S + doubt_s

    def is_lost(
        self, time_s: float, force_n: float, missing_n: float, body_rate_rad_s: Array
    ) -> bool | None:
        """For a suspect. None while it cannot tell."""
        if not self._add(time_s, force_n, missing_n, body_rate_rad_s):
            return None
        slope, deviation, level = self._fit(elapsed_s := time_s - self._start_s)
        margin = _DEVIATIONS * deviation * (elapsed_s < _LONGEST_S)
        if (slope + margin < _PARTLY and margin < 1) or (level < _PARTLY and not margin):
            return False
        # A hand pushes back too, but it gives way first, so it fits θ = 1 and w = 0 badly.
        is_whole = max(abs(slope - 1) + margin, _DEVIATIONS * (1 - level)) < 1 - _PARTLY
        return True if is_whole or not margin else None

    def works(
        self, time_s: float, force_n: float, missing_n: float, body_rate_rad_s: Array
    ) -> bool | None:
        """For a rotor that was given up: θ = 1 has to be ruled out. None while it cannot tell."""
        if not self._add(time_s, force_n, missing_n, body_rate_rad_s):
            return None
        slope, deviation, _ = self._fit(elapsed_s := time_s - self._start_s)
        if abs(slope) < _PARTLY and _PARTLY * (1 - slope) > _DEVIATIONS * deviation:
            return True
        is_hopeless = abs(slope) - _DEVIATIONS * deviation > _PARTLY or elapsed_s > _LONGEST_S
        return False if is_hopeless else None

    def _add(self, time_s: float, force_n: float, missing_n: float, body_rate_rad_s: Array) -> bool:
        """Returns whether there is enough to fit."""
        elapsed_s, (_, low_n, high_n) = time_s - self._start_s, self._forces_n
        if elapsed_s < _ONSET_S:
            return False
        force, missing = abs(force_n / high_n), missing_n / abs(high_n)
        sample = np.array([1.0, force, *body_rate_rad_s[:2] * _GYROSCOPIC_S, missing])
        self._sums += np.outer(sample, sample)
        self._most = max(self._most, force)
        self._has_swept |= self._most - force > _SWEPT * (1 - low_n / high_n)
        return self._has_swept or elapsed_s > _LONGEST_S

    def _fit(self, elapsed_s: float) -> tuple[float, float, float]:
        """θ, its standard deviation, and the mean of y over that of f."""
        moments = self._sums / self._sums[0, 0]
        covariance = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:])
        # The prior on c is one sample's worth of the residual that a probe typically leaves.
        ridge = _RESIDUAL**2 * _CORRELATION_S / elapsed_s
        inverse = np.linalg.inv(covariance[:3, :3] + np.diag([1e-9, ridge, ridge]))
        terms = inverse @ covariance[:3, 3]
        variance = max(covariance[3, 3] - terms @ covariance[:3, 3], 0.0)
        deviation = math.sqrt(variance * inverse[0, 0] * _CORRELATION_S / elapsed_s)
        return terms[0], deviation, moments[0, 4] / (moments[0, 1] + 1e-9)
