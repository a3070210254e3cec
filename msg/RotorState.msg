# What the ESCs and servos report. The stamp is the time of the measurement.
std_msgs/Header header

# In rad/s, in the order of platform.rotor_names. NaN means no news of that rotor.
float64[] speeds

# In rad, in the order of platform.servo_names. May be empty.
float64[] tilt_angles
