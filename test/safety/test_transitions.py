"""The phases, with no flight."""

import pytest
from situations import NOW_S, situation, with_state

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.plan import Sent
from mrav_nmpc_ros.safety import transitions as to
from mrav_nmpc_ros.safety.phases import Finding, Link, Phase


def test_every_mode_is_the_view_of_a_phase():
    assert {phase.mode for phase in Phase} == set(mrav.Mode)


@pytest.mark.parametrize("phase", list(Phase))
def test_landing_descends_in_flight_and_disarms_on_the_ground(phase):
    state = to.land(situation(phase), "commanded")
    assert state.phase is (Phase.LANDING if phase.is_flying else Phase.DISARMED)


@pytest.mark.parametrize("phase", list(Phase))
def test_a_link_that_is_released_disarms(phase):
    assert to.change_link(situation(phase), Link.RELEASED, "the pilot").phase is Phase.DISARMED


def test_a_take_off_waits_for_the_link_but_not_for_long():
    seen = with_state(situation(Phase.IDLE), link=Link.STARTING, link_reason="not armed")
    seen = seen._replace(state=to.take_off(seen, 1.5))
    assert to.progress(seen._replace(now_s=NOW_S + 2.9)).phase is Phase.AWAITING_LINK
    assert to.progress(seen._replace(now_s=NOW_S + 3.1)).reason == "take-off called off: not armed"
    state = to.change_link(seen, Link.IN_CONTROL, "")
    assert (state.phase, state.climb_m) == (Phase.SPINNING_UP, 1.5)


def test_a_climb_ends_only_once_its_reference_has_arrived():
    seen = situation(Phase.CLIMBING)
    assert to.progress(seen).phase is Phase.HOLDING
    on_the_way = seen._replace(horizon=seen.horizon._replace(has_joined=False))
    assert to.progress(on_the_way) is seen.state


def test_a_trajectory_ends_in_hold_and_a_goal_never_does():
    for points, phase in (([[0, 0, 2], [0.1, 0, 2]], Phase.HOLDING), ([[1, 0, 2]], Phase.TRACKING)):
        trajectory, seen = (
            mrav.SampledTrajectory([0, 1][: len(points)], points, stamped=False),
            situation(),
        )
        seen = seen._replace(state=to.track(seen, trajectory, 0.0))
        assert to.progress(seen._replace(now_s=NOW_S + 0.9)).phase is Phase.TRACKING
        assert to.progress(seen._replace(now_s=NOW_S + 5)).phase is phase


def test_a_failsafe_names_each_cause_once():
    seen = situation()
    for finding in (("gyro", "gyro lost for 1 s"), ("other", "another"), ("gyro", "for 2 s")):
        seen = seen._replace(state=to.failsafe(seen, Finding(*finding)))
    assert to.disarm(seen, Finding("", "landed")).reason == "gyro lost for 1 s; another; landed"


@pytest.mark.parametrize("second", [to.failsafe, to.descend_blind])
def test_a_second_failsafe_does_not_slow_an_emergency_descent(second):
    seen = situation()
    seen = seen._replace(state=to.descend_quickly(seen, Finding("cannot_hover", "")))
    assert second(seen, Finding("other", "")).task.descent_m_s == 1.5


def test_a_blind_descent_eases_off_near_the_ground_or_lands_by_a_pose_that_returns():
    state = to.descend_blind(situation(), Finding("pose_lost", "pose lost"))

    def at(height_m, now_s=NOW_S, silent_s=1.0):
        seen = situation(now_s=now_s, position_m=[0, 0, height_m], silent_s={"pose": silent_s})
        return to.progress(seen._replace(state=state, sent=Sent(None, NOW_S + 4)))

    assert at(1.0, silent_s=0.0).phase is Phase.FAILSAFE_LANDING
    assert at(0.3) is state
    state = at(0.2)
    assert state.phase is Phase.EASING_OFF
    assert at(-1.0, NOW_S + 3.9) is state
    assert at(-1.0, NOW_S + 4.1).phase is Phase.DISARMED


def test_righting_outlasts_a_command_and_ends_when_it_is_on_its_side():
    seen = situation(quaternion=[0, 1, 0, 0])
    seen = seen._replace(state=to.right(seen, "upside down"))
    state = to.land(seen, "commanded")
    assert to.progress(seen._replace(state=state)).is_righting
    state = to.progress(situation(quaternion=[0.71, 0.7, 0, 0])._replace(state=state))
    assert (state.phase, state.is_righting) == (Phase.LANDING, False)
