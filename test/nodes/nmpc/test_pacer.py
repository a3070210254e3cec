import numpy as np
import pytest

from mrav_nmpc_ros.nodes.nmpc.pacer import Pacer


def paced(gyro_hz, gyro_until_s=12.0):
    """After 4 s of settling: the time of each cycle, and whether the gyro started it."""
    pacer, rng = Pacer(250.0), np.random.default_rng(0)
    count = round(gyro_until_s * gyro_hz)
    samples_s = list(np.arange(count) / max(gyro_hz, 1) + 0.0013 + rng.uniform(0, 3e-4, count))
    cycles, due_s = [], 0.0
    while due_s < 12:
        if samples_s and samples_s[0] < due_s:
            if pacer.on_gyro(now_s := samples_s.pop(0), now_s - 0.02):
                cycles.append((now_s, True))
                due_s = now_s + pacer.timer_period_s
        else:
            # As in ROS, a new period counts from the call after the next.
            now_s, due_s = due_s + rng.uniform(0, 3e-4), due_s + pacer.timer_period_s
            if pacer.on_timer(now_s):
                cycles.append((now_s, False))
    return np.array([cycle for cycle in cycles if cycle[0] > 4]).T


@pytest.mark.parametrize("gyro_hz", [0, 100, 200, 250, 400, 500, 1000])
def test_cycles_keep_the_rate_whatever_the_gyro_does(gyro_hz):
    times_s, by_gyro = paced(gyro_hz)
    assert 1 / np.diff(times_s).mean() == pytest.approx(250, rel=0.02)
    assert np.diff(times_s).max() < 0.007
    assert by_gyro.mean() == pytest.approx(float(gyro_hz >= 250), abs=0.02)


def test_the_rate_is_kept_when_the_gyro_stops():
    times_s, _ = paced(500, gyro_until_s=5.0)
    assert 1 / np.diff(times_s[times_s > 5]).mean() == pytest.approx(250, rel=0.01)
    assert np.diff(times_s).max() < 0.007


@pytest.mark.parametrize("cycle_s", [0.003, 0.005, 0.012])
def test_a_process_that_is_too_slow_for_the_rate_keeps_up_with_its_samples(cycle_s):
    pacer, now_s, due_s, ages_s, cycles = Pacer(250.0), 0.0, 0.0, [], 0
    for stamp_s in np.arange(0, 120, 0.002):
        # Events are served in the order in which they came.
        if due_s < stamp_s:
            now_s = max(now_s, due_s)
            due_s = now_s + pacer.timer_period_s
            runs = pacer.on_timer(now_s)
            now_s, cycles = now_s + runs * cycle_s, cycles + runs
        now_s = max(now_s, stamp_s) + 0.0002
        ages_s.append(now_s - stamp_s)
        if pacer.on_gyro(now_s, stamp_s):
            due_s = now_s + pacer.timer_period_s
            now_s, cycles = now_s + cycle_s, cycles + 1
    assert max(ages_s) < 0.05
    assert cycles / 120 > min(245, 0.8 / cycle_s)
