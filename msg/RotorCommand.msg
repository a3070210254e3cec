# What the ESCs and servos should do. The stamp is the time of the control cycle.
std_msgs/Header header

# In rad/s, in the order of platform.rotor_names. Zero stops a rotor.
float64[] speeds

# In rad, in the order of platform.servo_names.
float64[] tilt_angles

# Of the newest pose or gyro sample that went into this command.
builtin_interfaces/Time sample_stamp

# The controller's mode, as in ControllerStatus. Two more values come with speeds of zero:
#   killed    the user has asked for the motors to stop, whoever is driving them
#   shutdown  the controller is exiting, and a flight controller may take over
# and `bench` comes from `mrav-nmpc identify limits`, while it runs one rotor.
string mode
