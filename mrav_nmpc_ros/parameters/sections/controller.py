"""The optimal control problem, and how its solution becomes a command."""

from mrav_nmpc_ros.parameters.parameter import Parameter, choice, integer, number, vector


def _axes(name: str, default: tuple[float, float, float], unit: str, text: str) -> Parameter:
    return vector(f"weights.{name}", default, unit, text, minimum=0, broadcast=True, live=True)


# fmt: off
PARAMETERS = (
    number("rate", 250.0, "Hz", "Commands per second.", minimum=50, maximum=2000),
    choice("solver", "builtin", "builtin acados", "Both solve the same problem."),
    Parameter("terms", str, None, "", "Your own [costs and limits](terms.md), each as `package.module:name`. They are imported at start-up, and never from a flight log.", lengths=(), broadcast=True),
    number("command_delay", 0.005, "s", "From `step()` until the ESC acts. The state is predicted across it.", minimum=0, maximum=0.2),
    integer("horizon_steps", 10, "Shooting intervals in the horizon.", minimum=2, maximum=100),
    number("step", 0.1, "s", "Mean length of an interval.", minimum=0.002, maximum=0.5),
    number("first_step", None, "s", "Length of the first interval; the others grow from it evenly. If unset, 0.05 or `step`, whichever is less; with the `plain` integrator, `step`.", minimum=0.002, maximum=0.5),
    choice("attitude", "quaternion", "quaternion euler", "`euler` is the paper's roll, pitch and yaw, and is singular at 90° of pitch."),
    choice("integrator", "motor_model", "motor_model plain", "How a force rate becomes a speed. `plain` is the paper's sum, which needs fast motors."),
    choice("rate_bounds", "held", "held varying", "Hold the present force-rate bounds over the horizon, or vary them along the previous solution.", live=True),
    number("rate_bound_scale", 1.0, "", "The paper's ρ, which multiplies the force-rate bounds.", minimum=0.01, maximum=10, live=True),
    number("sensitivity_threshold", 0.0, "", "Built-in solver: keep an interval's Jacobian until its nonlinearity passes this. 0 always refreshes.", minimum=0, maximum=10),
    number("solver_deadline", 0.01, "s", "A solve that takes longer is late, and the previous plan is used. Real time only.", positive=True, live=True),
    _axes("position", (300.0, 300.0, 300.0), "1/m²", "World x, y, z."),
    _axes("velocity", (10.0, 10.0, 10.0), "1/(m/s)²", "World x, y, z."),
    _axes("acceleration", (0.01, 0.01, 0.01), "1/(m/s²)²", "World x, y, z."),
    _axes("attitude", (1.0, 1.0, 20.0), "1/rad²", "Tilt about x, tilt about y, and yaw; or roll, pitch and yaw. For a vehicle that can hold any attitude, the default is 50 on each."),
    _axes("body_rate", (0.3, 0.3, 0.3), "1/(rad/s)²", "Body x, y, z."),
    _axes("angular_acceleration", (0.0, 0.0, 0.0), "1/(rad/s²)²", "Body x, y, z."),
    number("weights.force", 0.01, "1/hover force²", "Draws each force to its hover value, so that spare rotors share the load.", minimum=0, live=True),
    number("weights.force_rate", 0.001, "1/(hover force/s)²", "Each rotor's input. The hover force is the weight over the number of rotors.", minimum=1e-9, live=True),
    number("weights.servo_rate", 0.01, "1/(rad/s)²", "Each servo's input.", minimum=1e-9, live=True),
    number("weights.energy", 0.0, "1/N⁴", "The sum of squared forces, less its value for upright rotors in hover.", minimum=0, live=True),
    number("weights.slack", 1e5, "1/hover force², 1/rad²", "A planned force or servo angle beyond its bound.", minimum=1, maximum=1e9, live=True),
)
# fmt: on
