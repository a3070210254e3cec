"""Keeps a descent's reference from being drawn, or measured against, under the floor."""

from dataclasses import replace

import numpy as np

from mrav_nmpc_ros.analysis.record import Record


def above_the_floor(record: Record) -> Record:
    """A descent's reference sinks for ever. Here it stops where the vehicle did, as the floor
    need not be at the height of the take-off."""
    floor_m = np.full((len(record), 3), -np.inf)
    descends = np.isin(record.modes, ("land", "failsafe"))
    for start, end in np.flatnonzero(np.diff(descends, prepend=False, append=False)).reshape(-1, 2):
        floor_m[start:end, 2] = record.position_m[start:end, 2].min()
    return replace(
        record,
        reference_position_m=np.maximum(record.reference_position_m, floor_m),
        desired_position_m=np.maximum(record.desired_position_m, floor_m),
    )
