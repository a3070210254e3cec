"""The vehicle. Speeds, accelerations and thrust coefficients are in `speed_unit`."""

from dataclasses import replace

from mrav_nmpc_ros.model.actuators import THRUST_TERMS
from mrav_nmpc_ros.parameters.parameter import Parameter, choice, integer, number, string, vector

MIN_ROTORS, MAX_ROTORS = 3, 12

# fmt: off
_ACTUATOR = (
    number("thrust_coefficient", None, "N per speed²", "c_f in f = c_f·w². Required, unless `thrust_polynomial` is given.", positive=True),
    vector("thrust_polynomial", None, "N", "Replaces the quadratic law with f = c0 + c1·w + c2·w² + …, in that order.", lengths=tuple(range(2, THRUST_TERMS + 1))),
    number("torque_ratio", None, "m", "Drag torque per thrust. Required.", minimum=0, maximum=1),
    vector("speed_range", None, "speed", "Lowest and highest speed. A lowest of 0 lets the controller stop the rotor. A negative one means a rotor that turns both ways, with the same thrust and limits backwards; its speeds are then signed everywhere. Required.", lengths=(2,)),
    number("time_constant", None, "s", "First-order lag from commanded to actual speed. If unsure, overstate it. Required.", minimum=1e-4, maximum=2),
    vector("limit_speeds", None, "speed", "Rising speeds at which the next two were measured. The end values hold outside them. Not needed for constant limits.", lengths=(), minimum=0),
    vector("max_acceleration", None, "speed/s", "Largest acceleration at each of `limit_speeds`. Required.", lengths=(), broadcast=True, positive=True),
    vector("max_deceleration", None, "speed/s", "Largest deceleration at each of `limit_speeds`, as a positive number. Required.", lengths=(), broadcast=True, positive=True),
    number("diameter", None, "m", "Of the propeller. With it, only the mass and the geometry are required: the inertia and the rest of the actuator are estimated where missing. If unset, it is estimated from the thrust.", minimum=0.005, maximum=20),
    number("rotor_inertia", None, "kg·m²", "Of the propeller and the motor's bell, about their axis. Learned in flight if unset.", minimum=0, maximum=100),
)

# Each is for the whole vehicle.
AIR = (
    number("air.rotor_drag", None, "N/(m/s)", "Against the airspeed across the discs, at hover speeds. Learned in flight if unset, as are the next four.", minimum=0, maximum=1e4),
    number("air.inflow", None, "N/(m/s)", "The thrust lost to the airspeed along the rotors' axes, at hover speeds.", minimum=0, maximum=1e4),
    number("air.flapping", None, "N·m/(m/s)", "The discs' torque away from the airspeed across them, at hover speeds.", minimum=-1e4, maximum=1e4),
    number("air.lift", None, "N/(m/s)²", "The thrust gained from the airspeed across the discs.", minimum=0, maximum=1e4),
    vector("air.fuselage_drag", None, "N/(m/s)²", "Along body x, y and z: the drag is this times the airspeed, times its part along that axis.", minimum=0, maximum=1e4, broadcast=True),
)

PARAMETERS = (
    string("name", "vehicle", "Shown in logs and reports."),
    number("mass", None, "kg", "Take-off mass. Required.", minimum=1e-3, maximum=1e4),
    vector("inertia", None, "kg·m²", "About the centre of mass, body frame: the diagonal, or nine values row by row. Required.", lengths=(3, 9)),
    vector("center_of_mass", (0.0, 0.0, 0.0), "m", "In the body frame (forward, left, up), from the origin that all other positions on the vehicle are given from. Poses and references are of this point.", minimum=-100, maximum=100),
    number("linear_drag", 0.0, "N/(m/s)", "Drag against the airspeed, the same in every direction and at every rotor speed.", minimum=0, maximum=1e4),
    *AIR,
    choice("speed_unit", None, "hz rad_s rpm", "Unit of every speed in this section; `hz` is revolutions per second. Required."),
    *(replace(parameter, key=f"actuator.{parameter.key}") for parameter in _ACTUATOR),
    Parameter("rotor_names", str, None, "", "The rotors, in their order on every topic. Required, unless `ring` is given.", lengths=(), is_name=True),
    vector("rotors.*.position", None, "m", "Body frame.", minimum=-100, maximum=100),
    vector("rotors.*.axis", None, "", "Direction of thrust, body frame, of any length; straight up if unset."),
    choice("rotors.*.spin", None, "cw ccw", "As seen from the side that the thrust points to."),
    string("rotors.*.servo", None, "The servo that tilts this rotor.", is_name=True),
    vector("rotors.*.servo_axis", None, "", "The axis that it tilts about, body frame; along its arm if unset."),
    number("rotors.*.servo_gain", None, "", "Its tilt per servo angle; 1 if unset.", minimum=-10, maximum=10),
    *(replace(parameter, key=f"rotors.*.{parameter.key}", description=f"Overrides `actuator.{parameter.key}`.") for parameter in _ACTUATOR),
    integer("ring.count", None, "Places this many rotors evenly, counter-clockwise from above, named r1, r2, … unless `rotor_names` is given.", minimum=MIN_ROTORS, maximum=MAX_ROTORS),
    number("ring.arm", None, "m", "Distance from the origin to each rotor.", positive=True, maximum=100),
    number("ring.alpha_deg", 0.0, "°", "Tilt about the arm: +α for `ccw` rotors and −α for `cw` ones.", minimum=-90, maximum=90),
    number("ring.beta_deg", 0.0, "°", "Tilt along the arm; positive leans the thrust outwards.", minimum=-90, maximum=90),
    number("ring.heading_deg", 0.0, "°", "Bearing of the first arm, from forward towards left.", minimum=-360, maximum=360),
    choice("ring.first_spin", "cw", "cw ccw", "Spin of the first rotor. The others alternate."),
    integer("ring.missing", None, "Places on the ring that have no rotor, counted from 1.", lengths=(), broadcast=True, minimum=1, maximum=MAX_ROTORS),
    string("ring.servo", None, "A servo whose angle adds to α.", is_name=True),
    Parameter("servo_names", str, None, "", "The tilt servos, in their order on every topic.", lengths=(), is_name=True),
    vector("servos.*.angle_range_deg", None, "°", "Lowest and highest angle. Equal values lock the servo.", lengths=(2,), minimum=-180, maximum=180),
    number("servos.*.max_rate_deg_s", None, "°/s", "Largest rate of the angle.", positive=True),
    number("servos.*.time_constant", None, "s", "First-order lag from commanded to actual angle; 0.02 if unset.", minimum=1e-4, maximum=2),
    vector("tool.position", None, "m", "The tip of a rigid [tool](physical-work.md), body frame.", minimum=-100, maximum=100),
    vector("camera.axis", (1.0, 0.0, 0.0), "", "The direction that the camera looks in, body frame, of any length."),
    number("camera.field_of_view_deg", 60.0, "°", "The whole angle of the cone that `look_at` keeps its point in.", minimum=2, maximum=340),
    vector("allocation_matrix", None, "1, m", "An identified 6 × n matrix, row by row, for servo angles of zero. The controller uses it in place of the geometry's.", lengths=(), minimum=-100, maximum=100),
)
# fmt: on
