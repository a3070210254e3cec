"""The contact monitor, on a filter whose state is written by hand."""

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.diagnosis.contact import ContactMonitor
from mrav_nmpc_ros.diagnosis.findings import Contact
from mrav_nmpc_ros.estimation.estimate import Regime
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.estimation.screening.inbox import Inbox
from mrav_nmpc_ros.model.dynamics import FORCE, THRUST_SCALE, TORQUE_SCALE

STEP_S = 0.01


class Hover:
    """Forces are vertical, and in weights."""

    def __init__(self, overrides=None):
        config = mrav.load_config("quadrotor", overrides)
        self.platform, estimator = config.platform, Estimator(config, Inbox(config))
        estimator.start_flight(0.0, in_air=True)
        self.learning, self.kalman = estimator.learning, estimator.learning.filter
        self.learning.enter(Regime(airborne=True))
        self.disturbance = self.kalman.state[self.kalman.slots["disturbance"]]
        self.monitor, self.time_s = ContactMonitor(config, self.learning), 0.0
        self.run(np.zeros(300), np.zeros(300), off_reference_m=0.0)

    def run(self, external, own, off_reference_m=0.1):
        """`own` is the thrust beyond the weight."""
        for force, push in zip(external, own, strict=True):
            self.kalman._time[0] = self.time_s = self.time_s + STEP_S
            self.disturbance[FORCE][2] = force * self.platform.weight_n
            speeds_rad_s = self.platform.hover_speeds_rad_s * (1 + push) ** 0.5
            self.kalman.state[self.kalman.slots["speeds"]] = speeds_rad_s
            self.monitor.update(self.time_s, True, False, off_reference_m, works=False)
        return self.monitor.touch

    def wind_up(self, most):
        ramp = np.linspace(0, most, 40)
        return self.run(-ramp, ramp + 0.03)


def test_a_force_that_comes_before_the_push_is_a_load():
    touch = Hover().run(np.full(150, -0.4), np.minimum(np.arange(150) / 30, 0.4))
    assert touch.contact is Contact.TOUCHED
    assert touch.external[2] == pytest.approx(-0.4 * 1.042 * 9.81, rel=0.02)


def test_a_force_that_follows_the_push_holds_the_vehicle_until_it_ends():
    hover = Hover()
    assert hover.wind_up(0.4).contact is Contact.HELD
    assert hover.run(np.zeros(60), np.zeros(60)).contact is Contact.FREE


@pytest.mark.parametrize(("limit_n", "contact"), [(None, Contact.TOUCHED), (1.0, Contact.HELD)])
def test_it_gives_way_only_beyond_the_limit(limit_n, contact):
    assert Hover({"limits.contact_force": limit_n}).wind_up(0.18).contact is contact


def test_a_vehicle_that_is_carried_off_may_have_a_load_after_all():
    hover = Hover()
    hover.wind_up(0.4)
    hover.kalman.state[2] -= 0.25
    assert hover.run([-0.4], [0.25]).contact is Contact.TOUCHED


def test_what_was_learned_in_a_hand_is_taken_back_and_frozen():
    hover = Hover()
    hover.disturbance[TORQUE_SCALE], hover.disturbance[THRUST_SCALE] = 0.3, 0.99
    hover.wind_up(0.4)
    assert hover.disturbance[TORQUE_SCALE] == pytest.approx(1.0)
    assert hover.disturbance[THRUST_SCALE] == 1.0
    uncertainty = hover.kalman.uncertainty()[hover.kalman.slots["disturbance"]]
    assert uncertainty[TORQUE_SCALE].max() < 1e-9 < uncertainty[FORCE].min()
    hover.run(np.zeros(60), np.zeros(60))
    assert hover.kalman.uncertainty()[hover.kalman.slots["disturbance"]][TORQUE_SCALE].min() > 0.5


def test_a_small_and_slow_drift_is_the_vehicles_own():
    drift = np.linspace(0, 0.15, 3000)
    touch = Hover().run(-drift, drift, off_reference_m=0.0)
    assert touch.contact is Contact.FREE
