import os

import pytest

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.simulation.pool import run_all


def test_answers_come_in_the_order_of_the_jobs():
    assert run_all(abs, [-3, 1, -2], "test") == [3, 1, 2]


def test_a_worker_that_dies_is_an_error_and_not_an_endless_wait():
    with pytest.raises(MravError, match="process crashed"):
        run_all(os._exit, [3], "test")
