"""The first moment in the air, while the vehicle has yet to show that it is set up right.

Each rotor wobbles at a pitch of its own, so that the gyro can tell them apart. The NMPC is gentle
and its authority small, so that a wrong set-up upsets the vehicle only slowly.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike, scaled_to_within
from mrav_nmpc_ros.control.steadying import TorqueFirst, steadying_forces_n
from mrav_nmpc_ros.diagnosis.set_up.verdict import LEVEL_RAD, Verdict
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.air import smallness
from mrav_nmpc_ros.model.platform import Platform

_AGILE_RAD_S2, _FIRMER_IF_SMALL = 30.0, 2.5
_WOBBLE_RAD_S = 0.22  # from one rotor
_WOBBLE_SHARES = 0.02, 0.3  # of the hover force
_OF_LIMITS = 0.5
_GROWS_FROM_S = 0.6  # a check that lasts needs more to go on; in a second, the wobble doubles
_GOLDEN = 0.618
_FIRST_LOAD, _LOAD_PER_S, _UNSEEN_LOAD_PER_S = 0.85, 1.0, 0.2
_TIPPING_RAD_S, _EASED_PER_RAD_S = 0.4, 0.8
_JUST_OFF_S, _UP_M = 0.2, 0.04
_AUTHORITY = 0.45  # of the mean force in hover, either way from a rotor's share
_LEAST_LOAD, _MOST_EASED_LOAD = 0.4, 1.3
_DOUBTED_ODDS = 2.0, 5.0  # between these, steadying takes over from the plan
_TURNING_RAD_S = 0.4, 0.9
_SETTING_DOWN_LOAD, _SETTING_DOWN_AUTHORITY = 0.5, 1.2  # of the load that is left

SET_DOWN_S = 0.3


def _agility(platform: Platform) -> Array:
    """The angular acceleration from each rotor's hover force."""
    turning = np.linalg.solve(platform.inertia_kg_m2, platform.allocation_matrix()[3:])
    return np.linalg.norm(turning, axis=0) * platform.hover_force_n + 1e-9


def gentle_weights(platform: Platform) -> dict[str, ArrayLike]:
    """The more agile a vehicle is, the sooner a delay or a wrong inertia would make it ring."""
    agile = max(float(_agility(platform).mean()) / _AGILE_RAD_S2, 1.0)
    firm = 1 + _FIRMER_IF_SMALL * smallness(platform)
    return {
        "position": (3.0, 3.0, 300.0 * agile**1.4),
        "velocity": (2.0, 2.0, 10.0 * agile**1.4),
        "attitude": (20.0 * firm, 20.0 * firm, 0.5),
        "body_rate": (0.2 * firm, 0.2 * firm, 0.02),
        "force": 1.0,  # or tilted rotors would plan to push sideways, beyond their authority
        "force_rate": 0.01 * agile**1.4,
        "servo_rate": 30.0,  # the check takes the servos to stay where they are in hover
    }


class Trial:
    """For one take-off."""

    def __init__(self, platform: Platform, estimate: Estimate) -> None:
        self._platform, self._hover, self._start_s = platform, estimate.hover, estimate.time_s
        self._most_load, self._then_s = _FIRST_LOAD, estimate.time_s
        self._motors, self._ground_m = TorqueFirst(platform, estimate), estimate.last_pose[2]
        n, spread = len(platform.rotors), np.arange(len(platform.rotors)) * _GOLDEN % 1
        self._rad_s, self._phases_rad = math.tau * (2.0 + 3.5 * spread), 2.4 * np.arange(n) ** 2
        sizes_n = (
            np.clip(_WOBBLE_RAD_S * self._rad_s / _agility(platform), *_WOBBLE_SHARES)
            * platform.hover_force_n
        )
        slowing, speeding = platform.actuators.force_rate_limits(platform.hover_speeds_rad_s)
        most_n_s = _OF_LIMITS * np.minimum(-slowing, speeding)
        self._wobble_n_s = np.minimum(sizes_n * self._rad_s, most_n_s)

    def wobble(self, time_s: float) -> Array:
        """Rates to add to the plan's."""
        growth = 1 + min(max(time_s - self._start_s - _GROWS_FROM_S, 0.0), 1.0)
        rates = growth * self._wobble_n_s * np.cos(self._rad_s * time_s + self._phases_rad)
        return np.append(rates, np.zeros(len(self._platform.servos)))

    def restrained(self, speeds_rad_s: Array, estimate: Estimate, verdict: Verdict) -> Array:
        """The plan's speeds. The likelier a mistake is, the more they give way to steadying."""
        forces_n = self._platform.actuators.force(speeds_rad_s)
        load = self._hover.load_of(forces_n)
        uneven_n = self._within(_AUTHORITY, forces_n - load * self._hover.forces_n)
        step_s, self._then_s = estimate.time_s - self._then_s, estimate.time_s
        load_per_s = _UNSEEN_LOAD_PER_S if verdict.may_climb_unseen else _LOAD_PER_S
        # Once it is up it has thrust enough, whatever an estimate that is misled may say.
        load_per_s *= estimate.last_pose[2] < self._ground_m + _UP_M
        self._most_load = most_load = self._most_load + step_s * load_per_s
        # One that tips as it comes off its legs is given back to them.
        is_near = not verdict.is_clear or verdict.free_s < _JUST_OFF_S
        if is_near and (excess_rad_s := verdict.tipping_rad_s - _TIPPING_RAD_S) > 0:
            most_load = min(most_load, _MOST_EASED_LOAD) - _EASED_PER_RAD_S * excess_rad_s
            if not verdict.is_clear and verdict.coming_tilt_rad > LEVEL_RAD:
                # With its thrust back as soon as it stops, it would go over from there.
                self._most_load = min(self._most_load, max(most_load, _FIRST_LOAD))
        load = min(load, max(most_load, _LEAST_LOAD))
        # Steadying also takes out the wobble, so one that hardly turns is left to show more.
        doubt = np.interp(verdict.odds, _DOUBTED_ODDS, (0.0, 1.0))
        doubt *= np.interp(verdict.turning_rad_s, _TURNING_RAD_S, (0.0, 1.0))
        if doubt:
            steadying_n = steadying_forces_n(self._platform, estimate, verdict, load)
            uneven_n += doubt * (self._within(_AUTHORITY, steadying_n) - uneven_n)
        return self._motors.speeds_rad_s(load, uneven_n, estimate.time_s)

    def setting_down(self, estimate: Estimate, verdict: Verdict) -> Array:
        load = self._motors.load
        authority = _AUTHORITY * _SETTING_DOWN_AUTHORITY * min(max(load, 1e-3), 1.0)
        steadying_n = steadying_forces_n(self._platform, estimate, verdict, load)
        uneven_n = self._within(authority, steadying_n)
        return self._motors.speeds_rad_s(_SETTING_DOWN_LOAD * load, uneven_n, estimate.time_s)

    def _within(self, authority: float, uneven_n: Array) -> Array:
        return scaled_to_within(uneven_n, authority * float(np.abs(self._hover.forces_n).mean()))
