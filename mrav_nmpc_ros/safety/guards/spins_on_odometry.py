"""It spins after losing a rotor, and its poses come from an estimator."""

from mrav_nmpc_ros.estimation.estimate import Drop
from mrav_nmpc_ros.safety.guard import Guard, Situation


class SpinsOnOdometry(Guard):
    """An estimator loses its attitude at once in a spin, and its position within seconds."""

    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        is_found = seen.estimate.attitude.fault is Drop.SPINNING and seen.diagnosis.failed_rotors
        return "it spins, and the poses' estimator cannot follow that" if is_found else ""
