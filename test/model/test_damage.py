import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model import damage


@pytest.mark.parametrize("load", [0.8, 1.0, 1.15, 1.3, 1.55])
def test_the_hover_after_one_loss_is_known_ahead_for_a_light_or_heavy_vehicle(load, monkeypatch):
    platform = mrav.load_config("fast_hex").platform
    hovers = damage.Hovers(platform)
    monkeypatch.delattr(damage, "search_at_rest")  # it takes several control periods
    hover = hovers.without((2,), load)
    thrust_n = platform.allocation_matrix(hover.servo_angles_rad)[:3] @ hover.forces_n
    assert hover.forces_n[2] == 0
    assert np.linalg.norm(thrust_n) == pytest.approx(platform.weight_n, rel=0.05)


@pytest.mark.parametrize(
    ("vehicle", "lost", "load"),
    [("tilt_hex", (0, 2), 1.09), ("quadrotor", (0, 2), 1.09), ("tilt_hex", (0,), 1.7)],
)
def test_a_hover_that_is_worked_out_ahead_is_for_the_true_load(vehicle, lost, load):
    platform = mrav.load_config(vehicle).platform
    assert damage.Hovers(platform).without(lost, 1.0).flies
    assert not damage.Hovers(platform).without(lost, load).flies
    assert not damage.hover_without(platform, lost, load).flies
