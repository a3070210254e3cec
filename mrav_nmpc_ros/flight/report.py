"""Gathers the autopilot's status from its parts."""

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.estimation import process
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.flight.clock import SteadyClock
from mrav_nmpc_ros.flight.controller import Controller
from mrav_nmpc_ros.flight.guidance import Guidance
from mrav_nmpc_ros.flight.outputs import InputStatus, Link, Status, Trace
from mrav_nmpc_ros.flight.supervisor import Supervisor
from mrav_nmpc_ros.model.dynamics import HORIZONTAL_FORCE, THRUST_SCALE, TORQUE
from mrav_nmpc_ros.reference import rows

_LATE_S = 0.1
_STAMP_WARNING_S = 0.02
_SLACK_WARNING = 0.02  # of the hover force


def build_trace(estimator: Estimator, supervisor: Supervisor, controller: Controller) -> Trace:
    solver, n = controller.solver, len(supervisor.config.platform.rotors)
    if not supervisor.airborne:
        none = np.zeros(n)
        return Trace(
            estimator.position_m.copy(), estimator.quaternion.copy(), none, none, none, 0.0
        )
    # The horizon starts when the command acts.
    reference, delay_s = solver.reference[0], supervisor.config["controller.command_delay"]
    velocity_m_s = reference[rows.VELOCITY] - reference[rows.ACCELERATION] * (delay_s / 2)
    return Trace(
        reference_position_m=reference[rows.POSITION] - velocity_m_s * delay_s,
        reference_quaternion=reference[rows.QUATERNION].copy(),
        force_rates=controller.rates[:n].copy(),
        lowest_force_rates=solver.lowest_rates[0, :n].copy(),
        highest_force_rates=solver.highest_rates[0, :n].copy(),
        slack_n=float(solver.slack()[:n].max()),
    )


def build_status(
    clock: SteadyClock,
    estimator: Estimator,
    supervisor: Supervisor,
    controller: Controller,
    guidance: Guidance,
) -> Status:
    platform, solver, slots = supervisor.config.platform, controller.solver, estimator.slots
    state, flying, n = estimator.state.copy(), supervisor.airborne, len(platform.rotors)
    sources = (estimator.pose, estimator.gyro, estimator.rotors)
    failed = tuple(platform.rotors[rotor].name for rotor in estimator.failed_rotors)

    warnings = [s.silence(clock.now_s) for s in sources[:2] if clock.now_s - s.stamp_s > _LATE_S]
    if estimator.rotors.fault:
        warnings.append(estimator.rotors.silence(clock.now_s))
    warnings += [f"rotor {name} has stopped" for name in failed]
    if supervisor.link not in (Link.READY, Link.IN_CONTROL):
        warnings.append(f"motors: {supervisor.link_reason}")
    if flying and abs(offset_s := state[slots.pose_time_offset]) > _STAMP_WARNING_S:
        warnings.append(f"pose stamps are {-offset_s:+.3f} s off; check the clocks and mocap.delay")
    if flying and guidance.is_paused:
        warnings.append(
            "waiting: the reference asks for more acceleration than the rotors can give"
        )
    if flying and controller.righting:
        warnings.append("upside down: turning back over")
    if flying and controller.misses:
        warnings.append(f"the last solve was {controller.miss}")
    trace = build_trace(estimator, supervisor, controller)
    if trace.slack_n > _SLACK_WARNING * platform.hover_force_n:
        warnings.append(f"the plan needs {trace.slack_n:.2f} N beyond a rotor's range")

    forces_n = platform.actuators.force(state[slots.speeds]) * estimator.filter.working
    disturbance = state[slots.disturbance]
    thrust_body_n = platform.allocation_matrix(state[slots.angles])[:3] @ forces_n
    extra_n = (disturbance[THRUST_SCALE] - 1) * quat2mat(state[process.QUATERNION]) @ thrust_body_n
    return Status(
        mode=supervisor.mode,
        reason=supervisor.reason,
        warnings=tuple(warnings),
        inputs={
            s.name: InputStatus(s.rate_hz, clock.now_s - s.stamp_s, dict(s.dropped))
            for s in sources
        },
        counters={
            **controller.counters,
            "clock_jumps": clock.jumps,
            "relocations": estimator.relocations,
        },
        position_m=state[process.POSITION],
        velocity_m_s=state[process.VELOCITY],
        quaternion=state[process.QUATERNION],
        body_rate_rad_s=state[process.BODY_RATE],
        trace=trace,
        predicted_path_m=solver.states[: None if flying else 0, :3].copy(),
        rotor_forces_n=forces_n,
        tilt_angles_rad=state[slots.angles],
        saturation=controller.saturation() if flying else np.zeros(n),
        failed_rotors=failed,
        disturbance_force_n=extra_n + np.append(disturbance[HORIZONTAL_FORCE], 0.0),
        disturbance_torque_nm=disturbance[TORQUE],
        motor_lag_scale=estimator.motor_lag_scale,
    )
