import pytest

from mrav_nmpc_ros.nodes.nmpc.clock_rate import ClockRate


@pytest.mark.parametrize(
    ("steps_s", "is_refused"),
    [
        ([0.1] * 3, True),
        ([0.004] * 20, True),
        ([0.002, 0.0] * 20, False),  # a simulator in lock-step repeats a tick
        ([0.001] * 20 + [3.0, -50.0], False),  # it was paused, and reset
        ([0.1] * 20 + [0.002] * 8, False),
    ],
)
def test_only_a_clock_that_stays_too_slow_is_named(steps_s, is_refused):
    rate = ClockRate(500)
    for step_s in steps_s:
        rate.add_step(step_s)
    assert ("/clock" in rate.problem()) == is_refused
