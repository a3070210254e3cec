"""What a vehicle's geometry and rotors allow, before any controller is involved."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.damage import hover_without
from mrav_nmpc_ros.model.envelope import thrust_range_n
from mrav_nmpc_ros.model.hover import Hover, find_hover
from mrav_nmpc_ros.model.platform import Platform

_RANK_TOLERANCE = 1e-3
_BEARINGS = 24
_SERVO_POSES = 27
_NUDGE_RAD = 0.05
_LEAST_LATERAL = 0.01  # of the weight
_LEAST_TORQUE = 1e-4  # of the weight times the radius
_LOW_THRUST_TO_WEIGHT = 1.3
_HIGH_THRUST_TO_WEIGHT = 15
_USUAL_GYRATION = (0.1, 1.5)  # the radius of gyration, over that of the rotors


@dataclass(frozen=True, eq=False)
class Failure:
    """The vehicle with one rotor stopped."""

    rotor: str
    #: Whether it can hover at rest, without spinning.
    hovers: bool
    #: Whether it then has torque to spare in every direction.
    keeps_control: bool
    tilt_rad: float
    #: What the controller will try: "hover", "spin", "land", or "slow the fall".
    plan: str


@dataclass(frozen=True, eq=False)
class Design:
    #: Of the allocation matrix, at the servo angles where that is highest.
    rank: int
    actuation: str
    hover: Hover
    hover_speeds_rad_s: Array
    thrust_to_weight: float
    #: The horizontal force at level attitude, constant height and no torque, towards each bearing.
    bearings_rad: Array
    lateral_forces_n: Array
    failures: list[Failure]
    warnings: list[str]


def check_design(platform: Platform) -> Design:
    hover = find_hover(platform)
    poses = [hover.servo_angles_rad, *_servo_poses(platform)]
    matrices = [_scaled(platform, angles) for angles in poses]
    rank = max(map(_rank, matrices))
    bearings_rad = np.arange(_BEARINGS) * math.tau / _BEARINGS
    lateral_n = np.array([_lateral_n(platform, matrices, bearing) for bearing in bearings_rad])
    thrust_to_weight = thrust_range_n(platform)[1] / platform.weight_n
    return Design(
        rank=rank,
        actuation="fully actuated" if rank == 6 else "underactuated",
        hover=hover,
        hover_speeds_rad_s=platform.actuators.speed(hover.forces_n),
        thrust_to_weight=thrust_to_weight,
        bearings_rad=bearings_rad,
        lateral_forces_n=lateral_n,
        failures=[_failure(platform, index) for index in range(len(platform.rotors))],
        warnings=_warnings(platform, hover, thrust_to_weight, rank == 6, lateral_n),
    )


def _scaled(platform: Platform, angles_rad: Array) -> Array:
    """With torques over the radius, so that all rows are pure numbers of like size."""
    return platform.allocation_matrix(angles_rad) / np.repeat([1.0, platform.radius_m], 3)[:, None]


def _rank(matrix: Array) -> int:
    values = np.linalg.svd(matrix, compute_uv=False)
    return int((values > _RANK_TOLERANCE * values[0]).sum())


def _servo_poses(platform: Platform) -> list[Array]:
    """A grid over the servos' ranges, or a fixed sample of it where there are many."""
    count = len(platform.servos)
    if count == 0:
        return []
    if count > 3:
        shares = np.random.default_rng(0).uniform(size=(_SERVO_POSES, count))
    else:
        levels = np.linspace(0, 1, round(_SERVO_POSES ** (1 / count)))
        shares = np.array(list(itertools.product(levels, repeat=count)))
    low_rad, high_rad = platform.servo_range_rad
    return list(low_rad + shares * (high_rad - low_rad))


def _furthest(
    platform: Platform, matrix: Array, base: Array, way: Array, stopped: int | None = None
) -> float:
    """The largest s for which the rotors can give the wrench base + s·way, in weights.

    Any columns after the rotors' are wrenches that may be added or taken away.
    """
    actuators = platform.actuators
    bounds = np.column_stack([actuators.min_force_n, actuators.max_force_n]) / platform.weight_n
    if stopped is not None:
        bounds[stopped] = 0.0
    bounds = np.vstack([bounds, np.tile([-1.0, 1.0], (matrix.shape[1] - len(bounds), 1))])
    objective = np.append(np.zeros(len(bounds)), -1.0)
    result = linprog(
        objective, A_eq=np.column_stack([matrix, -way]), b_eq=base, bounds=[*bounds, (0, None)]
    )
    return max(0.0, float(result.x[-1])) if result.success else 0.0


def _lateral_n(platform: Platform, matrices: list[Array], bearing_rad: float) -> float:
    """With the best of these matrices."""
    carrying = np.array([0.0, 0, 1, 0, 0, 0])
    way = np.array([math.cos(bearing_rad), math.sin(bearing_rad), 0, 0, 0, 0])
    return platform.weight_n * max(_furthest(platform, each, carrying, way) for each in matrices)


def _has_every_torque(platform: Platform, hover: Hover, stopped: int | None = None) -> bool:
    """About each body axis, either way, while the weight is carried. Servos may turn for it."""
    carrying, *torques = np.eye(4)  # a wrench here is the upward force, and the three torques
    ways = [sign * torque for sign in (1, -1) for torque in torques]
    poses = [hover.servo_angles_rad, *_servo_poses(platform)]
    matrices = [_scaled(platform, angles_rad) for angles_rad in poses]
    # A tricopter has a torque about one axis alone only if its servo moves a little too.
    # With a rotor lost, each tilt is judged as a fixed one, as in the paper.
    for nudge_rad in _NUDGE_RAD * np.eye(len(platform.servos)) if stopped is None else ():
        change = _scaled(platform, poses[0] + nudge_rad) - _scaled(platform, poses[0])
        matrices[0] = np.column_stack([matrices[0], change @ hover.forces_n / platform.weight_n])
    for matrix in matrices:
        rows = np.vstack([hover.up_body @ matrix[:3], matrix[3:]])
        if all(_furthest(platform, rows, carrying, way, stopped) > _LEAST_TORQUE for way in ways):
            return True
    return False


def _failure(platform: Platform, index: int) -> Failure:
    hover = find_hover(platform, stopped=[index])
    keeps_control = hover.feasible and _has_every_torque(platform, hover, index)
    tilt_rad = hover.tilt_rad if hover.feasible else math.nan
    rest = hover_without(platform, (index,))
    plan = "slow the fall" if not rest.flies else "spin" if rest.spins else "hover"
    plan = "land" if rest.is_strained else plan
    return Failure(platform.rotors[index].name, hover.feasible, keeps_control, tilt_rad, plan)


def _warnings(
    platform: Platform, hover: Hover, thrust_to_weight: float, has_full_rank: bool, lateral_n: Array
) -> list[str]:
    warnings = []
    if thrust_to_weight < _LOW_THRUST_TO_WEIGHT:
        warnings.append(
            f"A thrust-to-weight of {thrust_to_weight:.2f} leaves little to steer with."
        )
    if thrust_to_weight > _HIGH_THRUST_TO_WEIGHT:
        warnings.append(f"A thrust-to-weight of {thrust_to_weight:.0f} is rare. Check speed_unit.")
    if not _has_every_torque(platform, hover):
        warnings.append("In hover it lacks torque about some axis. Check each spin and position.")
    if has_full_rank and lateral_n.min() < _LEAST_LATERAL * platform.weight_n:
        warnings.append("Its rank is 6, but level it has next to no force in some direction.")
    gyration_m = math.sqrt(np.linalg.eigvalsh(platform.inertia_kg_m2)[-1] / platform.mass_kg)
    if not _USUAL_GYRATION[0] < gyration_m / platform.radius_m < _USUAL_GYRATION[1]:
        warnings.append(
            f"The inertia puts the mass {gyration_m:.3g} m from the centre, with the rotors at "
            f"{platform.radius_m:.3g} m. Check its unit, kg·m²."
        )
    return warnings
