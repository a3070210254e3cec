"""Poses that are stamped on arrival, over a link that stalls."""

import numpy as np
import pytest

from mrav_nmpc_ros.estimation.screening.bursts import BurstMender

PERIOD_S = 0.01


def mended(stalls, untracked=()):
    """For each pose that is passed on, by its number, the stamp that it is given."""
    mender, stamps_s = BurstMender(), {}
    for number in range(400):
        arrival = next((stall.stop for stall in stalls if number in stall), number)
        now_s = arrival * PERIOD_S + 1e-6 * (number - arrival)
        samples = mender.due(now_s)
        if number not in untracked:
            samples += mender.add(now_s, number, now_s)
        stamps_s |= {pose: stamp_s for stamp_s, pose in samples}
    return stamps_s


def errors_s(stamps_s):
    return np.array([stamp_s - number * PERIOD_S for number, stamp_s in stamps_s.items()])


def test_a_burst_is_spread_back_over_its_stall():
    stamps_s = mended([range(200, 212)])
    assert set(range(207, 400)) <= set(stamps_s)
    assert np.abs(errors_s(stamps_s)).max() < PERIOD_S / 2


@pytest.mark.parametrize("untracked", [range(305, 400), range(290, 307)], ids=["lost", "regained"])
def test_a_burst_that_cannot_be_dated_is_dropped(untracked):
    stamps_s = mended([range(200, 212), range(300, 312)], untracked)
    assert np.abs(errors_s(stamps_s)).max() < PERIOD_S / 2
    assert not set(range(300, 312)) & set(stamps_s)
