"""A simulated flight, on this machine alone."""

from launch import LaunchDescription

from mrav_nmpc_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes=["simulator_node", "nmpc_node", "reference_node", "monitor_node"],
        defaults={
            "platform": "tilt_hex",
            "namespace": "",
            "rviz": "true",
            "reference": "",
            "autostart": "true",
            "log_folder": "none",
            "plans_topic": "plans",
            "set": "",
        },
        fixed={},
        is_simulated=True,
    )
