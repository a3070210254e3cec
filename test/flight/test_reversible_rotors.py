"""Rotors that turn both ways, and a vehicle that can hold any attitude."""

import casadi as ca
import numpy as np
import pytest
from support import fly, hovering

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.model.rotations import rotation_between
from mrav_nmpc_ros.simulation.plant import Plant

REAL = {"simulator.realistic": True}
CUBIC = {"platform.actuator.thrust_polynomial": [0, 1e-3, 8e-5, 1e-7]}
UNLIKE_LIMITS = {"platform.actuator.max_deceleration": 900}


@pytest.mark.parametrize("law", [{}, CUBIC], ids=["square", "cubic"])
def test_backwards_is_the_mirror_image_of_forwards(law):
    actuators = mrav.load_config("omnicopter", law | UNLIKE_LIMITS).platform.actuators
    speeds = np.random.default_rng(0).uniform(1, 1800, 8)
    np.testing.assert_allclose(actuators.force(-speeds), -actuators.force(speeds))
    np.testing.assert_allclose(actuators.speed(actuators.force(-speeds)), -speeds, rtol=1e-6)
    slowing, speeding = actuators.force_rate_limits(speeds)
    np.testing.assert_allclose(actuators.force_rate_limits(-speeds), [-speeding, -slowing])
    compiled = [ca.evalf(x).full().ravel() for x in actuators.expressions(ca.SX(-speeds))]
    plain = actuators.force(-speeds), actuators.force_slope(-speeds)
    np.testing.assert_allclose(compiled, [*plain, *actuators.acceleration_limits(-speeds)])


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"platform.actuator.speed_range": [-400, 300]}, "no faster backwards"),
        ({"platform.actuator.thrust_polynomial": [0.1, 0, 1e-4]}, "c0 must be 0"),
    ],
)
def test_a_law_that_cannot_be_mirrored_is_refused(changes, told):
    with pytest.raises(mrav.ConfigError, match=told):
        mrav.load_config("omnicopter", changes)


def test_the_simulated_esc_pauses_at_a_reversal():
    motors, speeds = Plant(mrav.load_config("omnicopter", REAL)).motors, []
    motors.run_steadily(0.0, np.full(8, 500.0), np.zeros(0))
    for step in range(400):
        motors.command(step / 1000, np.full(8, -500.0), [])
        motors.step(step / 1000)
        speeds.append(motors.speeds_rad_s[0])
    assert speeds.count(0.0) == pytest.approx(100, abs=2)
    assert speeds[-1] < -450


@pytest.mark.parametrize(("stopped_ms", "resting_ms"), [(100, 0), (1500, 100)])
def test_the_simulated_esc_pauses_too_once_a_zero_has_stopped_its_motor(stopped_ms, resting_ms):
    motors, speeds = Plant(mrav.load_config("quadrotor", REAL)).motors, []
    motors.run_steadily(0.0, np.full(4, 400.0), np.zeros(0))
    for step in range(stopped_ms + 300):
        motors.command(step / 1000, np.full(4, 400.0 * (step >= stopped_ms)), [])
        motors.step(step / 1000)
        speeds.append(motors.speeds_rad_s[0])
    assert speeds[stopped_ms:].count(0.0) == pytest.approx(resting_ms, abs=7)


def test_only_the_omnicopter_holds_any_attitude():
    names = ["omnicopter", "tilt_hex", "fast_hex", "quadrotor"]
    assert [n for n in names if holds_any_attitude(mrav.load_config(n).platform)] == names[:1]


def test_the_omnicopter_flies_the_figure_eight_while_it_turns_over():
    result = fly("omnicopter_turns_over")
    tracked = result.record.where(result.record.modes == "track")
    off_rad = rotation_between(tracked.quaternion, tracked.desired_quaternion)
    assert tracked.tilt_deg.max() > 175
    assert tracked.rms_error_m < 0.030
    assert np.degrees(np.linalg.norm(off_rad, axis=1)).max() < 8
    assert (result.status.reason, result.status.failed_rotors) == ("landed", ())


def test_upside_down_it_is_neither_righted_nor_disarmed_and_it_turns_over_to_land():
    flight = hovering("omnicopter", REAL | {"simulator.start_attitude_deg": [180, 0, 0]}, 2.0)
    flight.run(2.0)
    assert flight.pilot.mode is mrav.Mode.HOLD
    assert flight.record().tilt_deg.min() > 170
    flight.pilot.land()
    assert flight.run(15.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed
