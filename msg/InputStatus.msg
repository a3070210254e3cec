# The health of one of the controller's inputs: pose, gyro, rotor_state or accelerometer.
string name
float64 rate    # Hz, of good samples
float64 age     # s, of the newest good sample
uint64 dropped  # samples so far; /diagnostics has them by reason

# Its last sample less the filter's prediction. That of the pose is a position and then a rotation.
float64[] innovation
float64 test_ratio  # as in PX4's EKF2: over 1, the sample was beyond its gate
