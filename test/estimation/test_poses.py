"""What is believed of poses that are slow, late, noisy or wrong. None of these tests flies."""

import math

import numpy as np
import pytest
from situations import situation
from transforms3d.euler import euler2quat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.estimation.estimate import Drop, Frame, Regime
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.estimation.pose_noise import NoiseMeter
from mrav_nmpc_ros.estimation.screening.inbox import Inbox
from mrav_nmpc_ros.estimation.screening.jumps import JumpGate
from mrav_nmpc_ros.estimation.screening.stream import Stream
from mrav_nmpc_ros.guidance.frame_offset import FrameOffset
from mrav_nmpc_ros.model.damage import hover_without
from mrav_nmpc_ros.model.dynamics import FORCE, WIND
from mrav_nmpc_ros.model.rotations import heading
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety import transitions
from mrav_nmpc_ros.safety.guards.attitude_lost import AttitudeLost
from mrav_nmpc_ros.safety.phases import Phase

CONFIG = mrav.load_config("quadrotor")
STEP_S = 0.005


class Hover:
    """The estimator alone, with the samples of a vehicle that stays at (0, 0, 2)."""

    def __init__(self, rate_hz=100, delay_s=0.0, noise_m=3e-4):
        self.inbox, self.rng, self.cycles = Inbox(CONFIG), np.random.default_rng(0), 0
        self.estimator, self.regime = Estimator(CONFIG, self.inbox), Regime()
        self.every, self.delay_s, self.noise_m = round(1 / rate_hz / STEP_S), delay_s, noise_m
        self.run(1.5)
        self.command = self.estimator.start_flight(self.cycles * STEP_S, True).actuators.copy()
        self.regime = Regime(airborne=True)
        self.run(2.0)

    def run(
        self,
        duration_s,
        error=lambda _: (0, 0, 0),
        yaw_deg=0,
        bias=(0, 0, 0),
        roll_deg=0,
        **details,
    ):
        for cycle in range(round(duration_s / STEP_S)):
            self.cycles += 1
            now_s, noise = self.cycles * STEP_S, self.rng.standard_normal((3, 3))
            if self.cycles % self.every == 0:
                position_m = np.add(error(cycle * STEP_S), (0, 0, 2)) + self.noise_m * noise[0]
                pose = position_m, euler2quat(*np.radians([roll_deg, 0, yaw_deg]))
                self.inbox.add_pose(now_s - self.delay_s, *pose, None, **details)
            self.inbox.add_gyro(now_s, 0.002 * noise[1])
            self.inbox.add_accelerometer(now_s, 0.05 * noise[2] + (0, 0, 9.81) + bias)
            self.estimator.update(now_s, 0.0, self.regime)
            self.estimate = self.estimator.predict(now_s)
            if self.regime.airborne:
                self.estimator.add_command(now_s, self.command)
        return self.estimate


@pytest.mark.parametrize(("noise_m", "drift_m2_s"), [(0.01, 0.0), (0.005, 0.004), (0.02, 0.01)])
@pytest.mark.parametrize("period_s", [0.01, 0.1])
def test_noise_and_drift_are_measured_in_spite_of_outliers(noise_m, drift_m2_s, period_s):
    rng, meter, found = np.random.default_rng(1), NoiseMeter(0.001, 0.005), []
    times_s = np.arange(0, 30, period_s)
    white, steps = rng.standard_normal((2, len(times_s), 3))
    errors_m = noise_m * white + math.sqrt(drift_m2_s * period_s) * steps.cumsum(axis=0)
    errors_m += 0.5 * times_s[:, None] + (rng.random((len(times_s), 1)) < 0.01)
    for time_s, error_m in zip(times_s, errors_m.tolist(), strict=True):
        meter.add(time_s, error_m, (0, 0, 0), period_s)
        found.append(meter.noise)
    position_m, attitude_rad, drift = np.median(found, axis=0)
    assert position_m == pytest.approx(math.sqrt(noise_m**2 + drift_m2_s * period_s / 3), rel=0.2)
    assert drift == pytest.approx(drift_m2_s, rel=0.6, abs=5e-4)
    assert attitude_rad == 0.005


@pytest.mark.parametrize(
    ("residuals_m", "passed"),
    [
        ([0, 0.5, 0, 0], [True, False, True, True]),
        ([0, 0.02, 0.04, 0.06], [True, False, True, True]),
        ([0, 0.02, 0.02, 0.02], [True, False, False, False]),
        ([0, 0.5, 1.0, 0], [True, False, False, True]),
    ],
    ids=["outlier", "knock", "jump", "two outliers in line"],
)
def test_the_next_samples_decide_what_a_suspect_was(residuals_m, passed):
    gate, found = JumpGate(), []
    for count, residual_m in enumerate(residuals_m):
        found.append(gate.passes(0.01 * count, (residual_m, 0, 0), 1e-6, 2e-6))
        if found[-1]:
            gate.note_used((residual_m, 0, 0))
    assert found == passed


def test_time_outs_follow_the_rate_and_the_delay_and_a_warning_stays():
    stream = Stream("pose", 0.35)
    for stamp_s in np.arange(0, 4.1, 0.2):
        assert stamp_s < 0.3 or not stream.warning(stamp_s + 0.3)
        stream.accept(stamp_s, stamp_s + 0.3)
    assert (stream.period_s, stream.delay_s) == pytest.approx((0.2, 0.3))
    assert (stream.is_lost(5.2, 0.5), stream.is_lost(5.4, 0.5)) == (False, True)
    stream.accept(4.8, 5.1)
    assert stream.warning(5.4) == "no good pose for 0.80 s"


def test_poses_at_5_hz_and_0_3_s_late_are_all_used_and_make_no_force():
    estimate = Hover(5, 0.3, 0.01).run(4.0)
    assert not estimate.pose.dropped
    assert math.dist(estimate.position_m, (0, 0, 2)) < 0.04
    assert math.hypot(*estimate.velocity_m_s) < 0.06


@pytest.mark.parametrize("source", [(100, 0.0, 3e-4), (10, 0.14, 0.005)])
def test_a_jump_moves_the_frame_and_leaves_the_vehicle_at_rest(source):
    estimate = Hover(*source).run(0.6, lambda _: (0.8, 0.6, -0.3), yaw_deg=45)
    np.testing.assert_allclose(estimate.frame.shift_m, (0.8, 0.6, -0.3), atol=0.03)
    assert estimate.frame.turn_rad == pytest.approx(math.pi / 4, abs=0.01)
    assert math.hypot(*estimate.velocity_m_s) < 0.05


def test_a_reset_is_followed_at_once_and_turns_the_velocity_with_the_frame():
    hover = Hover()
    hover.run(2.0, lambda t: (0.1 * t**2, 0, 0))
    estimate = hover.run(0.01, lambda _: (5, 5, 0), yaw_deg=90, reset_counter=1)
    np.testing.assert_allclose(estimate.position_m, (5, 5, 2), atol=0.02)
    np.testing.assert_allclose(estimate.velocity_m_s, (0, 0.4, 0), atol=0.08)
    assert not estimate.pose.dropped


@pytest.mark.parametrize(("yaw_deg", "lasting_s"), [(15, 0.5), (90, 3.0)], ids=["slip", "swap"])
def test_a_heading_that_is_off_is_ignored_and_the_position_is_kept(yaw_deg, lasting_s):
    estimate = Hover().run(lasting_s, yaw_deg=yaw_deg)
    assert (estimate.pose.fault, estimate.attitude.fault) == (None, Drop.JUMP)
    assert abs(heading(estimate.quaternion)) < 0.01
    seen = situation()._replace(estimate=estimate, now_s=estimate.time_s)
    assert bool(AttitudeLost(seen).check(seen)) is (lasting_s > 2)


@pytest.mark.parametrize("is_estimate", [False, True])
def test_in_a_spin_only_markers_are_believed_about_the_attitude(is_estimate):
    hover, racer = Hover(), mrav.load_config("sun_racer").platform
    hover.estimator.learning.fly_without((), hover_without(racer, (0,)))
    estimate = hover.run(0.1, is_estimate=is_estimate)
    assert estimate.attitude.fault is (Drop.SPINNING if is_estimate else None)


@pytest.mark.parametrize("source", [(100, 0.0, 3e-4), (25, 0.14, 0.005)])
def test_poses_that_run_away_are_dropped_and_the_estimate_stays(source):
    estimate = Hover(*source).run(2.5, lambda t: (t**2, 0, 0))
    assert estimate.pose.fault is Drop.CONTRADICTED
    assert math.dist(estimate.position_m, (0, 0, 2)) < 0.5


@pytest.mark.parametrize("roll_deg", [8, 12, 22])
@pytest.mark.parametrize("lasting_s", [1.5, 4.0])
def test_markers_that_turn_are_no_runaway_of_the_positions(roll_deg, lasting_s):
    hover = Hover()
    hover.run(lasting_s, roll_deg=roll_deg)
    estimate = hover.run(4.0)
    assert estimate.pose.fault is None
    assert estimate.position_m == pytest.approx([0, 0, 2], abs=0.02)


def test_odometry_that_strays_and_comes_back_is_kept():
    estimate = Hover(20).run(3.0, lambda t: (0.15 * (1 - math.cos(min(4 * t, math.tau))), 0, 0))
    assert Drop.CONTRADICTED.value not in estimate.pose.dropped
    assert math.dist(estimate.position_m, (0, 0, 2)) < 0.03


def test_an_accelerometer_that_goes_wrong_is_dropped_and_the_poses_are_kept():
    estimate = Hover().run(3.0, bias=(0, 0, 3))
    assert (estimate.feels, estimate.pose.fault) == (False, None)
    assert math.dist(estimate.position_m, (0, 0, 2)) < 0.05


def test_a_change_in_the_reported_variance_lets_the_position_step():
    hover = Hover()
    hover.run(0.5, position_variance=[0.05] * 3)
    estimate = hover.run(0.3, lambda _: (0.1, 0, 0), position_variance=[0.04] * 3)
    assert not estimate.pose.dropped
    assert math.hypot(*estimate.velocity_m_s) < 0.02


def test_after_a_jump_the_reference_glides_back_gently_and_the_ground_moves():
    offset, frame, times_s = FrameOffset(Frame()), Frame((1.0, 0, 0.5), 0.5), np.arange(0, 4, 0.05)
    horizon = np.tile(rows.at_rest((0, 0, 2)), (len(times_s), 1))
    assert offset.apply(frame, horizon, 0.0, times_s, 1.5)
    np.testing.assert_allclose(horizon[[0, -1], :3], [(1, 0, 2.5), (0, 0, 2)], atol=1e-9)
    assert heading(horizon[0, rows.QUATERNION]) == pytest.approx(0.5)
    assert np.linalg.norm(horizon[:, rows.ACCELERATION], axis=1).max() < 1.0
    assert transitions.follow_frame(situation(frame=frame)).ground_m == 0.5


@pytest.mark.parametrize(
    ("wind_m_s", "feels", "height_m", "follows_gusts"),
    [(5, False, 2.0, True), (5, False, 2.1, False), (5, True, 2.0, False), (0, False, 2.0, False)],
    ids=["in a wind", "held up", "with a clear accelerometer", "in still air"],
)
def test_what_is_learned_in_a_landing_on_odometry(wind_m_s, feels, height_m, follows_gusts):
    seen = situation(Phase.LANDING, pose_drift_m=1.0, feels=feels, position_m=[0, 0, height_m])
    disturbance = seen.estimate.disturbance.copy()
    disturbance[WIND] = wind_m_s, 0, 0
    hover = Hover()
    hover.regime = seen._replace(estimate=seen.estimate._replace(disturbance=disturbance)).regime()
    before = hover.run(0.1).disturbance[FORCE].copy()
    after = hover.run(1.0, error=lambda t: (0.2 * t**2, 0, 0), bias=(0.4, 0, 0)).disturbance[FORCE]
    assert (after[0] - before[0] > 0.1) == follows_gusts
