"""The autopilot's status, from the values of its last cycle."""

import math
from collections.abc import Iterator

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Contact
from mrav_nmpc_ros.estimation.estimate import Innovation
from mrav_nmpc_ros.flight.desired import departure, desired_pose, position_at_cycle
from mrav_nmpc_ros.flight.outputs import InputStatus, Link, Mode, Status, Trace
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Situation
from mrav_nmpc_ros.solver.base import Solver

_SLACK_WARNING = 0.02  # of the hover force


def build_trace(seen: Situation, solver: Solver) -> Trace:
    n = len(seen.config.platform.rotors)
    if not seen.plan:
        pose = seen.estimate.position_m.copy(), seen.estimate.quaternion.copy()
        return Trace(*pose, np.zeros(n), np.zeros(n), np.zeros(n), 0.0, *pose, "")
    reference = seen.plan.reference[0]
    desired_m, desired_quaternion = desired_pose(seen)
    given_m = position_at_cycle(reference, seen.estimate.delay_s)
    if (
        tool_m := seen.horizon.tracked_m
    ).any():  # where the centre must be, for the tip to be right
        shift_m = (quat2mat(desired_quaternion) - quat2mat(seen.estimate.quaternion)) @ tool_m
        given_m, desired_m = given_m + shift_m, desired_m + shift_m
    return Trace(
        reference_position_m=given_m,
        reference_quaternion=reference[rows.QUATERNION].copy(),
        force_rates=seen.plan.rates[:n].copy(),
        lowest_force_rates=solver.lowest_rates[0, :n].copy(),
        highest_force_rates=solver.highest_rates[0, :n].copy(),
        slack_n=float(solver.slack()[:n].max()),
        desired_position_m=desired_m,
        desired_quaternion=desired_quaternion,
        departure=departure(seen, desired_m),
    )


def build_status(
    seen: Situation,
    solver: Solver,
    counters: dict[str, int],
    innovations: dict[str, Innovation],
    wrench: Array,
    desired_force_n: Array,
) -> Status:
    platform, estimate, plan = seen.config.platform, seen.estimate, seen.plan
    trace, touch = build_trace(seen, solver), seen.diagnosis.touch
    return Status(
        mode=seen.state.phase.mode,
        reason=seen.state.reason,
        warnings=tuple(_warnings(seen, trace)),
        inputs={
            s.name: InputStatus(
                rate_hz=1 / s.period_s,
                age_s=seen.now_s - s.stamp_s,
                dropped=dict(s.dropped),
                innovation=innovations[s.name].values,
                test_ratio=innovations[s.name].test_ratio,
            )
            for s in (estimate.pose, estimate.gyro, estimate.rotors, estimate.accelerometer)
        },
        counters={**counters, "relocations": estimate.relocations},
        position_m=estimate.position_m.copy(),
        velocity_m_s=estimate.velocity_m_s.copy(),
        quaternion=estimate.quaternion.copy(),
        body_rate_rad_s=estimate.body_rate_rad_s.copy(),
        trace=trace,
        predicted_path_m=solver.states[:, :3].copy() if plan else np.zeros((0, 3)),
        rotor_forces_n=platform.actuators.force(estimate.speeds_rad_s) * estimate.gains,
        tilt_angles_rad=estimate.angles_rad.copy(),
        saturation=solver.saturation(plan.rates) if plan else np.zeros(len(platform.rotors)),
        failed_rotors=tuple(platform.rotors[rotor].name for rotor in seen.diagnosis.failed_rotors),
        disturbance_force_n=wrench[:3],
        disturbance_torque_nm=wrench[3:],
        contact=touch.contact if seen.state.phase.is_solved else Contact.ON_GROUND,
        external_force_n=touch.external[:3].copy(),
        external_torque_nm=touch.external[3:].copy(),
        motor_lag_scale=math.exp(estimate.motors[0]),
        desired_force_n=desired_force_n if plan else np.zeros(3),
    )


def _warnings(seen: Situation, trace: Trace) -> Iterator[str]:
    platform, estimate, state = seen.config.platform, seen.estimate, seen.state
    for source in (estimate.pose, estimate.gyro):
        if warning := source.warning(seen.now_s):
            yield warning
    if estimate.attitude.is_late(seen.now_s) and not estimate.pose.is_late(seen.now_s):
        yield estimate.attitude.silence(seen.now_s)
    if estimate.rotors.fault:
        yield estimate.rotors.silence(seen.now_s)
    if state.link not in (Link.READY, Link.IN_CONTROL):
        yield f"motors: {state.link_reason}"
    for rotor in seen.diagnosis.failed_rotors:
        yield f"rotor {platform.rotors[rotor].name} has stopped"
    yield from state.warnings
    if not seen.plan:
        return
    if trace.departure:
        yield trace.departure
    if state.phase.mode is Mode.TRACK:
        yield from (f"reference: {repair}" for repair in state.task.trajectory.repairs)
    if seen.plan.misses:
        yield f"the last solve {'was late' if seen.plan.miss == 'late' else 'failed'}"
    if trace.slack_n > _SLACK_WARNING * platform.hover_force_n:
        yield f"the plan needs {trace.slack_n:.2f} N beyond a rotor's range"
