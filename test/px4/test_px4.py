import math

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros import Link
from mrav_nmpc_ros.px4 import frames
from mrav_nmpc_ros.px4.commander import ARM, DISARM, ENTER_OFFBOARD, FALLBACKS, OFFBOARD
from mrav_nmpc_ros.px4.handover import Handover
from mrav_nmpc_ros.px4.stamps import Px4Stamps
from mrav_nmpc_ros.px4.throttle import Throttle, servo_controls

H = math.sqrt(0.5)
C15, S15 = math.cos(math.radians(15)), math.sin(math.radians(15))
POSITION_MODE = 2


def test_vectors_worked_out_by_hand():
    assert frames.swap_world((1, 2, 3)) == (2, 1, -3)  # east 1, north 2, up 3
    assert frames.swap_body((1, 2, 3)) == (1, -2, -3)  # forward 1, left 2, up 3


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ((1, 0, 0, 0), (H, 0, 0, H)),  # facing east is a heading of 90°
        ((H, 0, 0, H), (1, 0, 0, 0)),  # facing north is 0°
        ((H * C15, H * S15, H * S15, H * C15), (C15, S15, 0, 0)),  # north, right side 30° down
        ((H * C15, -H * S15, H * S15, H * C15), (C15, 0, -S15, 0)),  # north, nose 30° down
    ],
)
def test_attitudes_worked_out_by_hand(ours, theirs):
    assert np.dot(frames.swap_attitude(ours), theirs) == pytest.approx(1)
    assert np.dot(frames.swap_attitude(theirs), ours) == pytest.approx(1)


@pytest.mark.parametrize("step_s", [0, -0.05, 0.05, 1e9])
def test_stamps_follow_px4s_spacing_whatever_its_clock_does(step_s):
    stamps, rng, true_s = Px4Stamps(0.002), np.random.default_rng(0), np.arange(1, 4, 0.01)
    converted = np.array(
        [
            stamps.convert(
                round(1e6 * (t + 7 + step_s * (t > 2))), 1.8e9 + t + 0.002 + rng.exponential(0.002)
            )
            for t in true_s
        ]
    )
    assert (np.diff(converted) > 0).all()
    assert np.abs(converted - 1.8e9 - true_s)[true_s > 2.4].max() < 0.001


def throttle(**settings):
    return Throttle(mrav.load_config("x500", {"px4": settings}))


def test_speeds_become_px4s_normalised_thrust():
    speeds = np.array([0.0, 150.0, 575.0, 1000.0])
    np.testing.assert_allclose(throttle().controls(0, speeds), [-0.01, 0, 0.5, 1], atol=1e-12)
    assert throttle(thr_mdl_fac=0.4).controls(0, speeds)[2] == pytest.approx(0.4 * 0.25 + 0.6 * 0.5)
    curve = throttle(throttle_signals=[0, 0.3, 1], throttle_speeds=[150, 575, 1000])
    assert curve.controls(0, speeds)[2] == pytest.approx(0.3)


def test_a_lower_battery_gets_a_higher_duty_and_a_wild_reading_is_ignored():
    curve = throttle(calibration_voltage=16, idle_duty=0.1)
    for time_s, voltage_v in enumerate([14.0, 0.0, math.nan, 50.0]):
        curve.on_voltage(time_s, voltage_v)
    assert curve.controls(5, np.full(4, 575.0))[0] == pytest.approx((0.55 * 16 / 14 - 0.1) / 0.9)


def test_the_trim_removes_a_speed_error_within_its_bound():
    curve, gains = throttle(), np.array([0.95, 1.05, 0.75, np.nan])
    for now_s in np.arange(0, 12, 0.01):
        reached = gains * (150 + 850 * curve.controls(now_s, np.full(4, 700.0)))
        curve.on_speeds(now_s, reached)
    np.testing.assert_allclose(reached[:2], 700, atol=0.5)
    assert curve.trim[2:].tolist() == [0.1, 0.0]


def test_a_reversible_rotor_has_signed_commands_and_speeds():
    ranges = {
        f"platform.rotors.{name}.speed_range": [-500, 1000]
        for name in ("front_right", "rear_left", "front_left")
    }
    both_ways = Throttle(mrav.load_config("x500", ranges))
    controls = both_ways.controls(0.0, np.array([-433.0, 83.35, 0.0, -400.0]))
    np.testing.assert_allclose(controls, [-0.4, 0.03, np.nan, -0.01])  # from DSHOT_MIN each way
    sizes = np.array([390.0, 60.0, 2.0, 30.0])
    np.testing.assert_allclose(both_ways.signed_speeds(0.01, sizes), [-390, np.nan, 0, 30])
    np.testing.assert_allclose(both_ways.signed_speeds(1.0, sizes), [np.nan, np.nan, 0, 30])
    both_ways.on_speeds(0.01, np.array([-390.0, np.nan, 0, 0]))
    assert both_ways.controls(0.02, np.full(4, -433.0))[0] < -0.4


def test_servo_angles_span_minus_one_to_one():
    assert servo_controls(mrav.load_config("fast_hex"), np.radians([-17.5])) == pytest.approx(
        [-0.5]
    )


class Bench:
    """A hand-over, with PX4's state and the controller's mode set by the test."""

    def __init__(self, armed=False):
        self.handover, self.now_s = Handover(mrav.load_config("x500")), 0.0
        self.armed, self.nav_state = armed, POSITION_MODE
        self.run("disarmed", 0.2)

    def run(self, mode, duration_s, px4_talks=True):
        requests = []
        for _ in range(round(duration_s / 0.01)):
            self.now_s += 0.01
            if px4_talks:
                self.handover.on_status(self.now_s, self.armed, self.nav_state)
            if mode:
                self.handover.on_command(self.now_s, mode)
            requests.append(self.handover.update(self.now_s))
        return [request for request in requests if request]

    def flying(self):
        self.run("idle", 0.1)
        self.armed, self.nav_state = True, OFFBOARD
        self.run("hold", 0.1)
        assert self.handover.state is Link.IN_CONTROL
        return self

    @property
    def is_silent(self):
        return not (
            self.handover.sends_heartbeat
            or self.handover.sends_motors
            or self.handover.stops_motors
        )


def test_the_order_is_heartbeat_offboard_motors_arm_and_each_is_retried():
    bench = Bench()
    assert bench.is_silent
    assert bench.run("idle", 0.9) == []
    assert bench.run("idle", 1.0) == [ENTER_OFFBOARD] * 2
    assert (bench.handover.sends_heartbeat, bench.handover.sends_motors) == (True, False)
    bench.nav_state = OFFBOARD
    assert bench.run("idle", 0.9) == [ARM] * 2
    assert bench.handover.sends_motors
    assert bench.handover.on_ack(400, 1) == "PX4 refused arming (temporarily rejected)"
    bench.run("idle", 30)
    assert bench.handover.reason == "gave up after 30 s: PX4 refused arming (temporarily rejected)"


def test_control_never_resumes_unasked():
    bench = Bench().flying()
    for bench.nav_state, mode in (
        (POSITION_MODE, "hold"),
        (OFFBOARD, "hold"),
        (OFFBOARD, "disarmed"),
    ):
        assert bench.run(mode, 2.0) == []
        assert bench.is_silent


def test_a_restarted_controller_does_not_disarm_a_flying_vehicle():
    bench = Bench().flying()
    assert bench.run(None, 0.4) == [FALLBACKS["land"]]
    assert DISARM not in bench.run("disarmed", 2.0)
    assert bench.is_silent


def test_a_bridge_that_fell_behind_does_not_disarm_a_flying_vehicle():
    """It reads commands, but has sent no heartbeat and has not yet read that PX4 took over."""
    bench = Bench().flying()
    for _ in range(60):
        bench.now_s += 0.01
        bench.handover.on_message(bench.now_s)
        bench.handover.on_command(bench.now_s, "failsafe")
    assert bench.run("disarmed", 0.2) == [FALLBACKS["land"]]
    assert bench.is_silent


def test_a_stray_disarmed_message_does_not_stop_the_motors():
    bench = Bench().flying()
    assert bench.run("disarmed", 0.01) + bench.run("hold", 0.1) == []
    assert bench.handover.state is Link.IN_CONTROL


def test_idle_speeds_are_never_sent_to_a_vehicle_that_px4_may_be_flying():
    bench = Bench(armed=True)
    assert bench.run("idle", 3.0) == []
    assert bench.is_silent
    assert "take_over" in bench.handover.reason


def test_a_take_over_that_fails_leaves_px4_flying():
    bench = Bench(armed=True)
    assert set(bench.run("hold", 6.0) + bench.run("disarmed", 1.0)) == {ENTER_OFFBOARD}


def test_kill_is_repeated_until_px4_disarms_whoever_is_flying():
    bench = Bench(armed=True)
    assert bench.run("killed", 0.01) + bench.run(None, 0.25) == [DISARM] * 3
    bench.armed = False
    assert bench.run("disarmed", 1.0) == []


@pytest.mark.parametrize("mode", ["idle", "hold", "killed"])
def test_nothing_left_over_from_a_lost_link_hits_a_later_piloted_flight(mode):
    bench = Bench().flying()
    bench.run(mode, 1.0, px4_talks=False)
    bench.run("disarmed", 2.0, px4_talks=False)
    assert bench.run("disarmed", 60.0, px4_talks=False) == []
    bench.nav_state = POSITION_MODE
    assert bench.run("disarmed", 1.0) == []


def test_giving_up_on_arming_does_not_disarm_a_pilot_who_armed_meanwhile():
    bench = Bench()
    bench.run("idle", 1.0)
    bench.armed = True
    assert DISARM not in bench.run("idle", 35.0)


def test_a_take_over_called_off_too_late_gives_the_vehicle_back():
    bench = Bench(armed=True)
    assert bench.run("hold", 1.1) + bench.run("disarmed", 0.1) == [ENTER_OFFBOARD]
    bench.nav_state = OFFBOARD
    assert bench.run("disarmed", 0.1) == [FALLBACKS["hold"]]
