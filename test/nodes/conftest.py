import itertools
import os

import pytest
import rclpy
from nodes.harness import Ros
from rclpy.signals import SignalHandlerOptions

from mrav_nmpc_ros.nodes.tools.processes import NodeProcesses

_tests = itertools.count()


@pytest.fixture
def domain(monkeypatch):
    """Tests that run at once, or one after the other, never hear each other."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    monkeypatch.setenv("ROS_DOMAIN_ID", str(100 - (3 * worker + next(_tests) % 3) % 90))


@pytest.fixture
def ros(domain, tmp_path):
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with NodeProcesses(tmp_path) as processes:
        harness = Ros(processes)
        yield harness
        harness.close()
    rclpy.shutdown()
