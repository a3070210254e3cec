"""Bounds what the plan cancels of a push."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Contact, Touch
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.dynamics import FORCE, WRENCH
from mrav_nmpc_ros.reference import rows

_SETTLING_S = 0.2
# A wall tips a vehicle that leans on it, ever harder. So the bound on the torque grows by its own
# size for each such tilt, up to twice.
_TILT_RAD = math.radians(10)


class Yielding:
    """While the vehicle is held, the plan's own feedback pushes too. So the share of the limit that
    is cancelled is the integral of the push's error from that limit."""

    def __init__(self, weight_n: float) -> None:
        self._weight_n, self._share, self._then_s = weight_n, 1.0, 0.0

    def bounded(self, estimate: Estimate, touch: Touch, reference: Array) -> Estimate:
        """The estimate to plan with. `reference` is the first row of the horizon."""
        step_s, self._then_s = estimate.time_s - self._then_s, estimate.time_s
        if touch.contact is not Contact.HELD:
            self._share = 1.0
            if touch.contact is Contact.FREE:
                return estimate
        x, y, z, *torque = (touch.push / touch.limits).tolist()
        if touch.contact is Contact.HELD:
            ratio = math.hypot(x, y, z)
            self._share = min(max(self._share + step_s / _SETTLING_S * (1 - ratio), 0.0), 1.0)
            if (reference[rows.POSITION] - estimate.position_m) @ touch.push[:3] > 0:
                self._share = 0.0  # it is on its way out, and has no reason to lean on it
            most = 1 + min(estimate.tilt_rad / _TILT_RAD, 2.0)
            excess = np.repeat([_over(ratio, self._share), _over(math.hypot(*torque), most)], 3)
        else:  # to cancel a knock from the side, it would lean into whatever it has just met
            excess = _over(math.hypot(x, y), 1.0) * np.array([1, 1, 0, 0, 0, 0])
        disturbance = estimate.disturbance.copy()
        disturbance[WRENCH] -= excess * touch.push
        if touch.contact is Contact.HELD:
            # Thrust at a tilt presses it against a wall. The contact force is least at cos(tilt)
            # of the weight, and the plan asks for that if it expects this lift.
            disturbance[FORCE.stop - 1] += self._weight_n * math.sin(estimate.tilt_rad) ** 2
        return estimate._replace(disturbance=disturbance)


def _over(size: float, most: float) -> float:
    """The share of `size` that is beyond `most`."""
    return 1 - most / size if size > most else 0.0
