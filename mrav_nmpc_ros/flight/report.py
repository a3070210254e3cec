"""Gathers the autopilot's status from its parts."""

from collections.abc import Iterator

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.flight.clock import SteadyClock
from mrav_nmpc_ros.flight.controller import Controller
from mrav_nmpc_ros.flight.guidance import Guidance
from mrav_nmpc_ros.flight.outputs import InputStatus, Link, Status, Trace
from mrav_nmpc_ros.flight.supervisor import Supervisor
from mrav_nmpc_ros.model.dynamics import HORIZONTAL_FORCE, TORQUE
from mrav_nmpc_ros.reference import rows

_LATE_S = 0.1
_STAMP_WARNING_S = 0.02
_SLACK_WARNING = 0.02  # of the hover force


def build_trace(estimator: Estimator, supervisor: Supervisor, controller: Controller) -> Trace:
    solver, n = controller.solver, len(supervisor.config.platform.rotors)
    if not supervisor.airborne:
        pose = estimator.position_m.copy(), estimator.quaternion.copy()
        return Trace(*pose, np.zeros(n), np.zeros(n), np.zeros(n), 0.0)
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
    platform, flying = supervisor.config.platform, supervisor.airborne
    failed = tuple(platform.rotors[rotor].name for rotor in estimator.failed_rotors)
    trace = build_trace(estimator, supervisor, controller)

    warnings = list(_input_warnings(clock.now_s, estimator, supervisor))
    warnings += [f"rotor {name} has stopped" for name in failed]
    if flying:
        warnings += _flight_warnings(estimator, controller, guidance)
    if trace.slack_n > _SLACK_WARNING * platform.hover_force_n:
        warnings.append(f"the plan needs {trace.slack_n:.2f} N beyond a rotor's range")

    thrust_world_n = quat2mat(estimator.quaternion) @ estimator.thrust_body_n()
    disturbance_n = (estimator.thrust_scale - 1) * thrust_world_n
    disturbance_n[:2] += estimator.disturbance[HORIZONTAL_FORCE]
    return Status(
        mode=supervisor.mode,
        reason=supervisor.reason,
        warnings=tuple(warnings),
        inputs={
            s.name: InputStatus(s.rate_hz, clock.now_s - s.stamp_s, dict(s.dropped))
            for s in (estimator.pose, estimator.gyro, estimator.rotors)
        },
        counters={
            **controller.counters,
            "clock_jumps": clock.jumps,
            "relocations": estimator.relocations,
        },
        position_m=estimator.position_m.copy(),
        velocity_m_s=estimator.velocity_m_s.copy(),
        quaternion=estimator.quaternion.copy(),
        body_rate_rad_s=estimator.body_rate_rad_s.copy(),
        trace=trace,
        predicted_path_m=controller.solver.states[:, :3].copy() if flying else np.zeros((0, 3)),
        rotor_forces_n=estimator.forces_n(),
        tilt_angles_rad=estimator.angles_rad.copy(),
        saturation=controller.saturation() if flying else np.zeros(len(platform.rotors)),
        failed_rotors=failed,
        disturbance_force_n=disturbance_n,
        disturbance_torque_nm=estimator.disturbance[TORQUE].copy(),
        motor_lag_scale=estimator.motor_lag_scale,
    )


def _input_warnings(now_s: float, estimator: Estimator, supervisor: Supervisor) -> Iterator[str]:
    for source in (estimator.pose, estimator.gyro):
        if now_s - source.stamp_s > _LATE_S:
            yield source.silence(now_s)
    if estimator.rotors.fault:
        yield estimator.rotors.silence(now_s)
    if supervisor.link not in (Link.READY, Link.IN_CONTROL):
        yield f"motors: {supervisor.link_reason}"


def _flight_warnings(
    estimator: Estimator, controller: Controller, guidance: Guidance
) -> Iterator[str]:
    if abs(offset_s := estimator.state[estimator.slots.pose_time_offset]) > _STAMP_WARNING_S:
        yield f"pose stamps are {-offset_s:+.3f} s off; check the clocks and mocap.delay"
    if guidance.is_paused:
        yield "waiting: the reference asks for more acceleration than the rotors can give"
    if controller.righting:
        yield "upside down: turning back over"
    if controller.misses:
        yield f"the last solve was {controller.miss}"
