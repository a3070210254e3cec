import signal

from mrav_nmpc_ros.msg import ControllerStatus
from nodes.harness import LOW_RATE
from support import run_cli


def test_a_stalled_monitor_holds_nothing_up_and_its_log_replays_exactly(ros, tmp_path):
    settings = {"config": "quadrotor", **LOW_RATE, "monitor.log_folder": str(tmp_path)}
    ros.listen(ControllerStatus, "status")
    ros.start("monitor_node", "nmpc_node", parameters=settings)
    ros.wait(lambda: ros.node.count_subscribers("nmpc_node/calls") and ros.call("land"))
    ros.start("simulator_node", parameters=settings)
    ros.insist("arm")
    ros.call("takeoff")
    monitor = ros.processes.running["monitor_node"]
    monitor.send_signal(signal.SIGSTOP)
    ros.wait_for_mode("hold")
    monitor.send_signal(signal.SIGCONT)
    ros.call("land")
    ros.wait_for_mode("disarmed")
    ros.call("kill")
    (path,) = tmp_path.glob("*.mcap")
    ros.wait(lambda: b'["kill"' in path.read_bytes())

    _, result = run_cli("replay", path)
    assert result["same_as_flown"]
    modes = [event["mode"] for event in result["events"]]
    assert modes[:5] == ["idle", "takeoff", "hold", "land", "disarmed"]
