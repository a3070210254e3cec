"""The first moment in the air, while the vehicle has yet to show that it is set up right.

Each rotor is dithered at a frequency of its own, so that the gyro can tell them apart. The NMPC is
gentle and its authority small, so that a wrong set-up upsets the vehicle only slowly.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike, scaled_to_within
from mrav_nmpc_ros.control.steadying import TorqueFirst, steadying_forces_n
from mrav_nmpc_ros.diagnosis.set_up.verdict import Verdict
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.air import smallness
from mrav_nmpc_ros.model.platform import Platform

_DITHER_RAD_S = 0.22  # the body rate that one rotor's dither makes: five times a gyro's vibration
_DITHER_SHARES = 0.02, 0.3  # of the hover force: over a motor's resolution, and within its range
_DITHER_HZ = 2.0, 5.5  # within the band of the check
_FIRST_LOAD, _LOAD_PER_S = 0.85, 1.0  # the most thrust, in weights, rises so until it is up
_LIFTING_LOAD = 1.2  # about what the gentle NMPC lifts off with
_AUTHORITY = 0.45  # of the mean force in hover, either way from a rotor's share
_TIPPING_RAD_S = 0.5, 1.2  # between these rates, one that tips on a leg loses half a weight
_STEADIED_RAD_S = 0.5, 1.0  # steadying also takes out the dither, so it waits for such a rate
_SET_DOWN_S = 0.3  # the time that it takes to fall from the height of the check
_DESCENT_S, _LAST_LOAD = 3.0, 0.7  # from a hand, the thrust falls to this: it lands from 3 m

# The gentle weights were tuned in simulation, for vehicles of up to this agility. A more agile one
# would ring on a wrong delay or inertia. A small one must be firmer against ground effect.
_AGILE_RAD_S2, _AGILE_POWER, _FIRMER_IF_SMALL = 30.0, 1.4, 2.5


def gentle_weights(platform: Platform) -> dict[str, ArrayLike]:
    agile = max(float(_agility(platform).mean()) / _AGILE_RAD_S2, 1.0) ** _AGILE_POWER
    attitude = 20.0 * (1 + _FIRMER_IF_SMALL * smallness(platform))
    return {
        "position": (2.0, 2.0, 300.0 * agile),
        "velocity": (2.0, 2.0, 10.0 * agile),
        "attitude": (attitude, attitude, 0.5),
        "body_rate": 0.01 * np.array([attitude, attitude, 2.0]),
        "force": 1.0,  # or tilted rotors would plan to push sideways, beyond their authority
        "force_rate": 0.01 * agile,
        "servo_rate": 30.0,  # the check takes the servos to stay where they are in hover
    }


def set_down_s(verdict: Verdict) -> float:
    return _DESCENT_S if verdict.was_held else _SET_DOWN_S


class Trial:
    """For one take-off."""

    def __init__(self, platform: Platform, estimate: Estimate) -> None:
        self._platform, self._hover, self._start_s = platform, estimate.hover, estimate.time_s
        self._mean_n = float(np.abs(estimate.hover.forces_n).mean())
        self._most_load, self._then_s = _FIRST_LOAD, estimate.time_s
        self._motors, index = TorqueFirst(platform, estimate), np.arange(len(platform.rotors))
        # Steps of the golden ratio keep neighbours apart, in frequency and in phase.
        golden = (math.sqrt(5) - 1) / 2
        self._rad_s = math.tau * np.interp(index * golden % 1, (0, 1), _DITHER_HZ)
        self._phases_rad = -math.tau * golden * index**2
        shares = np.clip(_DITHER_RAD_S * self._rad_s / _agility(platform), *_DITHER_SHARES)
        slowing, speeding = platform.actuators.force_rate_limits(platform.hover_speeds_rad_s)
        most_n_s = np.minimum(-slowing, speeding) / 2
        self._dither_n_s = np.minimum(shares * platform.hover_force_n * self._rad_s, most_n_s)

    def dither(self, time_s: float) -> Array:
        """Rates to add to the plan's. A check that lasts needs more to go on, so they double."""
        growth = min(max(time_s - self._start_s + 0.5, 1.0), 2.0)
        rates = growth * self._dither_n_s * np.cos(self._rad_s * time_s + self._phases_rad)
        return np.concatenate([rates, np.zeros(len(self._platform.servos))])

    def restrained(self, speeds_rad_s: Array, estimate: Estimate, verdict: Verdict) -> Array:
        """The plan's speeds. The likelier a mistake is, the more they give way to steadying."""
        forces_n = self._platform.actuators.force(speeds_rad_s)
        load = self._hover.load_of(forces_n)
        uneven_n = self._within(_AUTHORITY, forces_n - load * self._hover.forces_n)
        step_s, self._then_s = estimate.time_s - self._then_s, estimate.time_s
        # Once it is up it has thrust enough, whatever an estimate that is misled may say.
        self._most_load += step_s * _LOAD_PER_S * (not verdict.is_up)
        load = min(load, self._most_load)
        if eased := float(np.interp(verdict.tipping_rad_s, _TIPPING_RAD_S, (0.0, 0.5))):
            load = min(load, min(self._most_load, _LIFTING_LOAD) - eased)  # back onto its legs
        turning_rad_s = math.hypot(*estimate.last_rate_rad_s[:2])
        if doubt := verdict.doubt * np.interp(turning_rad_s, _STEADIED_RAD_S, (0.0, 1.0)):
            steadying_n = steadying_forces_n(self._platform, estimate, verdict, load)
            uneven_n += doubt * (self._within(_AUTHORITY, steadying_n) - uneven_n)
        return self._motors.speeds_rad_s(load, uneven_n, estimate.time_s)

    def setting_down(self, estimate: Estimate, verdict: Verdict) -> Array:
        """Level, while the thrust runs down: at once near the ground, and slowly from a hand."""
        load = self._motors.load
        steadying_n = steadying_forces_n(self._platform, estimate, verdict, load)
        uneven_n = self._within(min(max(load, 1e-6), 1.0) / 2, steadying_n)
        sinking = 1 - (1 - _LAST_LOAD) * (estimate.time_s - self._then_s) / _DESCENT_S
        load = sinking if verdict.was_held else load / 2
        return self._motors.speeds_rad_s(load, uneven_n, estimate.time_s)

    def _within(self, authority: float, uneven_n: Array) -> Array:
        return scaled_to_within(uneven_n, authority * self._mean_n)


def _agility(platform: Platform) -> Array:
    """The angular acceleration from each rotor's hover force."""
    turning = np.linalg.solve(platform.inertia_kg_m2, platform.allocation_matrix()[3:])
    return np.linalg.norm(turning, axis=0) * platform.hover_force_n + 1e-9
