"""What `reference_node` and scenarios fly. It starts where the vehicle hovers."""

from mrav_nmpc_ros.parameters.parameter import choice, flag, number, vector

# fmt: off
PARAMETERS = (
    choice("shape", "hover", "hover chirp steps circle figure_eight", "The trajectory."),
    number("size", 1.2, "m", "Amplitude of the chirp, radius of the circle, or half-length of the figure-eight.", positive=True, maximum=1000),
    number("speed", 1.5, "m/s", "Mean speed on the circle and the figure-eight.", positive=True, maximum=100),
    number("duration", 20.0, "s", "Of every shape but the chirp.", minimum=4, maximum=1e6),
    number("yaw_rate", 0.0, "rad/s", "Turn while flying the circle or the figure-eight.", minimum=-20, maximum=20),
    vector("chirp_window", (0.0, 89.68), "s", "The stretch of the paper's chirp to fly.", lengths=(2,), minimum=0, maximum=89.68),
    vector("step", (-0.5, 0.2, 0.2), "m", "The jump of the steps, there and back."),
    number("step_period", 3.0, "s", "Time between steps.", minimum=0.1),
    flag("autostart", False, "Let `reference_node` arm, take off, fly and land by itself. For simulation."),
)
# fmt: on
