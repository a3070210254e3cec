"""Every tuned number of the take-off check's tests, with its reason. See docs/take-off.md."""

import math

STEP_S = 0.01

# What a sound vehicle may be like.
LAG_SCALES = (0.5, 1.1, 2.3, 5.0)  # over the configured lag, in even ratios; the second is typical
SLOWING_LAG_SCALE = 1.7  # a motor slows down with this many times its lag
EXTRA_DELAY_STEPS = (0, 2, 5, 8)  # of the commands, beyond the configured delay
ROTOR_INERTIA_SCALES = (0.0, 0.5, 1.5)  # over that of a typical rotor
MOST_GAIN = 6.0  # its response is within this factor of the model's: twice a threefold inertia
IMBALANCE, MISALIGNED_RAD = 0.08, 0.02  # standard deviations of each rotor's thrust and axis
MOST_POSE_DELAY_S = 0.3  # of poses that are stamped on arrival
LEG_RADII = 0.75  # how far out its legs are

# The likelihoods.
BAND_RAD_S = (11.0, 45.0)  # under it are wind and drift, and over it is vibration
MEMORY_S = 0.7  # a few periods of the slowest dither
MODEL_ERROR = 0.03  # the share of a signal's variance that no model is trusted to explain
GYRO_NOISE_RAD_S = 1.5e-3  # what is left of it within the band
POSE_PERIOD_S = 0.025  # the errors of poses that are closer together are not independent
MOST_UNEXPLAINED = 0.25  # a hypothesis that leaves more of a signal's variance does not fit it
DAMPING_ERROR = 0.1  # c²/k may seem this far below zero, since a wrong lag shifts the phase

# The decisions. A threshold on a log-likelihood ratio is ln(1/α), for a false-alarm rate α.
BEYOND_DOUBT, LIKELY = math.log(1 / 1e-4), math.log(1 / 0.05)
SMOOTHING_S = 0.3  # one period of the dither, over which a ratio swings by chance
USUAL_S, LONGEST_S = 1.0, 3.0  # of free flight, for a sound vehicle to show itself

# The motion.
MOVED_M, TURNING_RAD_S = 0.01, 0.3  # more than a vehicle does on its legs
SWAY_RAD = math.radians(0.5)  # one that sways by more in the spin-up is in a hand
CLEAR_M = 0.05  # half the height of the check; a hand yields by less
LEVEL_RAD = math.radians(12)  # beyond it, the vehicle may be standing on one leg
TIPPED_RAD = math.radians(17)  # on a leg, it must stop by this tilt; in the air, by twice this
LOOK_AHEAD_S = 0.12  # what a late command and a slow motor take to act
USUAL_RADIUS_M = 0.25  # a smaller vehicle is quicker, by the root of its size
FASTEST_M_S = 20.0  # poses that move faster are not in metres

#: In weights. With so much thrust, a vehicle that has left the ground does not linger.
HEAVIEST_LOAD = 1.7
