"""What the other rotors can do, when some have failed."""

import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import damping_patterns, typical_air
from mrav_nmpc_ros.model.hover import (
    CREEPING,
    SPINNING,
    Hover,
    Search,
    find_hover,
    finished,
    search_at_rest,
    search_hover,
)
from mrav_nmpc_ros.model.platform import Platform

_CLIMBING_LOAD, _LEAST_LOAD = 1.25, 1.1
_LOAD_STEP = 1.2  # so that a hover which is known ahead is within a tenth of the true load
_FINE_POWER = 0.125  # a second loss leaves little thrust to spare, so its load is rounded finely
_CARRYING, _NEEDED = 0.3, 0.12  # of the mean force in hover
_QUICK_S = 0.1  # to brake from hover speed

#: The rotors that have stopped, and the load as a power of `_LOAD_STEP`.
_Case = tuple[tuple[int, ...], float]


def hover_without(platform: Platform, stopped: Collection[int], load: float = 1.0) -> Hover:
    return finished(_search_without(platform, stopped, load))


def _search_without(platform: Platform, stopped: Collection[int], load: float) -> Search:
    """The best that the other rotors can do: hover, hover while turning, or only slow the fall."""
    at_rest = yield from search_at_rest(platform, stopped, load)
    if at_rest.feasible:
        heavier = yield from search_hover(platform, stopped, _LEAST_LOAD * load, turning=CREEPING)
        return replace(at_rest, is_strained=not heavier.feasible)
    hover = yield from search_hover(platform, stopped, load, turning=SPINNING)
    yield
    up = hover.up_body
    torque_nm = platform.allocation_matrix(hover.servo_angles_rad)[3:] @ hover.forces_n
    drag, pattern = _typical_drag(platform)
    damping = float(drag * up @ pattern @ up)
    spin_rad_s = float(up @ torque_nm / max(damping, 1e-12))
    # It must have thrust to spare, to steer with.
    climbing = yield from search_hover(platform, stopped, _CLIMBING_LOAD * load, turning=SPINNING)
    hover = replace(hover, feasible=False, hovers_turning=climbing.feasible, spin_rad_s=spin_rad_s)
    if hover.spins or (yield from search_hover(platform, stopped, load, turning=CREEPING)).feasible:
        return hover
    return replace(hover, hovers_turning=False)


@lru_cache(maxsize=16)
def _typical_drag(platform: Platform) -> tuple[float, Array]:
    return typical_air(platform)["rotor_drag"][0], damping_patterns(platform)[0][3:, 3:]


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


def stubborn_axis(platform: Platform, hover: Hover) -> tuple[float, ...]:
    """In the body's x-y plane, the axis about which the rotors that carry it can least turn it.

    On a quadrotor, they can only wear a rate about it down, by precession. That takes longer than
    the horizon, so unless it has a weight of its own, it grows until the vehicle sinks.
    """
    torques_nm = platform.allocation_matrix(hover.servo_angles_rad)[3:] * hover.forces_n
    return tuple(np.linalg.svd(np.linalg.solve(platform.inertia_kg_m2, torques_nm)[:2])[0][:, 1])


def without_idlers(platform: Platform, hover: Hover, torque_nm: Array) -> Hover:
    """Switches them off, unless this steady torque needs them. It is for good, since an ESC is too
    slow to start again."""
    levers_m = platform.allocation_matrix(hover.servo_angles_rad)[3:5]
    needed_n = -torque_nm[:2] @ levers_m / ((levers_m**2).sum(axis=0) + 1e-12)
    idles = idlers(platform, hover) & (needed_n < _NEEDED * platform.hover_force_n)
    return replace(hover, spare=tuple(np.flatnonzero(idles).tolist())) if idles.any() else hover


class Hovers:
    """With one more rotor lost, worked out ahead: there is no time for that when it happens.

    A first loss at the usual loads is known before the flight, and `work_ahead` finds the rest.
    """

    def __init__(self, platform: Platform) -> None:
        self._platform, self.whole = platform, find_hover(platform)
        self._known = dict(_after_one_loss(platform))
        self._ahead_of: _Case = (), 0
        self._work: Iterator[None] = iter(())

    def without(self, stopped: tuple[int, ...], load: float) -> Hover:
        """For a vehicle that takes about `load` times the thrust, with forces for a load of 1."""
        if not stopped:
            return self.whole
        power = _power_of(load, len(stopped))
        # The load's estimate may have moved by a fine step since the hover was worked out.
        offsets = (0.0,) if len(stopped) == 1 else (0.0, _FINE_POWER, -_FINE_POWER)
        for offset in offsets:
            if known := self._known.get((stopped, power + offset)):
                return known
        return finished(_search_case(self._platform, stopped, power))

    def work_ahead(self, failed: tuple[int, ...], load: float) -> None:
        """At most one iteration, towards the hovers after the next loss."""
        if (case := (failed, _power_of(load, len(failed) + 1))) != self._ahead_of:
            self._ahead_of, self._work = case, self._find_next(*case)
        next(self._work, None)

    def _find_next(self, failed: tuple[int, ...], power: float) -> Iterator[None]:
        for rotor in range(len(self._platform.rotors)):
            if rotor not in failed and (case := ((*failed, rotor), power)) not in self._known:
                self._known[case] = yield from _search_case(self._platform, *case)


def _power_of(load: float, lost_rotors: int) -> float:
    """The load as a rounded power of `_LOAD_STEP`."""
    step = 1.0 if lost_rotors == 1 else _FINE_POWER
    return step * round(math.log(load, _LOAD_STEP) / step) if 0 < load < math.inf else 0.0


@lru_cache(maxsize=16)
def _after_one_loss(platform: Platform) -> dict[_Case, Hover]:
    cases = itertools.product(((i,) for i in range(len(platform.rotors))), range(-1, 3))
    return {case: finished(_search_case(platform, *case)) for case in cases}


def _search_case(platform: Platform, stopped: tuple[int, ...], power: float) -> Search:
    hover = yield from _search_without(platform, stopped, _LOAD_STEP**power)
    yield
    hover = replace(hover, forces_n=hover.forces_n / _LOAD_STEP**power)
    if not hover.spins:
        return hover
    idle, axis = quick_idlers(platform, hover), stubborn_axis(platform, hover)
    return replace(hover, quick_idlers=idle, stubborn_axis=axis)
