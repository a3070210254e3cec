import math

import numpy as np
import pytest

from mrav_nmpc_ros.nodes.reference.deadline import Deadline


@pytest.mark.parametrize(
    ("remaining_m", "ends_s"),
    [
        (lambda t: 1.15 + 0.3 * math.sin(t), 20),  # it circles its goal
        (lambda t: t, 15),
        (lambda _: math.nan, 15),
        (lambda t: max(5 - 0.05 * t, 0), 115),  # the slowest approach that can be set
        (lambda t: None if t < 100 else 1.0, 115),
    ],
)
def test_it_passes_soon_after_the_last_progress(remaining_m, ends_s):
    deadline = Deadline()
    passed_s = next(t for t in np.arange(0, 200, 0.04) if deadline.has_passed(t, remaining_m(t)))
    assert passed_s == pytest.approx(ends_s, abs=2)
