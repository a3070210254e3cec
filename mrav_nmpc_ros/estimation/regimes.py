"""Which of the vehicle's parameters the filter may learn, in each regime of a flight."""

from collections.abc import Mapping

import numpy as np

from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.model import dynamics

_RESPONSE = "inertia", "rotor_inertia", "rotor_air", "body_air", "lag", "sag", "delay"
_OTHERS = "gains", "thrust_axis", "wind", "drag", "sensors"

#: For each regime: the most standard deviation that a group may have, over that at the start of a
#: flight. Zero freezes it. Regimes overlap, and then the least holds.
CAPS: Mapping[str, Mapping[str, float]] = {
    # The mass is not known yet, so it explains a surprise in the vertical.
    "weighing": {"vertical_force": 0.0},
    # An unknown trim would pass for a delay. In a hover, the rest would bend to fit the guess.
    "first moments": {"delay": 0.05},
    "first moments in a hover": dict.fromkeys(
        ("drag", "rotor_inertia", "rotor_air", "body_air", "sag"), 0.02
    ),
    # With perfect sensors, no noise varies the commands and shows the delay. The answer to a
    # slight push would seem never to act, and the delay would run away.
    "unexcited": {"delay": 0.25},
    # Ground effect fades in the climb, and would pass for inflow.
    "ground effect": {"inflow": 0.0},
    # A vehicle that cannot move would seem to be heavy, slow and late.
    "held": dict.fromkeys(("thrust", *_RESPONSE, *_OTHERS), 0.0),
    # So would one at work. That lasts long, and the poses go on showing the sensors' errors.
    "working": dict.fromkeys(("thrust", *_RESPONSE, "gains", "thrust_axis", "wind", "drag"), 0.0),
    # The ground may come at any moment, and would pass for all of these before it is noticed.
    "descent": dict.fromkeys((*_RESPONSE, "gains", "thrust_axis", "drag", "sensors"), 0.0),
    # The commands against a leg's push would grow until the vehicle tips.
    "touchdown": dict.fromkeys(("force", "torque", *_RESPONSE, *_OTHERS), 0.0),
    # The jolt of a lost rotor must go into the motion and the trim.
    "jolt": dict.fromkeys(_RESPONSE, 0.01),
    # A spin cannot tell the trim from the rotors' momentum, and a torque that is not there would
    # have the plan feed the very rate that it cannot brake. A suspect may still be pushing.
    "spin": {"vertical_force": 0.0, **dict.fromkeys(("thrust", "torque", "gains"), 0.1)},
    "provisional spin": {
        **dict.fromkeys(_RESPONSE, 0.1),  # the jolt is not over until there is a verdict
        "vertical_force": 0.0,
        **dict.fromkeys(("thrust", "torque", "gains"), 0.3),
    },
}


def groups_of(slots: Slots) -> dict[str, slice]:
    """Where each group is in the state."""
    first, air, motors = slots["disturbance"].start, dynamics.AIR, slots["motors"]

    def span(start: int, stop: int) -> slice:
        return slice(first + start, first + stop)

    return {
        "thrust": span(dynamics.THRUST_SCALE, dynamics.THRUST_SCALE + 1),
        "force": span(dynamics.FORCE.start, dynamics.FORCE.stop),
        "vertical_force": span(dynamics.FORCE.stop - 1, dynamics.FORCE.stop),
        "torque": span(dynamics.TORQUE.start, dynamics.TORQUE.stop),
        "trim": span(dynamics.THRUST_SCALE, dynamics.TORQUE.stop),
        "inertia": span(dynamics.TORQUE_SCALE.start, dynamics.TORQUE_SCALE.stop),
        "thrust_axis": span(dynamics.THRUST_TILT.start, dynamics.THRUST_TILT.stop),
        "wind": span(dynamics.WIND.start, dynamics.WIND.stop),
        "drag": span(dynamics.LINEAR_DRAG, dynamics.LINEAR_DRAG + 1),
        "rotor_inertia": span(dynamics.ROTOR_INERTIA, dynamics.ROTOR_INERTIA + 1),
        "rotor_air": span(air["rotor_drag"].start, air["flapping"].stop),
        "inflow": span(air["inflow"].start, air["inflow"].stop),
        "body_air": span(air["lift"].start, air["fuselage_drag"].stop),
        "gains": slots["gains"],
        "lag": slice(motors.start, motors.stop - 1),
        "sag": slice(motors.stop - 1, motors.stop),
        "delay": slots["extra_delay"],
        "sensors": slice(slots["stamp_offset"].start, slots["accelerometer_bias"].stop),
    }


class Regimes:
    """Caps the filter's variances by `CAPS`, and gives them back when a regime ends."""

    def __init__(self, kalman: KalmanFilter) -> None:
        self._filter, self.groups = kalman, groups_of(kalman.slots)
        self._active: frozenset[str] = frozenset()
        self._caps = np.full_like(kalman.limit, np.inf)
        self._suspended = np.zeros_like(kalman.limit)
        self._stopped: tuple[int, ...] = ()
        self._caps_of = {regime: self._caps.copy() for regime in CAPS}
        for regime, caps in self._caps_of.items():
            for group, share in CAPS[regime].items():
                where = self._errors(group)
                caps[where] = np.minimum(caps[where], share**2 * kalman.noise.initial[where])

    def enter(self, regimes: frozenset[str], stopped: tuple[int, ...] = ()) -> None:
        """The gains of the `stopped` rotors are frozen too."""
        if (regimes, stopped) == (self._active, self._stopped):
            return
        kalman, caps = self._filter, np.full_like(self._caps, np.inf)
        self._active, self._stopped = regimes, stopped
        caps[self._errors("gains")][list(stopped)] = 0.0
        for regime in regimes:
            caps = np.minimum(caps, self._caps_of[regime])
        self._suspended = np.where(np.isinf(self._caps), kalman.variances(), self._suspended)
        changed, self._caps = caps != self._caps, caps
        variances = np.minimum(self._suspended, caps)
        kalman.set_variances(changed, variances)
        kalman.limit[:] = np.minimum(kalman.noise.limit, caps)
        # A sudden push is an external force. Only where none is estimated does the mass take it.
        thrust, is_weighing = self._errors("thrust"), caps[self._errors("vertical_force")] == 0
        kalman.adaptive_noise[0, thrust] = is_weighing * kalman.noise.adaptive[0, thrust]

    def reset_covariance(self, *groups: str, share: float = 1.0) -> None:
        """Learn these afresh from where they are: now, or once their regimes allow it."""
        chosen = np.zeros(len(self._caps), bool)
        for group in groups:
            chosen[self._errors(group)] = True
        self._suspended = np.where(chosen, share**2 * self._filter.noise.initial, self._suspended)
        self._filter.set_variances(chosen, np.minimum(self._suspended, self._caps))

    def forget(self, *groups: str) -> None:
        """Learn these afresh from their first guess."""
        kalman = self._filter
        for where in map(self.groups.__getitem__, groups):
            kalman.state[where] = kalman.predicted[where] = kalman.noise.guess[where]
        self.reset_covariance(*groups)

    def _errors(self, group: str) -> slice:
        where = self.groups[group]
        return slice(where.start - 1, where.stop - 1)
