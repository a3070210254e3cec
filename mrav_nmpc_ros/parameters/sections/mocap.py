"""Motion capture as its driver sends it."""

from mrav_nmpc_ros.parameters.parameter import choice, flag, number, string, vector

# fmt: off
PARAMETERS = (
    string("body", "", "The vehicle's name among those on `/poses` (motion_capture_tracking) or `/rigid_bodies` (mocap4ros2). Empty reads neither."),
    choice("source", "auto", "auto markers estimator", "What gives the pose. An estimator's attitude is not believed in a spin. `auto` takes an Odometry for an estimator's, and every other type for motion capture."),
    choice("axes", "z_up", "z_up y_up z_down", "The driver's up axis, in both its world and its body frame. With `y_up`, its x stays x and its −z becomes y. With `z_down`, x stays, and y and z change sign."),
    number("scale", 1.0, "m", "The unit of its positions: 0.001 for millimetres.", minimum=1e-6, maximum=1e3),
    vector("center_of_mass", (0.0, 0.0, 0.0), "m", "From the marker frame's origin to the centre of mass, body frame.", minimum=-10, maximum=10),
    vector("body_attitude_deg", (0.0, 0.0, 0.0), "°", "Roll, pitch and yaw of the body frame in the marker frame, once z is up.", minimum=-360, maximum=360),
    flag("use_stamps", True, "If false, or where a stamp is zero, a pose is stamped on arrival."),
    number("delay", 0.0, "s", "Taken off every stamp. Most drivers stamp on arrival, some milliseconds after the exposure.", minimum=0, maximum=0.3),
)
# fmt: on
