"""What is learned in flight, and `learned_config`."""

import numpy as np
import pytest
from real_air import NO_ESC, released, tracking_error_m

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.parameters.config import config_from_text
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import Scenario

WRONG = {
    "platform.actuator.thrust_coefficient": 0.8 * 5.95e-4,
    "platform.actuator.time_constant": 0.06,
    "platform.inertia": [0.011] * 3,
    "controller.command_delay": 0.005,
}


@pytest.mark.parametrize("sensors", [{}, NO_ESC])
def test_one_ordinary_flight_mends_a_wrong_configuration(sensors):
    plant = {"simulator.realistic": True, "simulator.command_delay": 0.02, **sensors}
    true = mrav.load_config("quadrotor", plant)
    flight = ClosedLoop(true.with_overrides(WRONG), true)
    flight.take_off(1.5)
    tracking_error_m(flight)
    flight.pilot.land()
    assert flight.run(10.0, until=mrav.Mode.DISARMED)

    learned = config_from_text(flight.pilot.learned_config().to_yaml(), "learned")
    effects = flight.plant.effects
    assert learned["platform.mass"] == true["platform.mass"]
    assert learned["platform.actuator.thrust_coefficient"] == pytest.approx(5.95e-4, rel=0.05)
    # The motors speed up in 30 ms and slow down in 60 ms.
    assert learned["platform.actuator.time_constant"] == pytest.approx(0.0424, rel=0.2)
    assert learned["controller.command_delay"] == pytest.approx(0.02, abs=0.006)
    assert learned["estimator.gyro_delay"] == pytest.approx(0.0056, abs=0.002)
    assert learned["platform.inertia"][:2] == pytest.approx([0.015] * 2, rel=0.1)
    drag = learned["platform.air.rotor_drag"] + learned["platform.linear_drag"]
    assert drag == pytest.approx(effects["air.rotor_drag"].item(), rel=0.2)


def test_before_a_flight_nothing_is_learned():
    config = mrav.load_config("quadrotor")
    assert mrav.Autopilot(config).learned_config().given == config.given


def test_a_hover_shows_the_thrust_and_no_drag():
    flight = released(mrav.load_config("quadrotor"), {"simulator.mass_scale": 1.2})
    flight.run(5.0)
    learned = flight.pilot.learned_config()
    assert learned["platform.actuator.thrust_coefficient"] == pytest.approx(5.95e-4 / 1.2, rel=0.05)
    assert learned["platform.air.rotor_drag"] is None


@pytest.mark.parametrize("force", [[3, 0, 0], [0, 0, -3]], ids=["push", "payload"])
def test_a_push_or_a_payload_leaves_it_able_to_track(force):
    flight = released(mrav.load_config("quadrotor"), NO_ESC)
    flight.run(3.0)
    flight.set_parameters({"simulator.force": force})
    flight.run(3.0)
    flight.set_parameters({"simulator.force": [0, 0, 0]})
    flight.run(2.0)
    assert np.abs(flight.record().position_error_m).max() < 0.15
    assert 0.8 < flight.pilot.status().motor_lag_scale < 2  # it is 1 on the way up, and 2 down
    assert tracking_error_m(flight) < 0.006


@pytest.mark.parametrize("in_air", [True, False])
@pytest.mark.parametrize("learns_lag", [True, False])
def test_it_flies_with_nothing_learned_of_the_body(in_air, learns_lag):
    settings = {"estimator.disturbances": False, "estimator.learn_motor_lag": learns_lag}
    settings |= {"simulator.realistic": True, "simulator.start_position": [0, 0, 2 * in_air]}
    flight = ClosedLoop(mrav.load_config("tilt_hex", settings))
    flight.start_in_air() if in_air else flight.take_off()
    flight.run(2.0)
    assert (flight.pilot.mode, flight.crashed) == ("hold", False)
    assert flight.record().between(flight.time_s - 1).rms_error_m < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_with_no_take_off_check_the_ground_is_not_learned_as_the_vehicle(seed):
    """This one hovers tilted, so it gets no check, and it has no torque to spare."""
    settings = {"controller.rate": 100.0, "simulator.gyro.rate": 100.0, "simulator.seed": seed}
    settings |= {"reference.shape": "figure_eight", "reference.duration": 6.0}
    config = mrav.load_config("tilt_hex_failed", settings)
    record = run_scenario(Scenario("unchecked", config)).record
    assert record.where(record.modes == "track").rms_error_m < 0.012
