"""Real flight: motion capture in, and PX4 driving the ESCs. Nothing arms until it is asked to."""

from launch import LaunchDescription

from mrav_nmpc_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(
        nodes=["px4_vision_node", "px4_bridge_node", "nmpc_node", "reference_node", "monitor_node"],
        defaults={
            "platform": None,
            "namespace": "",
            "rviz": "true",
            "reference": "",
            "bridge": "true",
            "peers": "",
            "pose_topic": "pose",
            "odometry_topic": "odometry",
            "transform_topic": "transform",
            "body": "",
            "poses_topic": "/poses",
            "rigid_bodies_topic": "/rigid_bodies",
            "log_folder": "flight_logs",
            "plans_topic": "plans",
            "set": "",
        },
        fixed={"px4.hil": False},
    )
