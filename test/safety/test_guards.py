"""Each guard, through the table, with no flight."""

from pathlib import Path

import numpy as np
import pytest
import reaction_table
from situations import NOW_S, situation, with_state

from mrav_nmpc_ros.control.plan import Plan, Sent
from mrav_nmpc_ros.diagnosis.findings import Diagnosis
from mrav_nmpc_ros.model.damage import hover_without
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety import guards
from mrav_nmpc_ros.safety.guards.late_commands import LateCommands
from mrav_nmpc_ros.safety.phases import FLYING, Phase
from mrav_nmpc_ros.safety.reactions import TABLE, Guards, react

FENCE = {"flight.geofence_min": [-1, -1, 0], "flight.geofence_max": [1, 1, 3]}
OVER = [0, 1, 0, 0]


def findings(*moments):
    """What the guards find in the last of these situations, by guard."""
    watching = Guards()
    watching.enter(moments[0])
    return [{row.guard: text for row, text in watching.check(seen)} for seen in moments][-1]


def after(seen):
    watching = Guards()
    watching.enter(seen)
    return react(seen, watching.check(seen))


def lasting(duration_s, phase, sinking_m_s=0.0, ground_m=0.0, **changes):
    moments = [
        situation(phase, now_s=NOW_S + t, position_m=[0, 0, 2.1 - sinking_m_s * t], **changes)
        for t in np.linspace(0, duration_s, 5)
    ]
    return [with_state(seen, ground_m=ground_m) for seen in moments]


def without(seen, rotor):
    estimate = seen.estimate._replace(hover=hover_without(seen.config.platform, (rotor,)))
    return seen._replace(estimate=estimate, diagnosis=Diagnosis(failed_rotors=(rotor,)))


def planned(seen, misses=0):
    return seen._replace(plan=Plan(None, None, seen.estimate.hover, misses, "late", 0.0))


def test_every_guard_has_a_row_and_the_manual_has_the_same_rows():
    files = {path.stem for path in Path(guards.__file__).parent.glob("[a-z]*.py")}
    assert {row.guard for row in TABLE} == files
    assert reaction_table.page() == reaction_table.PAGE.read_text(), "run `make docs`"


@pytest.mark.parametrize("phase", sorted(FLYING, key=str))
def test_nothing_is_found_in_a_steady_hover(phase):
    assert findings(*lasting(2.0, phase, overrides=FENCE)) == {}


@pytest.mark.parametrize(("sensor", "timeout_s"), [("pose", 0.5), ("gyro", 0.25)])
def test_a_sensor_is_lost_after_its_timeout_but_not_just_after_a_stall(sensor, timeout_s):
    assert findings(situation(silent_s={sensor: timeout_s - 0.01})) == {}
    silent = situation(silent_s={sensor: timeout_s + 0.01})
    assert list(findings(silent)) == [f"{sensor}_lost"]
    assert findings(silent._replace(is_catching_up=True)) == {}


def test_a_lost_sensor_disarms_on_the_ground():
    assert after(situation(Phase.IDLE, silent_s={"gyro": 1})).phase is Phase.DISARMED


def test_two_findings_in_a_cycle_are_both_named_and_the_descent_stays_blind():
    state = after(situation(silent_s={"pose": 1, "gyro": 1}))
    assert (state.phase, state.task.descent_m_s) == (Phase.DESCENDING_BLIND, 0.7)
    assert [cause.guard for cause in state.causes] == ["pose_lost", "gyro_lost"]


def test_a_jump_of_the_clock_ends_tracking_but_not_a_landing():
    tracking, landing = situation(Phase.TRACKING), situation(Phase.LANDING)
    assert after(tracking._replace(clock_jump_s=-3.0)).reason == "the clock jumped by -3.00 s"
    assert after(landing._replace(clock_jump_s=-3.0)) is landing.state


def test_the_solver_is_dead_after_five_misses():
    assert findings(planned(situation(), misses=4)) == {}
    assert after(planned(situation(), misses=5)).phase is Phase.FAILSAFE_LANDING


@pytest.mark.parametrize(
    ("vehicle", "phase"),
    [("tilt_hex", Phase.HOLDING), ("sun_racer", Phase.HOLDING), ("x500", Phase.FAILSAFE_LANDING)],
)
def test_a_lost_rotor_is_named_once(vehicle, phase):
    before = planned(situation(vehicle=vehicle))
    seen = without(before, 1)
    watching = Guards()
    watching.enter(before)
    state = react(seen, watching.check(seen))
    assert state.phase is phase
    assert f"rotor {seen.config.platform.rotors[1].name}" in state.reason
    later = planned(seen._replace(state=state))
    assert react(later, watching.check(later)) is state


def test_the_geofence_is_watched_for_the_vehicle_and_for_its_reference():
    outside = situation(overrides=FENCE, position_m=[1.1, 0, 2])
    assert after(outside).reason == "outside the geofence: at [1.1, 0.0, 2.0]"
    inside = situation(Phase.TRACKING, overrides=FENCE)
    inside.horizon.rows[-1, 1] = -1.1
    assert list(findings(inside)) == ["reference_outside_geofence"]


@pytest.mark.parametrize(
    ("sinking_m_s", "silent", "is_found"),
    [(0.0, False, True), (0.5, False, False), (0.0, True, False)],
    ids=["on the ground", "falling", "one stale pose"],
)
def test_only_poses_that_stay_over_at_one_height_stop_the_rotors(sinking_m_s, silent, is_found):
    moments = [
        situation(
            Phase.DESCENDING_BLIND,
            now_s=NOW_S + t,
            position_m=[0, 0, 0.1 - sinking_m_s * t],
            quaternion=OVER,
            silent_s={"pose": t * silent},
        )
        for t in np.arange(0, 4, 0.25)
    ]
    assert ("stranded" in findings(*moments)) is is_found


@pytest.mark.parametrize(("climb_m_s", "is_found"), [(0.0, True), (-0.4, False)])
def test_high_up_a_spin_that_slows_is_a_touchdown_only_if_the_descent_stops(climb_m_s, is_found):
    moments = []
    for time_s, spin_rad_s in [(0.0, 8), (0.6, 8), (1.2, 8), (1.22, 6.5)]:
        motion = {"body_rate_rad_s": [0, 0, spin_rad_s], "velocity_m_s": [0, 0, climb_m_s]}
        seen = situation(Phase.LANDING, "sun_racer", now_s=NOW_S + time_s, **motion)
        seen.horizon.rows[:, rows.VELOCITY] = 0, 0, -0.4
        moments.append(without(seen, 0))
    assert ("spin_braked" in findings(*moments)) is is_found


def test_touchdown_needs_low_thrust_and_a_still_height_for_long_enough():
    light = {"speeds_rad_s": [250] * 4}
    assert findings(*lasting(0.4, Phase.LANDING, **light)) == {}, "high up, it may be a hand"
    light["ground_m"] = 2.1
    assert findings(*lasting(0.4, Phase.LANDING, **light)) == {"touchdown": "touched down"}
    assert findings(*lasting(0.2, Phase.LANDING, **light)) == {}
    assert findings(*lasting(0.4, Phase.LANDING, sinking_m_s=0.15, **light)) == {}
    assert findings(*lasting(0.4, Phase.HOLDING, **light)) == {}


def test_upside_down_it_is_righted_while_it_falls_and_disarmed_once_it_lies():
    assert list(findings(*lasting(1.2, Phase.HOLDING, 1.0, quaternion=OVER))) == ["upset"]
    assert "lying" in findings(*lasting(1.2, Phase.HOLDING, ground_m=2.1, quaternion=OVER))
    assert "lying" not in findings(*lasting(5, Phase.HOLDING, quaternion=OVER)), "as in a net"


def test_a_reference_that_asks_for_it_is_no_upset():
    seen = situation(Phase.TRACKING, quaternion=OVER)
    seen.horizon.rows[:, 8] = -15.0
    assert findings(seen) == {}


@pytest.mark.parametrize(("elapsed_s", "found"), [(3.9, []), (4.1, ["no_lift_off"])])
def test_a_vehicle_that_stays_down(elapsed_s, found):
    seen = situation(Phase.CLIMBING, now_s=NOW_S + elapsed_s, position_m=[0, 0, 0.01])
    assert list(findings(seen)) == found


@pytest.mark.parametrize(
    ("reading", "late_s", "phase"),
    [(290, 0.01, Phase.CHECKING), (100, 0.01, Phase.SPINNING_UP), (100, 2.1, Phase.DISARMED)],
)
def test_lift_off_waits_for_a_slow_rotor_and_then_gives_up(reading, late_s, phase):
    seen = situation(Phase.SPINNING_UP, readings=[300, reading, 300, 300])
    seen.estimate.rotors.stamp_s = NOW_S
    assert after(seen._replace(sent=Sent(np.full(4, 300.0), NOW_S - late_s))).phase is phase


@pytest.mark.parametrize(("duration_s", "found"), [(0.5, []), (1.5, ["late_stamps"])])
def test_stamps_must_be_off_for_a_while_to_be_warned_of(duration_s, found):
    assert list(findings(*lasting(duration_s, Phase.HOLDING, pose_time_offset_s=0.03))) == found


def rocking(size_rad_s, frequency_hz):
    times_s = np.arange(0, 4, 0.04)
    rates = np.outer(size_rad_s * np.cos(2 * np.pi * frequency_hz * times_s), [1, 0, 0])
    moments = zip(times_s, rates.tolist(), strict=True)
    return [situation(now_s=NOW_S + t, body_rate_rad_s=rate) for t, rate in moments]


@pytest.mark.parametrize(
    ("size_rad_s", "frequency_hz", "found"),
    [
        (0.3, 3, []),
        (1, 0.5, []),
        (1, 3, ["oscillating"]),
        (20, 3, ["oscillating", "thrown_about", "out_of_control"]),
    ],
)
def test_only_a_quick_and_large_rocking_is_an_oscillation(size_rad_s, frequency_hz, found):
    assert list(findings(*rocking(size_rad_s, frequency_hz))) == found


@pytest.mark.parametrize(
    ("duration_s", "found"), [(0.4, []), (1, ["spinning"]), (2.8, ["spinning", "out_of_control"])]
)
def test_a_spin_is_first_warned_of_and_then_landed(duration_s, found):
    assert list(findings(*lasting(duration_s, Phase.HOLDING, body_rate_rad_s=[0, 0, 6]))) == found


@pytest.mark.parametrize(
    ("lasting_s", "rate_rad_s", "quaternion", "is_found"),
    [
        pytest.param(3.0, [0, 30, 0], OVER, True, id="on and on"),
        pytest.param(1.5, [0, 30, 0], OVER, False, id="a few flips"),
        pytest.param(3.0, [20, 0, 25], [1, 0, 0, 0], False, id="a wobble in a spin"),
        pytest.param(3.0, [0, 0, 30], OVER, False, id="a spin, upside down"),
    ],
)
def test_only_a_long_tumble_stops_the_rotors(lasting_s, rate_rad_s, quaternion, is_found):
    moments = lasting(lasting_s, Phase.HOLDING, body_rate_rad_s=rate_rad_s, quaternion=quaternion)
    assert ("tumbling" in findings(*moments)) is is_found


@pytest.mark.parametrize(
    ("extra_s", "has_speeds", "warns"),
    [(0.02, True, True), (0.02, False, False), (0.03, False, True)],
)
def test_late_commands_allow_for_the_lag_that_no_esc_shows(extra_s, has_speeds, warns):
    guard = LateCommands(start := situation())
    seen = situation(now_s=NOW_S + 3, delay_s=start.config["controller.command_delay"] + extra_s)
    if has_speeds:
        seen.estimate.rotors.stamp_s = seen.now_s
    assert bool(guard.check(seen)) == warns
