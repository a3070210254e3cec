"""Each effect of the realistic plant has the size that docs/simulation.md gives."""

import math

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.air import diameters_m
from mrav_nmpc_ros.simulation.plant import Plant

G = 9.81


def plant_in_hover(vehicle="quadrotor", height_m=30.0, **settings):
    settings = {f"simulator.{key.replace('__', '.')}": value for key, value in settings.items()}
    config = mrav.load_config(vehicle, {"simulator.start_position": [0, 0, height_m], **settings})
    plant = Plant(config)
    plant.run_steadily(config.platform.hover_speeds_rad_s, np.zeros(0))
    return plant, config.platform


def response(plant, velocity=(0, 0, 0), rate=(0, 0, 0)):
    """The linear and the angular acceleration over one step."""
    body = plant.body
    body.velocity_m_s[:], body.body_rate_rad_s[:] = velocity, rate
    plant.advance_to(plant.time_s + 0.001)
    return 1e3 * (body.velocity_m_s - velocity), 1e3 * (body.body_rate_rad_s - rate)


def test_without_the_setting_there_is_no_air_and_no_accelerometer():
    plant, _ = plant_in_hover(wind=[5, 0, 0])
    np.testing.assert_allclose(response(plant, (10, 0, 3)), 0, atol=1e-9)
    assert {sample.sensor for sample in plant.advance_to(0.1)} == {"pose", "gyro", "esc"}


@pytest.mark.parametrize("seed", range(3))
def test_the_setting_gives_typical_rotor_drag_and_inflow(seed):
    quiet = {"realistic": True, "seed": seed, "motor_spread": 0, "air__fuselage_drag": 0}
    assert 0.24 < -response(plant_in_hover(**quiet)[0], (1, 0, 0))[0][0] < 0.46
    plant, platform = plant_in_hover(**quiet)
    advance_m_s = platform.hover_speeds_rad_s[0] / math.tau * diameters_m(platform)[0]
    assert -response(plant, (0, 0, 1))[0][2] / G == pytest.approx(0.9 / advance_m_s, rel=0.31)


def test_wind_is_moving_air_for_rotors_on_any_axis():
    moving = response(plant_in_hover("tilt_hex", realistic=True)[0], (-6, 2, 1))
    blown = response(plant_in_hover("tilt_hex", realistic=True, wind=[6, -2, -1])[0])
    np.testing.assert_allclose(moving, blown, atol=1e-6)
    assert blown[0][0] > 1.0


def test_in_forward_flight_it_gains_lift_and_pitches_up():
    plant, platform = plant_in_hover(air__lift=0.01, air__flapping=0.003)
    linear, angular = response(plant, (10, 0, 0))
    assert linear[2] == pytest.approx(1.0 / platform.mass_kg, rel=0.01)
    assert angular[1] == pytest.approx(-0.03 / 0.015, rel=0.01)


def test_the_ground_adds_thrust_near_it_only():
    low, platform = plant_in_hover(height_m=0.05, ground_effect=True)
    image = (diameters_m(platform)[0] / 8 / low.body.position_m[2]) ** 2
    assert response(low)[0][2] == pytest.approx(G * image / (1 - image), rel=0.01)
    assert response(plant_in_hover(height_m=5, ground_effect=True)[0])[0][2] < 0.001


def test_a_rotor_that_speeds_up_turns_the_body_the_other_way_and_resists_a_roll():
    def faster_front(**settings):
        plant, platform = plant_in_hover(command_delay=0, **settings)
        plant.motors.command(0.0, platform.hover_speeds_rad_s + [30, 0, 0, 0], [])
        yaw_rad_s2 = response(plant)[1][2]
        return yaw_rad_s2, 1e3 * (plant.motors.speeds_rad_s - platform.hover_speeds_rad_s)[0]

    (with_inertia, rotor_rad_s2), (without, _) = faster_front(rotor_inertia=6e-5), faster_front()
    assert with_inertia - without == pytest.approx(6e-5 * rotor_rad_s2 / 0.015)  # it is clockwise

    plant, _ = plant_in_hover(rotor_inertia=6e-5)
    plant.run_steadily(np.array([500.0, 300, 500, 300]), np.zeros(0))
    assert response(plant, rate=(2, 0, 0))[1][1] == pytest.approx(2 * -400 * 6e-5 / 0.015, rel=0.02)


def test_motors_slow_down_more_slowly_and_sag():
    def after_a_step(factor, duration_s, **settings):
        plant, platform = plant_in_hover(command_delay=0, esc_timeout=9, **settings)
        plant.motors.command(0.0, factor * platform.hover_speeds_rad_s, [])
        plant.advance_to(duration_s)
        return plant.motors.speeds_rad_s[0] / platform.hover_speeds_rad_s[0]

    up, down = (after_a_step(f, 0.03, slowing_lag_scale=2) - f for f in (1.02, 0.98))
    assert (up, down) == pytest.approx((-0.02 / math.e, 0.02 / math.e**0.5), rel=0.01)

    plant, platform = plant_in_hover(command_delay=0, sag=0.04)
    plant.run_steadily(2**0.5 * platform.hover_speeds_rad_s, np.zeros(0))
    plant.motors.command(0.0, np.full(4, 600.0), [])
    plant.advance_to(0.24)
    assert plant.motors.speeds_rad_s[0] == pytest.approx(0.96 * 600, rel=0.001)


def test_the_imu_shakes_at_the_rotors_frequency_about_gravity():
    plant, platform = plant_in_hover(realistic=True)
    plant.held = True
    samples = plant.advance_to(4.0)
    gyro, force = (
        np.array([s.values[0] for s in samples if s.sensor == name])
        for name in ("gyro", "accelerometer")
    )
    np.testing.assert_allclose(force.mean(axis=0), [0, 0, G], atol=0.25)
    assert 2 < force.std(axis=0).mean() < 8
    assert 0.015 < gyro.std(axis=0).mean() < 0.07
    peak_hz = np.abs(np.fft.rfft(gyro, axis=0)).sum(axis=1).argmax() / 4
    assert peak_hz == pytest.approx(platform.hover_speeds_rad_s[0] / math.tau, abs=0.5)


def test_the_gyros_filter_delays_it_by_5_6_ms():
    plant, _ = plant_in_hover(gyro__cutoff=40, gyro__noise=0, gyro__rate=1000, torque=[0.015, 0, 0])
    last = [sample for sample in plant.advance_to(0.2) if sample.sensor == "gyro"][-1]
    assert last.stamp_s - last.values[0][0] == pytest.approx(0.0056, abs=1e-4)  # at 1 rad/s²


def test_a_link_that_stalls_delivers_every_pose_late_and_stamped_on_arrival():
    plant, _ = plant_in_hover(pose__stall=0.06, pose__stamp_on_arrival=True)
    stamps_s = np.array([s.stamp_s for s in plant.advance_to(1.5) if s.sensor == "pose"])
    assert len(stamps_s) == 150
    assert np.diff(stamps_s).max() == pytest.approx(0.065, abs=0.006)
    assert np.diff(stamps_s).min() < 0.001
