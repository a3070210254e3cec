"""That has lasted for 2 s."""

from mrav_nmpc_ros.safety.guards.spinning import Spinning


class SpinningOn(Spinning):
    LASTING_S = 2.0
