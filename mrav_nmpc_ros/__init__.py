"""Nonlinear model predictive control for any multirotor, after Bicego et al. Needs no ROS."""

import pkgutil

# The generated messages share this package's name. This finds them when a checkout comes first.
__path__ = pkgutil.extend_path(__path__, __name__)

from mrav_nmpc_ros.analysis.columns import Flight
from mrav_nmpc_ros.errors import BuildError, CommandRefused, ConfigError, InputError, MravError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Command, Link, Mode, Status
from mrav_nmpc_ros.model.hover import worst_case_torque_direction
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.trajectory import Setpoint, Trajectory
from mrav_nmpc_ros.reference.trajectory_file import load_trajectory
from mrav_nmpc_ros.simulation.api import read_log, simulate
from mrav_nmpc_ros.terms.obstacles import Obstacle
from mrav_nmpc_ros.terms.term import Cost, Limit

__all__ = [
    "Autopilot",
    "BuildError",
    "Command",
    "CommandRefused",
    "Config",
    "ConfigError",
    "Cost",
    "Flight",
    "InputError",
    "Limit",
    "Link",
    "Mode",
    "MravError",
    "Obstacle",
    "SampledTrajectory",
    "Setpoint",
    "Status",
    "Trajectory",
    "load_config",
    "load_trajectory",
    "read_log",
    "simulate",
    "worst_case_torque_direction",
]
