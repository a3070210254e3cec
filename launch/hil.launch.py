"""Hardware in the loop: real motors on a bench, whose measured speeds fly a simulated body."""

from launch import LaunchDescription

from mrav_nmpc_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes=["px4_bridge_node", "simulator_node", "nmpc_node", "reference_node", "monitor_node"],
        defaults={
            "platform": None,
            "namespace": "",
            "rviz": "true",
            "reference": "",
            "bridge": "true",
            "peers": "",
            "log_folder": "flight_logs",
            "set": "",
        },
        fixed={"px4.hil": True, "simulator.measured_speeds": True, "simulator.lockstep": False},
    )
