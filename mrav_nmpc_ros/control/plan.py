"""What the controller is asked for, and what it answers."""

import math
from enum import Enum, auto
from typing import NamedTuple

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.hover import Hover

#: After this many cycles in a row with no fresh solution, the backup controller flies.
MAX_MISSES = 5


class Drive(Enum):
    """What sets the rotors' speeds."""

    STOPPED = auto()
    IDLE = auto()
    RAMP = auto()
    STANDBY = auto()  # the last speeds stand
    NMPC = auto()
    TRIAL = auto()  # the NMPC, restrained and with a wobble
    SET_DOWN = auto()  # the thrust is taken away, as fast as keeping it level allows
    FADE = auto()  # the thrust is let down, and the attitude held
    SLOW_FADE = auto()


class Plan(NamedTuple):
    """Its arrays last for one cycle."""

    #: The input to apply: force rates in N/s, then servo rates in rad/s.
    rates: Array
    #: What the solver was given, with one of `reference.rows` for each node.
    reference: Array
    #: The trim that it was made for.
    hover: Hover
    #: Cycles in a row with no fresh solution, and what was wrong with the last.
    misses: int
    miss: str
    solve_time_s: float
    #: Whether it is up against a limit or an obstacle, and so departs from the reference.
    is_limited: bool = False


class Sent(NamedTuple):
    #: Rotor speeds in rad/s, then servo angles in rad.
    values: Array
    #: When a spin-up, a setting down or a fade is over.
    end_s: float = math.inf
