"""A short and gentle flight, to show that a configuration flies at all."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mrav_nmpc_ros.analysis.record import rms
from mrav_nmpc_ros.errors import BuildError, MravError
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.pool import run_all
from mrav_nmpc_ros.simulation.rotor_loss import WAYS, RotorLoss, lose_rotor
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import Scenario

_FLIGHT = {
    "reference.file": "",
    "reference.shape": "figure_eight",
    "reference.size": 0.8,
    "reference.speed": 0.6,
    "reference.duration": 7.0,
    "reference.yaw_rate": 0.15,
    "flight.takeoff_height": 1.0,
    "flight.geofence_min": None,
    "flight.geofence_max": None,
    "simulator.measured_speeds": False,
}
_LARGEST_ERROR_M = 0.15


@dataclass(frozen=True)
class CheckFlight:
    #: Empty if all went well.
    problem: str
    #: Of the distance from the path. NaN if it never got there.
    rms_error_m: float = np.nan
    max_error_m: float = np.nan


def fly_check(config: Config) -> CheckFlight:
    """Take off, fly a figure-eight while turning, and land."""
    try:
        result = run_scenario(Scenario("check", _gentle(config), land=True))
    except BuildError:
        raise  # the fault is not the vehicle's
    except MravError as error:
        return CheckFlight(str(error))
    tracked = result.record.where(result.record.modes == "track")
    rms_error_m = max_error_m = np.nan
    if len(tracked):
        errors_m = np.linalg.norm(tracked.position_error_m, axis=1)
        rms_error_m, max_error_m = float(rms(errors_m)), float(errors_m.max())
    problem = ""
    if result.crashed:
        problem = "The simulated vehicle crashed."
    elif result.status.mode is not Mode.DISARMED or "failsafe" in result.record.modes:
        problem = f"The simulated flight did not go as planned: {result.status.reason}."
    elif not max_error_m < _LARGEST_ERROR_M:
        problem = f"The simulated vehicle strayed {max_error_m:.2f} m from a gentle path."
    return CheckFlight(problem, rms_error_m, max_error_m)


def fly_losses(config: Config) -> list[RotorLoss]:
    """Each rotor in turn stops, in a hover. If it flies on, it goes to a goal and lands."""
    stops = [WAYS["stops"](rotor.name) for rotor in config.platform.rotors]
    return run_all(partial(lose_rotor, _gentle(config)), stops, "losing each rotor")


def _gentle(config: Config) -> Config:
    realism = {"simulator.realistic": config.given.get("simulator.realistic", True)}
    return config.with_overrides(realism | _FLIGHT)
