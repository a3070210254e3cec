"""It has stayed in one place on the ground, tilted by over 60°, unasked."""

import math

from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.safety.guard import Guard, Situation

_UPSIDE_DOWN_RAD, _LYING_S = math.radians(120), 0.7
_IN_THE_AIR_S = 10.0  # higher up, it may be in a hand or a net, and soon be let go
_SKID_M = 1.0  # rotors at full speed drag it about


class Lying(Guard):
    """So tilted, a vehicle in the air would fall, or race away."""

    IS_SLOW = True

    @staticmethod
    def is_needed(config: Config) -> bool:
        return not holds_any_attitude(config.platform)

    def __init__(self, start: Situation) -> None:
        self._since_s, self._pose = start.now_s, start.estimate.last_pose
        self._hop_m = 0.05 + 0.5 * start.config.platform.radius_m

    def check(self, seen: Situation) -> str:
        estimate, pose = seen.estimate, seen.estimate.last_pose
        if not (
            seen.is_seen_far_over()
            and not estimate.pose.is_late(seen.now_s)
            and abs(pose[2] - self._pose[2]) < self._hop_m
            and math.dist(pose[:2], self._pose[:2]) < _SKID_M
        ):
            self._since_s, self._pose = seen.now_s, pose
        if seen.now_s - self._since_s < (_LYING_S if seen.is_low() else _IN_THE_AIR_S):
            return ""
        return (
            "it lies upside down"
            if estimate.seen_tilt_rad > _UPSIDE_DOWN_RAD
            else "it lies on its side"
        )
