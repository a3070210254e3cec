"""Static hover: rotor forces that carry the weight and leave no torque."""

import itertools
import math
from collections.abc import Collection, Generator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from numbers import Integral
from typing import NamedTuple

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array, clip, read_only
from mrav_nmpc_ros.errors import InputError, check_type
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, THRUST_SCALE, TORQUE
from mrav_nmpc_ros.model.platform import Platform

# Residuals are in weights, and in weights times the vehicle's radius.
_TOLERANCE = 2e-4
_REGULARISATION = 1e-9
_LEVEL = read_only(np.array([0.0, 0.0, 1.0]))
_SLOW_RAD_S, _ROUGHLY, _FAR_FASTER = 2.0, 0.1, 1.3
_LONGEST_TURN_RAD = 1.7  # in a mean step. RK4 is unstable from 2.8, and the last step is longer
_PLAUSIBLE_LOAD = (0.6, 1.6)  # thrust over weight, by the ESCs of a vehicle that hovers


class Turning(NamedTuple):
    """What is asked of a hover that may turn: the most torque that may be left to tilt it, and the
    weights on that and on the torque that turns it."""

    tolerance: float
    tilt_weight: float
    turn_weight: float


#: In a spin, a torque that would tilt it mostly averages out; and the spin should be slow.
SPINNING = Turning(0.06, 0.1, 0.01)
#: In a slow turn, nothing averages out.
CREEPING = Turning(0.002, 1.0, 0.001)


@dataclass(frozen=True, eq=False)
class Hover:
    """The nearest that a vehicle gets to hovering. `feasible` says whether that is hovering."""

    feasible: bool
    forces_n: Array
    servo_angles_rad: Array
    #: The direction, in the body frame, that points up.
    up_body: Array
    stopped: tuple[int, ...]
    #: If it cannot hover at rest: whether it can while it turns about `up_body`, and the rate, in
    #: the direction of that axis, at which a typical drag would hold the turn.
    hovers_turning: bool = False
    spin_rad_s: float = 0.0
    #: It hovers at rest, but with next to no thrust to spare.
    is_strained: bool = False
    #: One of the stopped rotors is only a suspect.
    is_provisional: bool = False
    #: Sound rotors that are switched off; see `damage.without_idlers`.
    spare: tuple[int, ...] = ()
    #: Roughly how fast it does spin, since the drag may be far from typical.
    seen_rad_s: float = _SLOW_RAD_S
    #: In a spin: the rotors that carry nothing and can be braked quickly.
    quick_idlers: tuple[int, ...] = ()
    #: In a spin: the axis in the body's x-y plane about which the rotors can least turn it.
    stubborn_axis: tuple[float, ...] = (1.0, 0.0)

    @property
    def spins(self) -> bool:
        return not self.feasible and (abs(self.spin_rad_s) > _SLOW_RAD_S or not self.hovers_turning)

    @property
    def is_slowing(self) -> bool:
        """Whether it has no need to spin, but still does, as when a rotor has been taken back."""
        return not self.spins and self.seen_rad_s > 2 * _SLOW_RAD_S

    @property
    def pace_rad_s(self) -> float:
        """The spin to plan for: the expected one, unless it is seen to be far faster."""
        return max(abs(self.spin_rad_s), self.seen_rad_s / _FAR_FASTER)

    @property
    def longest_step_s(self) -> float:
        """One RK4 step must follow the spin, and ten of them must see most of a turn."""
        if not (self.spins or self.is_slowing):
            return math.inf
        step_s = 0.34 * min(max(self.pace_rad_s, 8.0), 26.0) ** -0.69
        return min(step_s, _LONGEST_TURN_RAD / self.seen_rad_s)

    @property
    def flies(self) -> bool:
        return self.feasible or self.hovers_turning

    @property
    def leans(self) -> bool:
        return self.spins or self.tilt_rad > math.radians(5)

    @property
    def tilt_rad(self) -> float:
        return math.acos(min(max(self.up_body.item(2), -1.0), 1.0))

    @cached_property
    def ways(self) -> Array:
        """For each rotor, -1 if it turns backwards, and else 1."""
        return np.where(self.forces_n < 0, -1.0, 1.0)

    def seen_spinning(self, rate_rad_s: float) -> "Hover":
        """The same object, unless this rate is news: a new one has the plan made anew."""
        seen_rad_s = max(abs(rate_rad_s), _SLOW_RAD_S)
        is_news = abs(seen_rad_s / self.seen_rad_s - 1) > _ROUGHLY
        return replace(self, seen_rad_s=seen_rad_s) if is_news else self

    def load_of(self, forces_n: Array) -> float:
        """About how many weights these forces carry."""
        return float(self.ways @ forces_n / (self.ways @ self.forces_n))


#: It pauses after each iteration, so that the work can be spread over control cycles.
Search = Generator[None, None, Hover]


def finished(search: Search) -> Hover:
    try:
        while True:
            next(search)
    except StopIteration as end:
        return end.value


def find_hover(platform: Platform, stopped: Collection[int] = (), load: float = 1.0) -> Hover:
    return finished(search_at_rest(platform, stopped, load))


def search_at_rest(platform: Platform, stopped: Collection[int], load: float) -> Search:
    """The hover of least effort at `load` times the weight: level if it can be, else tilted."""
    level = yield from search_hover(platform, stopped, load, _LEVEL)
    if level.feasible and not np.any(level.forces_n > 0.95 * platform.actuators.max_force_n):
        return level
    return (yield from search_hover(platform, stopped, load))


@lru_cache(maxsize=16)
def holds_any_attitude(platform: Platform) -> bool:
    """Whether it can hover with any face, edge or corner of a cube upwards."""
    ways = [np.array(way[::-1]) for way in itertools.product((-1, 0, 1), repeat=3) if any(way)]
    searches = (search_hover(platform, (), 1.0, way / np.linalg.norm(way)) for way in ways)
    return all(finished(search).feasible for search in searches)


def hover_as_held(platform: Platform, up_body: Array, load: float = 1.0) -> Hover:
    """In this attitude, for a vehicle that can hold any. Others have only their usual hover."""
    if holds_any_attitude(platform):
        return finished(search_hover(platform, (), load, up_body))
    return find_hover(platform, load=load)


def steady_flight(
    platform: Platform, hover: Hover, measured_rad_s: Sequence[float] | None
) -> tuple[Array, Array]:
    """Speeds that hold the vehicle up, and the disturbance up to its torque: the measured ones if
    they are plausible, or else those of `hover`."""
    forces_n, disturbance = hover.forces_n, np.array(NO_DISTURBANCE[: TORQUE.stop])
    if measured_rad_s is not None:
        measured_n = platform.actuators.force(np.array(measured_rad_s))
        wrench = platform.allocation_matrix(hover.servo_angles_rad) @ measured_n
        load = math.hypot(*wrench[:3]) / platform.weight_n
        is_even = np.abs(measured_n - load * hover.forces_n).max() < platform.hover_force_n / 2
        if _PLAUSIBLE_LOAD[0] < load < _PLAUSIBLE_LOAD[1] and is_even:  # or one sensor is wrong
            forces_n = measured_n
            disturbance[THRUST_SCALE], disturbance[TORQUE] = 1 / load, -wrench[3:]
    return platform.actuators.speed(forces_n), disturbance


def why_it_cannot_hover(platform: Platform) -> str:
    """The cause and the mend, or an empty string for a vehicle that can."""
    hover = find_hover(platform)
    lift = np.linalg.norm(platform.allocation_matrix()[:3], axis=0)
    most_n, least_n = lift @ platform.actuators.max_force_n, lift @ platform.actuators.min_force_n
    weight = f"platform.mass is {platform.mass_kg:g} kg, a weight of {platform.weight_n:.3g} N"
    mend = "Check the mass, speed_unit, thrust_coefficient and speed_range."
    if hover.feasible:
        torques = _wrench_jacobian(platform, hover.forces_n, hover.servo_angles_rad)[3:]
        tilting = np.cross(hover.up_body, torques.T)
        if np.linalg.svd(tilting, compute_uv=False)[1] > 1e-3:
            return ""
        return "Its rotors cannot both roll and pitch it. Check each position in platform.rotors."
    if most_n < platform.weight_n:
        return f"{weight}, and the rotors give at most {most_n:.3g} N. {mend}"
    if least_n > platform.weight_n:
        return f"{weight}, and the rotors give {least_n:.3g} N at their slowest. {mend}"
    return (
        f"{weight}, and no speeds within speed_range carry that without a torque. Check each "
        f"rotor's spin, position and axis in platform.rotors. {mend}"
    )


def worst_case_torque_direction(platform: Platform, switched_off: int) -> Array:
    """The paper's most harmful torque for a hexarotor with one rotor lost, as a unit vector.

    With rotor `switched_off` (the index of the one opposite the loss) at rest, the torques of the
    other four span little more than a plane. This is that plane's normal, on the side where the
    resting rotor, which cannot push backwards, would only add to it.
    """
    check_type("platform", platform, Platform, "config.platform")
    check_type("switched_off", switched_off, Integral, "a rotor's index")
    if not 0 <= switched_off < len(platform.rotors):
        raise InputError(f"switched_off is {switched_off}: give 0 to {len(platform.rotors) - 1}.")
    torques = platform.allocation_matrix()[3:]
    normal = np.linalg.svd(np.delete(torques, switched_off, axis=1))[0][:, 2]
    return normal if normal @ torques[:, switched_off] >= 0 else -normal


def search_hover(
    platform: Platform,
    stopped: Collection[int],
    load: float,
    held_up: Array | None = None,
    turning: Turning | None = None,
) -> Search:
    """Gauss-Newton on the forces (in hover forces) and the servo angles, within their bounds.

    `held_up` is the direction in the body that must point up, if any must.
    """
    n, unit_n = len(platform.rotors), platform.hover_force_n
    working = np.array([index not in stopped for index in range(n)])
    range_n = np.array([platform.actuators.min_force_n, platform.actuators.max_force_n])
    low, high = np.concatenate([working * range_n / unit_n, platform.servo_range_rad], axis=1)
    unknowns = clip([load] * n + [0.0] * len(platform.servos), low, high)
    for iteration in range(30):
        yield
        forces_n, angles = unknowns[:n] * unit_n, unknowns[n:]
        wrench = _scaled_wrench(platform, forces_n, angles)
        jacobian = _wrench_jacobian(platform, forces_n, angles)
        thrust = np.linalg.norm(wrench[:3])
        up = held_up if held_up is not None else wrench[:3] / thrust if thrust > 1e-9 else _LEVEL
        residual = np.concatenate([wrench[:3] - load * up, wrench[3:]])
        if held_up is None:
            jacobian[:3] = np.outer(up, up) @ jacobian[:3]
        misfit = np.abs(residual).max()
        if turning:
            about = np.outer(up, up)
            misfit = max(
                np.abs(residual[:3]).max(), np.abs(residual[3:] - about @ residual[3:]).max()
            )
            weights = turning.tilt_weight * (np.eye(3) - about) + turning.turn_weight * about
            jacobian[3:], residual[3:] = weights @ jacobian[3:], weights @ residual[3:]
        # Effort is not convex in a servo's angle, so after a while the steps only close the gap.
        effort = unknowns * (iteration < 8)
        step = _bounded_step(jacobian, residual, effort, low - unknowns, high - unknowns)
        unknowns = unknowns + step
        if np.abs(step).max() < 1e-6:
            break
    is_feasible = bool(misfit < (turning.tolerance if turning else _TOLERANCE))
    return Hover(is_feasible, forces_n, angles, up, tuple(stopped))


def _scaled_wrench(platform: Platform, forces_n: Array, angles_rad: Array) -> Array:
    scale = [platform.weight_n] * 3 + [platform.weight_n * platform.radius_m] * 3
    return (forces_n @ platform.allocation_matrix(angles_rad).T) / scale


def _wrench_jacobian(platform: Platform, forces_n: Array, angles_rad: Array) -> Array:
    """Of the scaled wrench, by forces in hover forces and by servo angles."""
    unit_forces = platform.hover_force_n * np.eye(len(forces_n))
    columns = list(_scaled_wrench(platform, unit_forces, angles_rad))
    for nudge in 1e-5 * np.eye(len(angles_rad)):
        ahead = _scaled_wrench(platform, forces_n, angles_rad + nudge)
        behind = _scaled_wrench(platform, forces_n, angles_rad - nudge)
        columns.append((ahead - behind) / 2e-5)
    return np.array(columns).T


def _bounded_step(
    jacobian: Array, residual: Array, effort: Array, low: Array, high: Array
) -> Array:
    hessian = jacobian.T @ jacobian / _REGULARISATION + np.eye(len(effort))
    gradient = jacobian.T @ residual / _REGULARISATION + effort
    step, solver = np.zeros_like(effort), _box_qp(len(effort))
    buffer, solve = solver.buffer()  # a plain call spends most of its time converting arrays
    given = {"h": (hessian / 1e4).T.copy(), "g": gradient / 1e4, "lbx": low, "ubx": high}
    for name, array in given.items():
        buffer.set_arg(solver.index_in(name), array.data)
    buffer.set_res(solver.index_out("x"), step.data)
    solve()
    return clip(np.where(np.isnan(step), 0.0, step), low, high)


@cache
def _box_qp(size: int) -> ca.Function:
    shape = {"h": ca.Sparsity.dense(size, size), "a": ca.Sparsity(0, size)}
    quiet = dict.fromkeys(("print_header", "print_iter", "print_info"), False)
    return ca.conic("hover", "qrqp", shape, {"error_on_fail": False, **quiet})
