import numpy as np
import pytest
from situations import hover_estimate

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.steadying import TorqueFirst, steadying_forces_n
from mrav_nmpc_ros.diagnosis.set_up.verdict import Forecast, Verdict

CONFIG = mrav.load_config("quadrotor")
PLATFORM = CONFIG.platform
LEVERS = np.linalg.solve(PLATFORM.inertia_kg_m2, PLATFORM.allocation_matrix()[3:])


def forces_n(probabilities, levers):
    """For a vehicle that rolls at 1 rad/s."""
    rates_rad_s = np.tile([1.0, 0.0, 0.0], (len(probabilities), 1))
    levers = np.multiply(levers, PLATFORM.hover_force_n)
    forecast = Forecast(
        np.array(probabilities), levers, 0 * rates_rad_s, rates_rad_s, 0 * rates_rad_s
    )
    return steadying_forces_n(PLATFORM, hover_estimate(CONFIG), Verdict(forecast=forecast), 1.0)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 2, 3, 0], [0, 3, 2, 1]], ids=str)
def test_it_brakes_a_roll_through_the_wiring_that_it_believes_in(order):
    uneven_n = forces_n([1.0], [LEVERS[:, order]])
    roll, pitch, _ = LEVERS[:, order] @ uneven_n
    assert roll == pytest.approx(-12.0, rel=0.1)
    assert abs(pitch) < 0.1
    assert abs(uneven_n.sum()) < 1e-3


def test_it_does_nothing_while_either_way_is_as_likely_to_be_wrong():
    np.testing.assert_allclose(forces_n([0.5, 0.5], [LEVERS, -LEVERS]), 0.0, atol=1e-6)


def test_the_load_falls_only_as_fast_as_the_motors_can_also_give_the_torque():
    estimate, actuators = hover_estimate(CONFIG), PLATFORM.actuators
    uneven_n = 0.1 * PLATFORM.hover_force_n * np.array([1, 0, -1, 0])
    motors, loads = TorqueFirst(PLATFORM, estimate), []
    for time_s in estimate.time_s + np.arange(1, 40) * 0.004:
        asked_n = actuators.force(motors.speeds_rad_s(0.0, uneven_n, time_s))
        assert asked_n[0] - asked_n[2] == pytest.approx(2 * uneven_n[0])
        loads.append(motors.load)
    assert loads[0] > 0.95
    assert np.diff(loads).max() < 0
    assert loads[-1] < 0.7
