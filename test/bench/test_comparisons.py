import numpy as np
import pytest

from mrav_nmpc_ros.bench import ellipses, peers
from mrav_nmpc_ros.bench.ellipses import ELLIPSES, Ellipse, Flown, fly_ellipse, summary

GENTLE = Ellipse(is_upright=False, speed_m_s=5, acceleration_m_s2=10, ellipticity=2)


def test_the_ellipses_are_the_published_ones():
    assert (len(set(ELLIPSES)), sum(each.is_feasible for each in ELLIPSES)) == (144, 76)
    for ellipse in ELLIPSES[::7]:
        times_s = np.arange(0, 4 + ellipse.measured_s, 1e-3)
        position, velocity, acceleration = ellipse.motion(times_s)
        np.testing.assert_allclose(
            np.gradient(position, 1e-3, axis=0)[1:-1], velocity[1:-1], atol=1e-3
        )
        np.testing.assert_allclose(
            np.gradient(velocity, 1e-3, axis=0)[1:-1], acceleration[1:-1], atol=0.02
        )
        peaks = [
            np.linalg.norm(each[times_s >= 4], axis=1).max() for each in (velocity, acceleration)
        ]
        assert peaks == pytest.approx([ellipse.speed_m_s, ellipse.acceleration_m_s2], rel=1e-3)
        sizes_m = np.ptp(position, axis=0)
        assert sizes_m[0] / sizes_m[1 + ellipse.is_upright] == pytest.approx(
            ellipse.ellipticity, 1e-3
        )


def test_an_ellipse_is_flown_within_half_the_published_error():
    assert 0 < fly_ellipse(GENTLE, {}).rms_error_m < ellipses.PUBLISHED_M[True] / 2


@pytest.mark.parametrize(
    ("ellipse", "within_m"),
    [
        (Ellipse(True, 20, 10, 1), 0.15),  # it hangs weightless at the top
        (Ellipse(True, 15, 60, 1), 2.0),  # a third beyond its thrust
        (Ellipse(True, 20, 60, 5), 2.0),  # it has to turn over while it falls freely
    ],
)
def test_aerobatics_are_flown_through_with_the_defaults(ellipse, within_m):
    assert fly_ellipse(ellipse, {}).rms_error_m < within_m


def test_a_crash_is_counted_and_left_out_of_the_mean():
    fallen = fly_ellipse(GENTLE, {"simulator.force": [0, 0, -60]})
    found = summary([fallen, Flown(GENTLE, 0.1), Flown(GENTLE, 0.3)], is_feasible=True)
    assert fallen.crash
    assert (found["flights"], found["crashes"], found["mean_m"]) == (3, 1, pytest.approx(0.2))


def test_on_rotorpys_plant_the_nmpc_follows_a_path_more_closely_than_its_own_controller(
    monkeypatch,
):
    monkeypatch.setattr(peers, "_RUN_UP_S", 1.2)
    path = next(iter(peers.PATHS))
    ours_m, theirs_m = (peers.fly_peer(name, path, {}, 0.3) for name in ("NMPC", "SE(3)"))
    assert 0 < ours_m < theirs_m < 0.3
