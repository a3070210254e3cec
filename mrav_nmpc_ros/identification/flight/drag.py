"""Which of the air's forces a flight shows, and their values with the others left as configured."""

from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.flight.air_terms import typical_sizes
from mrav_nmpc_ros.identification.flight.fitting import Fit
from mrav_nmpc_ros.identification.flight.forces import Forces
from mrav_nmpc_ros.identification.measurements.signals import Mask
from mrav_nmpc_ros.model.platform import Platform

#: The largest deviation of a coefficient that is shown, over its size or else a typical one.
SURE_SHARE = 0.25

# Where two explain the same force, the earlier gives way to the later.
_ORDER = ("linear_drag", "fuselage_drag", "lift", "inflow", "rotor_drag")


@dataclass(frozen=True, eq=False)
class Drag:
    #: Its deviations allow for what holding the others has moved.
    fit: Fit
    is_shown: dict[str, Mask]
    #: The air's force in each of the fit's rows, by the coefficients as they are written.
    air_n: Array
    #: In N/(m/s) along the body's axes: of the flight, and of `fit`. NaN where it is not shown.
    plain_flown: Array
    plain_written: Array


def find_drag(forces: Forces, platform: Platform) -> Drag:
    typical = typical_sizes(platform)
    held = {name: np.zeros(len(typical[name]), dtype=bool) for name in _ORDER}
    free = last = forces.fit()
    unsure = {name: (free.values[name], free.deviations[name]) for name in _ORDER}
    for name in _ORDER:
        value, deviation = unsure[name] = last.values[name], last.deviations[name]
        size = value if name == "linear_drag" else np.maximum(value, typical[name])
        held[name] = deviation > SURE_SHARE * size
        if held[name].any():
            last = forces.fit(held, last)
            # Linear drag is another name for much of the rest, so it adds no doubt to them.
            free = last if name == "linear_drag" else free
    values, deviations = dict(last.values), {}
    for name, value in last.values.items():
        deviations[name] = np.hypot(free.deviations[name], value - free.values[name])
    for name, is_held in held.items():
        values[name] = np.where(is_held, unsure[name][0], values[name])
        deviations[name] = np.where(is_held, unsure[name][1], deviations[name])

    shown = {name: ~is_held for name, is_held in held.items()}
    by_axis = np.hstack([shown["rotor_drag"], shown["rotor_drag"], shown["inflow"]])
    by_axis |= shown["fuselage_drag"] | shown["linear_drag"]
    air_n = forces.air_n(last.values)
    flown, written = (
        np.where(by_axis, forces.plain_drag(each_n, last.values["wind"]), np.nan)
        for each_n in (forces.measured_n - forces.rotors_n(last.values), air_n)
    )
    return Drag(Fit(values, deviations), shown, air_n, flown, written)
