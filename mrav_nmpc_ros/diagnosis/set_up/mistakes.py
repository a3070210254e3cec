"""The ways in which a vehicle can be set up wrongly, each as a model of how it would answer."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2
from mrav_nmpc_ros.model.platform import Platform

_ORDER = "mend the wiring, or the order in px4.motor_numbers or platform.rotor_names"
_HAND = "check its propeller's hand, its motor's direction, and platform.rotors.{}.spin"
_TURNS = {"[0, 0, 90]": (0, 0, 90), "[0, 0, 180]": (0, 0, 180), "[0, 0, -90]": (0, 0, -90)}
Y_UP = "motion capture seems to be Y-up: set mocap.axes to y_up"
Z_DOWN = "motion capture seems to be z-down: set mocap.axes to z_down"
MILLIMETRES = "the poses seem to be in millimetres: set mocap.scale to 0.001"


class SetUp(NamedTuple):
    #: The likely cause and its mend; empty for the vehicle as configured.
    text: str
    #: What the gyro would show, for each command: its angular acceleration per hover force, and
    #: then its change of rate per hover speed, by the rotor's inertia. Shape (3, 2n).
    response: Array
    #: Takes a turn as the poses show it to the one that the gyro would show.
    alignment: Array


def set_ups(platform: Platform, servo_angles_rad: Array) -> Iterator[SetUp]:
    """The configured one comes first."""
    n, same = len(platform.rotors), np.eye(3)
    names = [rotor.name for rotor in platform.rotors]
    right = _response(platform, servo_angles_rad)
    flipped = tuple(replace(rotor, clockwise=not rotor.clockwise) for rotor in platform.rotors)
    bare = replace(platform, identified_allocation=None)
    spun = _response(replace(bare, rotors=flipped), servo_angles_rad)
    spun += right - _response(bare, servo_angles_rad)

    def wired(order: np.ndarray) -> Array:
        return right[:, np.r_[order, n + order]]

    yield SetUp("", right, same)
    for a, b in itertools.combinations(range(n), 2):
        order = np.arange(n)
        order[[a, b]] = b, a
        text = f"the ESC leads of rotors {names[a]} and {names[b]} seem to be swapped: {_ORDER}"
        yield SetUp(text, wired(order), same)
    # Round the list of rotors, and round the vehicle.
    bearings = np.argsort([np.arctan2(*r.position_body_m[1::-1]) for r in platform.rotors])
    for ring, shift in itertools.product((np.arange(n), bearings), (1, -1)):
        order = np.roll(ring, shift)[np.argsort(ring)]
        text = f"the ESC leads seem to be moved round by one, so that {names[0]}'s drives"
        yield SetUp(f"{text} {names[order[0]]}: {_ORDER}", wired(order), same)

    text = "every rotor seems to spin the other way: mend each spin in platform.rotors"
    yield SetUp(f"{text}, or platform.ring.first_spin", spun, same)
    for rotor, name in enumerate(names):
        is_own = np.arange(2 * n) % n == rotor
        mend = _HAND.format(name)
        yield SetUp(
            f"rotor {name} seems to spin the other way: {mend}", np.where(is_own, spun, right), same
        )
        pushing_down = np.where(np.arange(2 * n) == rotor, -spun, right)  # with the same drag
        yield SetUp(pushes_down(name), pushing_down, same)

    for angles, degrees in {**_TURNS, "[180, 0, 0]": (180, 0, 0)}.items():
        back = euler2mat(*np.radians(degrees)).T
        imu, body = (
            f"{angles} to estimator.imu_attitude_deg",
            f"{angles} to mocap.body_attitude_deg",
        )
        yield SetUp(f"the IMU seems to be turned off the nose: add {imu}", back @ right, back)
        if angles in _TURNS:
            text = "the rigid body in motion capture seems to be turned off the nose"
            yield SetUp(f"{text}: add {body}", right, back)
            text = "the rotors seem to be turned against both the IMU and motion capture"
            yield SetUp(f"{text}: mend the positions in platform.rotors", back @ right, same)
    yield SetUp(Y_UP, right, euler2mat(np.pi / 2, 0, 0))
    yield SetUp(Z_DOWN, right, euler2mat(np.pi, 0, 0))


def pushes_down(name: str) -> str:
    return f"rotor {name} seems to push the wrong way: {_HAND.format(name)}"


def either(texts: Iterable[str]) -> str:
    """Joins causes with their mends, and gives each mend once."""
    by_mend: dict[str, list[str]] = {}
    for text in dict.fromkeys(texts):
        cause, colon, mend = text.partition(": ")
        by_mend.setdefault(colon + mend, []).append(cause)
    return "; or else ".join(", or ".join(causes) + mend for mend, causes in by_mend.items())


def _response(platform: Platform, servo_angles_rad: Array) -> Array:
    levers = platform.allocation_matrix(servo_angles_rad)[3:] * platform.hover_force_n
    hands = np.transpose([r.axis_body * (1 if r.clockwise else -1) for r in platform.rotors])
    reactions = hands * rotor_inertias_kg_m2(platform) * platform.hover_speeds_rad_s
    return np.linalg.inv(platform.inertia_kg_m2).astype(float) @ np.hstack([levers, reactions])
