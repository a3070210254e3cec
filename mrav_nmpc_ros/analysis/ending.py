"""How a flight ended, and why."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mrav_nmpc_ros.arrays import Array

#: `stopped` is a take-off that was refused, or cut short.
Outcome = Literal["landed", "flying", "stopped", "crashed"]
CRASH_SPEED_M_S = 2.0
TIPPED_OVER_DEG = 60.0

_AT_REST_M = 0.1
_AT_REST_S = 0.4
_ALOFT_M = 0.5
_SPEED_WINDOW_S = 0.08  # long enough that one bad pose is no impact


@dataclass(frozen=True)
class Ending:
    outcome: Outcome = "flying"
    #: In words, with no capital or full stop.
    reason: str = ""
    #: Of the crash, or of the disarming; or else the end of the record.
    time_s: float = math.nan
    #: Downwards, as it met the ground. NaN if it never did.
    impact_speed_m_s: float = math.nan

    def __str__(self) -> str:
        return self.outcome if self.reason == self.outcome else f"{self.outcome}: {self.reason}"


def crash_reason(impact_speed_m_s: float, tilt_deg: float, mode: str, reason: str) -> str:
    """What happened at the ground, and what the controller last said."""
    if impact_speed_m_s >= CRASH_SPEED_M_S:
        what = f"it hit the ground at {impact_speed_m_s:.1f} m/s"
    elif tilt_deg >= TIPPED_OVER_DEG:
        what = f"it was on the ground at a tilt of {tilt_deg:.0f}°"
    else:
        what = "it touched the ground when it should have been in the air"
    return f"{what}, in mode {mode} ({reason})"


def judge_ending(
    times_s: Array, heights_m: Array, tilts_deg: Array, events: list[tuple[float, str, str]]
) -> Ending:
    """From the modes and the measured poses, as a log does not say where the ground is."""
    since_s, mode, reason = events[-1]
    modes, end_s = {mode for _, mode, _ in events}, float(times_s[-1])
    is_down = mode in ("disarmed", "idle")
    if modes <= {"disarmed", "idle"}:
        return Ending("stopped", reason, end_s)

    is_away = np.abs(heights_m - heights_m[-1]) > _AT_REST_M
    arrived_s = float(times_s[is_away][-1] if is_away.any() else times_s[0])
    rests = end_s - arrived_s > _AT_REST_S and heights_m[-1] < heights_m.min() + _ALOFT_M
    earlier_m = np.interp(times_s - _SPEED_WINDOW_S, times_s, heights_m)
    sinking_m_s = (earlier_m - heights_m) / _SPEED_WINDOW_S
    # A vehicle that falls may bounce, so all that follows the disarming counts.
    from_s = min(arrived_s, since_s) if is_down else arrived_s
    impact = int(np.argmax(np.where(times_s >= from_s, sinking_m_s, -np.inf)))
    impact_m_s = max(float(sinking_m_s[impact]), 0.0)
    is_hard = impact_m_s >= CRASH_SPEED_M_S and (is_down or rests)
    if is_hard or (is_down and tilts_deg[-1] >= TIPPED_OVER_DEG):
        told = crash_reason(impact_m_s, tilts_deg[-1], mode, reason)
        return Ending("crashed", told, float(times_s[impact]), impact_m_s)
    if not is_down:
        return Ending("flying", reason, end_s)
    if modes.isdisjoint(("hold", "track", "land")):
        return Ending("stopped", reason, since_s, impact_m_s)
    if events[-2][1] in ("hold", "track") and heights_m[-1] > heights_m.min() + _ALOFT_M:
        return Ending("flying", f"the controller let go of it in the air ({reason})", since_s)
    return Ending("landed", reason, since_s, impact_m_s)
