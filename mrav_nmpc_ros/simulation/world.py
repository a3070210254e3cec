"""What touches the vehicle: walls, nets, tables, a hand, a tether and a load."""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation import scene
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.build import from_center_m, tool_key
from mrav_nmpc_ros.simulation.scene import STEP_S, Spring
from mrav_nmpc_ros.simulation.tool import Tool

_HAND_N_M, WRIST_NM_RAD = 400.0, 8.0
_WRIST_RAD_S = 60.0  # the most for a small vehicle's inertia on the wrist
_CABLE_RAD_S = 100.0
_LIFTING = 0.5  # of the weight: a hand that launches the vehicle feels this much thrust
_DRAWN_WALL_M = 4.0, 4.0, 0.002


class Shape(NamedTuple):
    """A `box` or a `sphere` of this whole size, or a `line` to `position_m + size_m`."""

    name: str
    kind: str
    position_m: tuple[float, ...]
    quaternion: tuple[float, ...]
    size_m: tuple[float, ...]


class World:
    def __init__(self, config: Config, body: Body) -> None:
        self._body, self._config = body, config
        self.hand = Hand(config, body)
        self._carries = False
        self._fixed = [_drawn(config, obstacle) for obstacle in scene.obstacles(config)]
        self.tool = Tool(body)
        if config["simulator.load.mass"]:
            body.data.eq_active[body.model.equality("load").id] = False
            self._place_load(math.inf)

    def configure(self, config: Config) -> None:
        self._config, mass_kg = config, scene.true_mass_kg(config)
        self.hand.configure(config)
        stiffness_n_m = scene.stiffness_n_m(config, "tether")
        self._tie("tether", config["simulator.tether.length"], stiffness_n_m, mass_kg)
        load_kg, cable_m = config["simulator.load.mass"], config["simulator.load.cable"]
        if load_kg and self._carries != config["simulator.load.attached"]:
            self._carries = carries = not self._carries
            if carries:
                self._place_load(cable_m)
            reduced_kg = 1 / (1 / mass_kg + 1 / load_kg)
            self._tie("cable", cable_m * carries, reduced_kg * _CABLE_RAD_S**2, reduced_kg)
            joint, is_fixed = self._body.model.equality("load"), carries and not cable_m
            joint.data[:6] = *from_center_m(config, "simulator.load.position"), 0, 0, 0
            self._body.data.eq_active[joint.id] = is_fixed
            self._body.model.geom_conaffinity[-1] = 0 if is_fixed else scene.GROUND

    def _tie(self, name: str, length_m: float, stiffness_n_m: float, mass_kg: float) -> None:
        model = self._body.model
        line = model.tendon(name).id
        model.tendon_limited[line], model.tendon_range[line] = length_m > 0, (-1.0, length_m)
        model.tendon_invweight0[line] = 1 / mass_kg  # MuJoCo's own is for one direction of the line
        spring = Spring.of(stiffness_n_m, mass_kg)
        model.tendon_solref_lim[line], model.tendon_solimp_lim[line] = spring

    def _place_load(self, below_m: float) -> None:
        """Below its hook, and moving with the vehicle; or on the ground, if that is nearer."""
        body, radius_m = self._body, scene.LOAD_RADIUS * self._config.platform.radius_m
        at_m = self._point_m("simulator.load.position")
        room_m = at_m[2] - body.ground_height_m(at_m) - radius_m
        body.data.qpos[7:10] = at_m - [0, 0, below_m and min(below_m, room_m)]
        body.data.qvel[6:9] = body.velocity_m_s * (below_m < room_m)

    def _point_m(self, key: str) -> Array:
        return self._body.to_world_m(from_center_m(self._config, key))

    def tool_force_n(self) -> Array:
        """The force of walls and nets on the tool's tip, in the world frame."""
        pressed_n = [force_n * normal for force_n, normal, _ in self.tool.normal_forces()]
        return np.sum([self.tool.wrench[:3], *pressed_n], axis=0)

    def shapes(self) -> list[Shape]:
        """What there is to draw now, in the world frame."""
        config, shapes = self._config, list(self._fixed)
        ball_m = np.full(3, 2 * scene.LOAD_RADIUS * config.platform.radius_m)

        def add_line(name: str, start_m: Array, key: str) -> None:
            shapes.append(_shape(name, "line", start_m, self._point_m(key) - start_m))

        if self.hand.grips:
            shapes.append(
                _shape("hand", "sphere", self._body.to_world_m(self.hand.at_m), 2 * ball_m)
            )
        if config["simulator.tether.length"]:
            anchor_m = np.array(config["simulator.tether.anchor"])
            add_line("tether", anchor_m, "simulator.tether.position")
        if config["simulator.load.mass"]:
            shapes.append(_shape("load", "sphere", load_m := self._body.data.qpos[7:10], ball_m))
            if self._carries and config["simulator.load.cable"]:
                add_line("cable", load_m, "simulator.load.position")
        if tool := tool_key(config):
            add_line("tool", self._body.position_m, tool)
        return shapes


class Hand:
    """A spring in position and in attitude, from where it gripped the vehicle."""

    def __init__(self, config: Config, body: Body) -> None:
        self._body, self._weld = body, body.model.equality("hand")
        self.grips = self._is_asked = False
        self._weight_n = scene.true_mass_kg(config) * GRAVITY_M_S2
        self._is_launching: bool = config["simulator.hand.grips"]
        self._lets_go_s = math.inf

    def configure(self, config: Config) -> None:
        self._offset_m = np.array(config["simulator.hand.offset"])
        self._step_m: float = config["simulator.hand.speed"] * STEP_S
        self._launch_s: float | None = config["simulator.hand.launch_after"]
        if config["simulator.hand.grips"] != self._is_asked:
            self._is_asked = not self._is_asked
            if self._is_asked:
                self._grip(config)
            else:
                self._let_go()

    def _grip(self, config: Config) -> None:
        body, weld, mass_kg = self._body, self._weld, scene.true_mass_kg(config)
        stiffness_n_m = config["simulator.hand.stiffness"] or min(
            _HAND_N_M, scene.stiffness_n_m(config, "hand")
        )
        inertia_kg_m2 = 1 / body.model.body("vehicle").invweight0[1]
        if (wrist_nm_rad := config["simulator.hand.wrist"]) is None:
            wrist_nm_rad = min(WRIST_NM_RAD, inertia_kg_m2 * _WRIST_RAD_S**2)
        # The weld's error in attitude is sin(θ/2) times this.
        torque_scale = 2 * math.sqrt(wrist_nm_rad / inertia_kg_m2 * mass_kg / stiffness_n_m)
        #: Where it grips, from the centre of mass, in the body frame.
        self.at_m = from_center_m(config, "simulator.hand.position")
        weld.data[:11] = 0, 0, 0, *self.at_m, 1, 0, 0, 0, torque_scale
        weld.solref[:], weld.solimp[:] = Spring.of(stiffness_n_m, mass_kg)
        self._from_m = body.to_world_m(self.at_m)
        # From the start, it bears the weight.
        self._from_m[2] += self._is_launching * self._weight_n / stiffness_n_m
        body.data.mocap_pos[0], body.data.mocap_quat[0] = self._from_m, body.quaternion
        self.grips = body.data.eq_active[weld.id] = True

    def _let_go(self) -> None:
        self.grips = self._is_launching = self._body.data.eq_active[self._weld.id] = False
        self._lets_go_s = math.inf

    def step(self, now_s: float) -> None:
        """Call it while it grips."""
        position_m = self._body.data.mocap_pos[0]
        gap_m = self._from_m + self._offset_m - position_m
        if distance_m := math.hypot(*gap_m.tolist()):
            position_m += gap_m * min(1.0, self._step_m / distance_m)
        may_launch = self._is_launching and self._launch_s is not None
        lift_n = self._body.thrusts_n @ self._body.rotor_axes_body[:, 2]
        if may_launch and lift_n > _LIFTING * self._weight_n:
            self._lets_go_s = min(self._lets_go_s, now_s + (self._launch_s or 0.0))
        if now_s >= self._lets_go_s:
            self._let_go()


def _drawn(config: Config, obstacle: scene.Obstacle) -> Shape:
    (x, y, z), at_m = obstacle.normal, obstacle.position_m
    if obstacle.kind == "table":
        size_m = *config["simulator.table.size"], at_m[2]
        return _shape(obstacle.name, "box", at_m * [1, 1, 0.5], size_m)
    quaternion = euler2quat(0, math.acos(z), math.atan2(y, x))
    downwards = quat2mat(quaternion)[:, 0]
    at_m = at_m - downwards * max(0.0, _DRAWN_WALL_M[0] / 2 - at_m[2]) * abs(downwards[2])
    return _shape(obstacle.name, "box", at_m, _DRAWN_WALL_M, quaternion)


def _shape(
    name: str, kind: str, at_m: ArrayLike, size_m: ArrayLike, quaternion: ArrayLike = (1, 0, 0, 0)
) -> Shape:
    at, turn, size = (tuple(np.array(v, float).tolist()) for v in (at_m, quaternion, size_m))
    return Shape(name, kind, at, turn, size)
