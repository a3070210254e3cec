from types import SimpleNamespace

import pytest

from mrav_nmpc_ros.px4.accelerometer import Accelerometer


def combined(stamp_us=1_000_000, relative_us=0, clipping=0):
    return SimpleNamespace(
        timestamp=stamp_us,
        accelerometer_timestamp_relative=relative_us,
        accelerometer_m_s2=[1.0, 2.0, -9.0],
        accelerometer_clipping=clipping,
    )


def test_a_sample_is_passed_on_once_and_in_flu():
    accelerometer = Accelerometer()
    assert accelerometer.take_flu_m_s2(0) is None
    accelerometer.on_sensor_combined(combined())
    assert accelerometer.take_flu_m_s2(1_004_000) == (1, -2, 9)
    assert accelerometer.take_flu_m_s2(1_005_000) is None
    accelerometer.on_sensor_combined(combined(1_005_000, relative_us=-5000))  # the same sample
    assert accelerometer.take_flu_m_s2(1_006_000) is None


@pytest.mark.parametrize(
    "fault", [{"relative_us": 2147483647}, {"relative_us": -11_000}, {"clipping": 4}]
)
def test_a_sample_that_is_invalid_old_or_clipped_is_left_out(fault):
    accelerometer = Accelerometer()
    accelerometer.on_sensor_combined(combined(995_000))
    accelerometer.on_sensor_combined(combined(**fault))
    assert accelerometer.take_flu_m_s2(1_000_000) is None
