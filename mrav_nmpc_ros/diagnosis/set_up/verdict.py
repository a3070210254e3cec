"""What the take-off check has found so far."""

from enum import Enum, auto
from typing import NamedTuple

from mrav_nmpc_ros.arrays import Array


class Decision(Enum):
    #: It has not lifted off yet, or the evidence is still coming in.
    PENDING = auto()
    #: Something keeps it from rising, or from turning freely.
    HELD = auto()
    SOUND = auto()
    #: It flies, but no hypothesis has won in the time that the check may take.
    CANNOT_TELL = auto()
    #: It is going over or spinning up, before any hypothesis has won. It stays until one does.
    OUT_OF_CONTROL = auto()
    #: A mistake fits the data, and the configured set-up is ruled out. It is final.
    MISTAKE = auto()


class Mistake(NamedTuple):
    cause: str
    mend: str


class Forecast(NamedTuple):
    """Each array has a row for each set-up, and is in the gyro's frame."""

    probabilities: Array
    #: The angular acceleration per hover force, and that which is left unexplained in hover.
    levers: Array
    biases_rad_s2: Array
    #: When the next command acts. The turn is from lift-off.
    rates_rad_s: Array
    turns_rad: Array


class Verdict(NamedTuple):
    decision: Decision = Decision.PENDING
    #: Those that fitted the data when the evidence was strongest, with the likeliest first.
    mistakes: tuple[Mistake, ...] = ()
    #: From 0 to 1, how far the configured set-up is in doubt.
    doubt: float = 0.0
    forecast: Forecast | None = None
    #: Whether it has moved by more than it could on its legs; whether it has also risen, with
    #: nothing to hold it; and whether by more than tipping over a leg would lift it.
    has_moved: bool = False
    has_risen: bool = False
    is_clear: bool = False
    #: Whether it is halfway to the height of the check, whichever way the poses' up is.
    is_up: bool = False
    #: Whether something has held it, so that the ground may be far below.
    was_held: bool = False
    #: How fast its tilt grows, while its legs could still catch it; and the rotor on the low side.
    tipping_rad_s: float = 0.0
    lowest_rotor: str = ""

    @property
    def is_held(self) -> bool:
        return self.decision is Decision.HELD

    @property
    def may_climb(self) -> bool:
        return self.decision in (Decision.SOUND, Decision.CANNOT_TELL)

    @property
    def must_stop(self) -> bool:
        return self.decision in (Decision.OUT_OF_CONTROL, Decision.MISTAKE)

    @property
    def can_be_steadied(self) -> bool:
        """On a leg, thrust only tips it further, unless it is known how the vehicle answers."""
        return self.is_clear or self.was_held or self.decision is Decision.MISTAKE

    @property
    def why_stopped(self) -> str:
        """For the user, with each mend given once."""
        causes: dict[str, list[str]] = {}
        for cause, mend in self.mistakes:
            causes.setdefault(mend, []).append(cause)
        told = "; or else ".join(f"{', or '.join(own)}: {mend}" for mend, own in causes.items())
        if self.decision is Decision.MISTAKE:
            return f"take-off cut short: {told}"
        return (
            "take-off cut short: it turned against its commands, and the data cannot tell why; "
            f"check that rotor {self.lowest_rotor} does not push the wrong way, the rotors' order "
            "and spins, and the frames of the IMU and the poses"
        ) + (told and f"; what fits best, but is not certain, is that {told}")
