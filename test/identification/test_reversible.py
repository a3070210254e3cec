"""Speeds keep their signs only where the configuration has a rotor that turns both ways."""

import numpy as np
import pytest
from flight_logs import write_mcap
from user_files import table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.identification.measurements.recording import read_recording
from mrav_nmpc_ros.identification.measurements.resampling import clean_speeds
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions

T = 1 + np.arange(50) / 50
POSES = np.c_[T, T, T, 1 + 0 * T, np.zeros((50, 3))]


@pytest.mark.parametrize("needs_speeds", [True, False])
@pytest.mark.parametrize(("vehicle", "first_rad_s"), [("omnicopter", -300), ("tilt_hex", 300)])
def test_a_sign_is_kept_only_for_reversible_rotors(tmp_path, needs_speeds, vehicle, first_rad_s):
    config = mrav.load_config(vehicle)
    count = len(config.platform.rotors)
    speeds = np.tile(np.linspace(-300, 400, count), (50, 1))
    header = "t,x,y,z,qw,qx,qy,qz" + "".join(f",speed_{n} (rad/s)" for n in range(count))
    table = written(tmp_path, table_text(header, np.c_[T, POSES, speeds]))
    write_mcap(tmp_path / "a.mcap", config, T, POSES, speeds)
    for path in (table, tmp_path / "a.mcap"):
        recording, _ = read_recording(path, config, SpeedOptions(), needs_speeds=needs_speeds)
        assert recording.speeds[0].values[0] == first_rad_s


def test_throttles_are_refused_for_reversible_rotors(tmp_path):
    path = written(tmp_path, "t,pwm_1\n0,1000\n")
    with pytest.raises(mrav.InputError, match="which way a reversible rotor turned"):
        read_recording(path, mrav.load_config("omnicopter"), SpeedOptions(), (1000, 2000))


def test_speeds_that_are_all_negative_are_no_spikes():
    speeds = -1000 + np.random.default_rng(0).normal(0, 3, len(T))
    speeds[20] = -3000
    (cleaned,), spikes = clean_speeds([Series.of(T, speeds)])
    assert (len(cleaned), spikes) == (49, 1)
