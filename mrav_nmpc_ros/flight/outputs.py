"""What the autopilot hands out."""

from dataclasses import dataclass

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Contact
from mrav_nmpc_ros.safety.phases import Link as Link
from mrav_nmpc_ros.safety.phases import Mode


@dataclass(frozen=True, eq=False)
class Command:
    #: In rad/s. Always finite: zero, or within the rotor's range.
    rotor_speeds: Array
    #: In rad, one for each servo.
    tilt_angles: Array
    mode: Mode
    #: Of the newest pose or gyro sample that went into it.
    sample_stamp: float


@dataclass(frozen=True, eq=False)
class Trace:
    """The last solve, in brief. On the ground both poses are the vehicle's, and the rest zero."""

    #: What the solver was given, at the time of the cycle, in the world frame.
    reference_position_m: Array
    reference_quaternion: Array
    #: The inputs that were applied, and their bounds, in N/s.
    force_rates: Array
    lowest_force_rates: Array
    highest_force_rates: Array
    #: How far the plan goes beyond a rotor's force bounds.
    slack_n: float
    #: What was asked for at that time: measure errors from this. In a take-off or a descent, the
    #: height is the solver's.
    desired_position_m: Array
    desired_quaternion: Array
    #: Why the solver was given something else, or an empty string.
    departure: str


@dataclass(frozen=True, eq=False)
class InputStatus:
    rate_hz: float
    age_s: float
    #: How many samples were dropped, by reason.
    dropped: dict[str, int]
    #: The last sample less its prediction, in SI units. A pose has a position, then a rotation.
    innovation: Array
    #: Its largest entry over five standard deviations, squared. Over 1, it is not noise.
    test_ratio: float


@dataclass(frozen=True, eq=False)
class Status:
    """Positions, velocities and forces are in the world frame; rates and torques in the body's."""

    mode: Mode
    #: Why it is in this mode.
    reason: str
    #: What is wrong now.
    warnings: tuple[str, ...]
    #: For `pose`, `gyro`, `accelerometer` and `rotor_state`.
    inputs: dict[str, InputStatus]
    #: Failed and late solves, solver resets, clock jumps, and relocations of the estimate.
    counters: dict[str, int]
    position_m: Array
    velocity_m_s: Array
    quaternion: Array
    body_rate_rad_s: Array
    trace: Trace
    #: The plan's position at each node.
    predicted_path_m: Array
    rotor_forces_n: Array
    tilt_angles_rad: Array
    #: For each rotor, from 0 to 1: how near its force, or the rate of that, is to a bound.
    saturation: Array
    failed_rotors: tuple[str, ...]
    #: What acts on the vehicle beyond the configured model, a wrong mass included.
    disturbance_force_n: Array
    disturbance_torque_nm: Array
    #: Whether the vehicle is free, touched, held or on the ground.
    contact: Contact
    #: What touches it, without the air and the model's errors.
    external_force_n: Array
    external_torque_nm: Array
    #: The motors' time constant over the configured one.
    motor_lag_scale: float
    #: What the tool is asked to exert.
    desired_force_n: Array
