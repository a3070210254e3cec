# The controller's state. SI units. Rotors are in the order of platform.rotor_names.
std_msgs/Header header

string mode        # disarmed, idle, takeoff, hold, track, land or failsafe
string reason      # why it is in this mode
string[] warnings  # what is wrong now
uint32 engagements # how often the engage service has succeeded

InputStatus[] inputs

float64 solve_time  # the longest since the last status; zero on simulated time
float64 latency     # median, from the stamp of a command's sample until it was sent
uint64 failed_solves
uint64 late_solves
uint64 solver_resets
uint64 clock_jumps
uint64 relocations  # times that the estimate was moved to a pose it had not expected

# The estimate, for the time at which the last command acts.
geometry_msgs/Pose pose
geometry_msgs/Vector3 velocity   # world frame
geometry_msgs/Vector3 body_rate  # body frame
float64[] rotor_forces
float64[] tilt_angles
string[] failed_rotors
geometry_msgs/Wrench disturbance  # beyond the model: force in the world frame, torque in the body's
float64 motor_lag_scale           # the motors' time constant over the configured one

# The plan.
geometry_msgs/Pose reference  # what the solver was given, at the stamp
float64[] predicted_path      # x, y and z of each node in turn
float64[] force_rates
float64[] lowest_force_rates
float64[] highest_force_rates
float64[] saturation          # 0 to 1: how near each force, or its rate, is to a bound
float64 slack                 # how far the plan goes beyond a force bound

# What was asked for. Measure errors from this.
geometry_msgs/Pose desired  # the trajectory or goal at the stamp; going up or down, at the height of `reference`
string departure            # why `reference` is not `desired`, if that is on purpose; also a warning

# What touches the vehicle, without the air and the model's errors.
geometry_msgs/Wrench external_wrench  # force in the world frame, torque in the body's
string contact                        # free, touched, held or on_ground
