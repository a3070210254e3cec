"""Whole flights on odometry that once ended badly."""

import pytest
from kept import fly_kept
from real_air import NO_ESC, released

import mrav_nmpc_ros as mrav


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(11033, id="drift does not set it back on its legs in the take-off check"),
        pytest.param(11114, id="the climb ends although the poses wander"),
        pytest.param(11230, id="aliased vibration is no runaway"),
    ],
)
def test_it_takes_off_flies_and_lands(seed):
    assert fly_kept(seed).failure == ""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["sun_racer", "x500"])
def test_a_knock_on_late_poses_and_a_slow_gyro_does_not_set_the_estimate_swinging(name, seed):
    config = mrav.load_config(name, {"simulator.seed": seed})
    poses = {"rate": 25, "delay": 0.14, "position_noise": 0.005}
    flight = released(config, NO_ESC | {"simulator.pose": poses, "simulator.gyro.rate": 100})
    flight.run(2.0)
    knock_n, at_m = 0.5 * config.platform.weight_n, config.platform.rotors[0].position_body_m / 2
    flight.set_parameters({"simulator.force": [0, knock_n, -knock_n]})
    flight.set_parameters({"simulator.force_position": at_m})
    flight.run(0.06)
    flight.set_parameters({"simulator.force": [0, 0, 0]})
    flight.run(3.0)
    assert (flight.pilot.mode, flight.crashed) == ("hold", False)
    assert flight.record().position_m[:, 2].min() > 2.0
