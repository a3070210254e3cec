"""A reference with wrong samples is flown as it was meant."""

import numpy as np
import pytest
from support import run_cli

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import SCENARIO_FOLDER, Scenario, load_scenario


@pytest.mark.parametrize("accelerometer", [True, False])
@pytest.mark.parametrize("vehicle", ["x500", "tilt_hex", "45 g"])
def test_wrong_samples_leave_under_30_mm_and_a_warning(vehicle, accelerometer):
    config = random_vehicle(1, 0.045) if vehicle == "45 g" else mrav.load_config(vehicle)
    settings = {
        "reference.file": load_scenario("bad_reference_sample").config["reference.file"],
        "simulator.realistic": True,
        "simulator.accelerometer.enabled": accelerometer,
    }
    result = run_scenario(Scenario("arc", config.with_overrides(settings), duration=4.9))
    flown = result.record.between(0.0)
    meant_m = np.loadtxt(SCENARIO_FOLDER / "bad_reference_sample.csv", delimiter=",", skiprows=1)
    path_m = np.column_stack([np.interp(flown.times_s, meant_m[:, 0], x) for x in meant_m.T[1:4]])
    path_m += flown.desired_position_m[1] - path_m[0]  # it starts where the vehicle hovers
    np.testing.assert_allclose(flown.desired_position_m[1:], path_m[1:], atol=0.002)
    assert (result.crashed, result.status.mode, flown.departed()) == (False, "track", [])
    assert flown.rms_error_m < 0.030
    first, second = (text for text in result.status.warnings if text.startswith("reference: "))
    assert "At 2.000 s the acceleration in x is 39" in first
    assert "At 3.400 s the velocity in y is -29" in second


def test_sim_prints_the_notes(tmp_path):
    status, result = run_cli("sim", "bad_reference_sample", "--out", tmp_path)
    assert (status, result["departed_s"]) == (0, 0)
    assert [note[:10] for note in result["reference_warnings"]] == ["At 2.000 s", "At 3.400 s"]
