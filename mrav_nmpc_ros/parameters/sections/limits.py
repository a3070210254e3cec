"""What the vehicle keeps within."""

from mrav_nmpc_ros.parameters.parameter import number, vector

# fmt: off
PARAMETERS = (
    number("tilt_deg", None, "°", "The most that the body's z axis leans from the vertical.", minimum=1, maximum=170, live=True),
    number("speed", None, "m/s", "The highest speed.", minimum=0.05, maximum=100, live=True),
    vector("box_min", None, "m", "Lower corner of a box that the vehicle stays in and slides along, world frame.", minimum=-1e4, maximum=1e4, live=True),
    vector("box_max", None, "m", "Upper corner of that box. Either corner may be left out.", minimum=-1e4, maximum=1e4, live=True),
    number("clearance", None, "m", "Kept between the vehicle's centre and the box or an obstacle. If unset, the distance to the furthest tip of a propeller.", minimum=0, maximum=100, live=True),
    number("contact_force", None, "N", "The most that it pushes with against something that holds it, unless a reference asks for more. If unset, a quarter of its weight.", positive=True, live=True),
)
# fmt: on
