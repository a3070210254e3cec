"""The phases of a flight, and all that the autopilot remembers of where it stands."""

import math
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import NamedTuple

from mrav_nmpc_ros.control.plan import Drive
from mrav_nmpc_ros.estimation.estimate import Frame
from mrav_nmpc_ros.guidance.task import NO_TASK, Task
from mrav_nmpc_ros.reference.limits import FAR_M


class Mode(str, Enum):
    DISARMED = "disarmed"
    IDLE = "idle"
    TAKEOFF = "takeoff"
    HOLD = "hold"
    TRACK = "track"
    LAND = "land"
    FAILSAFE = "failsafe"

    def __str__(self) -> str:
        return self.value


class Link(IntEnum):
    """The state of what carries commands to the motors. See msg/MotorLink.msg."""

    UNAVAILABLE = 0
    READY = 1
    STARTING = 2
    IN_CONTROL = 3
    RELEASED = 4


class Phase(Enum):
    """Each has the mode that users see, and what drives the rotors."""

    DISARMED = 0, Mode.DISARMED, Drive.STOPPED
    IDLE = 1, Mode.IDLE, Drive.IDLE
    AWAITING_LINK = 2, Mode.TAKEOFF, Drive.IDLE
    SPINNING_UP = 3, Mode.TAKEOFF, Drive.RAMP
    AWAITING_HANDOVER = 4, Mode.HOLD, Drive.STANDBY
    CHECKING = 5, Mode.TAKEOFF, Drive.TRIAL
    CLIMBING = 6, Mode.TAKEOFF, Drive.NMPC
    HOLDING = 7, Mode.HOLD, Drive.NMPC
    TRACKING = 8, Mode.TRACK, Drive.NMPC
    LANDING = 9, Mode.LAND, Drive.NMPC
    FAILSAFE_LANDING = 10, Mode.FAILSAFE, Drive.NMPC
    DESCENDING_BLIND = 11, Mode.FAILSAFE, Drive.NMPC
    EASING_OFF = 12, Mode.FAILSAFE, Drive.SLOW_FADE
    SETTLING = 13, Mode.LAND, Drive.FADE
    FAILSAFE_SETTLING = 14, Mode.FAILSAFE, Drive.FADE
    ABORTING = 15, Mode.FAILSAFE, Drive.SET_DOWN

    def __init__(self, _: int, mode: Mode, drive: Drive) -> None:
        self.mode, self.drive = mode, drive
        self.is_armed = mode is not Mode.DISARMED
        self.is_checking = drive in (Drive.TRIAL, Drive.SET_DOWN)
        self.is_solved = drive in (Drive.NMPC, Drive.TRIAL)
        self.is_flying = self.is_solved or drive in (Drive.FADE, Drive.SLOW_FADE)

    __hash__ = object.__hash__  # Enum's is in Python, and each cycle looks phases up in sets


ARMED = frozenset(Phase) - {Phase.DISARMED}
FLYING = frozenset(phase for phase in Phase if phase.is_flying)
BLIND = frozenset({Phase.DESCENDING_BLIND, Phase.EASING_OFF})
SETTLING = frozenset({Phase.SETTLING, Phase.FAILSAFE_SETTLING})
LANDING = frozenset({Phase.LANDING, Phase.FAILSAFE_LANDING})
DESCENDING = BLIND | LANDING | SETTLING
CRUISING = FLYING - DESCENDING


class Finding(NamedTuple):
    #: The name of the guard that found it.
    guard: str
    text: str


@dataclass(frozen=True, eq=False)
class State:
    """Only `transitions` makes a new one."""

    phase: Phase = Phase.DISARMED
    reason: str = "not armed yet"
    since_s: float = 0.0
    task: Task = NO_TASK
    #: Righting interrupts any phase of flight, which then carries on.
    is_righting: bool = False
    #: Whether the motors have been found to reach no more than their hover speed.
    is_short_of_thrust: bool = False
    #: When it last oscillated or spun. The plan is calmer for some seconds after.
    rocked_s: float = -math.inf
    #: The findings that only call for a warning, as of the last cycle.
    warnings: tuple[str, ...] = ()
    #: The findings that have led to failsafe.
    causes: tuple[Finding, ...] = ()
    #: The height that it took off from, and how far to climb.
    ground_m: float = 0.0
    climb_m: float = 0.0
    #: The speed of the descent, and when that was broken off to test what supports the vehicle.
    descent_m_s: float = 0.0
    lifted_s: float | None = None
    #: The height of a surface that has passed that test, such as a table.
    surface_m: float = math.inf
    #: The frame of the poses that those heights are in.
    frame: Frame = Frame()
    #: Until a link reports, commands are taken to reach the motors.
    link: Link = Link.IN_CONTROL
    link_reason: str = ""
    knows_floor: bool = True

    @property
    def floor_m(self) -> float:
        """The height that references are kept above."""
        return self.ground_m if self.knows_floor else -FAR_M
