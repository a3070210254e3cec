"""Whole flights on odometry that once ended badly."""

import pytest
from kept import fly_kept


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(11033, id="drift does not set it back on its legs in the take-off check"),
        pytest.param(11114, id="the climb ends although the poses wander"),
        pytest.param(11230, id="aliased vibration is no runaway"),
    ],
)
def test_it_takes_off_flies_and_lands(seed):
    assert fly_kept(seed).failure == ""
