"""What `reference_node` and scenarios fly. It starts where the vehicle hovers."""

from mrav_nmpc_ros.parameters.parameter import choice, flag, number, string, vector

# fmt: off
PARAMETERS = (
    choice("shape", "hover", "hover chirp steps circle figure_eight excitation", "The trajectory, unless `file` is given. `excitation` is a chirp on all six axes, for `identify allocation`."),
    string("file", "", "A trajectory file to fly in place of `shape`: CSV, TUM, Crazyswarm polynomials or waypoints."),
    choice("file_origin", "hover", "hover world", "`hover` moves the file's first point to where the vehicle hovers. `world` keeps its coordinates. Neither turns it."),
    number("time_scale", 1.0, "", "Multiplies the file's durations, so 2 flies it at half the speed.", minimum=0.01, maximum=100),
    vector("offset", (0.0, 0.0, 0.0), "m", "Added to the file's positions, world frame.", minimum=-1e6, maximum=1e6),
    number("size", 1.2, "m", "Amplitude of the chirp, radius of the circle, or half-length of the figure-eight. The excitation stays within it, and within half the take-off height.", positive=True, maximum=1000),
    number("speed", 1.5, "m/s", "Mean speed on the circle and the figure-eight, and top speed through waypoints.", minimum=0.001, maximum=100),
    number("acceleration", None, "m/s²", "The most through waypoints, and in answer to velocity commands. If unset, 2 through waypoints, and up to 4 for velocity commands.", minimum=0.01, maximum=100, live=True),
    flag("fastest", False, "Fly through waypoints as fast as the vehicle and `limits` allow, in place of `speed` and `acceleration`."),
    number("duration", 20.0, "s", "Of every shape but the chirp.", minimum=4, maximum=1e6),
    number("yaw_rate", 0.0, "rad/s", "Turn while flying the circle or the figure-eight.", minimum=-20, maximum=20),
    vector("chirp_window", (0.0, 89.68), "s", "The stretch of the paper's chirp to fly.", lengths=(2,), minimum=0, maximum=89.68),
    vector("step", (-0.5, 0.2, 0.2), "m", "The jump of the steps, there and back."),
    number("step_period", 3.0, "s", "Time between steps.", minimum=0.1),
    flag("stream", True, "If false, `reference_node` sends only the trajectories that its `follow` action is given, and leaves `reference` to a source of your own."),
    flag("autostart", False, "Let `reference_node` arm, take off, fly and land by itself. For simulation."),
)
# fmt: on
