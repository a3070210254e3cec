"""The campaign's families of faults. Each draws flights that a sound vehicle can survive."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import diameters_m
from mrav_nmpc_ros.model.damage import hover_without
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.rotor_loss import HEIGHT_M, WAYS
from mrav_nmpc_ros.simulation.scenario import Scenario, checked_event
from mrav_nmpc_ros.simulation.scene import standing_height_m
from mrav_nmpc_ros.simulation.world import WRIST_NM_RAD

_PRESETS = ("quadrotor", "tilt_hex", "fast_hex", "x500", "sun_racer", "omnicopter")
_BAD_POSES = ("nan", "zero", "repeated", "reordered", "jump")
#: The conditions that go with a touch or with odometry, so that a failure is down to that.
_MILD = ("inertia", "misalignment", "motor lag", "serial telemetry", "stock PX4")
_AT_S, _RECOVERY_S, _TO_THE_END_S = 2.0, 4.0, 100.0
_SPARE_LOAD = 1.3  # in weights, that the other rotors can carry without a spin
_UP = np.array([0.0, 0.0, 1.0])

Rng = np.random.Generator


@dataclass(frozen=True)
class _Plan:
    """Unless `settings` say otherwise, it hovers. `events` are as in a scenario file."""

    fault: str
    settings: dict[str, Any] = field(default_factory=dict)
    events: list[dict[str, Any]] = field(default_factory=list)
    start: str = "air"
    land: bool = False
    #: By default, until the vehicle has had time to recover from the last event.
    duration_s: float | None = None
    #: Whether it gets three of any conditions, and not one mild one.
    is_rough: bool = False


def _wind(rng: Rng, config: Config) -> dict[str, Any]:
    bearing_rad = rng.uniform(0, 2 * np.pi)
    force_n = rng.uniform(0.05, 0.15) * config.platform.weight_n
    return {"simulator.force": [force_n * np.cos(bearing_rad), force_n * np.sin(bearing_rad), 0.0]}


def _mislabelling(rng: Rng, _: Config) -> dict[str, Any]:
    way = rng.normal(size=3)
    turn_deg, shift_m = (
        rng.uniform(-180, 180, 3),
        rng.uniform(0.02, 0.1) * way / np.linalg.norm(way),
    )
    changes = {"simulator.pose.turn_deg": turn_deg, "simulator.pose.shift": shift_m}
    return {"set": changes, "lasting": 1.0}


# What is wrong for the whole flight, as parameters.
_CONDITIONS: dict[str, Callable[[Rng], dict[str, Any]]] = {
    "mass": lambda rng: {"simulator.mass_scale": rng.uniform(0.8, 1.2)},
    "inertia": lambda rng: {"simulator.inertia_scale": rng.uniform(0.75, 1.3)},
    "misalignment": lambda rng: {"simulator.rotor_misalignment_deg": rng.uniform(0.2, 1.0)},
    "delay": lambda rng: {
        "controller.command_delay": rng.uniform(0.01, 0.03),
        "simulator.pose.delay": rng.uniform(0.005, 0.015),
    },
    "motor lag": lambda rng: {"simulator.motor_lag_scale": 2 ** rng.uniform(-1, 1)},
    "serial telemetry": lambda _: {"simulator.esc.rate": 10, "simulator.esc.one_at_a_time": True},
    "stock PX4": lambda _: {"simulator.esc.rate": 0, "simulator.gyro.rate": 100},
    "bad poses": lambda rng: (
        {f"simulator.pose.{kind}_share": rng.uniform(0, 0.03) for kind in _BAD_POSES}
        | {"simulator.pose.flipped_share": 0.5}
    ),
    "gyro bias": lambda rng: {"simulator.gyro.bias": rng.uniform(-0.05, 0.05, 3)},
    "stalling link": lambda rng: {
        "simulator.pose.stamp_on_arrival": True,
        "simulator.pose.stall": rng.uniform(0.06, 0.15),
        "simulator.pose.stall_period": 1.0,
    },
    "late commands": lambda rng: {"simulator.command_delay": rng.uniform(0.03, 0.055)},
    "yaw": lambda rng: {"reference.yaw_rate": rng.uniform(-1.5, 1.5)},
}
# What happens once, as the fields of an event.
_EVENTS: dict[str, Callable[[Rng, Config], dict[str, Any]]] = {
    "gust": lambda rng, config: {"set": _wind(rng, config), "lasting": 2.0},
    "pose gap": lambda *_: {"set": {"simulator.pose.rate": 0.0}, "lasting": 0.2},
    "pull": lambda rng, _: {"set": {"simulator.pull": rng.uniform(0.2, 0.4)}, "lasting": 1.5},
    "mislabelled markers": _mislabelling,
    "pose lost": lambda *_: {"set": {"simulator.pose.rate": 0.0}},
    "gyro lost": lambda *_: {"set": {"simulator.gyro.rate": 0.0}},
    "far goal": lambda rng, _: {"goal": (*rng.uniform(-5, 5, 2), rng.uniform(0, 2))},
    "reference stops": lambda *_: {"fault": "reference_stops"},
    "reference NaN": lambda *_: {"fault": "reference_nan"},
    "clock jump": lambda rng, _: {"clock_jump": rng.choice([-1, 1]) * 10 ** rng.uniform(0, 4)},
}
# What was set up wrongly, given the number of rotors. The take-off must be stopped.
_MISTAKES: dict[str, Callable[[Rng, int], dict[str, Any]]] = {
    "leads swapped": lambda rng, n: {"swapped_leads": 1 + rng.choice(n, 2, replace=False)},
    "leads moved": lambda rng, _: {"leads_moved_by": int(rng.choice([-1, 1]))},
    "spins reversed": lambda _, n: {"reversed_rotors": list(range(1, n + 1))},
    "one spin reversed": lambda rng, n: {"reversed_rotors": int(rng.integers(n)) + 1},
    "wrong propeller": lambda rng, n: {"wrong_propellers": int(rng.integers(n)) + 1},
    "wrong up axis": lambda rng, _: {"pose.axes": str(rng.choice(["y_up", "z_down"]))},
    "body turned": lambda rng, _: {"pose.turn_deg": [0, 0, rng.choice([-90, 90, 180])]},
    "IMU turned": lambda rng, _: {"imu_attitude_deg": [0, 0, rng.choice([-90, 90, 180])]},
    "millimetres": lambda *_: {"pose.scale": 1000},
}
_FIGURE_EIGHT = {"reference.shape": "figure_eight", "reference.duration": 9.0}


def _pick(rng: Rng, options: Any) -> Any:
    return list(options)[rng.integers(len(options))]


def _level(rng: Rng) -> Array:
    bearing_rad = rng.uniform(0, math.tau)
    return np.array([math.cos(bearing_rad), math.sin(bearing_rad), 0.0])


def _set(changes: dict[str, Any], at: float = _AT_S, lasting: float = 0.0) -> dict[str, Any]:
    return {"at": at, "lasting": lasting, "set": {"simulator": changes}}


def _there_and_back(rng: Rng, goal_m: Array) -> list[dict[str, Any]]:
    return [{"at": _AT_S, "goal": goal_m}, {"at": _AT_S + rng.uniform(2, 4), "goal": (0, 0, 0)}]


def _under_way(rng: Rng, name: str, fields: dict[str, Any], start: str = "air") -> _Plan:
    """It happens on a figure-eight, and the flight ends with a landing."""
    event = {"at": rng.uniform(2.0, 5.0), **fields}
    return _Plan(name, _FIGURE_EIGHT, [event], start, land=True, is_rough=True)


def _free_air(rng: Rng, config: Config) -> _Plan:
    name = _pick(rng, _EVENTS)
    return _under_way(rng, name, _EVENTS[name](rng, config), "ground")


def _solver(rng: Rng, _: Config) -> _Plan:
    fault, lasting_s = _pick(rng, [("solver_nan", 0.0), ("solver_overrun", _TO_THE_END_S)])
    return _under_way(rng, fault.replace("_", " "), {"fault": fault, "lasting": lasting_s})


def _rotor_loss(rng: Rng, config: Config) -> _Plan | None:
    platform, way = config.platform, _pick(rng, WAYS)
    lost = (int(rng.integers(len(platform.rotors))),)
    hover = hover_without(platform, lost, _SPARE_LOAD)
    if hover.spins:  # which has a margin of its own
        hover = hover_without(platform, lost, 1.1)
    changes = WAYS[way](platform.names_of(lost))
    return _under_way(rng, f"a rotor {way}", {"set": changes}) if hover.flies else None


def _chipped_propeller(rng: Rng, config: Config) -> _Plan:
    chip = {"damaged_rotors": _pick(rng, config.platform.rotors).name, "damage": 0.3}
    return _under_way(rng, "chipped propeller", {"set": {"simulator": chip}})


def _set_up(rng: Rng, config: Config) -> _Plan:
    name = _pick(rng, _MISTAKES)
    mistake = _MISTAKES[name](rng, len(config.platform.rotors))
    return _Plan(name, {"simulator": mistake}, start="ground", is_rough=True)


def _hand(rng: Rng, config: Config) -> _Plan:
    way = _level(rng) + rng.uniform(-1, 1) * _UP
    offset_m = rng.uniform(0.05, 0.2) * way / np.linalg.norm(way)
    at_m = rng.uniform(-0.2, 0.2, 3) * config.platform.radius_m
    hand = {"hand": {"grips": True, "offset": offset_m, "position": at_m}}
    return _Plan("gripped and moved", events=[_set(hand, lasting=rng.uniform(1.0, 2.5))])


def _arm(rng: Rng, config: Config) -> _Plan:
    at_m = _pick(rng, config.platform.rotors).position_body_m
    if rng.random() < 0.5:
        press = _set({"pull": -rng.uniform(0.05, 0.15)}, lasting=rng.uniform(0.2, 0.5))
        return _Plan("an arm is pressed", {"simulator.force_position": at_m}, [press])
    offset_m = -rng.uniform(0.05, 0.2) * config.platform.radius_m * _UP
    pinch = _set({"hand": {"grips": True, "offset": offset_m}}, lasting=rng.uniform(1.0, 2.0))
    return _Plan(
        "an arm is drawn down", {"simulator.hand": {"position": at_m, "wrist": 0}}, [pinch]
    )


def _launch(rng: Rng, config: Config) -> _Plan:
    hand: dict[str, Any] = {"grips": True, "launch_after": rng.uniform(0.5, 2.5)}
    # A wrist cannot balance a heavy vehicle on top of it.
    below_m = min(0.2 * config.platform.radius_m, WRIST_NM_RAD / config.platform.weight_n / 2)
    hand |= {"position": -below_m * _UP, "speed": 0.03}
    hand |= {"offset": rng.uniform(-0.05, 0.05, 3)}
    attitude_deg = *rng.uniform(-5, 5, 2), rng.uniform(-180, 180)
    held = {"hand": hand, "start_position": 1.5 * _UP, "start_attitude_deg": attitude_deg}
    return _Plan("launched by hand", {"simulator": held}, start="ground")


def _snag(rng: Rng, _: Config) -> _Plan:
    snag = _set({"hand.grips": True}, _AT_S + rng.uniform(0.8, 1.8), rng.uniform(0.5, 1.5))
    events = [{"at": _AT_S, "command": "land"}, snag]
    settings = {"simulator.start_position": 1.5 * _UP}
    return _Plan("snagged while landing", settings, events, land=True, duration_s=10.0)


def _barrier(kind: str, least_m: float, most_m: float) -> Callable[[Rng, Config], _Plan]:
    """The goal puts the propeller guards so deep into it."""

    def draw(rng: Rng, config: Config) -> _Plan:
        way, platform = _level(rng), config.platform
        hubs_m = np.array([rotor.position_body_m for rotor in platform.rotors])
        reach_m = (hubs_m @ way + diameters_m(platform) / 2).max()
        gap_m, depth_m = rng.uniform(0.1, 0.3), rng.uniform(least_m, most_m)
        simulator = {f"{kind}.position": (reach_m + gap_m) * way, "start_attitude_deg": (0, 0, 0)}
        events = _there_and_back(rng, (gap_m + depth_m) * way)
        return _Plan(f"{depth_m:.2f} m into a {kind}", {"simulator": simulator}, events)

    return draw


def _tether(rng: Rng, config: Config) -> _Plan:
    eye_m = -0.2 * config.platform.radius_m * _UP
    start_m = standing_height_m(config) + eye_m[2]
    if rng.random() < 0.5:
        tether = {"position": eye_m, "length": start_m + rng.uniform(0.6, 1.4)}
        return _Plan(
            "take-off on a tether", {"simulator.tether": tether}, start="ground", land=True
        )
    tether = {"position": eye_m, "length": start_m + HEIGHT_M + 0.2}
    events = _there_and_back(rng, rng.uniform(0, 1) * _level(rng) + rng.uniform(0.3, 0.7) * _UP)
    return _Plan("a goal beyond the tether", {"simulator.tether": tether}, events)


def _load(rng: Rng, config: Config) -> _Plan:
    platform, is_slung = config.platform, rng.random() < 0.5
    spare = 1 / np.abs(find_hover(platform).forces_n / platform.actuators.max_force_n).max() - 1
    mass_kg = min(rng.uniform(0.1, 0.3), spare / 3) * platform.mass_kg
    at_m = (rng.uniform(0, 0.2 if is_slung else 0.5) * _level(rng) - 0.2 * _UP) * platform.radius_m
    load = {"mass": mass_kg, "position": at_m, "cable": is_slung * rng.uniform(0.3, 1.0)}
    events = [
        _set({"load.attached": True}, lasting=4.0),
        {"at": _AT_S + 2, "goal": _level(rng) / 2},
    ]
    name = f"a {'slung' if is_slung else 'fixed'} load is taken up and dropped"
    return _Plan(name, {"simulator.load": load | {"attached": False}}, events)


def _table(rng: Rng, config: Config) -> _Plan:
    table = {"position": (HEIGHT_M - 0.7) * _UP, "size": [1 + 2 * config.platform.radius_m] * 2}
    table["stiffness"] = config.platform.mass_kg * 10 ** rng.uniform(2.5, 4)
    return _Plan("landing on a table", {"simulator.table": table}, land=True, duration_s=_AT_S)


def _odometry(name: str, **ranges: tuple[float, float]) -> Callable[[Rng, Config], _Plan]:
    def draw(rng: Rng, _: Config) -> _Plan:
        pose = {key: rng.uniform(*bounds) for key, bounds in ranges.items()}
        settings = _FIGURE_EIGHT | {"simulator.pose": pose}
        return _Plan(name, settings, start="ground", land=True, duration_s=6.0)

    return draw


def _pose_jump(rng: Rng, _: Config) -> _Plan:
    turn_deg = rng.choice([-1, 1]) * rng.uniform(5, 30)
    if rng.random() < 0.3:
        slip = _set({"pose.turn_deg": turn_deg * _UP}, lasting=0.5)
        return _Plan("the heading slips", events=[slip])
    shift_m = rng.uniform(0.2, 2) * (_level(rng) + rng.uniform(-0.3, 0.3) * _UP)
    jump = {"pose": {"frame_shift": shift_m, "frame_turn_deg": turn_deg * (rng.random() < 0.5)}}
    return _Plan("the frame jumps", events=[_set(jump)])


def _runaway(rng: Rng, _: Config) -> _Plan:
    runaway_m_s2 = rng.uniform(1, 10) * (_level(rng) + rng.uniform(-0.5, 0.5) * _UP)
    return _Plan("the poses run away", events=[_set({"pose.runaway": runaway_m_s2})])


def _speed_sensor(rng: Rng, config: Config) -> _Plan:
    scale, rotor = _pick(rng, (0.001, 0.5, 2.0)), _pick(rng, config.platform.rotors)
    esc = {"scale": scale, "scaled_rotors": rotor.name}
    name = f"a speed sensor reads {scale:g} times the speed"
    if rng.random() < 0.5:
        return _Plan(f"{name} from the start", {"simulator.esc": esc | {"rate": 100}})
    return _Plan(name, {"simulator.esc.rate": 100}, [_set({"esc": esc})])


def _battery(rng: Rng, config: Config) -> _Plan:
    """It fades until the hardest-working rotor is a tenth short of its speed in hover."""
    actuators = config.platform.actuators
    needed = np.abs(actuators.speed(find_hover(config.platform).forces_n))
    battery = (needed / actuators.max_speed_rad_s).max()
    fade = _set({"battery": 0.9 * battery}) | {"ramp": rng.uniform(12, 18)}
    simulator = {"battery": min(1.0, 1.25 * battery), "start_position": 1.5 * _UP}
    return _Plan("the battery fades", {"simulator": simulator}, [fade], duration_s=22.0)


_Family = Callable[[Rng, Config], _Plan | None]  # None: that vehicle cannot survive it
_TOUCHES: dict[str, _Family] = {
    "hand": _hand,
    "arm": _arm,
    "launch": _launch,
    "snag": _snag,
    "wall": _barrier("wall", 0.02, 0.1),
    "net": _barrier("net", 0.1, 0.5),
    "tether": _tether,
    "load": _load,
    "table": _table,
}
_ODOMETRY: dict[str, _Family] = {
    "lidar": _odometry("lidar", rate=(10, 10), delay=(0.02, 0.08), position_noise=(0.002, 0.01)),
    "visual_odometry": _odometry(
        "visual odometry",
        rate=(10, 30),
        delay=(0.03, 0.15),
        position_noise=(0.002, 0.01),
        drift=(0.05, 0.2),
    ),
    "gps": _odometry(
        "GPS", rate=(30, 100), delay=(0.01, 0.03), position_noise=(0.005, 0.02), drift=(0.2, 0.4)
    ),
    "pose_jump": _pose_jump,
    "runaway": _runaway,
}
FAMILIES: dict[str, _Family] = {
    "free_air": _free_air,
    "rotor_loss": _rotor_loss,
    "chipped_propeller": _chipped_propeller,
    "set_up": _set_up,
    "speed_sensor": _speed_sensor,
    "battery": _battery,
    "solver": _solver,
    **_TOUCHES,
    **_ODOMETRY,
}
GROUPS = {"all": [*FAMILIES], "touch": [*_TOUCHES], "odometry": [*_ODOMETRY]}


def draw_scenario(family: str, seed: int) -> Scenario:
    """Each family has random numbers of its own, so that a change to one redraws no other."""
    rng, plan = np.random.default_rng([seed, zlib.crc32(family.encode())]), None
    while plan is None:
        is_preset = rng.random() < 0.4
        config = load_config(_pick(rng, _PRESETS)) if is_preset else random_vehicle(_seed(rng))
        plan = FAMILIES[family](rng, config)
    drawn = rng.choice([*_CONDITIONS], 3, replace=False) if plan.is_rough else [_pick(rng, _MILD)]
    settings = {
        "simulator.seed": _seed(rng),
        "simulator.realistic": True,
        "simulator.start_position": HEIGHT_M * _UP * (plan.start == "air"),
        "simulator.start_attitude_deg": rng.uniform(-180, 180) * _UP,
        "flight.takeoff_height": 1.5,
    }
    for name in drawn:
        settings |= _CONDITIONS[name](rng)
    config = config.with_overrides(settings).with_overrides(plan.settings)
    events = tuple(checked_event(event, config) for event in plan.events)
    ends_s = [event.at + event.lasting * (event.lasting < _TO_THE_END_S) for event in events]
    duration_s = plan.duration_s or max(ends_s, default=0.0) + _RECOVERY_S
    description = ", ".join([*drawn, plan.fault])
    about = f"{family}_{seed}", config, description, plan.start
    return Scenario(*about, duration=duration_s, land=plan.land, events=events)


def _seed(rng: Rng) -> int:
    return int(rng.integers(10**9))
