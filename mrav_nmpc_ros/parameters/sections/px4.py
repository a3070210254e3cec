"""The bridge to PX4."""

from mrav_nmpc_ros.parameters.parameter import choice, flag, integer, number, string, vector

# fmt: off
PARAMETERS = (
    string("prefix", "fmu", "Of PX4's topics. Without a leading slash it is inside the node's namespace."),
    integer("motor_numbers", None, "PX4's motor for each rotor, counted from 1; in order if unset.", lengths=(), minimum=1, maximum=12),
    vector("throttle_signals", None, "", "Rising output signals, from 0 at PX4's minimum to 1 at its maximum. If unset, speed is taken to be linear between the ends of `speed_range`, or in proportion to the duty cycle for a reversible rotor. Backwards, it is mirrored.", lengths=(), minimum=0, maximum=1),
    vector("throttle_speeds", None, "rad/s", "The steady speed at each of `throttle_signals`.", lengths=(), minimum=0),
    number("thr_mdl_fac", 0.0, "", "PX4's THR_MDL_FAC, which the bridge undoes.", minimum=0, maximum=1),
    number("calibration_voltage", None, "V", "Battery voltage at which that curve was measured. If unset, voltage is not allowed for.", minimum=1, maximum=1000),
    number("idle_duty", 0.055, "", "The ESC's duty cycle at a signal of 0: DSHOT_MIN.", minimum=0, maximum=0.5),
    number("max_trim", 0.1, "", "Largest correction of the signal from ESC speeds. 0 switches it off.", minimum=0, maximum=0.3),
    flag("use_esc_speeds", True, "Pass `esc_status` on, where PX4 exports it."),
    choice("pose_source", "mocap", "mocap px4", "`mocap` sends motion capture to EKF2. `px4` publishes EKF2's estimate as `odometry`."),
    flag("hil", False, "Hardware in the loop: use PX4 for its ESCs alone, and insist on their speeds."),
    choice("fallback", "land", "land hold position none", "The mode to ask PX4 for when commands stop in flight. If it refuses, land is asked for, and then descend. `none` waits for its own failsafe."),
    number("command_timeout", 0.2, "s", "A command older than this is stale.", minimum=0.01, maximum=2),
    number("max_message_rate", 500.0, "Hz", "Motor and servo messages, together. Commands beyond it are skipped: before 1.18, a flood over Ethernet can hang PX4's client.", minimum=100, maximum=4000),
    number("link_timeout", 0.5, "s", "The link is lost after this long without a message from PX4.", minimum=0.05, maximum=10),
    number("arming_timeout", 30.0, "s", "How long a refused arming is retried.", minimum=1, maximum=600),
    number("link_delay", 0.002, "s", "Shortest time from a PX4 sample until it arrives here.", minimum=0, maximum=0.2),
)
# fmt: on
