# The health of one of the controller's inputs: pose, gyro, rotor_state or accelerometer.
string name
float64 rate    # Hz, of good samples
float64 age     # s, of the newest good sample
uint64 dropped  # samples so far; /diagnostics has them by reason
