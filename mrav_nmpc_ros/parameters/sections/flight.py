"""Take-off, landing and the guards."""

from mrav_nmpc_ros.parameters.parameter import flag, number, vector

# fmt: off
PARAMETERS = (
    number("takeoff_height", 1.0, "m", "Above the start, for the `takeoff` service.", minimum=0.1, maximum=100, live=True),
    number("takeoff_speed", 1.0, "m/s", "Climb rate.", minimum=0.05, maximum=10, live=True),
    number("landing_speed", 0.4, "m/s", "Descent rate, down to the ground.", minimum=0.1, maximum=3, live=True),
    number("blind_descent_speed", 0.7, "m/s", "Descent rate once the pose is lost.", minimum=0.1, maximum=5, live=True),
    number("leash", 0.7, "m", "A reference further away than this is approached at `approach_speed`.", minimum=0.1, live=True),
    number("approach_speed", 1.5, "m/s", "Speed towards a far reference.", minimum=0.05, maximum=30, live=True),
    number("pose_timeout", 0.5, "s", "Longest time without a good pose, beyond its usual delay. It is at least five periods of the poses.", minimum=0.05, maximum=10),
    number("gyro_timeout", 0.25, "s", "Longest time without a good gyro sample.", minimum=0.02, maximum=10),
    number("max_arming_tilt_deg", 20.0, "°", "Arming is refused on a steeper slope.", positive=True, maximum=180),
    flag("check_takeoff", True, "Hover just off the ground, with a slight wobble, until the vehicle has shown that it is set up right."),
    flag("detect_rotor_failure", True, "Notice a rotor that has stopped, or has lost some or all of its propeller, and fly on without it."),
    vector("geofence_min", None, "m", "Lower corner of the box to stay in, world frame. Give both corners or neither."),
    vector("geofence_max", None, "m", "Upper corner of that box."),
)
# fmt: on
