"""What the controller takes the state to be."""

from mrav_nmpc_ros.parameters.parameter import choice, flag, integer, number, vector

# fmt: off
PARAMETERS = (
    choice("method", "kalman", "kalman least_squares", "`least_squares` is the paper's: raw samples, and a velocity fitted to the last positions."),
    integer("fit_samples", 8, "Positions in the least-squares fit.", minimum=3, maximum=100),
    flag("disturbances", True, "Estimate a thrust scale, the wind, and an external force and torque, and plan with them."),
    flag("learn_motor_lag", True, "Refine the motors' time constant in flight, from the gyro and ESC speeds."),
    vector("imu_attitude_deg", (0.0, 0.0, 0.0), "°", "Roll, pitch and yaw of the IMU's frame in the body's.", minimum=-360, maximum=360),
    vector("imu_position", None, "m", "Of the accelerometer, body frame; the centre of mass if unset.", minimum=-100, maximum=100),
    number("rotor_speed_scale", 1.0, "", "Multiplies the ESCs' speeds: 0.5 for those that read double.", minimum=1e-3, maximum=1e3),
    number("position_noise", 0.001, "m", "The least standard deviation of a position sample. More is measured from the poses.", minimum=1e-5, maximum=10),
    number("attitude_noise", 0.005, "rad", "The same for an attitude sample.", minimum=1e-5, maximum=1),
    number("gyro_noise", 0.01, "rad/s", "Standard deviation of a gyro sample.", minimum=1e-5, maximum=1),
    number("gyro_delay", None, "s", "By how much the IMU's low-pass filter delays its samples, beyond their stamps: 0.225 over its cutoff in Hz, or 0.0056 for PX4's 40 Hz. If unset, up to 0.015 is learned from the poses.", minimum=0, maximum=0.05),
    number("accelerometer_noise", 0.3, "m/s²", "Standard deviation of an accelerometer sample. Vibration, on this and on the gyro, is measured in flight.", minimum=1e-3, maximum=100),
    number("rotor_speed_noise", 0.01, "hover speed", "Standard deviation of an ESC sample.", minimum=1e-5, maximum=1),
)
# fmt: on
