import math

import numpy as np
import pytest
from user_files import ROOT

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.files.shipped import CONFIG_FOLDER, shipped_names
from mrav_nmpc_ros.parameters.config import config_from_text
from mrav_nmpc_ros.parameters.reference_page import page
from mrav_nmpc_ros.parameters.schema import SCHEMA

FILE = """\
/**:
  ros__parameters:
    platform:
      mass: 1
      inertia: [0.015, 0.015, 2e-2]
      speed_unit: hz
      actuator:
        thrust_coefficient: 6e-4
        torque_ratio: 0.0169
        speed_range: [16, 102.0]
        time_constant: 0.03
        limit_speeds: [30, 60, 90]
        max_acceleration: [200, 160, 180]
        max_deceleration: [120, 140, 140]
      rotor_names: [front, left, rear, right]
      rotors:
        front: {position: [0.23, 0, 0], axis: [0, 0, 2], spin: cw}
        left: {position: [0, 0.23, 0], spin: ccw}
        rear: {position: [-0.23, 0, 0], spin: cw}
        right: {position: [0, -0.23, 0], spin: ccw}
"""


@pytest.fixture
def load(tmp_path):
    def load(old="", new="", overrides=None):
        assert old in FILE
        path = tmp_path / "vehicle.yaml"
        path.write_text(FILE.replace(old, new, 1))
        return mrav.load_config(path, overrides)

    return load


def test_integers_and_bare_exponents_are_numbers_and_units_become_si(load):
    platform = load().platform
    assert platform.mass_kg == 1.0
    assert platform.inertia_kg_m2[2, 2] == 0.02
    assert platform.rotors[0].axis_body.tolist() == [0, 0, 1]
    assert platform.actuators.max_speed_rad_s == pytest.approx([102 * math.tau] * 4)
    assert platform.actuators.max_force_n == pytest.approx([6e-4 * 102**2] * 4)


@pytest.mark.parametrize(("unit", "per_hz"), [("rpm", 60.0), ("rad_s", math.tau)])
def test_every_speed_unit_describes_the_same_vehicle(load, unit, per_hz):
    in_hz = load()
    overrides = {
        "platform.speed_unit": unit,
        "platform.actuator.thrust_coefficient": 6e-4 / per_hz**2,
    }
    for name in ("speed_range", "limit_speeds", "max_acceleration", "max_deceleration"):
        overrides[f"platform.actuator.{name}"] = np.multiply(
            in_hz[f"platform.actuator.{name}"], per_hz
        )
    speeds = np.array([150.0, 300.0, 450.0, 600.0])
    ours, theirs = (
        c.platform.actuators.force_rate_limits(speeds) for c in (in_hz, load(overrides=overrides))
    )
    np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize("override", ["time_constant: 0.05", "actuator: {time_constant: 0.05}"])
def test_a_rotor_overrides_the_shared_actuator(load, override):
    platform = load("spin: ccw}", f"spin: ccw, {override}}}").platform
    assert platform.actuators.time_constant_s.tolist() == [0.03, 0.05, 0.03, 0.03]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("mass:", "mas:", ["platform.mas ", "Did you mean platform.mass"]),
        ("0.23, 0], spin", "0.23, 0], spinn", ["rotors.left.spinn", "rotors.left.spin?"]),
        ("      mass: 1\n", "", ["platform.mass is missing", "kg"]),
        ("      speed_unit: hz\n", "", ["platform.speed_unit is missing", "rpm"]),
        ("mass: 1", "mass:", ["platform.mass has no value"]),
        ("mass: 1", "mass: -1", ["platform.mass is -1", "at least"]),
        ("mass: 1", "mass: .nan", ["platform.mass is nan", "finite"]),
        ("mass: 1", "mass: 1,5", ["platform.mass is '1,5'", "decimal point"]),
        ("mass: 1", "mass: true", ["platform.mass is True", "number"]),
        ("mass: 1", "mass: 1\n      mass: 2", ["line 5", "'mass' is given twice"]),
        ("      mass: 1", "\tmass: 1", ["line 4", "spaces"]),
        ("[0.23, 0, 0]", "[0.23, 0]", ["rotors.front.position is [0.23, 0]", "list of 3"]),
        ("[0, 0, 2]", "[0, 0, 0]", ["rotors.front.axis", "not zero"]),
        ("2e-2]", "0.05]", ["platform.inertia", "0.05", "sum of the other two"]),
        ("2e-2]", "-0.02]", ["platform.inertia", "positive"]),
        ("[0.015, 0.015, 2e-2]", "[1, 0.5, 0, 0, 1, 0, 0, 0, 1]", ["symmetric"]),
        ("[200, 160, 180]", "[200, 160]", ["max_acceleration is [200.0, 160.0]", "limit_speeds"]),
        ("[30, 60, 90]", "[30, 90, 60]", ["limit_speeds", "above the one before"]),
        ("[16, 102.0]", "[102, 16]", ["speed_range is [102.0, 16.0]", "lowest"]),
        ("spin: cw}", "spin: left}", ["spin is 'left'", "cw, ccw"]),
        ("rear, right]", "rear, rear]", ["rotor_names", "once"]),
        ("rear, right]", "rear, rigth]", ["'right'", "rotor_names"]),
        ("mass: 1", "mass: 3", ["cannot hover", "3 kg", "at most 25 N"]),
        ("mass: 1", "mass: 0.01", ["cannot hover", "slowest"]),
        ("0.23, 0], spin: ccw", "0.23, 0], spin: cw", ["cannot hover", "spin"]),
        ("/**:\n  ros__parameters:", "a:\n  b:", ["ros__parameters"]),
        (
            "    platform:",
            "    format_version: 2\n    platform:",
            ["format_version is 2", "Upgrade"],
        ),
    ],
)
def test_a_bad_file_is_refused_with_the_key_the_value_and_the_mend(load, old, new, told):
    with pytest.raises(mrav.ConfigError) as error:
        load(old, new)
    assert [part for part in ["vehicle.yaml", *told] if part not in str(error.value)] == []


def test_rotors_in_one_line_are_refused(load):
    in_line = {
        "platform.rotors.left.position": [0.1, 0, 0],
        "platform.rotors.right.position": [-0.1, 0, 0],
    }
    with pytest.raises(mrav.ConfigError, match="roll and pitch"):
        load(overrides=in_line)


def test_an_unknown_preset_suggests_the_nearest():
    with pytest.raises(mrav.ConfigError, match="Did you mean 'tilt_hex'"):
        mrav.load_config("tilthex")


@pytest.mark.parametrize("preset", shipped_names(CONFIG_FOLDER))
def test_a_configuration_survives_being_written(preset):
    config = mrav.load_config(
        preset, {"controller.weights.position": 7, "controller.weights.force_rate": 1e-5}
    )
    assert config_from_text(config.to_yaml(), "text").given == config.given


def test_fixed_parameters_cannot_change_live():
    with pytest.raises(mrav.ConfigError, match="controller.step is fixed"):
        mrav.load_config("quadrotor").with_live_changes({"controller.step": 0.05})


def test_every_default_passes_its_own_check():
    for key, parameter in SCHEMA.items():
        if parameter.default is not None:
            assert parameter.check(key, parameter.default) == parameter.default


def test_the_parameter_reference_is_current():
    assert (ROOT / "docs/parameters.md").read_text() == page(), "run `make docs`"


def test_a_configuration_can_be_asked_for_its_keys():
    config = mrav.load_config("quadrotor")
    assert "controller.rate" in config
    assert "controller.rat" not in config
