"""The hand-over and the throttle against the rules of the test double, without ROS."""

import numpy as np
import pytest
from nodes import px4_firmware as px4
from nodes.px4_firmware import Commander, shipped_parameters, signals

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros import Link
from mrav_nmpc_ros.px4.handover import Handover
from mrav_nmpc_ros.px4.message_budget import MessageBudget
from mrav_nmpc_ros.px4.stamps import Px4Stamps
from mrav_nmpc_ros.px4.throttle import Throttle


class Pair:
    """Armed, and in control."""

    def __init__(self, parameters=None, **settings):
        self.px4, self.now_s, self.has_vision = Commander(parameters), 0.0, True
        self.handover = Handover(mrav.load_config("x500", {"px4": settings}))
        self.run("disarmed", 0.1)
        self.run("idle", 2.0)
        assert self.handover.state is Link.IN_CONTROL

    def run(self, mode, duration_s, throttle=0.0):
        commander, handover = self.px4, self.handover
        commander.throttle = throttle
        for _ in range(round(duration_s / 0.02)):
            self.now_s += 0.02
            if handover.sends_heartbeat:
                commander.heartbeat_s = self.now_s
            if self.has_vision:
                commander.vision_s = self.now_s
            commander.step(self.now_s)
            handover.on_status(
                self.now_s, commander.armed, commander.nav_state, commander.disarmed_by
            )
            if mode:
                handover.on_command(self.now_s, mode)
            if request := handover.update(self.now_s):
                handover.on_ack(request.command, commander.request(request.command, request.params))


@pytest.mark.parametrize(
    ("fallback", "has_sticks", "has_vision", "reached"),
    [
        ("hold", True, True, px4.LAND),
        ("position", True, True, px4.POSITION),
        ("position", False, True, px4.LAND),
        ("hold", False, False, px4.DESCEND),
    ],
)
def test_a_refused_fallback_is_followed_at_once_by_one_that_needs_less(
    fallback, has_sticks, has_vision, reached
):
    pair = Pair(fallback=fallback)
    pair.px4.has_sticks, pair.has_vision = has_sticks, has_vision
    pair.run("hold", 6.0, throttle=0.5)
    pair.run(None, 0.3, throttle=0.5)
    assert (pair.px4.armed, pair.px4.intention) == (True, reached)


@pytest.mark.parametrize(
    ("throttle", "named"), [(0.0, "COM_DISARM_PRFLT"), (0.5, "COM_DISARM_LAND")]
)
def test_automatic_disarming_is_named_and_the_bench_parameters_prevent_it(throttle, named):
    stock, bench = Pair(), Pair(shipped_parameters("bench"))
    for pair in (stock, bench):
        pair.run("bench", 1.0, throttle)
        pair.run("bench", 12.0)
    assert named in stock.handover.reason
    assert bench.handover.state is Link.IN_CONTROL


def test_with_the_shipped_parameters_idle_lasts_and_a_flick_of_the_kill_switch_is_final():
    pair = Pair(shipped_parameters("offboard"))
    pair.run("idle", 15.0)
    assert pair.handover.state is Link.IN_CONTROL
    pair.px4.kill_switch = True
    pair.run("hold", 0.02, throttle=0.5)
    assert pair.handover.reason == "PX4 disarmed by the kill switch"
    assert pair.handover.stops_motors
    pair.px4.kill_switch = False
    for mode in ("hold", "disarmed"):
        pair.run(mode, 3.0)
        assert not pair.px4.armed
    pair.run("idle", 2.0)
    assert pair.handover.state is Link.IN_CONTROL


def test_servos_are_taken_back_only_from_a_flight_of_ours():
    pair = Pair()
    pair.px4.intention = px4.POSITION
    pair.run("hold", 0.1)
    assert pair.handover.has_just_let_go
    assert not pair.handover.stops_motors
    pair.run("disarmed", 1.0)
    pair.run("idle", 0.1)  # refused: the pilot is flying
    assert (pair.handover.state, pair.handover.has_just_let_go) == (Link.RELEASED, False)


@pytest.mark.parametrize("factor", [0.0, 0.3, 1.0])
def test_a_stopped_motor_stops_whatever_px4s_thrust_model(factor):
    throttle = Throttle(mrav.load_config("x500", {"px4.thr_mdl_fac": factor}))
    controls = throttle.controls(0.0, np.array([0.0, 150.0, 575.0, 1000.0]))
    np.testing.assert_allclose(signals(controls, 0, factor), [np.nan, 0, 0.5, 1], atol=1e-7)


def test_a_stopped_motor_is_no_failure_to_px4():
    pair = Pair()
    pair.px4.currents_a[:4] = 0.0
    pair.px4.controls[:4] = Throttle(mrav.load_config("x500")).controls(0.0, np.zeros(4))
    pair.run("idle", 0.5)
    assert pair.px4.checks_pass
    pair.px4.controls[0] = -1.0
    pair.run("idle", 0.2)
    assert not pair.px4.checks_pass


def test_a_reversible_rotors_speed_is_in_proportion_to_its_duty_cycle():
    config = mrav.load_config("omnicopter")
    shares = np.array([0.1, -0.1, 0.3, -0.3, 0.6, -0.6, 1, -1])
    controls = Throttle(config).controls(0.0, shares * config.platform.actuators.max_speed_rad_s)
    np.testing.assert_allclose(np.sign(controls) * (0.055 + 0.945 * abs(controls)), shares)


@pytest.mark.parametrize(("parameters", "told"), [("offboard", "for land"), ("bench", "failsafe")])
def test_px4_takes_the_vehicle_when_the_transmitter_drops_out(parameters, told):
    pair = Pair(shipped_parameters(parameters))
    pair.px4.lost_transmitter = True
    pair.run("hold", 0.1, throttle=0.5)
    assert (pair.handover.state, told in pair.handover.reason) == (Link.RELEASED, True)


@pytest.mark.parametrize(
    ("rate_hz", "messages", "sent"), [(250, 2, 250), (500, 1, 500), (1000, 1, 500), (500, 2, 250)]
)
def test_only_commands_beyond_the_budget_are_skipped(rate_hz, messages, sent):
    budget, rng = MessageBudget(500), np.random.default_rng(0)
    for start_s in (100.0, 50.0):  # the clock is set back
        stamps_s = start_s + (np.arange(rate_hz) + rng.uniform(-0.4, 0.4, rate_hz)) / rate_hz
        allowed = sum(budget.allows(stamp_s, messages) for stamp_s in stamps_s)
        assert sent <= allowed <= sent + 7


@pytest.mark.parametrize("px4_ahead_s", [-1.8e9 + 7, -0.3, 0.0, 40.0])
def test_a_pose_is_stamped_on_whatever_clock_px4_keeps(px4_ahead_s):
    stamps, now_s = Px4Stamps(0.002), 1.8e9
    assert stamps.to_px4_us(now_s, now_s) == 0
    stamps.convert(round(1e6 * (now_s - 0.002 + px4_ahead_s)), now_s)
    stamp_us = stamps.to_px4_us(now_s - 0.02, now_s)
    assert stamp_us == pytest.approx(1e6 * (now_s - 0.02 + px4_ahead_s), abs=2)
    assert stamps.to_px4_us(now_s + 5, now_s + 5) == 0
