"""Physical work over real topics."""

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from nodes.harness import hovering
from std_msgs.msg import Float64MultiArray

from mrav_nmpc_ros.nodes.topics.messages import xyz


def test_a_file_pushes_on_a_wall_and_the_force_is_published(ros, tmp_path):
    path = tmp_path / "push.csv"
    path.write_text("t,tool_x,tool_y,tool_z,fx,fy,fz\n0,0,0,0,2,0,0\n60,0,0,0,2,0,0\n")
    settings = {
        "config": "x500",
        "platform.tool.position": [0.45, 0.0, 0.0],
        "simulator.wall.position": [0.48, 0.0, 0.0],
        "reference.file": str(path),
        "monitor.log_folder": "",
    }
    wrenches = ros.listen(WrenchStamped, "external_wrench")
    hovering(ros, settings, others=("reference_node", "monitor_node"))
    ros.wait(lambda: wrenches and ros.node.count_publishers("wrench_reference"))
    ros.insist("engage")
    ros.wait(lambda: wrenches[-1].wrench.force.x < -1.8)
    ros.fly_for(1.5)

    def recent_n():
        return np.array([np.linalg.norm(xyz(each.wrench.force)) for each in wrenches[-10:]])

    # In lock-step the reference node can fall behind, and the force then lapses for a moment.
    ros.wait(lambda: recent_n() == pytest.approx(2.0, abs=0.4))
    ros.publisher(Float64MultiArray, "payload").publish(Float64MultiArray(data=[-1.0]))
    ros.wait(lambda: "payload's mass is -1" in ros.processes.output("nmpc_node"))
