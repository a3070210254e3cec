"""The commands' delay, from made-up readings of a spin-up."""

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.spin_up import Ramp
from mrav_nmpc_ros.estimation.spin_up_delay import SpinUpDelay

CONFIG = mrav.load_config("sun_racer")


def measured_s(extra_s, reading=lambda spins, _: spins, every=2, noise=0.005):
    """`reading` is what the ESCs make of the rotors' speeds, in hover speeds, and of the time."""
    platform, rng = CONFIG.platform, np.random.default_rng(0)
    ramp, delay, hover_rad_s = Ramp(platform), SpinUpDelay(CONFIG), platform.hover_speeds_rad_s
    spins = np.zeros(4)
    for cycle, time_s in enumerate(np.arange(0, ramp.duration_s, 0.004)):
        delay.add_command(time_s, ramp.speeds_rad_s(time_s))
        if cycle % every == 0:
            noisy = reading(spins, time_s) + noise * rng.standard_normal(4)
            delay.add_readings(time_s, (noisy * hover_rad_s).tolist())
        acting = ramp.speeds_rad_s(time_s + 0.002 - CONFIG["controller.command_delay"] - extra_s)
        spins += (acting / hover_rad_s - spins) * -np.expm1(-0.004 / 0.03)
    return delay.extra_s()


@pytest.mark.parametrize("extra_s", [0.0, 0.02, 0.05])
@pytest.mark.parametrize(
    "reading",
    [lambda spins, _: spins, lambda spins, _: [0.9, 0.95, 1.0, 1.05] * spins**0.8 + 0.05],
    ids=["true", "unlike ESCs with a bent curve"],
)
def test_the_delay_is_found(extra_s, reading):
    assert measured_s(extra_s, reading) == pytest.approx(extra_s, abs=0.006)


@pytest.mark.parametrize(
    "how",
    [
        {"every": 100},
        {"noise": 0.05},
        {"reading": lambda spins, _: 0 * spins, "noise": 0.0},
        {"reading": lambda spins, _: np.nan * spins},
        {"reading": lambda spins, time_s: spins * (time_s > 0.5)},
    ],
    ids=["seldom", "noisy", "zeros", "no news", "a late start"],
)
def test_poor_readings_give_no_delay(how):
    assert measured_s(0.02, **how) is None
