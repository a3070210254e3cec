"""The simulated vehicle, where it differs from the configured one, and its sensors."""

from mrav_nmpc_ros.parameters.parameter import Parameter, flag, integer, number, string, vector


def _scale(key: str, default: float, text: str) -> Parameter:
    return number(key, default, "", text, minimum=1e-3, maximum=1e3)


def _size(key: str, default: float, unit: str, text: str) -> Parameter:
    return number(key, default, unit, text, minimum=0, maximum=1000)


def _share(key: str, text: str) -> Parameter:
    return number(key, 0.0, "", f"Share of poses {text}.", minimum=0, maximum=1, live=True)


# fmt: off
PARAMETERS = (
    integer("seed", 0, "Seeds all noise.", minimum=0),
    flag("lockstep", False, "Publish /clock, and advance only when the controller has answered."),
    flag("measured_speeds", False, "Hardware in the loop: take the rotor speeds from `rotor_state`, and simulate no motors."),
    vector("start_position", (0.0, 0.0, 0.0), "m", "Of the feet, world frame. The ground is at z = 0."),
    vector("start_attitude_deg", (0.0, 0.0, 0.0), "°", "Roll, pitch and yaw."),
    _scale("mass_scale", 1.0, "True mass over configured."),
    _scale("inertia_scale", 1.0, "True inertia over configured."),
    _scale("motor_lag_scale", 1.0, "True motor time constant over configured."),
    _scale("motor_limit_scale", 1.25, "True acceleration limits over configured. Identified limits are cautious."),
    _scale("motor_gain", 1.0, "Speed reached over speed commanded."),
    _size("rotor_misalignment_deg", 0.0, "°", "Standard deviation of each rotor's mounting error, about two axes."),
    number("command_delay", None, "s", "From a command's stamp until the ESC acts; `controller.command_delay` if unset.", minimum=0, maximum=1),
    number("esc_timeout", 0.25, "s", "ESCs stop their motors after this long without a command.", positive=True),
    string("stopped_rotors", None, "Rotors that have lost power.", lengths=(), broadcast=True, is_name=True, live=True),
    flag("stop_at_once", False, "They seize or lose their propellers, and do not run down.", live=True),
    vector("force", (0.0, 0.0, 0.0), "N", "External force, world frame.", live=True),
    vector("torque", (0.0, 0.0, 0.0), "N·m", "External torque, body frame.", live=True),
    _size("noise_cutoff", 0.0, "rad/s", "Low-pass filters the pose and gyro noise, whose sizes are then those before the filter. 0 leaves it white."),
    number("pose.rate", 100.0, "Hz", "Motion capture. 0 switches it off.", minimum=0, maximum=1000, live=True),
    _size("pose.delay", 0.005, "s", "From stamp to arrival."),
    _size("pose.position_noise", 0.0005, "m", "Standard deviation."),
    _size("pose.attitude_noise", 0.002, "rad", "Standard deviation."),
    number("pose.velocity_noise", None, "m/s", "If set, scenarios measure the velocity too, as the paper's simulations do.", minimum=0),
    number("pose.stamp_offset", 0.0, "s", "Added to the stamps, as by another clock.", live=True),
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
    number("esc.rate", 100.0, "Hz", "Speed reports. 0 switches them off.", minimum=0, maximum=1000, live=True),
    _size("esc.delay", 0.002, "s", "From stamp to arrival."),
    _size("esc.noise", 0.003, "top speed", "Standard deviation."),
    flag("esc.one_at_a_time", False, "Each report refreshes one rotor and repeats the others, as serial telemetry does."),
)
# fmt: on
