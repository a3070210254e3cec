"""The vehicles that lose rotors in the tests, on the realistic plant."""

import numpy as np
from real_air import released

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.random_vehicle import _draw

REAL = {"simulator.realistic": True}
STOCK_PX4 = {"simulator.esc.rate": 0, "simulator.gyro.rate": 100}
FLAT = {"platform.ring.alpha_deg": 0, "platform.ring.beta_deg": 0}
VEHICLES = {
    "racer": ("sun_racer", {}),
    "flat hexarotor": ("tilt_hex", FLAT | {"platform.mass": 2.05}),
    "tilt_hex": ("tilt_hex", {}),
    "octorotor": ("tilt_hex", FLAT | {"platform.ring.count": 8, "platform.mass": 2.73}),
}


def vehicle(name, settings=None):
    preset, own = VEHICLES.get(name, (name, {}))
    return mrav.load_config(preset, own | REAL | (settings or {}))


def aloft(config):
    flight = released(config)
    flight.run(2.0)
    return flight


def quick_quadrotor(seed, mass_kg):
    """A random flat one, with three times its weight in thrust."""
    rng = np.random.default_rng(seed)
    while len((values := _draw(rng, "flat", mass_kg))["platform.rotor_names"]) != 4:
        pass
    hover_rad_s = 500 * mass_kg**-0.3
    top_rad_s = hover_rad_s * 3**0.5
    motors = {
        "speed_range": [0.15 * top_rad_s, top_rad_s],
        "time_constant": 0.03,
        "limit_speeds": [0.3 * top_rad_s, 0.9 * top_rad_s],
        "max_acceleration": [20 * hover_rad_s] * 2,
        "max_deceleration": [15 * hover_rad_s] * 2,
    }
    values |= {f"platform.actuator.{key}": value for key, value in motors.items()}
    return mrav.Config(values | REAL | {"simulator.seed": seed})
