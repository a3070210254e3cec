"""What the other rotors can do, when some have failed."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import damping_patterns, typical_air
from mrav_nmpc_ros.model.hover import CREEPING, SPINNING, Hover, find_hover, solve_hover
from mrav_nmpc_ros.model.platform import Platform

_CLIMBING_LOAD, _LEAST_LOAD = 1.25, 1.1
_LOAD_STEP = 1.2  # so that a hover which is known ahead is within a tenth of the true load
_CARRYING, _NEEDED = 0.3, 0.12  # of the mean force in hover
_QUICK_S = 0.1  # to brake from hover speed


def hover_without(platform: Platform, stopped: Collection[int], load: float = 1.0) -> Hover:
    """The best that the other rotors can do: hover, hover while turning, or only slow the fall."""
    if (at_rest := find_hover(platform, stopped, load)).feasible:
        has_spare = solve_hover(platform, stopped, _LEAST_LOAD * load, turning=CREEPING).feasible
        return at_rest if has_spare else replace(at_rest, is_strained=True)
    hover = solve_hover(platform, stopped, load, turning=SPINNING)
    up = hover.up_body
    torque_nm = platform.allocation_matrix(hover.servo_angles_rad)[3:] @ hover.forces_n
    damping = (
        typical_air(platform)["rotor_drag"][0] * up @ damping_patterns(platform)[0][3:, 3:] @ up
    )
    spin_rad_s = float(up @ torque_nm / max(damping, 1e-12))
    # It must have thrust to spare, to steer with.
    climbing = solve_hover(platform, stopped, _CLIMBING_LOAD * load, turning=SPINNING)
    hover = replace(hover, feasible=False, hovers_turning=climbing.feasible, spin_rad_s=spin_rad_s)
    if hover.spins or solve_hover(platform, stopped, load, turning=CREEPING).feasible:
        return hover
    return replace(hover, hovers_turning=False)


def idlers(platform: Platform, hover: Hover) -> np.ndarray:
    """Which rotors carry nothing in a spin, and cannot be asked for less than some thrust.

    Opposite a quadrotor's lost rotor, even that feeds the one roll that the others cannot brake.
    But two that work against each other brake it, and are needed.
    """
    idles = (hover.forces_n > 0) & (hover.forces_n < _CARRYING * platform.hover_force_n)
    is_light = (hover.forces_n > 0) & (hover.forces_n < 2 * _CARRYING * platform.hover_force_n)
    levers_m = platform.allocation_matrix(hover.servo_angles_rad)[3:5, is_light]
    idles &= (levers_m.T @ levers_m >= 0).all()
    return idles & (platform.actuators.min_force_n > 0) & (hover.spins and hover.flies)


def quick_motors(platform: Platform) -> np.ndarray:
    hover_rad_s = platform.hover_speeds_rad_s
    return -platform.actuators.acceleration_limits(hover_rad_s)[0] * _QUICK_S > hover_rad_s


def quick_idlers(platform: Platform, hover: Hover) -> tuple[int, ...]:
    """Those that it pays to brake. A slower motor is at its limit for idle too."""
    return tuple(np.flatnonzero(idlers(platform, hover) & quick_motors(platform)).tolist())


def without_idlers(platform: Platform, hover: Hover, torque_nm: Array) -> Hover:
    """Switches them off, unless this steady torque needs them. It is for good, since an ESC is too
    slow to start again."""
    levers_m = platform.allocation_matrix(hover.servo_angles_rad)[3:5]
    needed_n = -torque_nm[:2] @ levers_m / ((levers_m**2).sum(axis=0) + 1e-12)
    idles = idlers(platform, hover) & (needed_n < _NEEDED * platform.hover_force_n)
    return replace(hover, spare=tuple(np.flatnonzero(idles).tolist())) if idles.any() else hover


class Hovers:
    """With each rotor lost, worked out ahead: there is no time for that when it happens."""

    def __init__(self, platform: Platform) -> None:
        self._platform, self.whole = platform, find_hover(platform)
        self._known = _after_one_loss(platform)

    def without(self, stopped: tuple[int, ...], load: float) -> Hover:
        """For a vehicle that takes `load` times the thrust. The forces are for a load of 1."""
        if not stopped:
            return self.whole
        known = self._known.get((stopped, np.rint(np.log(load) / np.log(_LOAD_STEP))))
        return known or _for_unit_load(self._platform, stopped, load)


@lru_cache(maxsize=16)
def _after_one_loss(platform: Platform) -> dict[tuple[tuple[int, ...], int], Hover]:
    """By the rotor that has stopped, and by the load as a power of `_LOAD_STEP`."""
    cases = itertools.product(((i,) for i in range(len(platform.rotors))), range(-1, 3))
    return {(lost, k): _for_unit_load(platform, lost, _LOAD_STEP**k) for lost, k in cases}


def _for_unit_load(platform: Platform, stopped: tuple[int, ...], load: float) -> Hover:
    hover = hover_without(platform, stopped, load)
    return replace(hover, forces_n=hover.forces_n / load)
