"""It is far over, with a reference that does not call for that."""

import math

from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.reach import is_aerobatic
from mrav_nmpc_ros.safety.guard import Guard, Situation

_UPSET_RAD = math.radians(115)
_FLIP_S = 0.5  # in aerobatics, the best way to a new attitude can be over the top


class Upset(Guard):
    @staticmethod
    def is_needed(config: Config) -> bool:
        return not holds_any_attitude(config.platform)

    def __init__(self, start: Situation) -> None:
        self._upright_s = start.now_s

    def check(self, seen: Situation) -> str:
        if seen.state.is_righting or seen.estimate.tilt_rad < _UPSET_RAD:
            self._upright_s = seen.now_s
            return ""
        if seen.estimate.hover.spins:  # it lacks the torque that righting would ask for
            return ""
        reference = seen.horizon.rows
        if is_aerobatic(reference) and seen.now_s - self._upright_s < _FLIP_S:
            return ""
        thrust_is_up = reference[:3, rows.ACCELERATION][:, 2].min() > -0.7 * GRAVITY_M_S2
        is_upright = tilt(reference[0, rows.QUATERNION]) < math.pi / 2
        return "upside down" if thrust_is_up and is_upright else ""
