"""What was mended in a trajectory's samples, in words."""

from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.reference.outliers import Mask

_SHOWN_OF_A_KIND = 3
_MOST_SEAMS = 10  # more are the rounding of the values


class Repair(NamedTuple):
    #: On the trajectory's own times.
    time_s: float
    what: str

    def __str__(self) -> str:
        return f"At {self.time_s:.3f} s {self.what}."


def spike_repairs(
    times_s: Array, given: Array, is_spike: Mask, name: str, unit: str
) -> list[Repair]:
    text = f"the {name} in {{}} is {{:.4g}} {unit}, which does not fit the samples around it"
    return _worst(times_s, given, is_spike, f"{text}, and is replaced")


def seam_repairs(times_s: Array, sizes: Array, is_seam: Mask, name: str, unit: str) -> list[Repair]:
    if is_seam.any(axis=1).sum() > _MOST_SEAMS:
        return []
    text = f"the {name} has a seam in {{}} of {{:.2g}} {unit}, which is kept out of the derivatives"
    return _worst(times_s, sizes, is_seam, text)


def _worst(times_s: Array, values: Array, is_wrong: Mask, text: str) -> list[Repair]:
    """The largest value in each of the first few runs of wrong samples, and a count of the rest."""
    if not is_wrong.any():
        return []
    wrong = np.flatnonzero(is_wrong.any(axis=1))
    runs = np.split(wrong, np.flatnonzero(np.diff(wrong) > 2) + 1)
    repairs = []
    for run in runs[:_SHOWN_OF_A_KIND]:
        sizes = np.where(is_wrong[run], np.abs(values[run]), -1.0)
        place, axis = divmod(int(sizes.argmax()), 3)
        what = text.format("xyz"[axis], values[run[place], axis])
        more = f", with {len(run) - 1} more beside it" if len(run) > 1 else ""
        repairs.append(Repair(float(times_s[run[place]]), what + more))
    if rest := runs[_SHOWN_OF_A_KIND:]:
        repairs.append(Repair(float(times_s[rest[0][0]]), f"come {len(rest)} more like that"))
    return repairs
