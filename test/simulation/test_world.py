"""The plant alone, with its rotors stopped. A pull takes its weight, unless a test needs that."""

import numpy as np
import pytest
from transforms3d.euler import quat2euler

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.scenario import SCENARIO_FOLDER

SIZES = pytest.mark.parametrize(
    "vehicle",
    [
        SCENARIO_FOLDER / "vehicles/crazyflie.yaml",
        "x500",
        SCENARIO_FOLDER / "vehicles/octorotor.yaml",
    ],
    ids=["45 g", "2 kg", "18 kg"],
)


class Rig:
    def __init__(self, vehicle="x500", **simulator):
        simulator = {"start_position": [0, 0, 2], "pull": 1.0, "gyro.rate": 0, **simulator}
        simulator |= {"pose.rate": 0, "esc.rate": 0}
        self.config = mrav.load_config(vehicle, {"simulator": simulator})
        self.plant, self.weight_n = Plant(self.config), self.config.platform.weight_n
        self.body, self.start_m = self.plant.body, self.plant.body.position_m.copy()

    def run(self, duration_s, **changes):
        """Returns how far it is from its start."""
        self.config = self.config.with_live_changes({"simulator": changes} if changes else {})
        self.plant.configure(self.config)
        self.plant.advance_to(self.plant.time_s + duration_s)
        return self.body.position_m - self.start_m


@SIZES
@pytest.mark.parametrize(("kind", "per_kg"), [("net", 100), ("wall", 1e4), ("wall", 1e6)])
def test_a_wall_has_its_stiffness_and_is_not_the_ground(vehicle, kind, per_kg):
    mass_kg = mrav.load_config(vehicle).platform.mass_kg
    wall = {"position": [2, 0, 0, -9, 0, 0], "stiffness": per_kg * mass_kg}
    rig = Rig(vehicle, **{kind: wall, "tool.position": [2, 0, 0]})
    assert rig.run(3, force=[mass_kg, 0, 0])[0] == pytest.approx(1 / per_kg, abs=1.1e-5, rel=0.01)
    assert rig.plant.world.tool_force_n() == pytest.approx([-mass_kg, 0, 0], abs=0.01 * mass_kg)
    assert not rig.body.touches_ground
    assert [s.name for s in rig.plant.world.shapes()] == [f"{kind} 1", f"{kind} 2", "tool"]


def test_two_guards_meet_a_wall_and_slide_only_beyond_its_friction():
    def slides_m(share):
        rig = Rig("sun_racer", wall={"position": [0.16, 0, 0], "friction": 0.3})
        before_m = rig.run(2, force=[1, 0, 0])
        assert before_m[0] < 0.05
        return (rig.run(0.5, force=[1, share, 0]) - before_m)[1]

    assert slides_m(0.25) < 0.001
    assert slides_m(0.4) == pytest.approx(0.5 * 0.1 / 0.75 * 0.5**2, rel=0.2)


@SIZES
def test_a_hand_has_its_stiffness_moves_and_lets_go(vehicle):
    rig = Rig(vehicle, **{"hand.stiffness": 400.0, "hand.wrist": 8.0})
    assert rig.run(6, **{"hand.grips": True, "force": [0, 2, 0]})[1] == pytest.approx(
        0.005, rel=0.01
    )
    rig.run(15, torque=[0.4, 0, 0])
    assert quat2euler(rig.body.quaternion)[0] == pytest.approx(0.05, rel=0.02)
    assert rig.run(6, **{"hand.offset": [0.15, 0, 0]})[0] == pytest.approx(0.15, rel=0.01)
    assert rig.plant.external_wrench()[[0, 1, 3]] == pytest.approx([0, 0, 0], abs=0.02)
    rig.run(0.01, **{"hand.grips": False})
    assert rig.plant.external_wrench()[[1, 3]] == pytest.approx([2, 0.4])


@pytest.mark.parametrize(
    "vehicle", [*SIZES.args[1], "omnicopter"], ids=[*SIZES.kwargs["ids"], "omni"]
)
def test_a_hand_bears_the_vehicle_until_it_has_felt_the_thrust(vehicle):
    rig = Rig(vehicle, pull=0.0, hand={"grips": True, "launch_after": 0.1})
    assert rig.run(1) == pytest.approx([0, 0, 0], abs=0.003)
    platform = rig.config.platform
    rig.plant.run_steadily(platform.actuators.speed(find_hover(platform).forces_n), np.zeros(0))
    rig.run(0.09)
    assert rig.plant.world.hand.grips
    rig.run(0.02)
    assert not rig.plant.world.hand.grips


@SIZES
def test_a_tether_is_slack_and_then_a_spring(vehicle):
    rig = Rig(vehicle, tether={"length": 3.0, "stiffness": 500.0})
    rig.run(0.1, pull=1.5)
    assert rig.plant.external_wrench()[2] == pytest.approx(1.5 * rig.weight_n)
    rig.run(8)
    assert rig.body.position_m[2] - 3 == pytest.approx(0.5 * rig.weight_n / 500, rel=0.01)


@pytest.mark.parametrize("cable_m", [0.0, 0.5])
def test_a_load_weighs_on_its_hook_only_while_it_is_attached(cable_m):
    load = {"mass": 0.5, "position": [0.1, 0, 0], "cable": cable_m, "attached": False}
    rig = Rig(load=load, hand={"wrist": 1000.0})
    assert rig.run(1, **{"hand.grips": True})[2] == pytest.approx(0, abs=1e-6)
    assert not rig.body.touches_ground
    assert rig.run(2, **{"load.attached": True})[2] == pytest.approx(-4.905 / 400, rel=0.02)
    assert quat2euler(rig.body.quaternion)[1] == pytest.approx(0.4905 / 1000, rel=0.05)
    heights_m = {shape.name: shape.position_m[2] for shape in rig.plant.world.shapes()}
    assert heights_m["hand"] - heights_m["load"] == pytest.approx(cable_m, abs=0.003)
    assert rig.run(2, **{"load.attached": False})[2] == pytest.approx(0, abs=1e-4)


def test_a_table_is_ground_with_its_own_stiffness():
    rig = Rig(pull=0.0, table={"position": [0, 0, 2], "stiffness": 1000.0})
    assert rig.run(2)[2] == pytest.approx(-rig.weight_n / 4000, rel=0.01)
    assert rig.body.touches_ground
    assert rig.body.clearance_m == pytest.approx(rig.body.standing_height_m, abs=0.01)


def test_a_force_away_from_the_centre_also_turns():
    rig = Rig(pull=0.0, force=[0, 0, -2], force_position=[0.2, 0, 0])
    assert rig.plant.external_wrench() == pytest.approx([0, 0, -2, 0, 0.4, 0])


@pytest.mark.parametrize(
    ("simulator", "told"),
    [
        ({"wall.position": [1, 0]}, "three for each"),
        ({"net.position": [0, 0, 1]}, "net.normal needs a direction"),
        ({"table.position": [1, 0, 0]}, "give it a height"),
    ],
)
def test_an_obstacle_that_makes_no_sense_is_refused(simulator, told):
    with pytest.raises(mrav.ConfigError, match=told):
        Rig(**simulator)
