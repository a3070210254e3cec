"""The simulated vehicle, where it differs from the configured one, and its sensors."""

from dataclasses import replace
from typing import Any

from mrav_nmpc_ros.parameters.parameter import (
    Parameter,
    choice,
    flag,
    integer,
    number,
    string,
    vector,
)
from mrav_nmpc_ros.parameters.sections.platform import AIR

_ZERO = (0.0, 0.0, 0.0)


def _scale(key: str, default: float, text: str, live: bool = False) -> Parameter:
    return number(key, default, "", text, minimum=1e-3, maximum=1e3, live=live)


def _point(key: str, default: tuple[float, ...] | None, text: str, **rules: Any) -> Parameter:
    return vector(key, default, "m", text, minimum=-1e4, maximum=1e4, **rules)


def _stiffness(key: str, text: str) -> Parameter:
    return number(f"{key}.stiffness", None, "N/m", text, minimum=0.1, maximum=1e8)


def _size(key: str, default: float | None, unit: str, text: str) -> Parameter:
    return number(key, default, unit, text, minimum=0, maximum=1000)


def _share(key: str, text: str) -> Parameter:
    return number(key, 0.0, "", f"Share of poses {text}.", minimum=0, maximum=1, live=True)


# fmt: off
PARAMETERS = (
    integer("seed", 0, "Seeds all noise.", minimum=0),
    flag("realistic", False, "A typical real vehicle of the configured size: each parameter below that is unset takes the value in its brackets. Otherwise that effect is absent."),
    flag("lockstep", False, "Publish /clock, and advance only when the controller has answered."),
    flag("measured_speeds", False, "Hardware in the loop: take the rotor speeds from `rotor_state`, and simulate no motors."),
    vector("start_position", (0.0, 0.0, 0.0), "m", "Of the feet, world frame. The ground is at z = 0."),
    vector("start_attitude_deg", (0.0, 0.0, 0.0), "°", "Roll, pitch and yaw."),
    _scale("mass_scale", 1.0, "True mass over configured."),
    _scale("inertia_scale", 1.0, "True inertia over configured."),
    _scale("motor_lag_scale", 1.0, "True motor time constant over configured."),
    _scale("motor_limit_scale", 1.25, "True acceleration limits over configured. Identified limits are cautious."),
    _scale("motor_gain", 1.0, "Speed reached over speed commanded. It falls with the battery's voltage, unless the ESCs regulate the speed.", live=True),
    number("battery", 1.0, "", "The share of their top speed that the battery still lets the motors reach.", minimum=0, maximum=1, live=True),
    *(replace(p, description=f"The true `platform.{p.key}`. If that is set, it is the default (typical, within 30 %).") for p in AIR),
    _size("rotor_inertia", None, "kg·m²", "The true `platform.actuator.rotor_inertia`, likewise."),
    flag("ground_effect", None, "Thrust grows near the floor (true)."),
    number("motor_spread", None, "", "Each motor's speed, and each propeller's thrust, is off by up to this share (0.03).", minimum=0, maximum=0.2),
    number("slowing_lag_scale", None, "", "A motor's lag while it slows down, over that while it speeds up (2).", minimum=1, maximum=100),
    number("sag", None, "", "The share of speed that the motors lose at twice the hover thrust (0.04).", minimum=0, maximum=0.2),
    _size("reversal_pause", None, "s", "An ESC leaves its motor at rest for this long before it starts it, after a stop or the other way (0.1)."),
    vector("wind", (0.0, 0.0, 0.0), "m/s", "The air's mean velocity, world frame. It acts only through drag.", minimum=-100, maximum=100, live=True),
    number("gusts", 0.0, "m/s", "Its standard deviation in x and in y, with half that in z. A gust lasts about 1.5 s.", minimum=0, maximum=100, live=True),
    _size("rotor_misalignment_deg", 0.0, "°", "Standard deviation of each rotor's mounting error, about two axes."),
    vector("center_of_mass", (0.0, 0.0, 0.0), "radius", "How far it is from where it is configured, body frame, over the distance to the furthest rotor.", minimum=-1, maximum=1),
    number("slope_deg", 0.0, "°", "The floor falls away towards world x.", minimum=-40, maximum=40),
    integer("swapped_leads", None, "Two rotors, counted from 1, that get each other's commands.", lengths=(2,), minimum=1, maximum=12),
    integer("leads_moved_by", 0, "Every command goes to the rotor this many further on.", minimum=-11, maximum=11),
    integer("reversed_rotors", None, "Rotors, counted from 1, that spin the other way, with propellers to suit. Numbers beyond the last are ignored.", lengths=(), broadcast=True, minimum=1, maximum=12),
    integer("wrong_propellers", None, "Rotors, counted from 1, whose propellers are of the wrong hand, and so push down.", lengths=(), broadcast=True, minimum=1, maximum=12),
    vector("imu_attitude_deg", (0.0, 0.0, 0.0), "°", "Roll, pitch and yaw of the IMU in the body."),
    _point("imu_position", None, "Body frame. If unset, `estimator.imu_position`, or else the true centre of mass."),
    number("command_delay", None, "s", "From a command's stamp until the ESC acts; `controller.command_delay` if unset.", minimum=0, maximum=1),
    number("esc_timeout", 0.25, "s", "ESCs stop their motors after this long without a command.", positive=True),
    string("stopped_rotors", None, "Rotors that have lost power.", lengths=(), broadcast=True, is_name=True, live=True),
    flag("stop_at_once", False, "They seize, and do not run down.", live=True),
    string("damaged_rotors", None, "Rotors whose propellers are chipped or gone. Their motors run on, and their ESCs say so.", lengths=(), broadcast=True, is_name=True, live=True),
    number("damage", 1.0, "", "The share of those propellers that is gone.", minimum=0, maximum=1, live=True),
    vector("force", (0.0, 0.0, 0.0), "N", "External force, world frame.", live=True),
    number("pull", 0.0, "weight", "An external force straight up, as from a line.", live=True),
    vector("torque", (0.0, 0.0, 0.0), "N·m", "External torque, body frame.", live=True),
    _point("force_position", None, "Where `force` and `pull` act, body frame; the centre of mass if unset.", live=True),
    _point("wall.position", None, "A point of an endless wall, world frame. Give three more numbers for each further wall.", lengths=()),
    vector("wall.normal", None, "", "Out of each wall; level, and towards the start, if unset.", lengths=()),
    _stiffness("wall", "At each propeller guard or tool that touches it; 10,000 for each kg of the vehicle if unset."),
    _size("wall.friction", 0.5, "", "Coulomb's coefficient."),
    _point("net.position", None, "As for a wall.", lengths=()),
    vector("net.normal", None, "", "As for a wall.", lengths=()),
    _stiffness("net", "As for a wall; 100 for each kg if unset."),
    _size("net.friction", 0.5, "", "Coulomb's coefficient."),
    _point("table.position", None, "The middle of each table's top, world frame. A table is a solid block, and counts as ground.", lengths=()),
    vector("table.size", (2.0, 2.0), "m", "Along world x and y.", lengths=(2,), positive=True),
    _stiffness("table", "At each foot; 10,000 for each kg if unset."),
    _size("table.friction", 0.8, "", "Coulomb's coefficient."),
    _point("tool.position", None, "The tip of a rigid tool that meets walls and nets, body frame; `platform.tool.position` if unset."),
    flag("hand.grips", False, "A hand grips the vehicle where it is. One that grips from the start bears its weight.", live=True),
    _point("hand.position", _ZERO, "Where the next grip takes hold, body frame.", live=True),
    _point("hand.offset", _ZERO, "The hand moves this far from where it gripped, world frame.", live=True),
    number("hand.speed", 0.3, "m/s", "At which it moves.", positive=True, live=True),
    _stiffness("hand", "If unset, 400, or 900 for each kg of a small vehicle."),
    _size("hand.wrist", None, "N·m/rad", "Its stiffness against turning. If unset, 8, or less on a small vehicle. 0 is a pinch."),
    _size("hand.launch_after", None, "s", "A hand that grips from the start lets go this long after the thrust passes half the weight."),
    number("tether.length", 0.0, "m", "0 is no tether.", minimum=0, live=True),
    _point("tether.anchor", _ZERO, "Its fixed end, world frame."),
    _point("tether.position", _ZERO, "Its end on the vehicle, body frame."),
    _stiffness("tether", "When taut; 900 for each kg if unset."),
    _size("load.mass", 0.0, "kg", "A load that the controller is not told of. 0 is none."),
    _point("load.position", _ZERO, "Where it is fixed or hung, body frame."),
    _size("load.cable", 0.0, "m", "The length of its cable. 0 fixes it to the vehicle."),
    flag("load.attached", True, "False drops it. True takes it up again, at once and wherever it lay.", live=True),
    _size("noise_cutoff", 0.0, "rad/s", "Low-pass filters the pose and gyro noise, whose sizes are then those before the filter. 0 leaves it white."),
    number("pose.rate", 100.0, "Hz", "Motion capture. 0 switches it off.", minimum=0, maximum=1000, live=True),
    _size("pose.delay", 0.005, "s", "From stamp to arrival."),
    _size("pose.position_noise", 0.0005, "m", "Standard deviation."),
    _size("pose.attitude_noise", 0.002, "rad", "Standard deviation."),
    number("pose.velocity_noise", None, "m/s", "If set, scenarios measure the velocity too, as the paper's simulations do.", minimum=0),
    number("pose.stamp_offset", 0.0, "s", "Added to the stamps, as by another clock.", live=True),
    number("pose.misalignment_deg", None, "°", "The markers' frame is turned this far from the body's, about a random axis (1).", minimum=0, maximum=180),
    choice("pose.axes", "z_up", "z_up y_up z_down", "The driver's up axis, as in `mocap.axes`."),
    _scale("pose.scale", 1.0, "Multiplies the positions: 1000 gives millimetres."),
    vector("pose.turn_deg", (0.0, 0.0, 0.0), "°", "Roll, pitch and yaw of the markers' frame in the body's, as when it is defined wrongly or mislabelled.", live=True),
    vector("pose.shift", (0.0, 0.0, 0.0), "m", "Of that frame's origin, body frame.", live=True),
    _size("pose.drift", 0.0, "m", "The standard deviation, on each axis, of an error that wanders slowly from zero, as with GPS."),
    number("pose.drift_time", 30.0, "s", "Its correlation time.", positive=True),
    _point("pose.frame_shift", _ZERO, "Added to the positions. A change is a jump of the odometry's frame.", live=True),
    number("pose.frame_turn_deg", 0.0, "°", "Turns positions and attitudes about the world's z axis, before that shift.", live=True),
    vector("pose.runaway", _ZERO, "m/s²", "The positions run away at this acceleration. Zero brings them back at once.", live=True),
    string("pose.error_file", "", "A table of errors to add: time_s, x_m, y_m, z_m and, if wanted, yaw_deg. Its first row is the start of the simulation, and its last row holds."),
    flag("pose.stamp_on_arrival", False, "A pose is stamped when it arrives, as most drivers do."),
    number("pose.stall", 0.0, "s", "The link holds poses up for this long, and then delivers them at once.", minimum=0, maximum=10, live=True),
    number("pose.stall_period", 1.0, "s", "Time from the start of one stall to the next.", minimum=0.001, live=True),
    _share("pose.nan_share", "that hold NaN"),
    _share("pose.zero_share", "that are all zero"),
    _share("pose.repeated_share", "that repeat the last values under a new stamp"),
    _share("pose.reordered_share", "that are replaced by an older sample"),
    _share("pose.jump_share", "that jump by 0.2 to 2 m and turn at random"),
    _share("pose.flipped_share", "whose quaternion changes sign"),
    number("gyro.rate", 500.0, "Hz", "0 switches it off.", minimum=0, maximum=1000, live=True),
    _size("gyro.delay", 0.0, "s", "From stamp to arrival."),
    vector("gyro.noise", (0.005, 0.005, 0.005), "rad/s", "Standard deviation.", minimum=0, broadcast=True),
    vector("gyro.bias", (0.0, 0.0, 0.0), "rad/s", "Body frame.", live=True),
    _size("gyro.vibration", None, "rad/s", "RMS in hover, at once and twice each rotor's frequency, after the filter (0.04)."),
    number("gyro.cutoff", None, "Hz", "Of its second-order low-pass filter, which the stamps ignore. 0 is none (40).", minimum=0, maximum=400),
    number("gyro.range_deg_s", None, "°/s", "It saturates here (2000).", minimum=1, maximum=1e6),
    flag("accelerometer.enabled", None, "A sample comes with each of the gyro's (true)."),
    _size("accelerometer.noise", 0.05, "m/s²", "Standard deviation."),
    vector("accelerometer.bias", None, "m/s²", "Body frame (up to 0.2 on each axis).", minimum=-100, maximum=100),
    _size("accelerometer.vibration", None, "m/s²", "RMS in hover (5)."),
    number("esc.rate", 100.0, "Hz", "Speed reports. 0 switches them off.", minimum=0, maximum=1000, live=True),
    _size("esc.delay", 0.002, "s", "From stamp to arrival."),
    _size("esc.noise", 0.003, "top speed", "Standard deviation."),
    _scale("esc.scale", 1.0, "Reading over true speed.", live=True),
    string("esc.scaled_rotors", None, "The rotors whose readings are scaled so; all if unset.", lengths=(), broadcast=True, is_name=True, live=True),
    flag("esc.one_at_a_time", False, "Each report refreshes one rotor and repeats the others, as serial telemetry does."),
)
# fmt: on
