"""Every change of phase. Each function takes the situation, and returns the next state.

disarmed → idle → (awaiting link) → spinning up → checking → climbing → holding ⇄ tracking
disarmed → (awaiting handover) → holding
in flight → landing ⇄ settling, and the same in failsafe
failsafe landing ⇄ descending blind ⇄ easing off
any phase → disarmed
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up.verdict import Decision
from mrav_nmpc_ros.guidance.task import Task
from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.reach import braking_m_s2
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop
from mrav_nmpc_ros.safety.guard import Situation
from mrav_nmpc_ros.safety.phases import BLIND, LANDING, SETTLING, Finding, Link, Mode, Phase, State

_CANNOT_TELL = "the take-off check cannot tell whether the set-up is right"
_LINK_PATIENCE_S = 3.0  # a take-off must not come long after it was asked for
_NEARLY_DOWN_M = 0.25  # the NMPC should be out before the legs touch
_CHECK_HEIGHTS_M, _HARMLESS_DROP_M = (0.1, 0.2), 0.3
_CHECK_RADII = 0.25  # so that the legs are clear while it leans into a wind
_CHECKABLE_RAD = math.radians(10)  # leaning further, a sound vehicle strays as it lifts off
_TIPPING_RAD_S = 0.5
_VIOLENT_RAD_S, _SAME_SWING_S = 4.0, 1.5
_ARRIVED_M, _STALLED_M_S = 0.15, 0.03
_RIGHTED_RAD = math.radians(95)
_QUICK_M_S = 1.5  # the spin keeps growing, so there is little time
_NEXT_TRY_M = 1.0
_LIFT_M, _LIFT_S = 0.3, 3.0
_POSE_IS_BACK = Finding("pose_is_back", "the pose came back")


def progress(seen: Situation) -> State:
    """What ends by itself."""
    state, estimate, now_s = seen.state, seen.estimate, seen.now_s
    phase, task, height_m = state.phase, state.task, estimate.last_pose[2]
    if state.is_righting and estimate.tilt_rad < _RIGHTED_RAD:
        return replace(state, is_righting=False)
    if phase is Phase.HOLDING or (phase is Phase.TRACKING and not task.has_ended(now_s)):
        return state
    if phase is Phase.TRACKING:
        ending = f"was cut short: {task.trajectory.defect}" if task.trajectory.defect else "ended"
        return _enter(seen, Phase.HOLDING, f"the reference {ending}")
    if phase is Phase.AWAITING_LINK and now_s - state.since_s > _LINK_PATIENCE_S:
        return _enter(seen, Phase.IDLE, f"take-off called off: {state.link_reason}")
    if phase is Phase.SPINNING_UP and _has_spun_up(seen):
        checks = _will_check(seen)
        check_m = float(np.clip(_CHECK_RADII * seen.config.platform.radius_m, *_CHECK_HEIGHTS_M))
        if estimate.pose_noise.drift_m2_s:  # drift must not set the vehicle back on its legs
            check_m += estimate.pose_noise.wander_m
        rise_m = min(state.climb_m, check_m) if checks else state.climb_m
        task = replace(
            _stop(seen, estimate.position_m + [0, 0, rise_m], np.zeros(3)), climb_m=rise_m
        )
        phase = Phase.CHECKING if checks else Phase.CLIMBING
        return _enter(
            seen, phase, state.reason, task=task, ground_m=height_m, climb_m=state.climb_m - rise_m
        )
    if phase is Phase.CHECKING and seen.diagnosis.verdict.may_climb:
        top = task.trajectory.sample_rows(np.zeros(1))[0]
        top[2] += state.climb_m
        is_sound = seen.diagnosis.verdict.decision is Decision.SOUND
        reason = state.reason if is_sound else f"{state.reason}; {_CANNOT_TELL}"
        return _enter(seen, Phase.CLIMBING, reason, task=Task(stop(0.0, top), now_s, state.climb_m))
    is_near = phase is Phase.CLIMBING and abs(height_m - seen.horizon.rows[0, 2]) < _ARRIVED_M
    if is_near and seen.horizon.has_joined:
        return _enter(seen, Phase.HOLDING, "take-off complete")
    if phase is Phase.CLIMBING and _is_held_down(seen):
        return hold(seen, "take-off ended at a limit")
    if phase in BLIND and not estimate.pose.is_lost(now_s, seen.config["flight.pose_timeout"]):
        sighted = seen._replace(state=replace(state, phase=Phase.FAILSAFE_LANDING))
        return failsafe(sighted, _POSE_IS_BACK)
    if phase is Phase.DESCENDING_BLIND and estimate.position_m[2] < state.ground_m + _NEARLY_DOWN_M:
        return ease_off(seen)
    if phase is Phase.EASING_OFF and now_s > seen.sent.end_s:
        return _disarm(seen, "descended to where the ground should be")
    if phase is Phase.ABORTING and (
        now_s > seen.sent.end_s or not seen.diagnosis.verdict.can_be_steadied
    ):
        return kill(seen, seen.diagnosis.verdict.why_stopped)
    if phase in SETTLING and now_s > seen.sent.end_s:
        return _disarm(seen, "landed")
    if phase in LANDING and state.lifted_s is not None and now_s > state.lifted_s + _LIFT_S:
        return _descend(seen, phase, state.reason, state.descent_m_s)
    return state


def follow_frame(seen: Situation) -> State:
    """When the poses' frame jumps, the ground goes with it."""
    state, frame = seen.state, seen.estimate.frame
    up_m = frame.shift_m[2] - state.frame.shift_m[2]
    return replace(
        state, frame=frame, ground_m=state.ground_m + up_m, surface_m=state.surface_m + up_m
    )


def arm(seen: Situation) -> State:
    return _enter(seen, Phase.IDLE, "armed")


def take_off(seen: Situation, height_m: float) -> State:
    phase = Phase.SPINNING_UP if seen.state.link is Link.IN_CONTROL else Phase.AWAITING_LINK
    return _enter(seen, phase, "commanded", climb_m=height_m, knows_floor=True)


def take_over(seen: Situation) -> State:
    # Where the ground is, is not known. Too low is the safe side for a blind descent.
    ground_m = min(0.0, seen.estimate.last_pose[2])
    knows_floor = seen.estimate.last_pose[2] > _ARRIVED_M  # or else it is not at a height of zero
    return replace(hold(seen, "took over in flight"), ground_m=ground_m, knows_floor=knows_floor)


def change_link(seen: Situation, link: Link, reason: str) -> State:
    """It waits until commands reach the motors, and disarms if they then no longer do."""
    had_control = seen.state.link is Link.IN_CONTROL and bool(seen.state.link_reason)
    state = replace(seen.state, link=link, link_reason=reason or link.name.lower())
    seen, is_in_control = seen._replace(state=state), link is Link.IN_CONTROL
    is_lost = link in (Link.RELEASED, Link.UNAVAILABLE) or (had_control and not is_in_control)
    if is_lost and state.phase is not Phase.DISARMED:
        return kill(seen, f"lost the motors: {state.link_reason}")
    if state.phase in (Phase.AWAITING_LINK, Phase.SPINNING_UP):
        return take_off(seen, state.climb_m)
    return hold(seen, state.reason) if state.phase.is_flying and not is_in_control else state


def hold(seen: Situation, reason: str) -> State:
    phase = Phase.HOLDING if seen.state.link is Link.IN_CONTROL else Phase.AWAITING_HANDOVER
    keeps_attitude = holds_any_attitude(seen.config.platform)
    return _enter(seen, phase, reason, task=_brake(seen, keeps_attitude))


def track(seen: Situation, trajectory: Trajectory, clock_offset_s: float) -> State:
    zero_s = -clock_offset_s if trajectory.stamped else seen.now_s - trajectory.start_time
    if seen.state.phase is Phase.TRACKING:
        task = replace(seen.state.task, trajectory=trajectory, zero_s=zero_s)
        return replace(seen.state, task=task)
    return _enter(seen, Phase.TRACKING, "engaged", task=Task(trajectory, zero_s))


def land(seen: Situation, reason: str) -> State:
    return _descend(seen, Phase.LANDING, reason, seen.config["flight.landing_speed"])


def brake(seen: Situation, finding: Finding) -> State:
    """Brakes and holds."""
    return hold(seen, finding.text)


def lift(seen: Situation, _: Finding) -> State:
    """Climbs for up to 3 s, to tell a table from a hand."""
    task = _stop(seen, seen.estimate.position_m + [0, 0, _LIFT_M], np.zeros(3))
    return replace(seen.state, task=replace(task, climb_m=_LIFT_M), lifted_s=seen.now_s)


def land_on_surface(seen: Situation, _: Finding) -> State:
    """Descends again, and takes that height to be the ground."""
    state = seen.state
    surface_m = state.task.trajectory.sample(0.0).position[2] - _LIFT_M
    return _descend(seen, state.phase, state.reason, state.descent_m_s, surface_m=surface_m)


def warn(seen: Situation, finding: Finding) -> State:
    """Warns, for as long as it lasts."""
    return replace(seen.state, warnings=(*seen.state.warnings, finding.text))


def calm(seen: Situation, finding: Finding) -> State:
    """Warns. After turning at over 4 rad/s, it flies more gently until 3 s after that is over."""
    return steady(seen._replace(state=warn(seen, finding)), finding)


def steady(seen: Situation, _: Finding) -> State:
    """After turning at over 4 rad/s, it flies more gently until 3 s after that is over."""
    state, estimate = seen.state, seen.estimate
    # Gusts rock it too, and call for all its effort. One that hovers at a lean has none to spare.
    is_violent = math.hypot(*estimate.body_rate_rad_s) > _VIOLENT_RAD_S
    goes_on = seen.now_s < state.rocked_s + _SAME_SWING_S
    if estimate.hover.leans or not (is_violent or goes_on):
        return state
    return replace(state, rocked_s=seen.now_s)


def give_way(seen: Situation, _: Finding) -> State:
    """Gives way, and flies more gently until 3 s after it is let go."""
    return replace(seen.state, rocked_s=seen.now_s)


def let_down(seen: Situation, finding: Finding) -> State:
    """Failsafe: lets the thrust down, and disarms if it stays put."""
    state = failsafe(seen, finding)
    return settle(seen._replace(state=state), finding) if state.phase.is_flying else state


def abort(seen: Situation, finding: Finding) -> State:
    """Steadies it while the thrust runs down, and disarms."""
    return _enter(seen, Phase.ABORTING, finding.text)


def carry_on(seen: Situation, finding: Finding) -> State:
    """Adds it to the reason."""
    return replace(seen.state, reason=f"{seen.state.reason}; {finding.text}")


def right(seen: Situation, _: Finding) -> State:
    """Turns back over, and then carries on."""
    return replace(seen.state, is_righting=True)


def failsafe(seen: Situation, finding: Finding, speed_m_s: float | None = None) -> State:
    """Failsafe: brakes and lands."""
    state = seen.state
    if any(cause.guard == finding.guard for cause in state.causes):
        return state
    reason = _told(causes := (*state.causes, finding))
    if state.phase in BLIND or state.phase is Phase.FAILSAFE_SETTLING:  # they keep their pace
        return replace(state, reason=reason, causes=causes)
    # A second cause must not slow a descent that the first has made urgent.
    speed_m_s = max(speed_m_s or seen.config["flight.landing_speed"], _urgent_m_s(state))
    return _descend(seen, Phase.FAILSAFE_LANDING, reason, speed_m_s, causes=causes)


def land_on_what_is_left(seen: Situation, finding: Finding) -> State:
    """Failsafe: lands, and asks for little more than the thrust of a hover."""
    return replace(failsafe(seen, finding), is_short_of_thrust=True)


def descend_quickly(seen: Situation, finding: Finding) -> State:
    """Failsafe: descends at 1.5 m/s."""
    return failsafe(seen, finding, _QUICK_M_S)


def descend_blind(seen: Situation, finding: Finding) -> State:
    """Failsafe: descends by dead reckoning."""
    # It may be lost a second time.
    again = finding.guard, _POSE_IS_BACK.guard
    causes = (*(cause for cause in seen.state.causes if cause.guard not in again), finding)
    speed_m_s = max(seen.config["flight.blind_descent_speed"], _urgent_m_s(seen.state))
    return _descend(seen, Phase.DESCENDING_BLIND, _told(causes), speed_m_s, causes=causes)


def ease_off(seen: Situation, _: Finding | None = None) -> State:
    """Eases the thrust off for 4 s, and disarms."""
    return _enter(seen, Phase.EASING_OFF, seen.state.reason)


def settle(seen: Situation, _: Finding) -> State:
    """Lets the thrust down, and disarms if it stays put."""
    phase = Phase.SETTLING if seen.state.phase is Phase.LANDING else Phase.FAILSAFE_SETTLING
    return _enter(seen, phase, seen.state.reason)


def descend_again(seen: Situation, _: Finding) -> State:
    """Carries on descending."""
    state = seen.state
    if state.phase is Phase.EASING_OFF:
        lower_m = min(state.ground_m, seen.estimate.position_m[2] - _NEXT_TRY_M)
        return _descend(
            seen, Phase.DESCENDING_BLIND, state.reason, state.task.descent_m_s, ground_m=lower_m
        )
    phase = Phase.LANDING if state.phase is Phase.SETTLING else Phase.FAILSAFE_LANDING
    return _descend(seen, phase, state.reason, state.task.descent_m_s)


def disarm(seen: Situation, finding: Finding) -> State:
    """Disarms."""
    return _disarm(seen, finding.text)


def kill(seen: Situation, reason: str) -> State:
    state = _enter(seen, Phase.DISARMED, reason, causes=(), is_righting=False)
    return replace(state, rocked_s=-math.inf, surface_m=math.inf, is_short_of_thrust=False)


def _has_spun_up(seen: Situation) -> bool:
    """Or it is tipping off its legs already, which the ramp would only make worse."""
    is_late = seen.now_s > (seen.state.since_s + seen.sent.end_s) / 2
    is_tipping = is_late and math.hypot(*seen.estimate.body_rate_rad_s[:2]) > _TIPPING_RAD_S
    return (is_tipping and _will_check(seen)) or (
        seen.now_s > seen.sent.end_s and not seen.slow_rotors()
    )


def _is_held_down(seen: Situation) -> bool:
    """By a limit or an obstacle, well off the ground."""
    estimate = seen.estimate
    return (
        bool(seen.plan and seen.plan.is_limited)
        and seen.state.ground_m < estimate.position_m[2] - _ARRIVED_M
        and estimate.position_m[2] < seen.horizon.rows[0, 2] - _ARRIVED_M
        and abs(estimate.velocity_m_s[2]) < _STALLED_M_S
    )


def _will_check(seen: Situation) -> bool:
    hover = seen.estimate.hover
    return (
        seen.config["flight.check_takeoff"] and not hover.spins and hover.tilt_rad < _CHECKABLE_RAD
    )


def _descend(seen: Situation, phase: Phase, reason: str, speed_m_s: float, **rest: Any) -> State:
    if not seen.state.phase.is_flying:  # it never left the ground
        return kill(seen, reason)
    # A landing would give full authority over a vehicle that may be set up wrongly. Without a pose,
    # the drop would be a guess.
    risen_m = seen.estimate.last_pose[2] - seen.state.ground_m
    is_low = risen_m < _HARMLESS_DROP_M and not seen.diagnosis.verdict.was_held
    if seen.state.phase is Phase.CHECKING and phase not in BLIND and is_low:
        return kill(seen, reason)
    task = replace(_brake(seen), descent_m_s=speed_m_s)
    return _enter(seen, phase, reason, task=task, descent_m_s=speed_m_s, lifted_s=None, **rest)


def _enter(seen: Situation, phase: Phase, reason: str, **rest: Any) -> State:
    since_s = seen.state.since_s if phase is seen.state.phase else seen.now_s
    return replace(seen.state, phase=phase, reason=reason, since_s=since_s, **rest)


def _brake(seen: Situation, keeps_attitude: bool = False) -> Task:
    return _stop(seen, seen.estimate.position_m, seen.estimate.velocity_m_s, keeps_attitude)


def _stop(
    seen: Situation, position_m: Array, velocity_m_s: Array, keeps_attitude: bool = False
) -> Task:
    attitude = seen.estimate.quaternion
    attitude = attitude.copy() if keeps_attitude else from_yaw(heading(attitude))
    hard_m_s2 = braking_m_s2(seen.config.platform, velocity_m_s, seen.horizon.rows)
    row = rows.moving(position_m, velocity_m_s, attitude)
    return Task(stop(0.0, row, 0.0 if seen.estimate.hover.stopped else hard_m_s2), seen.now_s)


def _disarm(seen: Situation, reason: str) -> State:
    is_failsafe = seen.state.phase.mode is Mode.FAILSAFE
    return kill(seen, f"{seen.state.reason}; {reason}" if is_failsafe else reason)


def _urgent_m_s(state: State) -> float:
    return _QUICK_M_S if state.causes and state.descent_m_s == _QUICK_M_S else 0.0


def _told(causes: tuple[Finding, ...]) -> str:
    return "; ".join(cause.text for cause in causes)
