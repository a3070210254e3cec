"""The same, six times and by 4 rad/s."""

from mrav_nmpc_ros.safety.guards.oscillating import Oscillating


class OscillatingHard(Oscillating):
    SWING_RAD_S, HALVES = 4.0, 12
