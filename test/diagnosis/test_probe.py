"""The probe of a rotor, on made-up residuals."""

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.probes import probe_speed_rad_s
from mrav_nmpc_ros.diagnosis.rotors.probe import Probe

PLATFORM = mrav.load_config("sun_racer").platform
HOVER_N = PLATFORM.hover_force_n


def verdict(missing):
    """`missing` gives the residual from the rotor's thrust and the roll rate, in hover forces."""
    probe, noise = Probe(0, 0.0, (HOVER_N, HOVER_N, 1.8 * HOVER_N)), np.random.default_rng(0).normal
    for time_s in np.arange(0, 2, 0.004):
        speed_rad_s = probe_speed_rad_s(PLATFORM, probe.suspect(time_s))
        force_n = PLATFORM.actuators.force(np.full(4, speed_rad_s))[0]
        roll_rad_s = 6 * np.sin(9 * time_s)
        missing_n = HOVER_N * (missing(force_n / HOVER_N, roll_rad_s) + noise(0, 0.05))
        is_lost = probe.is_lost(time_s, force_n, missing_n, np.array([roll_rad_s, 0, 0]))
        if is_lost is not None:
            assert time_s < 0.6
            return is_lost
    raise AssertionError("it never came to a verdict")


@pytest.mark.parametrize("load", [0.8, 1.4, 2.0])
def test_a_load_of_any_size_is_no_lost_rotor(load):
    assert verdict(lambda force, rate: load) is False


@pytest.mark.parametrize("gyroscopic", [-0.08, 0.0, 0.08])
def test_a_residual_that_follows_the_thrust_is_a_lost_rotor_even_in_a_roll(gyroscopic):
    assert verdict(lambda force, rate: force + gyroscopic * rate) is True


def test_a_knock_is_over_once_the_torque_has_been_back_for_a_moment():
    probe = Probe(0, 0.0, (1.0, 1.0, 1.8))
    shares = [(0.05, 1.0), (0.06, 0.1), (0.07, 0.9), (0.08, 0.1), (0.11, 0.1)]
    assert [probe.is_over(*each) for each in shares] == [False] * 4 + [True]


def test_a_torque_that_has_long_been_missed_must_be_back_for_longer():
    probe = Probe(0, 0.0, (1.0, 1.0, 1.8))
    shares = [(0.5, 1.0), (0.53, 0.1), (0.55, 0.1), (0.57, 0.1)]
    assert [probe.is_over(*each) for each in shares] == [False] * 3 + [True]


def test_a_hand_that_gives_way_and_then_pushes_back_gets_no_verdict():
    with pytest.raises(AssertionError, match="never came to a verdict"):
        verdict(lambda force, rate: 1.1 * force - 0.6)
