"""Before flight: does the gyro report the same turning as the poses?"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.model.rotations import rotation_between

_WINDOW_S, _KEPT = 0.3, 2000


class GyroCheck:
    def __init__(self) -> None:
        self._attitudes: deque[tuple[float, ...]] = deque(maxlen=_KEPT)
        self._rates: deque[tuple[float, ...]] = deque(maxlen=_KEPT)

    def add_attitude(self, stamp_s: float, quaternion: Sequence[float]) -> None:
        self._attitudes.append((stamp_s, *quaternion))

    def add_rate(self, stamp_s: float, rate_rad_s: Sequence[float]) -> None:
        self._rates.append((stamp_s, *rate_rad_s))

    def disagreement_rad_s(self) -> float:
        """Between their mean rates over the last moments. Zero with too few samples to tell."""
        if len(self._attitudes) < 3 or not self._rates:
            return 0.0
        attitudes, rates = np.array(self._attitudes), np.array(self._rates)
        attitudes = attitudes[attitudes[:, 0] >= attitudes[-1, 0] - _WINDOW_S]
        rates = rates[rates[:, 0] >= attitudes[0, 0]]
        turns = rotation_between(attitudes[len(attitudes) // 2, 1:], attitudes[:, 1:])
        # The median slope between the window's halves, which a few wrong poses do not move.
        half = len(attitudes) // 2
        spans_s = attitudes[half : 2 * half, :1] - attitudes[:half, :1]
        if not len(rates) or not half or spans_s.min() < _WINDOW_S / 5:
            return 0.0
        seen_rad_s = np.median((turns[half : 2 * half] - turns[:half]) / spans_s, axis=0)
        return float(np.linalg.norm(rates[:, 1:].mean(axis=0) - seen_rad_s))
