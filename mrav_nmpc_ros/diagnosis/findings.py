"""What the diagnosis tells the other stages."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up.verdict import Verdict
from mrav_nmpc_ros.parameters.config import Config

#: In weights. It is enough to lift a load of a fifth of the vehicle's mass off the ground.
DEFAULT_CONTACT_FORCE = 0.25


class Suspect(NamedTuple):
    """A rotor that seems to be lost, or was. The plan does without it, while it is probed."""

    rotor: int
    #: Negative while the probe waits to begin.
    probed_s: float
    #: Its thrust before the probe, and the two between which the probe must sweep it.
    first_n: float
    low_n: float
    high_n: float
    #: The least time to wait at each end, for the motor to follow.
    dwell_s: float = 0.0


def contact_force_n(config: Config) -> float:
    return config["limits.contact_force"] or DEFAULT_CONTACT_FORCE * config.platform.weight_n


class Contact(str, Enum):
    ON_GROUND = "on_ground"
    FREE = "free"
    #: By a push or a load, which is cancelled in full.
    TOUCHED = "touched"
    #: By something that pushes back as hard as it is pushed, such as a hand, a wall or a tether.
    HELD = "held"

    def __str__(self) -> str:
        return self.value


class Touch(NamedTuple):
    """Each wrench is a force in the world frame, and then a torque in the body's."""

    contact: Contact = Contact.FREE
    external: Array = np.zeros(6)
    #: The part of it that is no load, and the most that the vehicle may push with on each axis.
    push: Array = np.zeros(6)
    limits: Array = np.ones(6)
    #: Whether it is part of the vehicle's work. Then there is no push.
    is_intended: bool = False


class Diagnosis(NamedTuple):
    failed_rotors: tuple[int, ...] = ()
    #: Those that have lost a part of their thrust at some time in this flight.
    weakened_rotors: tuple[int, ...] = ()
    suspect: Suspect | None = None
    #: A failed rotor that is being probed again.
    retested: Suspect | None = None
    #: The quick rotors that would carry nothing without a suspect, or one that may soon be.
    idlers: tuple[int, ...] = ()
    #: Of the take-off check, while that lasts.
    verdict: Verdict = Verdict()
    touch: Touch = Touch()
    #: Each ESC's reading over the speed that it is asked for, less one.
    esc_errors: Array | float = 0.0

    @property
    def is_held(self) -> bool:
        return self.touch.contact is Contact.HELD
