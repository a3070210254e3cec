import os
import signal
import subprocess
import sys
import time

import pytest

rclpy = pytest.importorskip("rclpy")

from mrav_nmpc_ros.msg import RotorCommand, RotorState  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402


def test_ctrl_c_disarms_the_rotor_and_keeps_the_log(tmp_path):
    namespace, context, heard = f"bench_{os.getpid()}", rclpy.Context(), []
    context.init()
    node = rclpy.create_node("motor", namespace=namespace, context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    states = node.create_publisher(RotorState, "rotor_state", 10)

    def echo(command):
        heard.append(command)
        states.publish(RotorState(header=command.header, speeds=command.speeds))

    node.create_subscription(RotorCommand, "rotor_command", echo, 1000)
    command = [sys.executable, "-m", "mrav_nmpc_ros.cli.main", "identify", "limits"]
    command += ["--config", "quadrotor", "--play", "rear", "--namespace", namespace]
    player = subprocess.Popen([*command, "--out", tmp_path], stdin=subprocess.PIPE)
    deadline_s = time.monotonic() + 60

    def spin_until(is_done):
        while not is_done():
            assert time.monotonic() < deadline_s
            executor.spin_once(timeout_sec=0.05)

    try:
        player.stdin.write(b"spin rear\n")
        player.stdin.close()
        spin_until(lambda: heard and any(heard[-1].speeds))
        spinning = heard[-1]
        player.send_signal(signal.SIGINT)
        spin_until(lambda: heard[-1].mode == "disarmed")
        assert player.wait(60) == 1
    finally:
        player.kill()
        node.destroy_node()
        context.shutdown()
    assert spinning.mode == "bench"
    assert [speed > 0 for speed in spinning.speeds] == [False, False, True, False]
    assert list(heard[-1].speeds) == [0.0] * 4
    assert len((tmp_path / "bench_rear_1.csv").read_text().splitlines()) > 2
