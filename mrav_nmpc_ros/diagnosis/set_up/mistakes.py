"""The ways in which a vehicle can be set up wrongly, each as a model of how it would answer."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up.verdict import Mistake
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2
from mrav_nmpc_ros.model.platform import Platform

_ORDER = "mend the wiring, or the order in px4.motor_numbers or platform.rotor_names"
_HAND = "check its propeller's hand, its motor's direction, and platform.rotors.{}.spin"
_UP = np.array([0.0, 0.0, 1.0])
MILLIMETRES = Mistake("the poses seem to be in millimetres", "set mocap.scale to 0.001")


class SetUp(NamedTuple):
    #: None for the vehicle as configured.
    mistake: Mistake | None
    #: What the gyro would show, for each command: its angular acceleration per hover force, and
    #: then its change of rate per hover speed, by the rotor's inertia. The last three columns are
    #: the gyroscopic acceleration per body rate, if the spins do not cancel. Shape (3, 2n + 3).
    response: Array
    #: Takes a turn as the poses show it to the one that the gyro would show.
    alignment: Array = np.eye(3)
    #: The way that the poses would move in a climb.
    up: Array = _UP
    #: How many mistakes of its kind there are. The more, the better one of them fits by chance.
    variants: int = 1


def set_ups(platform: Platform, servo_angles_rad: Array) -> Iterator[SetUp]:
    """The configured one comes first."""
    n = len(platform.rotors)
    names = [rotor.name for rotor in platform.rotors]
    right = _response(platform, servo_angles_rad)
    bare = replace(platform, identified_allocation=None)
    identified = right - _response(bare, servo_angles_rad)

    def spun(*which: int) -> Array:
        rotors = (
            replace(r, clockwise=r.clockwise != (i in which)) for i, r in enumerate(bare.rotors)
        )
        return _response(replace(bare, rotors=tuple(rotors)), servo_angles_rad) + identified

    def wired(order: np.ndarray) -> Array:
        return right[:, np.r_[order, n + order, -3:0]]

    def turned(rotation: Array) -> Array:
        return rotation @ np.c_[right[:, :-3], right[:, -3:] @ rotation.T]

    yield SetUp(None, right)
    for a, b in itertools.combinations(range(n), 2):
        order = np.arange(n)
        order[[a, b]] = b, a
        cause = f"the ESC leads of rotors {names[a]} and {names[b]} seem to be swapped"
        yield SetUp(Mistake(cause, _ORDER), wired(order), variants=n * (n - 1) // 2)
    # Round the list of rotors, and round the vehicle.
    bearings = np.argsort([np.arctan2(*r.position_body_m[1::-1]) for r in platform.rotors])
    for ring, shift in itertools.product((np.arange(n), bearings), (1, -1)):
        order = np.roll(ring, shift)[np.argsort(ring)]
        cause = f"the ESC leads seem to be moved round by one, so that {names[0]}'s drives"
        yield SetUp(Mistake(f"{cause} {names[order[0]]}", _ORDER), wired(order))

    mend = "mend each spin in platform.rotors, or platform.ring.first_spin"
    yield SetUp(Mistake("every rotor seems to spin the other way", mend), spun(*range(n)))
    for rotor, name in enumerate(names):
        mend, one_spun, pushing_down = _HAND.format(name), spun(rotor), right.copy()
        pushing_down[:, rotor] = -one_spun[:, rotor]  # with the same drag
        for way, response in ("spin the other", one_spun), ("push the wrong", pushing_down):
            yield SetUp(Mistake(f"rotor {name} seems to {way} way", mend), response, variants=n)

    for quarter_turns in (0, 0, 1), (0, 0, 2), (0, 0, -1), (2, 0, 0):
        angles = [90 * quarters for quarters in quarter_turns]
        back = euler2mat(*np.radians(angles)).T
        mend = f"add {angles} to estimator.imu_attitude_deg"
        yield SetUp(Mistake("the IMU seems to be turned off the nose", mend), turned(back), back)
        if back[2, 2] > 0:
            cause = "the rigid body in motion capture seems to be turned off the nose"
            yield SetUp(Mistake(cause, f"add {angles} to mocap.body_attitude_deg"), right, back)
            cause = "the rotors seem to be turned against both the IMU and motion capture"
            yield SetUp(Mistake(cause, "mend the positions in platform.rotors"), turned(back))
    for name, axes, roll_rad in ("Y-up", "y_up", np.pi / 2), ("z-down", "z_down", np.pi):
        mistake = Mistake(f"motion capture seems to be {name}", f"set mocap.axes to {axes}")
        yield SetUp(mistake, right, back := euler2mat(roll_rad, 0, 0), _UP @ back)


def _response(platform: Platform, servo_angles_rad: Array) -> Array:
    levers = platform.allocation_matrix(servo_angles_rad)[3:] * platform.hover_force_n
    hands = np.transpose([r.axis_body * (1 if r.clockwise else -1) for r in platform.rotors])
    reactions = hands * rotor_inertias_kg_m2(platform) * platform.hover_speeds_rad_s
    gyroscopic = np.cross(np.eye(3), reactions.sum(axis=1)).T
    torques = np.hstack([levers, reactions, gyroscopic])
    return np.linalg.inv(platform.inertia_kg_m2).astype(float) @ torques
