"""What the diagnosis tells the other stages."""

from typing import NamedTuple

from mrav_nmpc_ros.diagnosis.set_up.verdict import Verdict


class Suspect(NamedTuple):
    """A rotor that seems to be lost. The plan does without it, while it is probed."""

    rotor: int
    probed_s: float
    #: Its thrust before, and that which the probe must ask of it.
    first_n: float
    demand_n: float


class Diagnosis(NamedTuple):
    failed_rotors: tuple[int, ...] = ()
    #: Those that have lost a part of their thrust at some time in this flight.
    weakened_rotors: tuple[int, ...] = ()
    suspect: Suspect | None = None
    #: The quick rotors that would carry nothing without a suspect, or one that may soon be.
    idlers: tuple[int, ...] = ()
    #: Of the take-off check, while that lasts.
    verdict: Verdict = Verdict()
