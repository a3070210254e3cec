"""The vehicle and its surroundings, as a MuJoCo model."""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import mat2quat

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import ConfigError
from mrav_nmpc_ros.model.air import diameters_m
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.build import as_built, from_center_m, tool_key

STEP_S = 0.001
#: The bits of MuJoCo's `conaffinity`: what a part of the vehicle, or its load, can meet.
GROUND, WALLS = 1, 2

# In units of the vehicle's radius.
_LEG_DROP, _LEG_SPREAD, _FOOT_RADIUS, _CLEARANCE, LOAD_RADIUS = 0.35, 0.6, 0.03, 0.05, 0.1
_GUARD_HEIGHT = 0.15  # of its diameter
_TIP_RADIUS_M = 1e-5
_DAMPING_RATIO = 0.3
#: The natural frequency of the vehicle's mass on each spring whose stiffness is not given.
_TYPICAL_RAD_S = {"wall": 100.0, "net": 10.0, "table": 100.0, "tether": 30.0, "hand": 30.0}


class Spring(NamedTuple):
    """The `solref` and the `solimp` that make one of MuJoCo's constraints a linear spring.

    At a constant impedance d, and with solref = (−k, −b), the force is m·(k·x + b·ẋ)/(1 − d).
    Here k/d and b/d stay within what one step can integrate, and d sets the stiffness.
    """

    solref: tuple[float, float]
    solimp: tuple[float, ...]

    @classmethod
    def of(cls, stiffness_n_m: float, mass_kg: float) -> "Spring":
        natural_rad_s, damping = math.sqrt(stiffness_n_m / mass_kg), 0.8 / STEP_S
        stiffness = min(damping * natural_rad_s / (2 * _DAMPING_RATIO), 0.25 / STEP_S**2)
        impedance = float(np.clip(1 / (1 + stiffness / natural_rad_s**2), 1e-4, 0.9999))
        solref = -(natural_rad_s**2) * (1 - impedance), -damping * impedance
        return cls(solref, (impedance, impedance, 0.001, 0.5, 2.0))


class Obstacle(NamedTuple):
    """A wall or a net is a plane through `position_m`. That is the middle of a table's top."""

    kind: str
    name: str
    position_m: Array
    normal: Array


def obstacles(config: Config) -> list[Obstacle]:
    found = []
    for kind in ("table", "wall", "net"):
        positions_m = _triples(config, f"simulator.{kind}.position")
        normals = np.tile([0.0, 0.0, 1.0], (len(positions_m), 1))
        if kind != "table":
            normals = _triples(config, key := f"simulator.{kind}.normal")
            if not len(normals):
                normals = (config["simulator.start_position"] - positions_m) * [1, 1, 0]
            if len(normals) != len(positions_m) or not normals.any(axis=1).all():
                raise ConfigError(f"{key} needs a direction for each of simulator.{kind}.position.")
        for number, (position_m, normal) in enumerate(zip(positions_m, normals, strict=True), 1):
            normal = normal / np.linalg.norm(normal)
            found.append(Obstacle(kind, f"{kind} {number}", position_m, normal))
    return found


def stiffness_n_m(config: Config, kind: str) -> float:
    given: float | None = config[f"simulator.{kind}.stiffness"]
    return given or true_mass_kg(config) * _TYPICAL_RAD_S[kind] ** 2


def true_mass_kg(config: Config) -> float:
    return float(config.platform.mass_kg * config["simulator.mass_scale"])


def standing_height_m(config: Config) -> float:
    """Of the centre of mass above the feet."""
    return (_leg_drop(config) + _FOOT_RADIUS) * config.platform.radius_m


def scene_xml(config: Config) -> str:
    """The hand and the tether are always there, switched off, since they can come at any time."""
    platform, things = as_built(config), obstacles(config)
    moments, axes = np.linalg.eigh(platform.inertia_kg_m2 * config["simulator.inertia_scale"])
    moments[2] = min(moments[2], moments[0] + moments[1])  # MuJoCo allows no rounding error here
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    rotors = list(enumerate(platform.rotors))
    sites = "".join(f'<site name="s{i}" pos="{_text(r.position_body_m)}"/>' for i, r in rotors)
    # In a pyramidal cone, the friction would change a contact's stiffness.
    cone = 'cone="elliptic" impratio="30"' if things else ""
    return f"""
    <mujoco>
      <option timestep="{STEP_S}" gravity="0 0 {-GRAVITY_M_S2}" integrator="implicitfast" {cone}/>
      <default><geom solref="0.01 1" friction="0.8" contype="0" conaffinity="{GROUND}"/></default>
      <worldbody>
        <geom type="plane" size="0 0 1" euler="0 {config["simulator.slope_deg"]} 0"
              contype="{GROUND}"/>
        {"".join(_obstacle_xml(config, thing) for thing in things)}
        <site name="anchor" pos="{_text(config["simulator.tether.anchor"])}"/>
        <body name="vehicle">
          <freejoint/>
          <inertial pos="0 0 0" mass="{true_mass_kg(config)}"
                    diaginertia="{_text(moments)}" quat="{_text(mat2quat(axes))}"/>
          {_legs_xml(config)}{sites}{_guards_xml(config) if things else ""}
          <site name="eye" pos="{_text(from_center_m(config, "simulator.tether.position"))}"/>
          <site name="hook" pos="{_text(from_center_m(config, "simulator.load.position"))}"/>
        </body>
        <body name="hand" mocap="true"/>
      </worldbody>
      <contact>{"".join(_tool_contact_xml(config, thing) for thing in things)}</contact>
      <equality><weld name="hand" body1="vehicle" body2="hand" active="false"/></equality>
      <tendon><spatial name="tether"><site site="anchor"/><site site="eye"/></spatial></tendon>
      {_load_xml(config) if config["simulator.load.mass"] else ""}
      <actuator>{"".join(f'<motor site="s{i}"/>' for i, _ in rotors)}</actuator>
    </mujoco>"""


def _legs_xml(config: Config) -> str:
    """The feet and the rotors' hubs meet the ground."""
    radius_m, drop = config.platform.radius_m, _leg_drop(config)
    feet = [(x * _LEG_SPREAD, y * _LEG_SPREAD, -drop) for x in (-1, 1) for y in (-1, 1)]
    feet_m = radius_m * (np.array(feet) - config["simulator.center_of_mass"])
    spheres = [*feet_m, *(rotor.position_body_m for rotor in as_built(config).rotors)]
    return "".join(f'<geom size="{_FOOT_RADIUS * radius_m}" pos="{_text(at)}"/>' for at in spheres)


def _guards_xml(config: Config) -> str:
    """The propeller guards and the tool meet walls and nets, each at one point."""
    platform = as_built(config)
    xml = "".join(
        f'<geom type="ellipsoid" size="{_text(np.array([1, 1, _GUARD_HEIGHT]) * diameter_m / 2)}" '
        f'pos="{_text(r.position_body_m)}" zaxis="{_text(r.axis_body)}" conaffinity="{WALLS}"/>'
        for r, diameter_m in zip(platform.rotors, diameters_m(platform), strict=True)
    )
    if tool := tool_key(config):
        at = _text(from_center_m(config, tool))
        xml += f'<geom name="tool" size="{_TIP_RADIUS_M}" pos="{at}" conaffinity="{WALLS}"/>'
    return xml


def _obstacle_xml(config: Config, thing: Obstacle) -> str:
    spring = Spring.of(stiffness_n_m(config, thing.kind), true_mass_kg(config))
    if thing.kind == "table":
        half_m = np.r_[config["simulator.table.size"], thing.position_m[2]] / 2
        if half_m[2] <= 0:
            raise ConfigError("simulator.table.position is on its top: give it a height.")
        at = thing.position_m - [0, 0, half_m[2]]
        shape = f'type="box" size="{_text(half_m)}" pos="{_text(at)}" contype="{GROUND}"'
    else:
        shape = f'type="plane" size="0 0 1" pos="{_text(thing.position_m)}" contype="{WALLS}"'
    return (
        f'<geom name="{thing.name}" {shape} zaxis="{_text(thing.normal)}" priority="1" '
        f'friction="{config[f"simulator.{thing.kind}.friction"]}" '
        f'solref="{_text(spring.solref)}" solimp="{_text(spring.solimp)}"/>'
    )


def _tool_contact_xml(config: Config, thing: Obstacle) -> str:
    """With no friction, which is in tool.py."""
    if thing.kind == "table" or not tool_key(config):
        return ""
    spring = Spring.of(stiffness_n_m(config, thing.kind), true_mass_kg(config))
    return (
        f'<pair geom1="{thing.name}" geom2="tool" condim="1" '
        f'solref="{_text(spring.solref)}" solimp="{_text(spring.solimp)}"/>'
    )


def _load_xml(config: Config) -> str:
    radius_m, mass_kg = LOAD_RADIUS * config.platform.radius_m, config["simulator.load.mass"]
    return f"""
      <worldbody><body name="load">
        <freejoint/><site name="load"/>
        <geom size="{radius_m}" mass="{mass_kg}" condim="6" friction="0.8 0.01 0.01"/>
      </body></worldbody>
      <equality>
        <connect name="load" body1="vehicle" body2="load" anchor="0 0 0" solref="0.004 1"/>
      </equality>
      <tendon><spatial name="cable"><site site="hook"/><site site="load"/></spatial></tendon>"""


def _leg_drop(config: Config) -> float:
    lowest_m = min(rotor.position_body_m[2] for rotor in config.platform.rotors)
    return max(_LEG_DROP, _CLEARANCE - float(lowest_m) / config.platform.radius_m)


def _triples(config: Config, key: str) -> Array:
    values = config[key] or ()
    if len(values) % 3:
        raise ConfigError(f"{key} has {len(values)} values: give three for each, in one list.")
    return np.array(values, float).reshape(-1, 3)


def _text(values: ArrayLike) -> str:
    return " ".join(repr(float(value)) for value in np.ravel(values))
