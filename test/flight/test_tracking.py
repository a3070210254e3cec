import numpy as np
import pytest
from support import PAPER_VEHICLES, fly

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.record import rms
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import Scenario


def eight_error_m(config, overrides=None):
    settings = {"reference.shape": "figure_eight", "reference.duration": 8, **(overrides or {})}
    result = run_scenario(Scenario("eight", config.with_overrides(settings), land=True))
    tracked = result.record.between(0.01, 7.99)
    assert (result.crashed, set(tracked.modes), result.status.reason) == (
        False,
        {"track"},
        "landed",
    )
    return tracked.rms_error_m


@pytest.mark.parametrize(
    ("vehicle", "paper_mm"), [("tilt_hex", [15, 6, 7]), ("quadrotor", [54, 10, 14])]
)
def test_the_whole_chirp_beats_the_papers_errors(vehicle, paper_mm):
    record = fly(f"{vehicle}_chirp").record.between(0.01)
    assert record.times_s[-1] == pytest.approx(89.68, abs=0.02)
    assert set(record.modes) == {"track"}
    assert (1e3 * rms(record.position_error_m) < paper_mm).all()


@pytest.mark.parametrize("mass_kg", [0.045, None, 18.0])
@pytest.mark.parametrize("seed", range(4))
def test_random_vehicles_fly_with_no_weights_given(seed, mass_kg):
    assert eight_error_m(random_vehicle(seed + 4 * (mass_kg is None), mass_kg)) < 0.030


@pytest.mark.parametrize("solver", ["builtin", "acados"])
@pytest.mark.parametrize("preset", PAPER_VEHICLES)
def test_the_papers_vehicles_fly_with_both_solvers(preset, solver):
    assert eight_error_m(mrav.load_config(preset), {"controller.solver": solver}) < 0.030


@pytest.mark.parametrize(
    "overrides",
    [
        {"controller.horizon_steps": 25, "controller.step": 0.04},
        {"controller.rate": 100},
        {"controller.rate": 1000},
        {"controller.sensitivity_threshold": 0.1, "controller.rate_bounds": "varying"},
        {"controller.integrator": "plain", "estimator.method": "least_squares"},
        {"platform.actuator.thrust_polynomial": [0.1, -4e-3, 6.2e-4]},
    ],
)
def test_other_settings_fly(overrides):
    assert eight_error_m(mrav.load_config("quadrotor"), overrides) < 0.030


def test_the_x500_and_twelve_rotors_fly():
    twelve = {"platform.ring.count": 12, "platform.mass": 4.0}
    assert eight_error_m(mrav.load_config("x500")) < 0.030
    assert eight_error_m(mrav.load_config("tilt_hex", twelve)) < 0.030


def test_a_tricopter_steers_its_yaw_with_a_servo():
    tricopter = {
        "platform.ring": {
            "count": 3,
            "arm": 0.25,
            "alpha_deg": 0,
            "beta_deg": 0,
            "heading_deg": 180,
        },
        "platform.inertia": [0.02, 0.02, 0.035],
        "platform.mass": 1.3,
    }
    with pytest.raises(mrav.ConfigError, match="cannot hover"):
        mrav.load_config("tilt_hex", tricopter)
    servo = {
        "servo_names": ["tail"],
        "rotors.r1.servo": "tail",
        "servos.tail": {"angle_range_deg": [-40, 40], "max_rate_deg_s": 300},
    }
    assert eight_error_m(mrav.load_config("tilt_hex", {**tricopter, "platform": servo})) < 0.030


def test_a_scenario_repeats_exactly_and_its_seed_matters():
    first, again, other = (
        fly("figure_eight", {"simulator.seed": s, "reference.duration": 4}).record
        for s in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.position_m, again.position_m)
    assert not np.array_equal(first.position_m[:500], other.position_m[:500])
