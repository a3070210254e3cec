"""A rotor has lost a good part of its thrust, which is made up for."""

import numpy as np

from mrav_nmpc_ros.safety.guard import Guard, Situation

_WEAK = 0.88  # of the other rotors' thrust


class WeakRotor(Guard):
    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        gains, texts = seen.estimate.gains, []
        for rotor in seen.diagnosis.weakened_rotors:
            if 0 < gains[rotor] < _WEAK * (usual := np.median(gains[gains > 0])):
                name = seen.config.platform.rotors[rotor].name
                texts.append(f"rotor {name} gives only {gains[rotor] / usual:.0%} of its thrust")
        return f"{', and '.join(texts)}: check the propeller" if texts else ""
